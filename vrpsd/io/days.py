"""Handles missing values in a table of days, which records the demands that occurred together.

Such a table has a row per day and a column per customer, with NaN where a value is missing.
"""

import numpy as np

from vrpsd.problem.errors import InputError, counted, listed, warn

REPLAY = "a replay"  # one of the features that need complete days
_MIN_COMPLETE_DAYS = 10  # fewer complete days suffice only if they are over half of all days


def resolve_absent(
    table: np.ndarray, labels: list[str], absent: str | None, source: object
) -> np.ndarray:
    """Return a table of days with its missing values treated as the option `absent` says.

    None is like "unknown", but missing values then cause a warning that names the file `source`.
    """
    gaps = np.isnan(table)
    if absent == "zero":
        return np.where(gaps, 0.0, table)
    if absent is None and gaps.any():
        names = listed(
            label for label, has_gap in zip(labels, gaps.any(axis=0), strict=True) if has_gap
        )
        warn(
            f"{source}: {names} have no value on days that others have. Replays and "
            f"dependence=joint leave out those {gaps.any(axis=1).sum()} of {len(table)} days. "
            "Set absent=zero if every customer is visited on every day, also when it asks for "
            "nothing. Set absent=unknown if a customer is visited only when a delivery is due, as "
            "a tank is, or if those days were not recorded"
        )
    return table


def complete_days(table: np.ndarray, needed_by: str | None) -> np.ndarray | None:
    """Return the days on which no customer's value is missing.

    If they are too few, return None, or raise InputError if `needed_by` names a feature that needs
    them.
    """
    complete = table[~np.isnan(table).any(axis=1)]
    if len(complete) and (len(complete) >= _MIN_COMPLETE_DAYS or 2 * len(complete) > len(table)):
        return complete
    if needed_by:
        hint = ', and --replay-absent drawn (in Python, absent="drawn") fills the gaps at random'
        raise InputError(
            f"{needed_by} needs days on which every customer has a value, and of "
            f"{counted(len(table), 'day')} only {len(complete)} are complete, which is too few; "
            f"absent=zero takes a missing value as no demand{hint * (needed_by == REPLAY)}"
        )
    return None
