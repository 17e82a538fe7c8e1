"""Makes one run in the current process and builds its record. Every executor uses this."""

import json
import traceback
from datetime import UTC, datetime
from typing import Any

from vrpsd.lab.provenance import provenance
from vrpsd.lab.scheduling.task import Task
from vrpsd.records.format import FORMAT, Record, initial_fields
from vrpsd.search.engine.assuming import on_true_instance
from vrpsd.search.engine.runner import run_search
from vrpsd.search.engine.supervision import Progress


def run_task(task: Task, progress: Progress | None = None) -> Record:
    """Run the task, and return its record without saving it. The status is "ok", "infeasible" or,
    if the algorithm raised an exception, "failed"."""
    configuration, unhashed = task.configuration, dict[str, str | None]()
    try:
        with configuration.algorithm(unhashed) as algorithm:
            seen, budget = task.assumed or task.instance, configuration.budget
            result = run_search(seen, algorithm, task.solve_seed, budget, progress, 1, task.initial)
        result = on_true_instance(result, task.instance) if task.assumed else result
        stats = json.loads(json.dumps(result.stats, default=_json_default))
    except (Exception, SystemExit) as error:
        return failure_record(task, error)
    outcome = vars(result) | {"stats": stats} | ({"unhashed": unhashed} if unhashed else {})
    if outcome.pop("feasible"):
        return _record(task, "ok", outcome)
    # An infeasible plan gets no cost, so that it cannot enter a mean.
    return _record(task, "infeasible", outcome | {"cost": None})


def _json_default(value: Any) -> Any:
    if not hasattr(value, "tolist"):
        raise TypeError(f"run.stats takes JSON values and arrays, not a {type(value).__name__}")
    return value.tolist()


def failure_record(task: Task, error: BaseException) -> Record:
    summary = f"{type(error).__name__}: {error}".splitlines()[0]
    outcome = dict.fromkeys(("cost", "tour", "routes", "seconds", "evaluations")) | {"trace": []}
    lines = "".join(traceback.format_exception(error))
    return _record(task, "failed", outcome | {"error": summary, "traceback": lines})


def _record(task: Task, status: str, outcome: dict[str, Any]) -> Record:
    return {
        "format": FORMAT,
        "id": task.id,
        "status": status,
        "instance": task.instance.name,
        "instance_hash": task.instance.content_hash,
        **({"case": task.case} if task.case else {}),
        **initial_fields(task.initial),
        "seed": task.seed,
        "solve_seed": task.solve_seed,
        "configuration": task.configuration.key,
        **outcome,
        "config": task.configuration.resolved | {"instance": task.source, "seed": task.seed},
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "provenance": provenance(),
    }
