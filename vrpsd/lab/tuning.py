"""Tunes an algorithm's settings with one of Hydra's sweeper plugins, such as Optuna.

The sweeper proposes settings. Each proposal, a trial, is run as an ordinary sweep over instances
and seeds, and is scored by its mean cost.
"""

import json
import logging
import math
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from vrpsd.lab.config import sweeper
from vrpsd.lab.config.request import Request
from vrpsd.lab.execution.driver import run_agenda
from vrpsd.lab.scheduling.agenda import agendas_for
from vrpsd.problem.errors import InputError, counted
from vrpsd.records.study import Study

_log = logging.getLogger(__name__)


class Trial(NamedTuple):
    """The outcome of one proposal of settings, on all instances and seeds."""

    # The mean cost of the runs. It is infinite if any of them failed or found no feasible plan, so
    # that a tuner cannot gain from either.
    cost: float
    runs: int
    # The paths of the failed runs' records.
    failed: list[str]


def run_trial(request: Request) -> Trial:
    costs, failed = [], []
    for agenda in agendas_for(request):
        run_agenda(agenda)
        for task in agenda.tasks:
            record = agenda.study.finished(task.id)
            costs.append(record["cost"] if record and record["status"] == "ok" else math.inf)
            failed += [str(agenda.study.path(task.id))] * (record is None)
    return Trial(sum(costs) / len(costs), len(costs), failed)


def _score(study: Study, folder: Path, request: Request) -> float:
    """Run a trial, and return its cost for the tuner.

    A Hydra launcher may call this in another process, so the full outcome is passed back in a new
    JSON file in `folder`.
    """
    trial = run_trial(request)
    study.write(folder / f"{uuid.uuid4().hex}.json", json.dumps(trial))
    return trial.cost


def _trials_in(folder: Path) -> list[Trial]:
    return [Trial(*json.loads(path.read_bytes())) for path in folder.glob("*.json")]


def tune(request: Request) -> list[Trial]:
    """Let the Hydra sweeper that the command names search for the best settings.

    Return the outcome of each trial, in no particular order. A dry run only checks the settings,
    and returns an empty list.
    """
    request.check_tunable()
    # Planning a sample of the trials reports invalid settings before any trial runs.
    agendas = agendas_for(sweeper.sample(request))
    config, study = agendas[0].config, agendas[0].study
    if config.race:
        raise InputError("race=true needs all configurations at once, which a tuner does not give")
    if config.dry_run:
        count = request.hydra.sweeper.get("n_trials")
        trials = counted(count, "trial") if count else "the sweeper's trials"
        _log.info("%s: the settings are valid, and %s would run.", study.directory, trials)
        return []
    folder = study.directory.resolve() / "launcher" / f"trials-{uuid.uuid4().hex[:8]}"
    try:
        with _hiding_meaningless_best(folder):
            sweeper.run_trials(request, study.directory, partial(_score, study, folder))
        return _trials_in(folder)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _hiding_meaningless_best(folder: Path) -> Iterator[None]:
    """Within the `with` block, hide Optuna's "Best ..." messages unless a trial's cost is finite.

    If all costs are infinite, the settings that Optuna calls best are arbitrary.
    """

    def should_log(message: logging.LogRecord) -> bool:
        names_best = message.getMessage().startswith("Best ")
        return not names_best or any(trial.cost < math.inf for trial in _trials_in(folder))

    log = logging.getLogger("hydra_plugins.hydra_optuna_sweeper._impl")
    log.addFilter(should_log)
    try:
        yield
    finally:
        log.removeFilter(should_log)
