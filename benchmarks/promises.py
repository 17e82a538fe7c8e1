"""Plans from generated histories, and drives each plan on fresh days from the true demands.

Each plan promises 5%: of an overload on one trip, or of lateness and overtime on a working day with
refills. The figure is how often its worst route breaks a promise, on average over the histories.
With --oil FOLDER, the true costs of demand=fitted and demand=observed are compared on the days in
its folders oil-*, each with customers.csv, options.json and truth.csv.
"""

import contextlib
import json
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from common import options, show, usable_cores, verdict
from scipy import stats

import vrpsd

CUSTOMERS, FRESH_DAYS, RISK, TARGET, COST_TARGET = 50, 20_000, 0.05, 0.065, 1.05


class Kind(NamedTuple):
    """How the true demands vary, and how much of them a history shows."""

    observations: int  # per customer
    cv: float = 0.25
    is_skewed: bool = False  # lognormal, with a CV of each customer's own; otherwise gamma
    correlation: float = 0
    regions: int = 1  # only the customers of one region move together
    busy: float = 0  # the share of the days on which all demands are 1.6 times as high
    days: int = 0  # over which the observations are spread, if there are gaps


KINDS = {
    "4 observations": Kind(4),
    "12 observations": Kind(12),
    "200 observations": Kind(200),
    "skewed, 12": Kind(12, 0.5, is_skewed=True),
    "skewed, 200": Kind(200, 0.5, is_skewed=True),
    "together, 4": Kind(4, correlation=0.4),
    "together, 12": Kind(12, correlation=0.4),
    "together, 200": Kind(200, correlation=0.4),
    "slightly together, 12": Kind(12, correlation=0.1),
    "together by region, 200": Kind(200, correlation=0.4, regions=4),
    "paydays, 200": Kind(200, busy=0.15),
    "paydays with gaps, 60 of 200": Kind(60, busy=0.15, days=200),
    "gaps, 12 of 100": Kind(12, days=100),
    "together with gaps, 12 of 100": Kind(12, correlation=0.4, days=100),
    "together with gaps, 60 of 200": Kind(60, correlation=0.4, days=200),
}
PROMISES = {
    "one trip": {"recourse": "none", "overload_risk": RISK},
    "working day": {"max_duration": "7h", "speed": 0.7, "service_time": 15, "restock_time": 20},
}


def history_and_fresh_days(kind, points, random):
    means = random.uniform(600, 2400, CUSTOMERS)
    cvs = kind.cv * (random.uniform(0.5, 1.5, CUSTOMERS) if kind.is_skewed else np.ones(CUSTOMERS))
    region = ((np.arctan2(*points[1:].T) / np.pi + 1) / 2 * kind.regions).astype(int)
    past = kind.days or kind.observations
    scores = np.sqrt(1 - kind.correlation) * random.normal(size=(past + FRESH_DAYS, CUSTOMERS))
    scores += np.sqrt(kind.correlation) * random.normal(size=(len(scores), kind.regions))[:, region]
    if kind.is_skewed:
        sigma = np.sqrt(np.log1p(cvs**2))
        days = means * np.exp(sigma * scores - sigma**2 / 2)
    else:
        grid = np.linspace(-6, 6, 601)
        shares = stats.gamma.ppf(stats.norm.cdf(grid), 1 / kind.cv**2) * kind.cv**2
        days = means * np.interp(scores, grid, shares)
    if kind.busy:
        days *= np.where(random.random((len(days), 1)) < kind.busy, 1.6, 1)
    history, fresh = np.split(days.round(), [past])
    history[random.random(history.shape).argsort(axis=0) >= kind.observations] = np.nan
    return history, fresh


