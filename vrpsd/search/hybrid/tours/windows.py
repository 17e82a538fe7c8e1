"""Improves a large tour by annealing one window of consecutive customers at a time, so that a move
takes no longer as the tour grows."""

import itertools
import math
from dataclasses import replace

import numpy as np

from vrpsd.evaluation.plans import PlanEvaluator
from vrpsd.problem.distances import Metric
from vrpsd.problem.instance import Instance
from vrpsd.search.common.forbidden_arcs import capped_metric
from vrpsd.search.engine.run import Run
from vrpsd.search.engine.thread_pool import ThreadPool
from vrpsd.search.hybrid.settings import Settings
from vrpsd.search.hybrid.tours.cooling import TourWorker

_PASSES = 2  # the passes over the tour that should fit into the time that is left


def _sub_instance(instance: Instance, customers: np.ndarray) -> Instance:
    """Return the instance with only these customers, renumbered 1, 2, ... in the given order."""
    nodes = np.append(0, customers)
    sites, fleet, left_out = instance.sites, instance.fleet, instance.num_customers - len(customers)
    if sites:
        places = np.append(nodes, np.arange(len(instance.labels), len(instance.place_labels)))
        sites = sites._replace(
            distances=Metric.of(sites.distances.between(places[:, None], places))
        )
    # A tour has no limit on time, so its travel times play no part.
    return replace(
        instance,
        distances=instance.metric.between(nodes[:, None], nodes),
        sites=sites,
        durations=None,
        fleet=replace(fleet, refill_at=tuple(own and own - left_out for own in fleet.refill_at)),
        demands=tuple(instance.demands[customer - 1] for customer in customers),
    )


class WindowSearch:
    """Improves the run's best tour window by window.

    Each window is annealed as a tour of its own. Its new order is kept if that lowers the exact
    cost of the window together with half a window of the tour on either side.
    """

    def __init__(self, run: Run, settings: Settings, threads: ThreadPool) -> None:
        self._run, self._settings, self._threads = run, settings, threads
        self._evaluator = PlanEvaluator(run.instance)
        self._moves = self._most_moves = settings.child_effort * settings.window**2

    def improve(self) -> None:
        """Anneal each window of the run's best tour once, with as many moves as the time allows."""
        run, size, tour = self._run, self._settings.window, np.array(self._run.best_tour)
        cuts = self._window_boundaries(tour, size)
        windows = [(start, end) for start, end in itertools.pairwise(cuts) if end - start > 2]
        batches = [
            windows[i : i + self._threads.size] for i in range(0, len(windows), self._threads.size)
        ]
        # Late passes gain little, so if little time is left, a single pass gets all of it.
        seconds = max(run.seconds_left / _PASSES, min(run.seconds_left, run.seconds / 4))
        seconds_per_batch = seconds / max(len(batches), 1)
        for batch in batches:
            started, pieces = run.seconds, [tour[start:end] for start, end in batch]
            workers = [
                TourWorker(run, self._settings, _sub_instance(run.instance, piece))
                for piece in pieces
            ]
            for (start, end), annealed in zip(
                batch, self._threads.map(self._anneal, workers, pieces), strict=True
            ):
                before, after = tour[max(start - size // 2, 0) : start], tour[end : end + size // 2]
                old, new = (
                    np.concatenate([before, piece, after]) for piece in (tour[start:end], annealed)
                )
                if self._evaluator.of_tour(new).cost < self._evaluator.of_tour(old).cost:
                    tour[start:end] = annealed
            if run.stopped:
                break
            # Adjust the moves only halfway to what fits the time, as one batch is a noisy measure.
            factor = math.sqrt(seconds_per_batch / (run.seconds - started))
            self._moves = min(max(self._moves * factor, size), self._most_moves)
        run.offer(tour)

    def _window_boundaries(self, tour: np.ndarray, size: int) -> list[int]:
        """Return the cuts between windows of about `size` customers, with 0 and len(tour). Each cut
        is put where, among nearby positions, a detour through the depot adds the least distance."""
        between, cuts = capped_metric(self._run.instance).between, [0]
        detours = between(tour[:-1], 0) + between(0, tour[1:]) - between(tour[:-1], tour[1:])
        earliest = int(self._run.rng.integers(size)) + 1
        while earliest < len(tour):
            cuts.append(earliest + int(detours[earliest - 1 : earliest + size // 4].argmin()))
            earliest = cuts[-1] + size - size // 8
        return [*cuts, len(tour)]

    def _anneal(self, worker: TourWorker, piece: np.ndarray) -> np.ndarray:
        """Return the window `piece` in its new order. `worker` must have its `_sub_instance`."""
        order = np.arange(1, len(piece) + 1, dtype=np.int32)
        # A run with few moves cannot recover from a high temperature.
        heat = self._settings.join_heat * (self._moves / self._most_moves) ** 0.25
        moves = self._moves * len(piece) / self._settings.window
        _, order = worker.improve(order, heat, moves)
        return piece[order - 1]
