"""Describes in text how a plan did when it was replayed on observed days."""

from vrpsd.evaluation.replaying import Interval, Replay
from vrpsd.problem.errors import counted
from vrpsd.problem.limits import RISKS
from vrpsd.views.formatting import format_time, has_time_of_day


def replay_lines(replay: Replay) -> list[str]:
    days = f"{counted(replay.days, 'day')} " + ("held out" if replay.held_out else "of its history")
    interval = (
        " (95% interval {:.3f} to {:.3f})".format(*replay.interval) if replay.interval else ""
    )
    lines = [f"Replayed on {days}: mean cost {replay.cost:.3f}{interval}."]
    if not replay.held_out:
        lines.append(
            "A plan looks better on the days that it was fitted to; --replay takes others."
        )
    return lines + [f"More than chance explains: {broken}." for broken in replay.broken]


def route_shares(replay: Replay, route: int) -> dict[str, str]:
    """Return how often the route with this index was overloaded, had overtime or was late, as texts
    with 95% intervals, by their columns' headings."""
    # Any route can be overloaded, but the other events need a shift or time windows.
    events = {"overload", *replay.policy.events}
    return {
        risk.replayed_heading: _share(
            getattr(replay, risk.event)[route], getattr(replay, f"{risk.event}_intervals")[route]
        )
        for risk in RISKS.values()
        if risk.event in events
    }


def latest_return(replay: Replay, route: int) -> dict[str, str]:
    """Return a heading with the latest time at which the route with this index was back, or nothing
    if the day begins at no stated time."""
    instance, departure = replay.policy.instance, replay.policy.route_details[route].departure
    if not has_time_of_day(instance):
        return {}
    return {"latest return": format_time(instance, departure + replay.daily_durations[route].max())}


def _share(share: float, interval: Interval) -> str:
    return f"{share:.1%} ({interval[0]:.1%} to {interval[1]:.1%})"
