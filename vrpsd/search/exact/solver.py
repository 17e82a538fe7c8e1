"""The solver `exact`, which returns its best plan together with a lower bound on all plans.

It gets plans from the heuristic solver `hybrid`, chooses a method of proof that suits the instance,
and divides the budget between the two.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from vrpsd.problem.errors import require_positive, require_whole
from vrpsd.problem.instance import Instance
from vrpsd.problem.plan import Plan
from vrpsd.search.columns.generation import warm_up_columns
from vrpsd.search.columns.pricing.network import network_bytes
from vrpsd.search.engine.budget import Budget
from vrpsd.search.engine.run import Run
from vrpsd.search.engine.runner import warm_up
from vrpsd.search.engine.scope import FITTED_DAYS, Scope
from vrpsd.search.exact.by_columns import ColumnProof
from vrpsd.search.exact.by_subsets import SubsetProof
from vrpsd.search.exact.subset_bounds import subset_bounds_bytes
from vrpsd.search.hybrid.solver import Hybrid


class _HybridTurn(NamedTuple):
    """A point at which the proof pauses, so that the heuristic can look for a better plan."""

    after: float  # the share of the budget that is spent by then
    share: float  # the share of the remaining budget that the heuristic gets


_MAX_FEW, _MAX_CUSTOMERS = 24, 400  # the most customers for subsets, and for column generation
_FIRST_HYBRID_SECONDS = 2e-4  # times the squared number of customers, before the proof starts
_MAX_FIRST_HYBRID_SHARE = 0.3  # of the budget
_HYBRID_TURNS = (_HybridTurn(after=0.35, share=0.25), _HybridTurn(after=0.7, share=0.6))
_WIDE_GAP = 0.02  # a turn is taken only if the bound is more than this share below the best plan


@dataclass(frozen=True)
class Exact:
    """The solver `exact`, which finds a plan and a lower bound, and tries to prove optimality.

    The heuristic solver `hybrid` supplies plans, and gets the rest of the budget if no proof is
    possible. In a budget of generations, one generation is a step of the proof or of `hybrid`.

    Args:
        max_megabytes: The most memory that the proof may take.
        few: With up to this many customers, the proof goes through all their subsets, if those fit
            into the memory. Otherwise it uses column generation, which needs a load limit, and
            vehicles that refill only at their depot.
    """

    max_megabytes: float = 2000
    few: int = 17

    revision: ClassVar[int] = 3
    uses_threads: ClassVar[bool] = True
    handles: ClassVar[Scope] = Scope(
        frozenset(
            {"load_limit", "overload_risk", "max_duration", "overtime_risk", "late_risk"}
            | {FITTED_DAYS}
        ),
        "the bound of algo=exact does not hold under",
    )

    def __post_init__(self) -> None:
        require_positive("max_megabytes", self.max_megabytes, 100_000)
        require_whole("few", self.few, 0, _MAX_FEW)

    def search(self, run: Run) -> None:
        """Search for a plan and a lower bound, and give both to the run, until there is a proof or
        the budget ends. If no bound is found, `run.stats["no_bound"]` says why."""
        if not (reason := self._why_no_proof(run.instance)):
            seconds = _FIRST_HYBRID_SECONDS * run.instance.num_customers**2
            share = min(seconds / (run.budget.seconds or 10), _MAX_FIRST_HYBRID_SHARE)
            run.delegate(Hybrid(), share)
            reason = self._prove(run)
        if not run.is_proven:
            run.delegate(Hybrid())
        if run.lower_bound == -math.inf:
            run.stats["no_bound"] = reason

    def _uses_subsets(self, instance: Instance) -> bool:
        customers, memory = instance.num_customers, 0.9e6 * self.max_megabytes
        return customers <= self.few and subset_bounds_bytes(customers, instance.capacity) <= memory

    def _why_no_proof(self, instance: Instance) -> str | None:
        if instance.joint_days is not None:
            return f"none holds for {FITTED_DAYS}; dependence=independent passes over that"
        if self._uses_subsets(instance):
            return None
        if instance.fleet.load_limit is None and instance.num_customers > self.few:
            return f"without a load_limit, exact proves at most {self.few} customers"
        if not instance.fleet.restock_is_new_route and instance.num_customers > self.few:
            options = "refill_at, load_first or unload_last"
            return f"with {options}, exact proves at most {self.few} customers"
        if instance.num_customers > _MAX_CUSTOMERS:
            return f"exact proves at most {_MAX_CUSTOMERS} customers"
        suits_columns = (
            instance.fleet.load_limit is not None and instance.fleet.restock_is_new_route
        )
        if not suits_columns or network_bytes(instance) > 1e5 * self.max_megabytes:
            return self._out_of_memory_message()
        return None

    def _out_of_memory_message(self) -> str:
        return f"it would take over max_megabytes={self.max_megabytes:g}; a larger unit may help"

    def _proof_steps(self, run: Run) -> Iterator[None]:
        if self._uses_subsets(run.instance):
            with run.paused():
                warm_up(None, run.instance, _warm_up_subsets)
            yield from SubsetProof(run).steps()
        else:
            warm_up_columns(run)
            yield from ColumnProof(run, self.max_megabytes).steps()

    def _prove(self, run: Run) -> str:
        """Run the proof until it or the budget ends, with turns for the heuristic while the gap is
        wide. Returns the reason to give the user in case the run has no lower bound afterwards."""
        steps, turns = self._proof_steps(run), list(_HYBRID_TURNS)
        for _ in run.generations():
            has_ended = next(steps, True)  # a step yields None
            if has_ended or run.is_proven:
                break
            if turns and run.spent > turns[0].after:
                turn = turns.pop(0)
                if run.lower_bound < run.best_cost * (1 - _WIDE_GAP):
                    run.delegate(Hybrid(), turn.share)
        if run.stopped or run.stopped_by or self._uses_subsets(run.instance):
            return "the search ended before its first bound; allow it more time"
        return "the routes are too long for the time and the memory (max_megabytes) allowed"


def _warm_up_subsets(tiny: Instance) -> None:
    run = Run(tiny, 0, Budget(generations=1), initial=Plan([range(1, tiny.num_customers + 1)]))
    for _ in SubsetProof(run).steps():
        pass
