"""Selects the runs of a race that can be compared fairly."""

import pandas as pd

from vrpsd.problem.errors import InputError

_BLOCK = ["instance", "seed"]


def _blocks_by_configuration(runs: pd.DataFrame) -> dict[str, set[tuple[str, int]]]:
    """Return the blocks that each configuration has run, including failed runs."""
    groups = runs.groupby("configuration", observed=True)
    return {name: set(zip(group["instance"], group["seed"], strict=True)) for name, group in groups}


def is_race(runs: pd.DataFrame) -> bool:
    """Return whether the runs are uneven because a race has dropped configurations early.

    That is so if the raced configurations have run on different instances and seeds, or if one was
    dropped and no ordinary sweep has asked for the rest of its runs.
    """
    raced = runs[runs["raced"]]
    is_uneven = (
        len({frozenset(its_blocks) for its_blocks in _blocks_by_configuration(raced).values()}) > 1
    )
    return is_uneven or bool((raced["dropped_after"].notna() & ~raced["swept"]).any())


def comparable_runs(runs: pd.DataFrame, baseline: str | None) -> pd.DataFrame:
    """Return the runs of a race that can be compared, so that all means are over the same seeds.

    A dropped configuration that lacks some of the blocks of the surviving ones loses its runs,
    except those that an ordinary sweep asked for too. The configuration labelled `baseline` is
    always kept, and the others are cut down to its blocks if necessary.

    On each raced instance, only the blocks that all remaining configurations have run are kept.
    Instances outside the race keep all their runs.
    """
    raced = runs[runs["raced"]]
    blocks = _blocks_by_configuration(raced)
    dropped = set(raced.loc[raced["dropped_after"].notna(), "configuration"])
    kept = [its_blocks for name, its_blocks in blocks.items() if name not in dropped]
    required_blocks = set.intersection(*kept) if kept else max(blocks.values(), key=len)
    behind = {name for name in dropped if not blocks[name] >= required_blocks}
    is_excluded = runs["configuration"].isin(behind - {baseline})
    if baseline and baseline in behind:
        is_excluded |= ~runs.set_index(_BLOCK).index.isin(list(blocks[baseline]))
    runs = runs[~(is_excluded & runs["raced"] & ~runs["swept"])]
    present, on_instance = (
        runs.groupby(keys, observed=True)["configuration"].transform("nunique")
        for keys in (_BLOCK, "instance")
    )
    common = runs[~runs["instance"].isin(raced["instance"]) | (present == on_instance)]
    if common.empty:
        raise InputError("the race shares no block with the study's other runs; use a filter")
    return common
