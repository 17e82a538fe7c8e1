"""The command `vrpsd report`, which summarises the stored runs of a study in tables and figures."""

import sys
import textwrap
from argparse import Namespace

from vrpsd.analysis.keep_best_known import keep_best
from vrpsd.analysis.report.document import write_report
from vrpsd.analysis.report.terminal import summary_text
from vrpsd.problem.errors import counted
from vrpsd.views.escaping import one_line


def main(options: Namespace) -> int:
    report, page = write_report(
        options.study,
        options.filter,
        options.baseline,
        options.evaluations,
        options.rename,
        options.output,
    )
    if options.keep_best:  # before any printing, so that a closed pipe loses no plan
        kept = keep_best(report.comparison.all_runs, options.study.resolve().name)
    print(textwrap.fill(one_line(report.answer), 100, break_on_hyphens=False), end="\n\n")
    for term, text in report.setup:
        print(textwrap.fill(one_line(f"{term}: {text}"), 100, subsequent_indent="    "))
    print(summary_text(report.comparison, report.tables))
    print(f"Wrote {page}", file=sys.stderr)
    if options.keep_best:
        lines = [f"Kept {counted(count, 'plan')} in {path}" for path, count in kept.items()]
        print(*lines or ["No plan beats its reference."], sep="\n", file=sys.stderr)
    return 0
