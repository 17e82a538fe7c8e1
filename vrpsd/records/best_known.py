"""Reads and updates the CSV files that list the best known plan for each instance.

vrpsd ships some of these files, and the user's own are in `USER_FOLDER`.
"""

import csv
import math
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from vrpsd.io.sheets.named_rows import column_name, named_rows
from vrpsd.io.sheets.sheet import InputFile
from vrpsd.problem.errors import InputError, located, require_amount
from vrpsd.resources import EXPERIMENTS

# The folder of the user's own files, relative to the working directory.
USER_FOLDER = Path("experiments", "best_known")
_COLUMNS = ("suite", "case", "instance_hash", "cost", "tour", "lower_bound")


class BestKnown(NamedTuple):
    """A row of such a file. Its instance is identified by `instance_hash` or, if that is empty, by
    `suite` and `case`."""

    suite: str  # "" for none
    case: str  # the instance's name, within its suite if it has one
    instance_hash: str
    cost: float
    tour: str  # the routes as the flag `--tour` takes them
    source: str = ""  # the name of the file that lists the plan
    lower_bound: float | None = None

    @property
    def key(self) -> str:
        return f"{self.suite}/{self.case}" if self.suite else self.case


def better_of(one: BestKnown, other: BestKnown) -> BestKnown:
    """Return the cheaper of two plans, or `other` in a tie, with the higher of their bounds."""
    bound = max(one.lower_bound or 0, other.lower_bound or 0)
    cheaper = one if one.cost < other.cost else other
    return cheaper._replace(lower_bound=bound or None)


def known_plans() -> Iterator[BestKnown]:
    """Yield the plans in vrpsd's own files, and then in the user's. An instance may have
    several."""
    for folder in dict.fromkeys(
        each.resolve() for each in (EXPERIMENTS / "best_known", USER_FOLDER)
    ):
        for path in sorted(folder.glob("*.csv")):
            yield from _read_plans(path)


def _read_plans(path: Path) -> Iterator[BestKnown]:

    def header_score(cells: list[str]) -> int:
        names = set(map(column_name, cells))
        return len(names.intersection(_COLUMNS)) if "cost" in names else 0

    with located(path):
        for row in named_rows(InputFile(path), header_score, ("cost",), ("cost", "lower_bound")):
            with located(row.place):
                suite, case, instance_hash = map(row.text, _COLUMNS[:3])
                if not (case or instance_hash):
                    raise InputError("a plan needs its case or its instance_hash")
                require_amount("cost", cost := row.number("cost"), 1e300)
                bound = row.number("lower_bound") if row.text("lower_bound") else None
                require_amount("lower_bound", bound or 0, cost)
            tour = row.text("tour") or row.text("routes")
            yield BestKnown(suite, case, instance_hash, cost, tour, path.name, bound)


def merge_into(path: Path, plans: Iterable[BestKnown]) -> None:
    """Add `plans` to the file at `path`, which may be missing. Of two plans for one instance,
    `better_of` chooses, and a new plan wins a tie."""
    if path.exists():
        with path.open(encoding="utf-8", errors="replace") as file:
            if file.readline().strip() not in (",".join(_COLUMNS), ",".join(_COLUMNS[:-1])):
                raise InputError(f"{path} has other columns than {','.join(_COLUMNS)}; rename it")
    earlier = _read_plans(path) if path.exists() else ()
    by_problem: dict[str, BestKnown] = {}
    for plan in (*earlier, *plans):
        key = plan.instance_hash or plan.key
        by_problem[key] = better_of(by_problem.get(key, plan), plan)
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(uuid.uuid4().hex)
    with temporary.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(_COLUMNS)
        for plan in sorted(by_problem.values(), key=lambda p: (p.suite, p.case, p.instance_hash)):
            # A bound is rounded down, so that it stays valid.
            bound = plan.lower_bound and f"{math.floor(plan.lower_bound * 1e6) / 1e6:.6f}"
            writer.writerow(
                [plan.suite, plan.case, plan.instance_hash, f"{plan.cost:.6f}", plan.tour, bound]
            )
    temporary.replace(path)
