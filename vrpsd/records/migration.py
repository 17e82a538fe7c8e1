"""Restates the options of a run from version 0.2.0 or before, so that they mean the same today.

Those versions assumed no risk, and knew none of the rules that `ignore` passes over. Their configs
lack that option, which is how they are known.
"""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from vrpsd.io.cases.suites import SHEET_SUFFIXES
from vrpsd.io.promises import ON_AVERAGE
from vrpsd.problem.demand import OBSERVED
from vrpsd.problem.limits import LIMIT_OPTIONS, RISKS
from vrpsd.problem.options import CLOCK_RULES, parse_ignore

_OLD_DEFAULTS = {"restock_time": 0.0, "speed": 1.0}
_READ_PAST = ("forbidden_arcs", "exact_quantities", "doubts", "statuses", "filter")


def is_before_promises(config: Mapping[str, Any]) -> bool:
    return "ignore" not in config


def shown_today(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return old options with what a report must show to tell their problem from today's."""
    values = dict(options)
    values |= {name: None for name, old in _OLD_DEFAULTS.items() if options.get(name) == old}
    if options.get("late_risk") is not None:
        values["ignore"] = ",".join(CLOCK_RULES)
    if isinstance(options.get("max_duration"), str) and options.get("overtime_risk") is None:
        values["overtime_risk"] = ON_AVERAGE
    if options.get("history") and any(options.get(name) is not None for name in RISKS):
        values["demand"] = OBSERVED
    return values


def read_today(options: Mapping[str, Any], source: str) -> dict[str, Any]:
    """Return the options that read an old run's files as it read them, whatever those hold."""
    values = shown_today(options) | {n: options.get(n) or old for n, old in _OLD_DEFAULTS.items()}
    has_windows, fleet = options.get("late_risk") is not None, options.get("fleet")
    words = [*CLOCK_RULES, *_READ_PAST, *["windows"] * (not has_windows)]
    words += ["demands"] * bool(options.get("history"))
    is_table = PurePath(source).suffix.lower() in SHEET_SUFFIXES
    words += ["TYPE", "SCALE"] * (not is_table)
    if fleet != "file" and not is_table:
        words += ["limits", *["service_times"] * (not has_windows)]
        has_limit = any(options.get(name) is not None for name in LIMIT_OPTIONS)
        if has_limit and fleet == "single" and options.get("vehicles") is None:
            values["vehicles"] = "unlimited"
    values["ignore"] = ",".join(parse_ignore(words))
    if options.get("overtime_risk") is None:
        values["overtime_risk"] = ON_AVERAGE
    return values


def assumed_today(assume: Mapping[str, Any], config: Mapping[str, Any]) -> dict[str, Any]:
    """Return the assumptions of an old run with this config."""
    values = dict(assume)
    if "late_risk" in assume:
        values["ignore"] = ",".join(CLOCK_RULES)
    if "history" in assume:
        values.setdefault("demand", OBSERVED)
    if assume.keys() & {"max_duration", "fleet"} and config.get("overtime_risk") is None:
        values.setdefault("overtime_risk", ON_AVERAGE)
    return values
