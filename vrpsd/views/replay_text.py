"""A replay in words."""

from vrpsd.evaluation.replaying import Interval, Replay
from vrpsd.problem.errors import counted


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
    """Each with its 95% interval."""
    shares = {"days over load": _share(replay.overload[route], replay.overload_intervals[route])}
    if replay.policy.instance.fleet.max_duration is None:
        return shares
    return {
        "days over time": _share(replay.overtime[route], replay.overtime_intervals[route])
    } | shares


def _share(share: float, interval: Interval) -> str:
    return f"{share:.1%} ({interval[0]:.1%} to {interval[1]:.1%})"
