"""Notices which of the user's programs and shared libraries a run starts or loads, however deep.

This catches code that reading the user's source did not reveal, such as a solver behind a wrapper
script. Python tells what the run itself starts. What those programs start is found in the system's
list of processes and, since a brief one may slip through that, in the text of the scripts.
"""

import os
import shutil
import sys
import threading
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from vrpsd.lab.code.files import code_files_named_in, content_hash, is_user_code, named_by_script

# Python's audit events, and how many of their first arguments can name a file.
_STARTS = {"subprocess.Popen": 2, "os.posix_spawn": 2, "os.exec": 2, "os.system": 1, "os.fork": 0}
_EVENTS = _STARTS | {"ctypes.dlopen": 1}
# The pause between two looks at the processes is this share of the time since the latest start,
# within these bounds in seconds. Looking more often would take time from the solver.
_PAUSE_SHARE, _SHORTEST_PAUSE, _LONGEST_PAUSE = 0.2, 0.001, 0.1
_CLOCK_TICK = 0.02  # by which a file's time may lag behind the clock, in seconds


class _Watcher:
    """Collects the code that this process and its descendants run from now on."""

    def __init__(self) -> None:
        self.words: set[str] = set()  # of the commands that this process gave
        self.hashes: dict[str, str | None] = {}
        self._began, self._latest_start = time.time(), 0.0
        self._thread: threading.Thread | None = None
        self._woken, self._is_over = threading.Event(), False

    def note(self, paths: Iterable[Path]) -> None:
        """Hash these files, save any that was written during the run, and so is its own product."""
        for path in map(Path.absolute, paths):  # not resolved, as a link may be pointed elsewhere
            with suppress(OSError):
                if (
                    str(path) not in self.hashes
                    and path.stat().st_mtime < self._began - _CLOCK_TICK
                ):
                    self.hashes[str(path)] = content_hash(str(path))

    def note_what_scripts_name(self) -> None:
        """Add the files that the noted scripts name, however deep. This must wait for the end of
        the run, for until then a file that the run will write looks like an old one."""
        read: set[str] = set()
        while unread := self.hashes.keys() - read:
            read |= unread
            for path in unread:
                with suppress(OSError):
                    self.note(named_by_script(Path(path)))

    def expect_a_process(self) -> None:
        import psutil  # few runs need it

        self._latest_start = time.monotonic()
        if self._thread is None:
            self._thread = threading.Thread(target=self._follow, args=[psutil.pids()], daemon=True)
            self._thread.start()
        self._woken.set()

    def _follow(self, strangers: list[int]) -> None:
        """Look at the descendants until the end. `strangers` are the processes from before."""
        import psutil

        this = psutil.Process()
        seen, family, own_command = set(strangers), {this.pid: this}, this.cmdline()
        looks = Counter[tuple[Any, ...]]()
        while not self._is_over:
            for pid in sorted(set(psutil.pids()) - seen):
                seen.add(pid)
                with suppress(psutil.Error):
                    if psutil.Process(pid).ppid() in family:
                        family[pid] = psutil.Process(pid)
            for pid in list(family)[1:]:
                try:
                    words = family[pid].cmdline()
                    looks[pid, *words] += 1
                    # Reading a process's files is slow, but libraries may load late. So they are
                    # read at the 1st, 2nd, 4th, 8th look, and so on.
                    is_due = looks[pid, *words].bit_count() == 1
                    if is_due and words != own_command:  # a fork still has our own command
                        self.note(_code_of(psutil.Process(pid), words))
                except psutil.NoSuchProcess:
                    del family[pid]
                except (psutil.Error, OSError):
                    continue
            pause = _PAUSE_SHARE * (time.monotonic() - self._latest_start)
            self._woken.wait(min(max(pause, _SHORTEST_PAUSE), _LONGEST_PAUSE))
            self._woken.clear()

    def stop(self) -> None:
        self._is_over = True
        self._woken.set()
        if self._thread:
            self._thread.join()


def _code_of(process: Any, words: list[str]) -> Iterator[Path]:
    """Return the user's code among a process's executable, its arguments and its libraries."""
    names = [process.exe(), *words]
    if is_user_code(Path(names[0])) and sys.platform == "linux":
        maps = Path(f"/proc/{process.pid}/maps").read_text(errors="replace").splitlines()
        names += {line[line.index("/") :] for line in maps if "/" in line}
    return filter(is_user_code, (Path(process.cwd(), name) for name in names))


# One for each open `started_code` block, the innermost last.
_watchers: list[_Watcher] = []


@cache
def _install_audit_hook() -> None:
    """Tell the watchers what this process starts. Python cannot remove such a hook again."""

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event in _EVENTS and _watchers:
            for argument in arguments[: _EVENTS[event]]:
                with suppress(TypeError):
                    words = argument if isinstance(argument, list | tuple) else [argument]
                    _watchers[-1].words.update(map(os.fsdecode, words))
            if event in _STARTS:
                _watchers[-1].expect_a_process()

    sys.addaudithook(hook)


@contextmanager
def started_code() -> Iterator[dict[str, str | None]]:
    """Yield a dict that, once the `with` block has ended, has the path and the hash of each program
    and library of the user's that the block ran."""
    _install_audit_hook()
    _watchers.append(watcher := _Watcher())
    try:
        yield watcher.hashes
    finally:
        _watchers.pop().stop()
        executables = (shutil.which(word.split()[0]) for word in watcher.words if word.strip())
        watcher.note(code_files_named_in([*watcher.words, *filter(None, executables)]))
        watcher.note_what_scripts_name()
