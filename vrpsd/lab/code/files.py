"""Finds and hashes code that is not imported as a Python module: programs, libraries and scripts.

Such a file enters a run's identity through a hash of its bytes.
"""

import ast
import hashlib
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from vrpsd.lab.code.syntax import strings_in

_CODE_SUFFIXES = (".so", ".dylib", ".dll", ".exe", ".jar", ".py", ".sh", ".jl", ".r", ".mod")
_SYSTEM_FOLDERS = ("/bin", "/sbin", "/lib", "/lib64", "/usr/bin", "/usr/sbin", "/usr/lib")
# Longer strings are not taken for paths, and only a command's first few words are tried as paths.
_LONGEST_NAME, _FIRST_WORDS = 300, 3
_LONGEST_SCRIPT = 20_000  # the bytes of a script that are searched for the programs that it starts
_DEEPEST = 4  # the most folders and files in a path that a script puts together


def content_hash(path: str) -> str | None:
    """Return the hexadecimal SHA-256 hash of a file's bytes, or None if it cannot be read."""
    try:
        stat = Path(path).stat()
        return _cached_hash(path, stat.st_mtime_ns, stat.st_ctime_ns, stat.st_size)
    except (OSError, ValueError):
        return None


@lru_cache(256)
def _cached_hash(path: str, *_: int) -> str:
    """Hash a file. Its times and size are part of the cache key, so that a change is noticed."""
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def changed_files(hashes: Iterable[tuple[str, str | None]]) -> list[str]:
    """Return, sorted, the files that exist and have another hash than they are paired with."""
    return sorted(
        {path for path, then in hashes if then and content_hash(path) not in (then, None)}
    )


def is_python_script(path: Path) -> bool:
    with path.open("rb") as file:
        return path.suffix == ".py" or b"python" in file.readline(200)


def is_user_code(path: Path) -> bool:
    """Return whether `path` is a program, library or script, and not the system's or Python's."""
    try:
        if not path.is_file():
            return False
        path = path.resolve()
        is_code = path.suffix.lower() in _CODE_SUFFIXES or ".so." in path.name
        is_code |= os.access(path, os.X_OK) and _starts_like_a_program(path)
    except (OSError, ValueError):
        return False
    excluded = (*_SYSTEM_FOLDERS, sys.prefix, sys.base_prefix)
    return is_code and not any(
        path.is_relative_to(f) for f in excluded if f not in ("/usr", "/usr/local")
    )


def _starts_like_a_program(path: Path) -> bool:
    """Return whether a file begins like a script (`#!`) or a Linux, Windows or macOS executable.

    The permission to execute does not tell, because on some file systems every file has it.
    """
    with path.open("rb") as file:
        return file.read(4).startswith((b"#!", b"\x7fELF", b"MZ", b"\xcf\xfa\xed\xfe"))


def code_files_named_in(texts: Iterable[str], folder: Path | None = None) -> Iterator[Path]:
    """Yield the paths of the user's programs, libraries and scripts that the strings refer to.

    A string may be a path, or a shell command with a path among its first three words. Relative
    paths are tried against the working directory and against `folder`. A file may be yielded more
    than once.
    """
    for text in texts:
        if len(text) < _LONGEST_NAME:
            for name in dict.fromkeys([text, *text.split()[:_FIRST_WORDS]]):
                candidates = Path(os.path.expanduser(name)), (folder or Path()) / name  # noqa: PTH111
                yield from filter(is_user_code, candidates)


def named_by_script(path: Path) -> list[Path]:
    """Return the user's code that a script names, outside its comments.

    A script may put a path together, as in `"$HERE/build/solver"` or `cd build; ./solver`. So this
    takes each file that its words lead to from its own folder, the working one, or the PATH.
    """
    with path.open("rb") as file:
        content = file.read(_LONGEST_SCRIPT)
    if b"\0" in content:
        return []
    text = os.fsdecode(content)
    if is_python_script(path):  # in which only a string can name a file
        with suppress(SyntaxError, ValueError):
            text = " ".join(strings_in(ast.parse(content)))
    text = os.path.expandvars(re.sub(r"(?m)(^|\s)#.*", "", text).replace("~/", "$HOME/"))
    names = set(re.findall(r"[\w.+-]+", text)) - {"."}
    found = [path.parent / word for word in re.findall(r"[\w./+-]+", text)]
    on_path = set(os.get_exec_path()) - set(_SYSTEM_FOLDERS)
    found += [Path(folder, name) for folder in on_path for name in _among(folder, names)]
    folders = {path.resolve().parent, Path.cwd()}
    for _ in range(_DEEPEST):
        entries = [folder / name for folder in folders for name in _among(folder, names)]
        entries += [folder.parent for folder in folders if ".." in names]
        found, folders = found + entries, set(filter(Path.is_dir, entries))
    return list(filter(is_user_code, dict.fromkeys(found)))


def _among(folder: str | Path, names: set[str]) -> set[str]:
    """Return those of the names that a folder has."""
    try:
        return names.intersection(entry.name for entry in os.scandir(folder))
    except OSError:
        return set()
