"""Estimates how much each setting that a study varies changes the cost, alone and in pairs."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from vrpsd.analysis.contrasts import CHANGE, INTERACTION, Blocks, Verdict
from vrpsd.analysis.design import Level, Pair, squares


class Effect(NamedTuple):
    """The change in cost that one setting causes, or the change that it makes to another's."""

    name: str  # such as "pop=500 against 100", or "pop=500 × mles=on" for an interaction
    verdict: Verdict
    groups: Sequence[tuple[str, ...]]  # the labels of the configurations that were compared

    @property
    def is_interaction(self) -> bool:
        return len(self.groups[0]) == len(INTERACTION)

    @property
    def is_shown(self) -> bool:
        return self.verdict.is_significant or not self.is_interaction


def find_effects(blocks: Blocks, levels: dict[Level, list[Pair]], claims: float) -> list[Effect]:
    """Return each level's main effect, followed by the interactions.

    `claims` corrects the main effects for their number. The interactions are a family of their own.
    """
    crossed = {
        f"{one} × {other}": found
        for one, other in combinations(levels, 2)
        if one.key != other.key and (found := squares(levels[one], levels[other]))
    }
    main = [
        Effect(level.name, blocks.contrast(pairs, CHANGE, claims), pairs)
        for level, pairs in levels.items()
    ]
    return main + [
        Effect(name, blocks.contrast(groups, INTERACTION, len(crossed)), groups)
        for name, groups in crossed.items()
    ]
