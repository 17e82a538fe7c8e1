"""Asks Slurm what has become of its jobs, and keeps one job's environment from the next."""

import os
import subprocess
from collections.abc import Collection, Iterator
from contextlib import contextmanager

FORGOTTEN = "FORGOTTEN"  # our state for a job that Slurm no longer lists
_ENDED_STATES = (
    *("BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED"),
    *("NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "REVOKED", "TIMEOUT"),
)
_PATIENCE_SECONDS = 120
# These variables are the user's or the site's choices, and do not describe a surrounding job.
_KEPT_VARIABLES = ("SBATCH_", "SLURM_CONF", "SLURM_CLUSTERS", "SLURM_JWT", "SLURM_ACCOUNT")


def has_ended(state: str) -> bool:
    return state.startswith(_ENDED_STATES)


def _states_from(*command: str) -> dict[str, str] | None:
    """Return the states that a command prints as lines of ID|STATE, or None if it fails."""
    # Such variables would filter the answer.
    env = {k: v for k, v in os.environ.items() if not k.startswith(("SQUEUE_", "SACCT_"))}
    try:
        done = subprocess.run(
            command, capture_output=True, text=True, env=env, timeout=_PATIENCE_SECONDS
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    if done.returncode and "Invalid job id" not in done.stderr:
        return None
    rows = (line.split("|") for line in done.stdout.splitlines() if "|" in line)
    return {row[0].strip(): row[1].strip() for row in rows}


class Queue:
    """Gives the states of Slurm's jobs. `squeue` knows all that live, even without accounting."""

    def __init__(self) -> None:
        self._has_answered = False

    def states(self, jobs: Collection[str]) -> dict[str, str]:
        """Return the state of each of these jobs, by its id, as far as Slurm can be asked here."""
        if not jobs:
            return {}
        arrays = "--jobs=" + ",".join(dict.fromkeys(job.partition("_")[0] for job in jobs))
        listed = _states_from("squeue", arrays, "--array", "--states=all", "--format=%i|%T")
        if listed is None and self._has_answered:
            return dict.fromkeys(jobs, "UNREACHABLE")  # a busy controller is no dead job
        self._has_answered = listed is not None
        states = {} if listed is None else dict.fromkeys(jobs, FORGOTTEN)
        if not set(jobs) <= set(listed or ()):
            states |= _states_from("sacct", arrays, "--parsable2", "--format=JobID,State") or {}
        return states | (listed or {})


@contextmanager
def outside_any_job() -> Iterator[None]:
    """Hide the variables of a job that this process runs in, for a `with` block. A job submitted
    with them would inherit its binding to CPUs, and die of that."""
    from submitit.helpers import clean_env

    kept = {
        k: v for k, v in os.environ.items() if k.startswith(_KEPT_VARIABLES) and "BIND" not in k
    }
    with clean_env():
        os.environ.update(kept)
        yield
