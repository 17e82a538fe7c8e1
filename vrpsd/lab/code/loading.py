"""Imports the user's modules from a snapshot, the copy of their source taken when a sweep began.

A run thus executes the code that was hashed, whatever is on this machine's disk or was imported
before.
"""

import atexit
import importlib
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import metadata
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numba

from vrpsd.compiler.kernel_cache import cache_directory
from vrpsd.lab.code.files import changed_files, content_hash
from vrpsd.lab.code.snapshot import Snapshot, is_user_module
from vrpsd.lab.code.watching import started_code
from vrpsd.records.identity import digest
from vrpsd.search.engine.stray_random import seeded_generators

# One importer per version of the user's code, so that later runs reuse the imported modules.
_IMPORTERS: dict[str, "_Importer"] = {}
# The entry that `add_working_directory_to_path` last added to `sys.path`, if any.
_added_folders: list[str] = []


class UnhashedCode(NamedTuple):
    """The user's code that has run although the snapshot lacks it.

    Such code is no part of the run's identity until it changes; see `scheduling/noticed.py`.
    """

    # The path of each such Python module, by its name.
    modules: dict[str, str]
    # The hash of each such module, program or library, by its path. None if it is unreadable.
    hashes: dict[str, str | None]


class _Importer:
    """A finder and loader for `sys.meta_path` that imports modules from a snapshot."""

    def __init__(self, snapshot: Snapshot, version: str) -> None:
        self._modules, self._version = snapshot.modules, version
        # The user's modules that have been imported, kept here while they are out of `sys.modules`.
        self.loaded: dict[str, ModuleType] = {}
        self.unhashed = UnhashedCode({}, {})

    def note_unhashed(self, snapshot: Snapshot, started: dict[str, str | None]) -> None:
        """Add to `self.unhashed` the user's code that has run but that `snapshot` does not cover.

        `started` has the hashes of the programs and libraries that ran, by their paths.
        """
        modules, hashes = self.unhashed
        for name in self.loaded.keys() - snapshot.modules.keys() - snapshot.fingerprints.keys():
            modules[name] = str(Path(str(self.loaded[name].__file__)).resolve())
        known = {*snapshot.others, *(module.path for module in snapshot.modules.values())}
        for path in {*modules.values(), *started} - hashes.keys():
            if str(Path(path).resolve()) not in known:
                hashes[path] = started.get(path) or content_hash(path)

    def forget_if_stale(self) -> None:
        """Drop all imported modules if a file that ran outside the snapshot has changed."""
        if any(content_hash(path) != content for path, content in self.unhashed.hashes.items()):
            self.loaded, self.unhashed = {}, UnhashedCode({}, {})

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        if name not in self._modules:
            return None
        _source, path, folders = self._modules[name]
        spec = ModuleSpec(name, self, origin=path)  # type: ignore[arg-type]
        spec.has_location = path is not None
        spec.submodule_search_locations = None if folders is None else list(folders)
        return spec

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def get_resource_reader(self, name: str) -> Any:
        """Return the reader by which `importlib.resources` finds a module's data files."""
        return SourceFileLoader(name, self._modules[name].path or "").get_resource_reader(name)

    def exec_module(self, module: ModuleType) -> None:
        source, path, _ = self._modules[module.__name__]
        if path is None:
            return
        if not (Path(path).is_file() and decode_source(Path(path).read_bytes()) == source):
            # Tracebacks and numba's cache both need a file with this very text.
            copy = _scratch_folder() / self._version / f"{module.__name__}.py"
            copy.parent.mkdir(exist_ok=True)
            copy.write_text(source, encoding="utf-8")
            path = str(copy)
        with seeded_generators(0):  # so that a table drawn on import is the same in each worker
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))


@cache
def _scratch_folder() -> Path:
    """Return this process's temporary folder for copies of code, which is deleted at exit."""
    folder = tempfile.mkdtemp(prefix="vrpsd-code-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


@cache
def _installed_version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "none"


@contextmanager
def importing_from(snapshot: Snapshot | None) -> Iterator[UnhashedCode]:
    """Within the `with` block, import the user's modules from `snapshot`.

    The snapshot's modules replace any of the same names until the block ends. With None, imports
    are unchanged. This changes `sys.modules`, and so is not thread-safe.

    The yielded object is filled in when the block ends. It lists the user's code that ran without
    being in the snapshot, in this block or in earlier ones with the same snapshot. Raise
    ImportError if a package or file that the snapshot depends on has changed.
    """
    if snapshot is None:
        yield UnhashedCode({}, {})
        return
    _check_dependencies(snapshot)
    version = digest([snapshot.modules, snapshot.fingerprints])
    importer = _IMPORTERS.setdefault(version, _Importer(snapshot, version))
    importer.forget_if_stale()
    user_modules = {*snapshot.modules, *importer.loaded}
    displaced = {name: sys.modules.pop(name) for name in user_modules if name in sys.modules}
    before = set(sys.modules)
    sys.modules.update(importer.loaded)
    sys.meta_path.insert(0, importer)
    # numba's own cache would miss an edit to a function that a cached one calls in another file.
    previous_cache_dir = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(Path(cache_directory() or _scratch_folder(), "users", version))
    try:
        with started_code() as started:
            yield importer.unhashed
    finally:
        numba.config.CACHE_DIR = previous_cache_dir
        sys.meta_path.remove(importer)
        new = [
            n
            for n in sys.modules.keys() - before
            if n in user_modules or is_user_module(n, sys.modules[n])
        ]
        importer.loaded = {name: sys.modules.pop(name) for name in new}
        sys.modules.update(displaced)
        importer.note_unhashed(snapshot, started)


def forget_imports() -> None:
    """Have all users' modules imported afresh, so that no earlier run in this process counts."""
    _IMPORTERS.clear()


def add_working_directory_to_path() -> None:
    """Make the user's modules in the current working directory importable.

    The directory is appended to `sys.path`. One that an earlier call added is removed, so that
    algorithms are not imported from the folder of an earlier sweep.
    """
    sys.path[:] = [folder for folder in sys.path if folder not in _added_folders]
    _added_folders[:] = {str(Path.cwd())} - set(sys.path)
    sys.path += _added_folders
    importlib.invalidate_caches()


@contextmanager
def prepended_to_sys_path(folders: list[Path]) -> Iterator[None]:
    before = list(sys.path)
    sys.path[:0] = [str(folder.resolve()) for folder in folders]
    try:
        yield
    finally:
        sys.path[:] = before


def _check_dependencies(snapshot: Snapshot) -> None:
    """Raise ImportError if a package or a readable file differs from the snapshot's."""
    for package, version in snapshot.packages.items():
        if (found := _installed_version(package)) != version:
            raise ImportError(f"the run needs {package} {version}, and this process has {found}")
    if changed := changed_files(snapshot.others.items()):
        raise ImportError(f"{changed[0]} has changed since the sweep began; repeat the command")
