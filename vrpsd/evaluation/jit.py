"""How kernels are compiled and where their machine code is cached."""

import getpass
import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs

from vrpsd.evaluation import linking

Function = TypeVar("Function", bound=Callable[..., Any])

# Casts for kernels. An unsigned index skips numba's check for wraparound. One signed type for all
# numbers keeps numba from compiling a callee again for each integer width and each constant.
signed: Any = np.intp
unsigned: Any = np.uintp

_INTERNAL: dict[str, Any] = {"no_cpython_wrapper": True}
if linking.AVAILABLE:
    _INTERNAL |= {"pipeline_class": linking.LinkOnly, "cache": False}


@cache
def cache_directory() -> str | None:
    """A writable folder named after the kernel sources.

    numba checks only a function's own file, and would miss a change to a callee in another one.
    """
    package = Path(__file__).parent.parent
    digest = hashlib.sha256(numba.__version__.encode())
    for folder in ("evaluation", "search"):
        for path in sorted((package / folder).rglob("*.py")):
            source = path.read_bytes()
            if b"evaluation.jit" in source or b"numba" in source or path.name == "model.py":
                digest.update(source)
    digest.update((package / "problem" / "distances.py").read_bytes())  # for its Metric
    roots: tuple[Callable[[], Any], ...] = (
        lambda: os.environ["NUMBA_CACHE_DIR"],
        platformdirs.user_cache_dir,
        lambda: _private(Path(tempfile.gettempdir(), f"vrpsd-{getpass.getuser()}")),
    )
    for root in roots:
        try:
            directory = Path(root(), "vrpsd", digest.hexdigest()[:16])
            directory.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=directory).close()
        except (KeyError, OSError):
            continue
        return str(directory)
    return None


def _private(directory: Path) -> Path:
    """Cached code gets executed, so a shared temporary folder must be the user's own."""
    directory.mkdir(mode=0o700, exist_ok=True)
    if hasattr(os, "getuid") and directory.lstat().st_uid != os.getuid():
        raise PermissionError(directory)
    return directory


def _compile(function: Function, **options: Any) -> Function:
    directory = cache_directory()
    users_directory, numba.config.CACHE_DIR = numba.config.CACHE_DIR, directory
    try:
        # Without numba's runtime a kernel cannot allocate, and pays no reference counts.
        decorate = numba.njit(
            nogil=True,
            error_model="numpy",
            no_cfunc_wrapper=True,
            _nrt=False,
            **{"cache": directory is not None} | options,
        )
        return cast(Function, decorate(function))
    finally:
        numba.config.CACHE_DIR = users_directory


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing and releases the GIL.

    It must not return an array to Python: numba would hand back a view's parent instead.
    """
    return _compile(function)


def internal(function: Function) -> Function:
    """A kernel that only kernels call. It compiles faster, and a call from Python would crash."""
    return _compile(function, **_INTERNAL)


def inlined(function: Function) -> Function:
    """An internal kernel, merged into its callers so that hot loops need not pass tuples."""
    return _compile(function, forceinline=True, **_INTERNAL)
