"""Measures how often a report's opening claims a finding where there is none, and finds a real one.

Each study has 15 instances × 5 seeds of the GA with pop=50 and 10 generations. Its switches change
nothing but the GA's seed, so every claim is false. Then one switch makes each plan 1% dearer.
The large studies of nothing go without local search, which would make them six times as long.
A sweep makes several studies at once, each with five seeds of its own, and a filter parts them.
"""

import copy
import itertools
import logging
import re
import tempfile
from dataclasses import astuple, dataclass

import numpy as np
from common import options, show, verdict
from scipy.stats import binomtest

import vrpsd
from vrpsd.analysis.report.document import report_on

SEEDS, STUDIES_PER_SWEEP = 5, 25
DESIGNS = {
    "the GA against itself": [{}, {"a": 1}],
    "a grid of three switches": [
        dict(zip("abc", values, strict=True)) for values in itertools.product((0, 1), repeat=3)
    ],
    "an ablation of eight": [{}, *({name: 1} for name in "abcdefgh")],
}
ANY_CLAIM = r"beyond chance|is more than chance( \(|\.)"
THE_REAL_ONE = r"algo\.a=1 against 0, the cost rises|over algo\.a=1 is more than chance"


@dataclass
class Switched:
    """The GA behind eight switches. With the switch `a`, its plan is made dearer by `loss`."""

    loss: float = 0
    local_search: str = "on"
    a: int = 0
    b: int = 0
    c: int = 0
    d: int = 0
    e: int = 0
    f: int = 0
    g: int = 0
    h: int = 0

    def search(self, run):
        seed = int(np.random.default_rng([run.seed, *astuple(self)[2:]]).integers(2**31))
        # On a copy, since the run would keep the best plan of a search on its own instance.
        instance = copy.copy(run.instance)
        settings = {"pop": 50, "generations": 10, "local_search": self.local_search}
        result = vrpsd.solve(instance, "ga", seed=seed, **settings)
        tour = result.tour
        if self.a and self.loss:
            spans = itertools.product(range(len(tour) - 1), range(2, 6))
            near = [tour[:i] + tour[i : i + n][::-1] + tour[i + n :] for i, n in spans]
            target = (1 + self.loss) * result.cost
            tour = min(near, key=lambda own: abs(vrpsd.expected_cost(instance, own) - target))
        run.offer(tour)


def reports(design, studies, **settings):
    """Yield the report of each of so many independent studies."""
    algorithms = [Switched(**settings, **switches) for switches in design]
    for first in range(0, studies, STUDIES_PER_SWEEP):
        seeds = np.arange(SEEDS * first, SEEDS * min(first + STUDIES_PER_SWEEP, studies))
        with tempfile.TemporaryDirectory() as folder:
            runs = vrpsd.sweep(algo=algorithms, seed=seeds, generations=1, output_dir=folder)
        assert (runs["status"] == "ok").all()
        for own in seeds.reshape(-1, SEEDS):
            yield report_on(runs, [f"seed={','.join(map(str, own))}"])


def log_ratio(report):
    """Return the mean logarithm of the cost with the switch `a`, less that without it."""
    runs = report.comparison.feasible_runs
    return np.log(runs["cost"]).groupby(runs["algo.a"]).mean().diff().iloc[-1]


if __name__ == "__main__":
    given, rows = options(__doc__, studies=200, with_an_effect=50), []
    logging.basicConfig(level=logging.WARNING)
    for name, design in DESIGNS.items():
        # A pair has no slack from corrections, so its rate is the one that needs to be known well.
        studies, local_search = (given.studies, "off") if design[2:] else (3 * given.studies, "on")
        empty = reports(design, studies, local_search=local_search)
        claims = sum(bool(re.search(ANY_CLAIM, report.answer)) for report in empty)
        counts = f"{claims} of {studies} ({claims / studies:.1%})"
        is_within_chance = binomtest(claims, studies, 0.05, "greater").pvalue > 0.05
        verdict(f"False findings in {name}", counts, "5%", is_within_chance)
        real = [
            (bool(re.search(THE_REAL_ONE, report.answer)), log_ratio(report))
            for report in reports(design, given.with_an_effect, loss=0.01)
        ]
        found, size = np.mean(real, axis=0)
        rows.append([name, counts, f"{np.expm1(size):.2%}", f"{found:.0%}"])
    show(["Design", "False findings", "The real effect", "It is found in"], rows)
