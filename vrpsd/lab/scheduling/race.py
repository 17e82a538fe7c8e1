"""Runs a sweep as a race: in rounds, dropping clearly worse configurations after each round."""

import math
from collections.abc import Iterator

import numpy as np

from vrpsd.lab.scheduling.agenda import Agenda
from vrpsd.lab.scheduling.elimination import interim_tests, losers
from vrpsd.lab.scheduling.task import Task
from vrpsd.problem.errors import InputError


class Race:
    """Splits a sweep's runs into rounds, and drops significantly worse configurations after each.

    The race cuts down `agenda` in place. Its decisions follow from the stored results alone, so a
    repeated race makes the same ones.
    """

    def __init__(self, agenda: Agenda) -> None:
        self._agenda, self._entries = agenda, agenda.entries
        # The tasks by configuration hash, and then by block: an (instance hash, seed) pair.
        self._tasks: dict[str, dict[tuple[str, int], Task]] = {}
        for task in agenda.tasks:
            block = task.instance.content_hash, task.seed
            self._tasks.setdefault(task.configuration.key, {})[block] = task
        first, *others = self._tasks.values()
        if any(by_block.keys() != first.keys() for by_block in others):
            raise InputError(
                "race=true compares configurations on the same instances and seeds; "
                "sweep no option that changes the instance, such as demand or fleet"
            )
        # Blocks go by seed and then by hash, since names often sort instances by size or kind.
        self._blocks = sorted(first, key=lambda block: block[::-1])
        # The number of blocks after which each dropped configuration was dropped.
        self._dropped: dict[str, int] = {}
        self._costs: dict[str, list[float]] = {key: [] for key in self._tasks}

    @property
    def _alive(self) -> list[str]:
        return [key for key in self._tasks if key not in self._dropped]

    def still_possible(self) -> set[str]:
        """Return the ids of all runs, finished or not, of the configurations still in the race."""
        return {task.id for key in self._alive for task in self._tasks[key].values()}

    def rounds(self) -> Iterator[list[Task]]:
        """Yield the runs of each round of the race.

        The caller must finish a round's runs before it asks for the next round, because their
        stored results decide which configurations go on.
        """
        done = 0
        for due, level in interim_tests(len(self._blocks)):
            alive, blocks = self._alive, self._blocks[done:due]
            self._narrow_agenda(due)
            yield [self._tasks[key][block] for block in blocks for key in alive]
            for key in alive:
                self._costs[key] += [self._cost(self._tasks[key][block]) for block in blocks]
            lost = losers(np.array([self._costs[key] for key in alive]), level)
            self._dropped |= {
                key: due for key, out in zip(alive, lost, strict=True) if out and alive[1:]
            }
            done = due
            if self._dropped and len(self._alive) == 1:
                break
        self._narrow_agenda(done)

    def _cost(self, task: Task) -> float:
        record = self._agenda.study.finished(task.id)
        return record["cost"] if record and record["status"] == "ok" else math.nan

    def _narrow_agenda(self, due: int) -> None:
        """Limit the agenda to the first `due` blocks, and store it.

        A dropped configuration keeps only the blocks that it ran before it was dropped.
        """
        agenda, reached = self._agenda, {key: self._dropped.get(key, due) for key in self._tasks}
        agenda.tasks = [
            by_block[block]
            for key, by_block in self._tasks.items()
            for block in self._blocks[: reached[key]]
        ]
        agenda.entries = [
            entry._replace(
                blocks=[
                    (instance, seed)
                    for instance, seed in self._blocks[: reached[entry.configuration]]
                    if instance in entry.instances and seed in entry.seeds
                ],
                dropped_after=self._dropped.get(entry.configuration),
            )
            for entry in self._entries
        ]
        agenda.study.save_agenda(agenda.entries)
