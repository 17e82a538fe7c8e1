"""The local searches that the genetic algorithm can apply to a child: 2-opt, Or-opt, 3-opt and tabu
search.

Each changes a tour in place. Unless halted, each ends in a tour that none of its moves improves. A
tour's *value* is its expected cost or its length, as the settings choose.
"""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import inlined, internal, signed
from vrpsd.evaluation.dp.backward import node_at
from vrpsd.evaluation.dp.metric import between_rows
from vrpsd.evaluation.multilevel import TOLERANCE, Levels, change_below, fitness_below
from vrpsd.evaluation.split import Splitter
from vrpsd.problem.distances import Metric
from vrpsd.search.common.forbidden_arcs import capped_metric
from vrpsd.search.common.tours import copy, reverse
from vrpsd.search.common.two_opt import (
    distance_two_opt,
    exact_two_opt,
    fitness_after_reversal,
    prepare_levels,
)
from vrpsd.search.engine.run import Run
from vrpsd.search.ga.switches import LocalSearch, Mles

_LONGEST_SEGMENT = 3  # the most customers that an Or-opt move relocates
# Bit flags that say what a move does to two adjacent segments of the tour.
_REVERSE_FIRST, _REVERSE_SECOND, _EXCHANGE = 1, 2, 4


class Improver(NamedTuple):
    """The settings and work space that the local searches share. It serves one thread."""

    levels: Levels  # evaluates expected costs, counts evaluations, and has the halt flag
    metric: Metric  # the distances for judging by length, with forbidden arcs capped
    by_exact_cost: bool  # whether moves are judged by expected cost, or else by length
    patience: int  # tabu search ends after so many moves without a new best tour
    tabu: np.ndarray  # a ring buffer of the edges that the latest moves removed; -1 is no edge
    trial: np.ndarray  # holds the changed positions of the move being judged
    best: np.ndarray  # the best tour of a tabu search; the toolkit keeps its current tour here


def new_improver(run: Run, settings: LocalSearch, mles: Mles) -> Improver:
    """Return a work space whose evaluations of expected costs count towards the run's budget."""
    trial, best = np.zeros((2, run.instance.num_customers), dtype=np.int32)
    tabu = np.zeros(2 * settings.tenure, dtype=np.int64)
    return Improver(
        mles.levels_for(run),
        capped_metric(run.instance),
        settings.judge == "exact",
        int(settings.patience),
        tabu,
        trial,
        best,
    )


@inlined
def _window_length(
    metric: Metric, tour: np.ndarray, window: np.ndarray, start: int, end: int
) -> float:
    """Return the length of the path from position start - 1 of the tour to position `end`, with
    window[start:end] in place of tour[start:end]. A position outside the tour is the depot."""
    length, node = 0.0, node_at(tour, start - 1)
    for position in range(start, end):
        length, node = (
            length + between_rows(metric, node, signed(window[position])),
            signed(window[position]),
        )
    return length + between_rows(metric, node, node_at(tour, end))


@internal
def prepare_moves(improver: Improver, tour: np.ndarray, changed_end: int) -> float:
    """Prepare the improver for judging moves on the tour, and return its value.

    Only the positions before `changed_end` may differ from the tour of the previous call. Pass
    len(tour) for a new tour.
    """
    if improver.by_exact_cost:
        return prepare_levels(improver.levels, improver.levels.splitter, tour, changed_end)
    return _window_length(improver.metric, tour, tour, 0, len(tour))


@inlined
def fitness_after_change(
    levels: Levels,
    splitter: Splitter | None,
    tour: np.ndarray,
    trial: np.ndarray,
    start: int,
    end: int,
    rival: float,
) -> float:
    """Return the fitness (the expected cost) that the tour would have with trial[start:end] in
    place of tour[start:end]. Return infinity if that is not below `rival`.

    The tour must have been passed to `prepare_levels`, and is left unchanged. The other positions
    of `trial` may be overwritten. `splitter` is `levels.splitter`.
    """
    if splitter is not None:
        copy(tour[:start], trial)
        copy(tour[end:], trial[end:])
        fitness = fitness_below(levels, trial, rival)
        return fitness if fitness < rival * (1 - TOLERANCE) else np.inf
    return change_below(levels, tour, trial, start, end, rival)


@internal
def _trial_value(
    improver: Improver, tour: np.ndarray, start: int, end: int, current: float, rival: float
) -> float:
    """Return the value that the tour would have with improver.trial[start:end] in place of
    tour[start:end], or infinity if that is not below `rival`.

    `current` is the value of the unchanged tour.
    """
    levels, trial = improver.levels, improver.trial
    if improver.by_exact_cost:
        return fitness_after_change(levels, levels.splitter, tour, trial, start, end, rival)
    value = (
        current
        + _window_length(improver.metric, tour, trial, start, end)
        - _window_length(improver.metric, tour, tour, start, end)
    )
    return value if value < rival - TOLERANCE * (current + 1) else np.inf


