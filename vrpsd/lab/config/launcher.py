"""Wraps the Hydra launcher plugin, such as Slurm's or joblib's, that a command line has chosen."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from omegaconf import DictConfig

from vrpsd.lab.config import hydra_app
from vrpsd.lab.config import overrides as syntax
from vrpsd.lab.config.request import Request


class Launcher:
    """The Hydra launcher plugin, such as Slurm's, that is to start the jobs of a sweep."""

    def __init__(self, request: Request, study: Path) -> None:
        self._request, self._study = request, study.resolve()
        # The resolved config under `hydra.launcher`.
        self.settings: dict[str, Any] = request.launcher_settings(self._study)
        # The keys on the command line, with the prefix removed from those of the launcher.
        self.command_line_keys = [
            o.key_or_group.removeprefix("hydra.launcher.") for o in request.given
        ]

    @classmethod
    def of(cls, request: Request, study: Path) -> "Launcher | None":
        """Return the Hydra launcher plugin that the command line chose, if any.

        None is returned for a single run, for Hydra's basic launcher, and for a tuning trial, which
        the launcher has started already.
        """
        chosen = request.is_sweep and not (
            request.role or hydra_app.is_basic(request.hydra.launcher)
        )
        return cls(request, study) if chosen else None

    def launch(self, jobs: list[Callable[[], None]]) -> None:
        """Have the Hydra launcher call each function in `jobs` as a job of its own."""
        overrides = [
            syntax.line(each)
            for each in self._request.unswept
            if each.key_or_group.startswith("hydra") or each.is_add()
        ]
        overrides.append(f"output_dir={syntax.quoted(str(self._study.parent))}")
        overrides += [f"study={syntax.quoted(self._study.name)}", f"+job=range({len(jobs)})"]
        hydra_app.multirun(self._request.composer, partial(_do_job, jobs), overrides)


def _do_job(jobs: list[Callable[[], None]], raw: DictConfig) -> None:
    jobs[raw["job"]]()
