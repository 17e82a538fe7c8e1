"""Loads and checks records, and fills in what older ones lack.

docs/reference/records.md describes their fields.
"""

import json
import math
from pathlib import Path
from typing import Any

from vrpsd.problem.errors import InputError
from vrpsd.problem.options import DEFAULTS, Options
from vrpsd.problem.plan import Plan
from vrpsd.records.migration import assumed_today, is_before_promises, read_today, shown_today

# The version of the format, which each record, agenda and version file states.
FORMAT = 1

Record = dict[str, Any]
# A flat dict whose keys are those that one types on the command line, such as "mles.levels".
Settings = dict[str, Any]

# The values of "streams": whether each instance has its own random numbers for a seed, or all
# instances share them, as in the records of version 0.2.0 and before.
OWN_STREAMS, SHARED_STREAMS = "own", "shared"
# How a run behaved whose stored settings lack these keys. That is a fact about stored runs, so
# these values must stay as they are when a default changes.
_WHEN_ABSENT = {"evaluations": None, "initial": None, "revision": 1, "streams": SHARED_STREAMS}
_FIRST_GA_PARTS = {"start": "nearest_neighbour", "selection": "tournament"}
_FIRST_GA_PARTS |= {"crossover": "cyclic", "mutation": "mixed"}

# The fields that every record must have, with their types.
_REQUIRED_FIELDS = {
    "id": str,
    "configuration": str,
    "instance": str,
    "instance_hash": str,
    "seed": int,
}
_REQUIRED_FIELDS |= {"config": dict, "provenance": dict}
_NUMBER = (int, float)
# The further fields that a record of each status must have.
_REQUIRED_BY_STATUS: dict[str, dict[str, Any]] = {
    "ok": {"cost": _NUMBER, "tour": list, "seconds": _NUMBER, "evaluations": int, "trace": list},
    "infeasible": {"tour": list, "seconds": _NUMBER, "evaluations": int, "trace": list},
    "failed": {"error": str},
}


class DamagedFile(InputError):
    """Raised when a stored file is not in a form that this or an earlier vrpsd writes."""


def load_stored(path: Path) -> dict[str, Any]:
    """Return the content of a JSON file of a study, after checking its format number."""
    try:
        stored = json.loads(path.read_bytes())
    except (ValueError, RecursionError):
        raise DamagedFile(f"{path} is damaged: it is not JSON") from None
    version = stored.get("format") if isinstance(stored, dict) else None
    if not isinstance(version, int) or version < 1:
        raise DamagedFile(f"{path} is damaged: it has no format number")
    if version > FORMAT:
        raise InputError(
            f"{path} has format {version}, which is newer than this vrpsd's ({FORMAT}); "
            "upgrade vrpsd to read it"
        )
    return stored


def plan_of(record: Record) -> Plan:
    """Return a record's plan. An old record has only a tour, and a failed run has no routes."""
    routes = record.get("routes") or ([record["tour"]] if record.get("tour") else [])
    return Plan(routes, record.get("vehicle_types"))


def initial_fields(plan: Plan | None) -> Record:
    """Return a record's fields for the plan that its run started from, if there is one."""
    if plan is None:
        return {}
    types = {"initial_vehicle_types": plan.vehicle_types} if plan.vehicle_types else {}
    return {"initial": plan.routes} | types


def initial_plan_of(record: Record) -> Plan | None:
    routes = record.get("initial")
    return Plan(routes, record.get("initial_vehicle_types")) if routes else None


def solve_seed_of(record: Record) -> int:
    """Return the seed that a run's search got. In a record without `solve_seed`, that is `seed`."""
    return int(record["solve_seed" if "solve_seed" in record else "seed"])


def options_in(record: Record) -> dict[str, Any]:
    """Return the options that a recorded run's instance was read with: those in its config,
    overlaid with those of its case."""
    config = record["config"]
    options = vars(Options.of(config)) | (record.get("case") or {}).get("options", {})
    return read_today(options, config["instance"]) if is_before_promises(config) else options


def assumptions_in(record: Record) -> dict[str, Any]:
    """Return the options that a recorded run's search assumed."""
    config = record["config"]
    assume = config.get("assume") or {}
    return assumed_today(assume, config) if is_before_promises(config) else assume


def with_defaults(settings: Settings) -> Settings:
    """Return stored settings with the keys that they lack, such as those of later versions.

    An absent option is at today's default, so a change to such a default needs a migration.
    """
    settings = shown_today(settings) if is_before_promises(settings) else settings
    is_ga = settings.keys() >= {"pop", "archive"}
    defaults = DEFAULTS | _WHEN_ABSENT | (_FIRST_GA_PARTS if is_ga else {})
    settings = settings | {key: value for key, value in defaults.items() if key not in settings}
    # Without a history, the default is independence, and a table says so.
    return settings | {
        "dependence": settings["dependence"] or (None if settings["history"] else "independent")
    }


def load_record(path: Path) -> Record:
    """Read the record of one run, and raise DamagedFile if a required field is invalid."""
    record = load_stored(path)
    if (by_status := _REQUIRED_BY_STATUS.get(str(record.get("status")))) is None:
        raise DamagedFile(f"{path} is damaged: its status is not ok, infeasible or failed")
    for key, kind in (*_REQUIRED_FIELDS.items(), *by_status.items()):
        if not isinstance(record.get(key), kind):
            raise DamagedFile(f"{path} is damaged: its {key} is missing or of the wrong type")
    algo = record["config"].get("algo")
    if not (isinstance(algo, dict) and "_target_" in algo and "instance" in record["config"]):
        raise DamagedFile(f"{path} is damaged: its config names no algorithm or no instance")
    if record["status"] == "ok" and not (math.isfinite(record["cost"]) and record["tour"]):
        raise DamagedFile(f"{path} is damaged: it has no finite cost or no tour")
    return record
