"""The command `vrpsd suites`, which lists the bundled benchmark suites or the instances of one."""

import textwrap
from argparse import Namespace

from tabulate import tabulate

from vrpsd.io.cases.case import Case, Published
from vrpsd.io.cases.suites import bundled_cases, bundled_suites, members
from vrpsd.records.references import References
from vrpsd.records.spelling import format_value
from vrpsd.views.escaping import one_line


def main(options: Namespace) -> int:
    if options.suite:
        references = References({})
        rows = [_row(case, references) for case in members(options.suite)]
        print(tabulate(rows, "keys", disable_numparse=True), end="\n\n")
    for name, suite in bundled_suites().items():
        if options.suite in (None, name):
            cases = bundled_cases(name)
            proven = sum(case.published.proven_optimal for case in cases if case.published)
            print(f"{name}: {len(cases)} cases, {proven} proven optimal; {suite.problem}")
            print(
                textwrap.fill(suite.citation, 100, initial_indent="    ", subsequent_indent="    ")
            )
    return 0


def _row(case: Case, references: References) -> dict[str, str]:
    published, plan = case.published or Published(), references.best_known(case.instance_hash or "")
    return {
        "case": one_line(case.key),
        "published": "" if published.value is None else format_value(published.value),
        "proven": "yes" * published.proven_optimal,
        "best known": f"{plan.cost:.3f}" if plan else "",
        "options": one_line(
            " ".join(f"{key}={format_value(value)}" for key, value in case.options.items())
        ),
    }
