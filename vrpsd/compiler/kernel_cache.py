"""Stores compiled numba kernels on disk, and locks those that a process is compiling.

The cache only saves time: a run continues if the cache is missing, damaged or not writable.
"""

import contextlib
import getpass
import hashlib
import logging
import os
import pickle
import re
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
import platformdirs
from numba.core import serialize

_log = logging.getLogger(__name__)
_DIGEST_BYTES = 32  # each file starts with the SHA-256 checksum of the rest
_UNWRITABLE = "The kernel cache %s cannot be written, so each process compiles anew."
# The entries of numba.config that affect the machine code.
_NUMBA_SETTINGS = (
    "CPU_NAME",
    "CPU_FEATURES",
    "ENABLE_AVX",
    "OPT",
    "LOOP_VECTORIZE",
    "SLP_VECTORIZE",
    "BOUNDSCHECK",
    "DEBUGINFO_DEFAULT",
)


def host_features() -> str:
    """Return this CPU's features as LLVM lists them, such as "+avx2,-avx512f", or "" if unknown."""
    try:
        return str(llvmlite.binding.get_host_cpu_features().flatten())
    except RuntimeError:
        return ""


def _target_description() -> str:
    """Return a text of everything besides the source that determines the machine code."""
    settings = [getattr(numba.config, name) for name in _NUMBA_SETTINGS]
    versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__
    return f"{versions} {settings} {llvmlite.binding.get_host_cpu_name()} {host_features()}"


def _kernel_sources() -> list[bytes]:
    """Return the contents of the source files whose change must invalidate the kernel cache.

    These are the files of the compiler package, the modules that define kernels, and the vrpsd
    modules that those import from, because imported constants are compiled into the kernels.
    """
    root = Path(__file__).parent.parent
    paths = {*root.glob("compiler/*.py")}
    for path in root.rglob("*.py"):
        if b"\nfrom vrpsd.compiler.jit " in (source := path.read_bytes()):
            imported = re.findall(r"\nfrom vrpsd\.([\w.]+) import", source.decode())
            paths |= {path, *(root / f"{name.replace('.', '/')}.py" for name in imported)}
    return [path.read_bytes() for path in sorted(paths) if path.is_file()]


@cache
def cache_directory() -> Path | None:
    """Return the folder for compiled kernels, creating it if needed, or None if none is writable.

    The folder is named by a hash of the kernels' sources, the CPU and the compiler's versions and
    settings, so stale code is never loaded. It lies under the first writable one of
    $NUMBA_CACHE_DIR, the user's cache folder, and a private temporary folder.
    """
    digest = hashlib.sha256(
        b"".join([_target_description().encode(), *_kernel_sources()])
    ).hexdigest()
    roots: tuple[Callable[[], Any], ...] = (
        lambda: os.environ["NUMBA_CACHE_DIR"],
        platformdirs.user_cache_dir,
        lambda: _private_directory(Path(tempfile.gettempdir(), f"vrpsd-{getpass.getuser()}")),
    )
    for root in roots:
        try:
            directory = Path(root(), "vrpsd", digest[:16]).absolute()
            directory.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=directory).close()
        except (KeyError, OSError):
            continue
        return directory
    return None


def _private_directory(directory: Path) -> Path:
    """Create `directory` for this user alone if it does not exist, and return it.

    Raise PermissionError if it belongs to another user. Cached code gets executed, so a folder in
    the shared temporary area must be the user's own.
    """
    directory.mkdir(mode=0o700, exist_ok=True)
    if hasattr(os, "getuid") and directory.lstat().st_uid != os.getuid():
        raise PermissionError(directory)
    return directory


@cache
def _warn_once(message: str) -> None:
    """Log a warning once per process, with the cache's folder in place of the `%s` in `message`."""
    _log.warning(message, cache_directory() or "folder")


def _path(name: str) -> Path:
    if (directory := cache_directory()) is None:
        raise FileNotFoundError(name)
    return directory / name


def has(name: str) -> bool:
    """Return whether the kernel cache has an entry called `name`, without checking its content."""
    with contextlib.suppress(OSError):
        return _path(f"{name}.nbc").exists()
    return False


def read(name: str) -> Any:
    """Return the object that the kernel cache stores under `name`, or None if absent or damaged."""
    try:
        content = _path(f"{name}.nbc").read_bytes()
        if hashlib.sha256(content[_DIGEST_BYTES:]).digest() == content[:_DIGEST_BYTES]:
            return pickle.loads(content[_DIGEST_BYTES:])
    except FileNotFoundError:
        return None
    except Exception:
        pass
    _warn_once("The kernel cache %s is damaged, and is being rebuilt.")
    return None


def write(name: str, data: Any) -> None:
    """Pickle `data` into the kernel cache under `name`, atomically and with a checksum."""
    content, temporary = serialize.dumps(data), uuid.uuid4().hex
    try:
        _path(temporary).write_bytes(hashlib.sha256(content).digest() + content)
        _path(temporary).replace(_path(f"{name}.nbc"))
    except OSError:
        _warn_once(_UNWRITABLE)
        with contextlib.suppress(OSError):
            _path(temporary).unlink()


@contextlib.contextmanager
def claimed(name: str) -> Iterator[bool]:
    """Try to lock the cache entry `name` for a `with` block, and yield whether to compile it here.

    The value is False only if another process holds the lock, because it is compiling that entry.
    The function never waits. The lock is released at the end of the block, or when its process
    dies. Where file locks are not available, the value is True.
    """
    with contextlib.ExitStack() as stack:
        try:
            import fcntl

            path = _path(f"{name}.lock")
            fcntl.flock(stack.enter_context(path.open("w")), fcntl.LOCK_EX | fcntl.LOCK_NB)
            stack.callback(path.unlink, missing_ok=True)
            is_ours = True
        except (ImportError, OSError) as error:  # without locks, work is at worst done twice
            is_ours = not isinstance(error, BlockingIOError)
        yield is_ours
