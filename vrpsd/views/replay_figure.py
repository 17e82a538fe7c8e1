"""Plots how a plan did on observed days, beside its expected cost and its limit on duration."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from vrpsd.evaluation.replaying import Replay
from vrpsd.problem.errors import counted
from vrpsd.views.formatting import cost_unit, heading_with_unit
from vrpsd.views.style import COLOURS


def replay_figure(replay: Replay) -> Figure:
    """Return a histogram of the daily costs, beside each route's duration on each day."""
    instance, durations = replay.policy.instance, replay.daily_durations
    figure = Figure(figsize=(9, 3.8))
    figure.suptitle(f"{instance.name}, replayed on {counted(replay.days, 'day')}")
    costs, times = figure.subplots(1, 2)
    costs.hist(replay.daily_costs.round(6), bins=30, color=COLOURS[4])
    costs.axvline(replay.policy.cost, color=COLOURS[6], ls="--", label="promised mean")
    costs.axvline(replay.cost, color=COLOURS[3], label="mean of the days")
    if replay.interval:
        costs.axvspan(*replay.interval, color=COLOURS[3], alpha=0.2, lw=0, label="its 95% interval")
    costs.set(xlabel=heading_with_unit("cost of a day", cost_unit(instance)), ylabel="days")
    costs.yaxis.set_major_locator(MaxNLocator(integer=True))
    costs.legend()

    # Days run from left to right within a route's strip, so that equal durations stay apart.
    x_positions = np.arange(1, len(durations) + 1)[:, None] + np.linspace(-0.3, 0.3, replay.days)
    vehicles = map(replay.policy.vehicle_of, replay.policy.route_details)
    limits = np.array([own.max_duration or np.nan for own in vehicles])
    colours = np.where((durations > limits[:, None]).ravel(), COLOURS[3], COLOURS[0])
    times.scatter(
        x_positions, durations, s=5, c=colours, lw=0, alpha=0.7, rasterized=durations.size > 5000
    )
    if not np.isnan(limits).all():
        edges = np.arange(len(limits) + 1) + 0.5
        times.stairs(limits, edges, baseline=None, color=COLOURS[6], ls="--", label="max_duration")
        times.legend()
    times.set(xlabel="route", ylabel=heading_with_unit("duration of a day", instance.units.time))
    times.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return figure
