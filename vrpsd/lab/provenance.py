"""Describes the version of vrpsd, the libraries and the machine, for storing with each run.

The process that leads a sweep imports this module by name on Dask workers, which may have any
version of vrpsd. So the module must not be moved or renamed.
"""

import hashlib
import json
import platform
import re
import subprocess
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from vrpsd._version import __version__
from vrpsd.resources import PACKAGE

_LIBRARIES = ("numpy", "numba", "llvmlite", "scipy", "hydra-core", "pyvrp", "highspy")


@cache
def provenance() -> dict[str, Any]:
    """Describe this process's software and hardware, as each run's record stores them."""
    source = hashlib.sha256()
    for path in sorted(PACKAGE.rglob("*.py")):
        if path.parent.name != "conf":
            source.update(path.read_bytes())
    commit, dirty = _git_revision()
    return {
        "version": __version__,
        "source_hash": source.hexdigest()[:16],
        "git_commit": commit,
        "git_dirty": dirty,
        "python": platform.python_version(),
        "libraries": {name: version for name in _LIBRARIES if (version := _version(name))},
        "cpu": _cpu_model(),
        "system": f"{platform.system()} {platform.machine()}",
    }


def _version(name: str) -> str | None:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None


def _command_output(*command: str) -> str | None:
    try:
        done = subprocess.run(command, capture_output=True, text=True, check=True, timeout=10)
    except (OSError, subprocess.SubprocessError):
        return None
    return done.stdout.strip()


def _git_revision() -> tuple[str | None, bool | None]:
    """Return vrpsd's git commit, and whether tracked files have uncommitted changes.

    The commit is that of vrpsd's own checkout or of a pip install from git, never that of a
    repository which merely contains the package.
    """
    git = ("git", "--no-optional-locks", "-C", str(PACKAGE.parent))
    if (PACKAGE.parent / ".git").exists() and (
        commit := _command_output(*git, "rev-parse", "HEAD")
    ):
        return commit, bool(_command_output(*git, "status", "--porcelain", "--untracked-files=no"))
    if _version("vrpsd"):
        origin = json.loads(metadata.distribution("vrpsd").read_text("direct_url.json") or "{}")
        if commit := origin.get("vcs_info", {}).get("commit_id"):
            return commit, False
    return None, None


def _cpu_model() -> str:
    info = Path("/proc/cpuinfo")
    if info.exists() and (match := re.search(r"model name\s*: (.*)", info.read_text())):
        return match[1].strip()
    brand = _command_output("sysctl", "-n", "machdep.cpu.brand_string")
    return brand or platform.processor() or platform.machine()