def broken_on(kind, promise, demand, seed, evaluations):
    """Return the share of fresh days on which the plan's worst route breaks a promise, and its
    true cost. Both are NaN if no feasible plan was found."""
    warnings.simplefilter("ignore", vrpsd.InputWarning)
    random = np.random.default_rng(seed)
    points = np.vstack([(0, 0), random.uniform(-25, 25, (CUSTOMERS, 2))])
    opens = random.choice([420, 480, 600], CUSTOMERS)
    windows = [(420, 1080), *((own, own + random.choice([240, 480])) for own in opens)]
    history, fresh = history_and_fresh_days(kind, points, random)
    given = PROMISES[promise] | ({} if promise == "one trip" else {"time_windows": windows})
    given |= {"demand": demand, "unit": 100 if demand else None, "vehicle_cost": 50}
    try:
        instance = vrpsd.from_arrays(None, 12_000, coordinates=points, days=history, **given)
    except vrpsd.InputError:  # one huge observation can put a customer beyond any vehicle
        return np.nan, np.nan
    result = vrpsd.solve(instance, evaluations=evaluations, seed=seed)
    replay = vrpsd.replay(vrpsd.restocking_policy(instance, routes=result.routes), fresh)
    shares = replay.overload if promise == "one trip" else replay.late + replay.overtime
    return (max(shares), replay.cost) if result.feasible else (np.nan, np.nan)


def true_oil_cost(folder, demand, seed, evaluations):
    warnings.simplefilter("ignore", vrpsd.InputWarning)
    with contextlib.chdir(folder):
        given, truth = json.loads(Path("options.json").read_text()), pd.read_csv("truth.csv")
        instance = vrpsd.read("customers.csv", demand=demand, **given)
    means, cvs = truth.set_index("id").loc[list(instance.labels[1:])].to_numpy().T
    fresh = np.random.default_rng(0).gamma(1 / cvs**2, means * cvs**2, (FRESH_DAYS, len(means)))
    result = vrpsd.solve(instance, evaluations=evaluations, seed=seed)
    policy = vrpsd.restocking_policy(
        instance, routes=result.routes, vehicle_types=result.vehicle_types
    )
    replay = vrpsd.replay(policy, fresh)
    return max(replay.late + replay.overtime), replay.cost if result.feasible else np.inf


def on_generated_days(pool, flags):
    rows, worst = [], 0
    for name, kind in KINDS.items():
        for promise in PROMISES if flags.kinds in name else ():
            jobs = [
                [
                    pool.submit(broken_on, kind, promise, demand, seed, flags.evaluations)
                    for seed in range(flags.first, flags.first + flags.histories)
                ]
                for demand in (None, "observed")
            ]
            fitted, observed = np.array([[job.result() for job in own] for own in jobs])
            (share, _), unplanned = np.nanmean(fitted, axis=0), np.isnan(fitted[:, 0]).sum()
            cost, worst = np.nanmean(fitted[:, 1] / observed[:, 1]), max(worst, share)
            shares = share, np.nanmax(fitted[:, 0]), np.nanmean(observed[:, 0])
            rows.append(
                [name, promise, *(f"{own:.1%}" for own in shares), f"{cost:.3f}", unplanned]
            )
    show(["history", "promise", "fitted", "at most", "observed", "cost ratio", "no plan"], rows)
    verdict("The worst kind's mean", f"{worst:.1%}", f"≤ {TARGET:.1%}", worst <= TARGET)


def on_oil_days(pool, flags):
    for folder in sorted(Path(flags.oil).resolve().glob("oil-*")):
        jobs = [
            [
                pool.submit(true_oil_cost, folder, demand, seed, flags.oil_evaluations)
                for seed in range(flags.oil_seeds)
            ]
            for demand in ("fitted", "observed")
        ]
        fitted, observed = np.mean([[job.result() for job in own] for own in jobs], axis=1)
        ratio = fitted[1] / observed[1]
        what = f"{folder.name}, whose worst route breaks {fitted[0]:.1%} and {observed[0]:.1%}"
        verdict(f"{what}; true cost", f"{ratio:.3f}", f"≤ {COST_TARGET}", ratio <= COST_TARGET)


if __name__ == "__main__":
    flags = options(
        __doc__,
        histories=20,
        first=0,
        evaluations=20_000,
        kinds="",
        oil="",
        oil_seeds=4,
        oil_evaluations=100_000,
    )
    with ProcessPoolExecutor(usable_cores()) as pool:
        (on_oil_days if flags.oil else on_generated_days)(pool, flags)
