"""A request carried out: on local workers, on Dask, through a launcher, or for a tuner."""

from typing import Any

from omegaconf import DictConfig

from vrpsd.lab import hydra_app
from vrpsd.lab import overrides as syntax
from vrpsd.lab.composing import typed
from vrpsd.lab.grid import Request
from vrpsd.lab.launchers.launching import launch
from vrpsd.lab.plan import Plan, make_plan
from vrpsd.lab.sweep import mean_cost, run_plan, unfinished
from vrpsd.problem.errors import InputError


def plans_for(request: Request, objects: dict[str, Any] | None = None) -> list[Plan]:
    """One per study. There are several only where a study's name is made from a swept key."""
    by_study: dict[Any, list[Any]] = {}
    for config, name, _ in request.configurations(objects):
        by_study.setdefault(config.study_dir, []).append((config, name))
    return [make_plan(own, sweep=request.is_sweep, objects=objects) for own in by_study.values()]


def carry_out(request: Request, plan: Plan) -> None:
    if hydra_app.is_basic(request.hydra.launcher):
        run_plan(plan, unfinished(plan))
    else:
        launch(plan, request)


def objective(raw: DictConfig) -> float:
    """For a tuner: one configuration on suite × seeds. Returns its mean cost."""
    plan = make_plan([(typed(raw), None)], sweep=True)
    if plan.config.race:
        raise InputError("race=true needs all configurations at once, which a tuner does not give")
    run_plan(plan, unfinished(plan))
    return mean_cost(plan.study, plan.tasks)


def tune(request: Request) -> None:
    hydra_app.multirun(request.composer, objective, [syntax.line(each) for each in request.given])
