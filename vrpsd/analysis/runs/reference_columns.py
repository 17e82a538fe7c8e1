"""Adds to each run the reference cost of its instance, and the run's gap to that cost.

The reference is the published value, the cost of the best known plan, or the study's own best cost.
All runs on one problem share one reference.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from vrpsd.io.cases.case import Published
from vrpsd.problem.optimality import PROOF, proves_optimal
from vrpsd.records.format import Record
from vrpsd.records.references import STUDY, References, least_possible, reference_from_plan
from vrpsd.records.study import AgendaEntry

# In these columns, None becomes NaN.
_NUMERIC_COLUMNS = ["reference", "reference_tolerance", "published", "tolerance", "lower_bound"]
_NUMERIC_COLUMNS += ["published_bound", "published_seconds", "least_possible", "known_bound"]


def gap(cost: "np.ndarray | pd.Series", best: "np.ndarray | pd.Series | float") -> np.ndarray:
    """Return by how many per cent `cost` is above `best`, elementwise; negative if it is below.
    Above a `best` of 0, that is NaN."""
    divisor = np.where(best > 0, best, np.where(cost == best, 1, np.nan))
    return np.asarray(100 * (cost - best) / divisor)


def with_references(
    runs: pd.DataFrame, agendas: list[AgendaEntry], other_records: Iterable[Record]
) -> pd.DataFrame:
    """Return `runs` with columns for each instance's reference and bounds, and each run's gap.

    The new column `as_listed` says whether the instance is an unchanged case of a suite. The
    `agendas` carry the published values. The costs and bounds of `other_records` count too, but are
    read only if an instance has no known reference, or the study has runs of `exact`.
    """
    listed = {key: data for entry in agendas for key, data in (entry.listed or {}).items()}
    stated = {key: Published(**data) if data else None for key, data in listed.items()}
    references = References(stated, _hashes_by_name(runs, listed))
    by_problem = runs.groupby("instance_hash")
    best_costs = by_problem["cost"].min().to_dict()
    bounds = by_problem["run_lower_bound"].max().to_dict()
    has_proofs = any(entry.settings["algo"] == "exact" for entry in agendas)
    if not all(map(references.of, best_costs)) or has_proofs:
        for record in other_records:
            if record["status"] == "ok" and (key := record["instance_hash"]) in best_costs:
                best_costs[key] = np.fmin(best_costs[key], record["cost"])
                bounds[key] = np.fmax(bounds[key], record.get("lower_bound") or math.nan)
    rows = [_reference_row(references, key, best_costs[key], bounds[key]) for key in best_costs]
    runs = runs.join(
        pd.DataFrame(rows, list(best_costs)).astype(dict.fromkeys(_NUMERIC_COLUMNS, float)),
        on="instance_hash",
    )
    # A problem of a bundled suite is known as such, however it came to be run.
    is_listed = runs["instance_hash"].isin(listed)
    for key in set(best_costs) - set(listed):
        if case := references.case(key):
            of_case = runs["instance_hash"] == key
            runs.loc[of_case, ["suite", "case"]], is_listed = (
                [case.suite, case.name],
                is_listed | of_case,
            )
    return runs.assign(gap=gap(runs["cost"], runs["reference"]), as_listed=is_listed)


def _reference_row(
    references: References, instance_hash: str, best_cost: float, best_bound: float
) -> dict[str, Any]:
    """Return one problem's reference cost, published values and bounds, by column name.

    `best_cost` is the cost of the study's best plan for the problem, and `best_bound` is the
    highest lower bound that the study proved. Either may be NaN. The reference is the one known
    from `references`, unless there is none, or the study's plan is cheaper and proven optimal.
    """
    known = references.of(instance_hash)
    published = references.published(instance_hash) or Published()
    is_superseded = (
        known and proves_optimal(best_bound, best_cost) and best_cost < known.cost - known.tolerance
    )
    reference = known if known and not is_superseded else reference_from_plan(best_cost, STUDY, "")
    known_bound, plan = references.lower_bound(instance_hash), references.best_known(instance_hash)
    computed_bound = np.fmax(best_bound, (plan and plan.lower_bound) or math.nan)
    cheapest = np.fmin(best_cost, plan.cost if plan else math.nan)
    is_optimal = published.proven_optimal or bool(
        proves_optimal(computed_bound, cheapest)
        and abs(cheapest - reference.cost) <= reference.tolerance
    )
    return {
        "reference": reference.cost,
        "reference_kind": reference.kind,
        "reference_source": reference.source,
        "reference_tolerance": reference.tolerance,
        "published": published.value,
        "tolerance": math.nan if published.value is None else published.tolerance,
        "reference_optimal": is_optimal,
        "lower_bound": np.fmax(computed_bound, published.lower_bound or math.nan),
        "published_optimal": published.proven_optimal,
        "published_bound": published.lower_bound,
        "known_bound": known_bound,
        "least_possible": np.fmax(
            computed_bound * (1 - PROOF), least_possible(published) or math.nan
        ),
        "published_seconds": published.seconds,
        "published_source": published.source,
    }


def _hashes_by_name(runs: pd.DataFrame, listed: dict[str, Any]) -> dict[str, str]:
    """Return the instance hash for each unambiguous instance name, both bare and as SUITE/NAME.

    A name that stands for several problems among the `runs` is left out. So is a suite's case that
    options have changed, which is one whose hash is not a key of `listed`.
    """
    unchanged = runs[runs["suite"].isna() | runs["instance_hash"].isin(listed)]
    problems = unchanged[["instance", "suite", "instance_hash"]].drop_duplicates()
    qualified = problems.assign(
        instance=problems["suite"].astype("str") + "/" + problems["instance"]
    )
    names = pd.concat([problems, qualified]).drop_duplicates(["instance", "instance_hash"])
    names = names.drop_duplicates("instance", keep=False)
    return dict(zip(names["instance"], names["instance_hash"], strict=True))
