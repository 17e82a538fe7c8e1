"""The population of the `hybrid` solver: a few good tours or plans that differ from each other."""

from typing import NamedTuple

import numpy as np

COST_TOLERANCE = 1e-6  # the relative rounding error of a cost in single precision


class Solution(NamedTuple):
    """A tour or a plan that annealing has found, with the figures by which it is ranked."""

    excess: float  # how far it breaks the fleet's limits; 0 if it keeps them
    cost: float  # its expected cost on the scaled model
    stops: np.ndarray  # a tour, or a flat plan: routes in one array, each ended by 0 or less

    def sort_key(self) -> tuple[float, float]:
        return self.excess, self.cost

    def beats(self, other: "Solution | None") -> bool:
        """Return whether this is better than `other` by more than a rounding error."""
        return other is None or self.sort_key() < (other.excess, other.cost * (1 - COST_TOLERANCE))


def _successors(stops: np.ndarray) -> np.ndarray:
    """Return the node that follows each customer in a tour or a flat plan, with 0 for a depot."""
    stops = np.maximum(stops, 0)
    successors = np.zeros(stops.max() + 1, dtype=np.int32)
    successors[stops[:-1]] = stops[1:]
    return successors


class Elite:
    """A small population of good solutions that is kept diverse.

    Solutions that differ in less than the share `alike` of their edges compete for one place.
    Callers fill the population by appending to `members`, and then offer children to `admit`.

    Attributes:
        stalled: The number of children since the last one that beat all members.
    """

    def __init__(self, alike: float) -> None:
        self._alike, self.stalled = alike, 0
        self.members: list[Solution] = []

    def parents(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Return the stops of two different random members. A lone member is both parents."""
        mother, father = rng.permutation(len(self.members))[[0, -1]]
        return self.members[mother].stops, self.members[father].stops

    def admit(self, child: Solution) -> None:
        """Let the child replace its rival if it is better. The rival is the most similar member if
        the two are alike, and otherwise the worst member."""
        members, successors = self.members, _successors(child.stops)
        self.stalled = 0 if all(map(child.beats, members)) else self.stalled + 1
        # Count each member's edges between customers that the child has in neither direction.
        paths = (np.maximum(member.stops, 0) for member in members)
        edges = ((path[:-1], path[1:]) for path in paths)
        differences = [
            np.count_nonzero((successors[a] != b) & (successors[b] != a) & (a * b > 0))
            for a, b in edges
        ]
        rival = int(np.argmin(differences))
        if differences[rival] > self._alike * len(successors):
            rival = max(range(len(members)), key=lambda index: members[index].sort_key())
        if child.sort_key() < members[rival].sort_key():
            members[rival] = child
