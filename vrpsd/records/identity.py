"""Computes the hashes that identify configurations and runs.

A sweep recognises its finished runs by these hashes, so the way they are computed must never
change.
"""

import hashlib
import json
from pathlib import Path
from typing import Any

from vrpsd.io.sheets.sheet import split_sheet_name
from vrpsd.io.text import read_bytes
from vrpsd.problem.errors import located


def digest(value: Any) -> str:
    """Return a hash, of 20 hexadecimal digits, of a value that can be written as JSON.

    The hash does not depend on the order of a dict's keys, and takes 1.0 as 1 and a tuple as a
    list.
    """
    return hashlib.sha256(json.dumps(_normalised(value), sort_keys=True).encode()).hexdigest()[:20]


def _normalised(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _normalised(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_normalised(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def run_id(configuration: str, instance_hash: str, seed: int) -> str:
    """Return the hash that names a run's record, from those of its configuration and instance."""
    return hashlib.sha256(f"{configuration} {instance_hash} {seed}".encode()).hexdigest()[:20]


def solve_seed(instance_hash: str, seed: int) -> int:
    """Return the seed of the search in a study's run, which differs from instance to instance.

    With one stream of random numbers for all of them, a seed would be lucky on all instances at
    once, while the tests take instances to be independent. 31 bits suit any outside solver.
    """
    return int.from_bytes(hashlib.sha256(f"{instance_hash} {seed}".encode()).digest()[:4]) >> 1


def file_digest(path: Path) -> str:
    """Return a hash of a file's bytes, followed by the name of any sheet after "#"."""
    with located(path):
        file, sheet = split_sheet_name(path)
        return hashlib.sha256(read_bytes(file)).hexdigest() + (sheet or "")
