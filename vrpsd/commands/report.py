import sys
from argparse import Namespace

from vrpsd.analysis.report import write_report
from vrpsd.analysis.summary import summary_text


def main(options: Namespace) -> int:
    report, page = write_report(
        options.study, options.filter, options.baseline, options.evaluations
    )
    print(summary_text(report.plotted, report.tables))
    print(f"Wrote {page}", file=sys.stderr)
    return 0
