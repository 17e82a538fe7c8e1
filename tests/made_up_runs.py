"""Comparisons of records that are made up, so that the right verdict is known."""

import numpy as np
from support import ROOT, records

from vrpsd.analysis.comparison import Comparison
from vrpsd.analysis.runs.frame import tidy_frame

TEMPLATE = records(ROOT / "tests" / "studies" / "format1")[0]


def algorithm(name, **settings):
    return {"algo": {"_target_": f"mine.{name}", "name": name, **settings}, "code": "0"}


def compared(configurations, costs, baseline=None, **changes):
    """`costs` is indexed by configuration, instance and seed. NaN is a failed run."""
    stored = []
    for (number, instance, seed), cost in np.ndenumerate(np.asarray(costs, dtype=float)):
        own = {"instance": f"i{instance}", "instance_hash": f"i{instance}", "seed": seed}
        own |= {"cost": None, "status": "failed", "trace": []} if np.isnan(cost) else {"cost": cost}
        own["config"] = TEMPLATE["config"] | {"streams": "own"} | configurations[number]
        own |= {"configuration": str(number), "seconds": 1, "cpu_seconds": 1}
        stored.append(TEMPLATE | own | changes)
    return Comparison(tidy_frame(stored, []), baseline)


def noisy(factors, instances=6, seeds=1, spread=0.001, random=None):
    """Costs for `compared`, with each configuration's dearer by its factor."""
    random = random or np.random.default_rng(0)
    noise = random.lognormal(0, spread, (len(factors), instances, seeds))
    return 100 * np.reshape(factors, (-1, 1, 1)) * np.arange(1, instances + 1)[:, None] * noise


def planted(costs, instances=6, seeds=1, **changes):
    """Compare configurations, each given as its settings and its cost relative to the others."""
    configurations, factors = zip(*costs, strict=True)
    return compared(configurations, noisy(factors, instances, seeds), **changes)