@internal
def _apply_if_better(
    improver: Improver, tour: np.ndarray, cuts: tuple[int, int, int], move: int, current: float
) -> float:
    """Make a move if it lowers the tour's `current` value, and return the tour's value then.

    `cuts` are (start, middle, end), and `move` has the bit flags for the segments
    tour[start:middle] and tour[middle:end]. `prepare_moves` must have been given this tour.
    """
    start, middle, end = cuts
    trial, first, second = improver.trial, tour[start:middle], tour[middle:end]
    at_first, at_second = (start + len(second), start) if move & _EXCHANGE else (start, middle)
    copy(first, trial[at_first:])
    copy(second, trial[at_second:])
    if move & _REVERSE_FIRST:
        reverse(trial, at_first, at_first + len(first))
    if move & _REVERSE_SECOND:
        reverse(trial, at_second, at_second + len(second))
    if (
        improver.levels.halt[0]
        or _trial_value(improver, tour, start, end, current, current) == np.inf
    ):
        return current
    copy(trial[start:end], tour[start:])
    return prepare_moves(improver, tour, end)


@internal
def two_opt(improver: Improver, tour: np.ndarray) -> None:
    """Keep making the best reversal of a segment, until none improves the tour."""
    if improver.by_exact_cost:
        exact_two_opt(improver.levels, tour, improver.levels.halt)
    else:
        distance_two_opt(improver.metric, tour, improver.levels.halt)


@internal
def or_opt(improver: Improver, tour: np.ndarray) -> None:
    """Move segments of 3, 2 and 1 customers to other places, taking each first improvement."""
    value, before = prepare_moves(improver, tour, len(tour)), np.inf
    while value < before:
        before = value
        for length in range(_LONGEST_SEGMENT, 0, -1):
            for start in range(len(tour) - length + 1):
                end = start + length
                for gap in range(0 if improver.levels.halt[0] else len(tour) + 1):
                    if not start <= gap <= end:
                        cuts = (gap, start, end) if gap < start else (start, end, gap)
                        value = _apply_if_better(improver, tour, cuts, _EXCHANGE, value)


@internal
def three_opt(improver: Improver, tour: np.ndarray) -> None:
    """Cut any three edges, and try all seven other ways to join the tour up again. Moves that span
    few positions are tried first, and each improving move is made as soon as it is found."""
    value, before = prepare_moves(improver, tour, len(tour)), np.inf
    while value < before:
        before = value
        for width in range(2, len(tour) + 1):
            for start in range(0 if improver.levels.halt[0] else len(tour) - width + 1):
                for middle in range(
                    start + 1, start + 1 if improver.levels.halt[0] else start + width
                ):
                    # `move` combines the bit flags. 1, 2 and 7 each reverse a single range, as
                    # 2-opt does. Trying 7 once per range covers all of those.
                    for move in range(3, 8 if middle == start + 1 else 7):
                        value = _apply_if_better(
                            improver, tour, (start, middle, start + width), move, value
                        )


@inlined
def _edge_key(one: int, other: int) -> int:
    """Return one integer that identifies the edge between two nodes, in either direction."""
    return (min(one, other) << 32) + max(one, other)


@inlined
def _best_allowed_reversal(
    improver: Improver, tour: np.ndarray, current: float, best_value: float
) -> tuple[int, int]:
    """Return (start, end) such that reversing tour[start:end] is the best 2-opt move that tabu
    search allows, even if it makes the tour worse. Return (0, 0) if no move is allowed.

    A move that brings back an edge of `improver.tabu` is allowed only if its result is below
    `best_value`, the lowest value seen so far. `current` is that of the unchanged tour.
    """
    levels, least, chosen = improver.levels, np.inf, (0, 0)
    for start in range(len(tour) - 1):
        for end in range(start + 2, 0 if levels.halt[0] else len(tour) + 1):
            first_new_edge = _edge_key(node_at(tour, start - 1), signed(tour[end - 1]))
            second_new_edge = _edge_key(signed(tour[start]), node_at(tour, end))
            rival = least
            for edge in improver.tabu:
                is_tabu = edge in (first_new_edge, second_new_edge)
                rival = min(least, best_value) if is_tabu else rival
            if improver.by_exact_cost:
                value = fitness_after_reversal(levels, levels.splitter, tour, start, end - 1, rival)
            else:
                copy(tour[start:end], improver.trial[start:])
                reverse(improver.trial, start, end)
                value = _trial_value(improver, tour, start, end, current, rival)
            if value < least:
                least, chosen = value, (start, end)
            if levels.halt[0]:
                break
    return chosen


@internal
def tabu_search(improver: Improver, tour: np.ndarray) -> None:
    """Always make the best allowed 2-opt move, even one that makes the tour worse.

    A recently removed edge may return only in a new best tour. The search ends after
    `improver.patience` moves without a new best tour, and leaves the best tour seen in `tour`.
    """
    value = best_value = prepare_moves(improver, tour, len(tour))
    improver.tabu[:], oldest, stalled = -1, 0, 0
    copy(tour, improver.best)
    while stalled < improver.patience and not improver.levels.halt[0]:
        start, end = _best_allowed_reversal(improver, tour, value, best_value)
        if end == 0:
            break
        improver.tabu[oldest] = _edge_key(node_at(tour, start - 1), signed(tour[start]))
        improver.tabu[oldest + 1] = _edge_key(signed(tour[end - 1]), node_at(tour, end))
        reverse(tour, start, end)
        value, oldest = prepare_moves(improver, tour, end), (oldest + 2) % len(improver.tabu)
        stalled += 1
        if value < best_value * (1 - TOLERANCE):
            best_value, stalled = value, 0
            copy(tour, improver.best)
    copy(improver.best, tour)


# The local search for each value of `local_search.mode`.
LOCAL_SEARCHES = {"on": two_opt, "or_opt": or_opt, "three_opt": three_opt, "tabu": tabu_search}
