import sys
from argparse import Namespace

from vrpsd.analysis.comparison import Comparison
from vrpsd.analysis.frame import filtered, load_runs
from vrpsd.analysis.report import study_report
from vrpsd.analysis.summary import summary_text


def main(options: Namespace) -> int:
    runs = filtered(load_runs(options.study), options.filter)
    comparison = Comparison(runs, options.baseline)
    report = study_report(options.study.resolve().name, comparison, options.filter)
    print(summary_text(comparison, report.tables))
    report.write(options.study / "report")
    print(f"Wrote {options.study / 'report' / 'index.html'}", file=sys.stderr)
    return 0
