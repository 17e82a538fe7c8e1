"""Compares the speed of users' own code with that of the built-in genetic algorithm.

The users' code is the example crossover and the example simulated annealing from the docs.
"""

import re
import statistics

from common import BUNDLED, ROOT, options, verdict

import vrpsd
from vrpsd.search import GeneticAlgorithm


def from_docs(page, name):
    """Return the function or class `name` that an example in the docs defines.

    The first Python example that contains `name` in the file `page` of docs/ is run to get it.
    """
    text, names = (ROOT / "docs" / page).read_text(encoding="utf-8"), {"__name__": "__main__"}
    exec(
        next(code for code in re.findall(r"```python\n(.*?)```", text, re.S) if name in code), names
    )
    return names[name]


def main():
    seconds = options(__doc__, seconds=0.3).seconds
    # Without 2-opt, whose evaluations would hide the crossover's share of the time.
    crossover = from_docs("how-to/own-operator.md", "one_point")
    own = GeneticAlgorithm(local_search="off", crossover=crossover)
    pairs = {
        "A user's crossover": (own, GeneticAlgorithm(local_search="off"), 0.7),
        "A user's algorithm": (
            from_docs("how-to/toolkit.md", "Annealing")(),
            GeneticAlgorithm(),
            0.5,
        ),
    }
    for name, (*algorithms, target) in pairs.items():
        rates = [
            [
                (r := vrpsd.solve(vrpsd.read(each), a, seconds)).evaluations / r.seconds
                for a in algorithms
            ]
            for each in BUNDLED
        ]
        theirs, ours = map(statistics.median, zip(*rates, strict=True))
        ratio = statistics.median(a / b for a, b in rates)
        verdict(
            name,
            f"{theirs:,.0f} against {ours:,.0f} a second, {ratio:.2f}",
            target,
            ratio >= target,
        )


if __name__ == "__main__":
    main()
