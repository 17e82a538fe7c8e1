"""Decides which differences a report's opening tests, and how strictly."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from vrpsd.analysis.contrasts import CHANGE, Blocks, Verdict
from vrpsd.analysis.design import pairs_by_level
from vrpsd.analysis.effects import Effect, find_effects
from vrpsd.records.format import SHARED_STREAMS, Settings
from vrpsd.records.keys import VERSION_KEYS

# How the opening's 5% of false findings is divided among the kinds of claim that a study has. The
# winner's lead gets least, since it mostly repeats what the others say.
_ERROR_SHARES = {"effects": 4, "options": 4, "leads": 1}


def _without_superseded(settings: dict[str, Settings], kept: str | None) -> dict[str, Settings]:
    """Leave out the configurations with shared streams that have been swept anew, save `kept`."""

    def essence(own: Settings) -> Settings:
        return {key: value for key, value in own.items() if key not in VERSION_KEYS}

    anew = [essence(own) for own in settings.values() if own["streams"] != SHARED_STREAMS]
    return {
        label: own
        for label, own in settings.items()
        if label == kept or own["streams"] != SHARED_STREAMS or essence(own) not in anew
    }


class Findings:
    """The tests of a study's effects and of its winner's lead.

    Args:
        runs: All runs, including those of configurations that a race has dropped.
        settings: Each configuration's settings by its label, in the order of the sweeps.
        unsolved_shares: The share of unsolved runs of each configuration that the tables compare.
        baseline: The label that the user chose, if any.
        series: How many series are compared under swept instance options.

    Attributes:
        contenders: The configurations that can win.
        reference: The baseline, or else the first of the contenders.
    """

    def __init__(
        self,
        runs: pd.DataFrame,
        settings: dict[str, Settings],
        unsolved_shares: pd.Series,
        baseline: str | None,
        series: int,
    ) -> None:
        self.blocks, self._unsolved_shares = Blocks(runs), unsolved_shares
        cells = runs.fillna({"own_name": ""}).groupby(["instance", "configuration"])
        self._given_names = cells["own_name"].first().unstack()
        present = {label: own for label, own in settings.items() if label in self._given_names}
        current, compared = _without_superseded(present, baseline), list(unsolved_shares.index)
        self.contenders = [label for label in current if label in compared] or compared
        self.reference = baseline or self.contenders[0]

        solvers = current.keys() & set(runs.loc[runs["cost"].notna(), "configuration"])
        levels = {
            level: telling
            for level, pairs in pairs_by_level(current, baseline).items()
            if (telling := [pair for pair in pairs if not solvers.isdisjoint(pair)])
        }
        self._levels = levels if len({level.key for level in levels}) > 1 else {}
        # The winner is picked after the fact, by its cost or its unsolved runs, so all pairs count.
        leads = math.comb(len(solvers), 2) + math.comb(len(current), 2) * runs["cost"].isna().any()
        self._tests = {"effects": len(self._levels), "options": max(series - 1, 0), "leads": leads}

    def claims(self, kind: str) -> float:
        """Return Bonferroni's factor for one test of this kind, which is a key of `_ERROR_SHARES`.
        With these factors, all the opening's tests together err in at most 5% of studies."""
        total = sum(share for own, share in _ERROR_SHARES.items() if self._tests[own])
        return max(float(self._tests[kind] * total / _ERROR_SHARES[kind]), 1)

    @cached_property
    def effects(self) -> list[Effect]:
        """Return each setting's effect and their interactions, or none unless several keys vary."""
        return find_effects(self.blocks, self._levels, self.claims("effects"))

    def lead(self, winner: str, rival: str) -> Verdict:
        """Test whether a rival leaves more runs unsolved than the winner, or else is dearer."""
        claims = self.claims("leads")
        if self._unsolved_shares[rival] > self._unsolved_shares[winner]:
            return self.blocks.unsolved(winner, rival, claims)
        # In an ablation, this may be the very test of an effect, and must not contradict that.
        if any(pairs in ([(winner, rival)], [(rival, winner)]) for pairs in self._levels.values()):
            claims = min(claims, self.claims("effects"))
        return self.blocks.contrast([(winner, rival)], CHANGE, claims)

    def names_of(self, labels: Sequence[str]) -> list[str]:
        """Return the names that an experiment or the user gave these configurations, on the
        problems that they share. Return none unless each has one that no other has."""
        rows = self._given_names.dropna(subset=list(labels))
        names = [rows[label].unique() for label in labels]
        is_named = all(
            len(own) == 1 and own[0] and (rows == own[0]).any().sum() == 1 for own in names
        )
        return [own[0] for own in names] if is_named else []

    def named_pair(self, effect: Effect) -> str:
        """Return an effect in such names, or "" unless it is of one named pair."""
        labels = np.ravel(effect.groups)
        return " against ".join(self.names_of(labels[::-1].tolist()) if len(labels) == 2 else ())
