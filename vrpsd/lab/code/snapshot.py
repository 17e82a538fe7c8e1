"""Takes a snapshot of the user's code: a copy and a hash of each module that an algorithm needs.

The modules are found by reading their import statements, without running them.
"""

import ast
import hashlib
import site
import sys
import sysconfig
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import decode_source
from pathlib import Path
from typing import NamedTuple

from vrpsd.lab.code.files import code_files_named_in, content_hash, is_python_script
from vrpsd.lab.code.syntax import attributes_in, canonical, imported_names, strings_in
from vrpsd.problem.errors import InputError
from vrpsd.records.identity import digest
from vrpsd.search.engine.naming import NAMED

# vrpsd and the libraries that it is built on are left out of snapshots, so that upgrading them does
# not invalidate stored runs. A record's provenance names versions instead.
_FRAMEWORK_PACKAGES = {
    "vrpsd",
    "numpy",
    "numba",
    "llvmlite",
    "scipy",
    "pandas",
    "hydra",
    "omegaconf",
}


class Module(NamedTuple):
    """The copy of one of the user's Python modules: its source, and where it was found."""

    source: str
    # The source file, or None for a namespace package, which has none.
    path: str | None
    # The folders that hold a package's submodules, or None for a plain module.
    folders: tuple[str, ...] | None


@dataclass
class Snapshot:
    """A copy of the user's code that an algorithm needs, with the hashes that identify its version.

    It travels with each run, so that workers execute the code as it was when the sweep was planned.
    """

    # The user's Python modules, by their dotted names.
    modules: dict[str, Module] = field(default_factory=dict)
    # The version of each installed distribution that the code imports, by its name.
    packages: dict[str, str] = field(default_factory=dict)
    # As values, the source of the classes, functions and constants from a script or notebook.
    definitions: dict[str, str] = field(default_factory=dict)
    # All that enters a run's identity: a hash of each module, definition and other file, and the
    # version of each installed distribution, by name.
    fingerprints: dict[str, str] = field(default_factory=dict)
    # The hashes of the files that are not copied, such as executables, by their paths.
    others: dict[str, str] = field(default_factory=dict)

    @property
    def digest(self) -> str:
        return digest(self.fingerprints)

    def files(self) -> dict[str, str]:
        """Return the source of each copied module, by the relative file path for its name.

        Definitions from a script or notebook are joined under "__main__.py".
        """
        files = {
            name.replace(".", "/") + (".py" if folders is None else "/__init__.py"): source
            for name, (source, path, folders) in self.modules.items()
            if path
        }
        return files | (
            {"__main__.py": "\n\n".join(self.definitions.values())} if self.definitions else {}
        )

    def add(self, names: Iterable[str]) -> None:
        """Add the named modules to the snapshot, with their parent packages and all they import.

        Names that are not modules are ignored, and "package.*" stands for all of a package's
        modules. An installed package is recorded by its version only.
        """
        waiting, seen = list(names), set()
        while waiting:
            parts, folders = waiting.pop().split("."), None
            for depth in range(1, len(parts) + 1):
                name = ".".join(parts[:depth])
                if name not in self.modules and name not in seen:
                    seen.add(name)
                    waiting += self._add_module(name, folders)
                if name not in self.modules or (folders := self.modules[name].folders) is None:
                    break
                if parts[depth:] == ["*"]:
                    waiting += [f"{name}.{p.stem}" for f in folders for p in Path(f).glob("*.py")]

    def add_files(self, paths: Iterable[Path]) -> None:
        """Add the hashes of files that are not copied, such as executables, to the snapshot.

        A file enters the identity by its name and content but not its folder, so it may move. A
        Python script also brings in the modules beside it that it imports.
        """
        copied = {module.path for module in self.modules.values()}
        for path in sorted({path.resolve() for path in paths}):
            if str(path) in self.others or str(path) in copied:
                continue
            if (content := content_hash(str(path))) is None:
                raise InputError(f"the algorithm depends on {path}, which cannot be read")
            self.others[str(path)] = content
            same_name_hashes = (
                hashed for file, hashed in self.others.items() if Path(file).name == path.name
            )
            self.fingerprints[path.name] = digest(sorted(same_name_hashes))
            self.add_files(_imported_beside(path))

    def note_delegation(self, attributes: Collection[str]) -> None:
        """Add the built-in algorithms' revision numbers to the hash, if the user's code calls them.

        `attributes` are the attribute names that the code uses. If "delegate" is among them, the
        code hands work to built-in algorithms, and so its results change when theirs do.
        """
        if "delegate" in attributes:
            revisions = {
                name: getattr(algorithm, "revision", 1) for name, algorithm in NAMED.items()
            }
            self.fingerprints["vrpsd's algorithms"] = digest(
                {name: revision for name, revision in revisions.items() if revision > 1}
            )

    def _add_module(self, name: str, folders: tuple[str, ...] | None) -> list[str]:
        """Add the single module `name` to the snapshot, and return the names that it may import.

        `folders` are those of its parent package, or None for a top-level module.
        """
        if (
            name in _FRAMEWORK_PACKAGES
            or name == "__main__"
            or not name.rpartition(".")[2].isidentifier()
        ):
            return []
        if (spec := _find_spec(name, folders)) is None:
            return []
        package_folders = spec.submodule_search_locations
        path = spec.origin if spec.has_location else None
        location = path or next(iter(package_folders or ()), None)
        if location is None or (name in sys.stdlib_module_names and _is_installed(location)):
            return []
        if (
            folders is None
            and _is_installed(location)
            and (distributions := _distributions_on(tuple(sys.path)).get(name))
        ):
            self.packages |= {
                distribution: metadata.version(distribution) for distribution in distributions
            }
            self.fingerprints |= {
                f"{distribution} (installed)": self.packages[distribution]
                for distribution in distributions
            }
            return []
        content = Path(path).read_bytes() if path else b""
        if path and not path.endswith(".py"):
            self.fingerprints[name] = hashlib.sha256(content).hexdigest()
            return []
        try:
            source, tree = decode_source(content), ast.parse(content, path or name)
        except (SyntaxError, ValueError) as error:
            raise InputError(f"cannot read {path}: {error}") from None
        self.modules[name] = Module(
            source, path, None if package_folders is None else tuple(package_folders)
        )
        if path:
            self.fingerprints[name] = digest(canonical(tree))
            self.add_files(code_files_named_in(strings_in(tree), Path(path).parent))
            self.note_delegation(attributes_in(tree))
        return list(
            imported_names(tree, name.rpartition(".")[0] if package_folders is None else name)
        )


def _imported_beside(script: Path) -> list[Path]:
    """Return the Python files that a script imports from its own folder, with whole packages."""
    try:
        is_python = is_python_script(script)
        names = [*imported_names(ast.parse(script.read_bytes()), "")] if is_python else []
    except (SyntaxError, ValueError):
        return []
    found = [script.parent / name.partition(".")[0] for name in names if name]
    modules = [path.with_suffix(".py") for path in found]
    return [*filter(Path.is_file, modules), *(p for path in found for p in path.glob("**/*.py"))]


def is_user_module(name: str, module: object) -> bool:
    """Return whether a module has a file that is neither installed nor part of the framework."""
    path = getattr(module, "__dict__", {}).get("__file__")
    return (
        isinstance(path, str)
        and name.partition(".")[0] not in _FRAMEWORK_PACKAGES
        and not _is_installed(path)
    )


def _find_spec(name: str, folders: tuple[str, ...] | None) -> ModuleSpec | None:
    """Return a module's import spec, if it has one, without importing the module."""
    if folders is not None:
        # Python's own spec for a namespace package would need its parent to be imported.
        for folder in map(Path, folders):
            last = name.rpartition(".")[2]
            if (folder / last).is_dir() and not [
                *folder.glob(f"{last}.*"),
                *folder.glob(f"{last}/__init__.*"),
            ]:
                spec = ModuleSpec(name, None, is_package=True)
                spec.submodule_search_locations = [str(folder / last)]
                return spec
        return PathFinder.find_spec(name, list(folders))
    specs = (
        finder.find_spec(name, None) for finder in sys.meta_path if hasattr(finder, "find_spec")
    )
    return next(filter(None, specs), getattr(sys.modules.get(name), "__spec__", None))


@cache
def _installation_folders() -> list[str]:
    standard = [sysconfig.get_path(kind) for kind in ("stdlib", "platstdlib", "purelib", "platlib")]
    return [*standard, *site.getsitepackages(), site.getusersitepackages()]


def _is_installed(location: str) -> bool:
    """Return whether a path lies in the standard library or in a folder of installed packages."""
    path = Path(location)
    return bool({"site-packages", "dist-packages"} & set(path.parts)) or any(
        path.is_relative_to(folder) for folder in _installation_folders()
    )


@cache
def _distributions_on(path: tuple[str, ...]) -> dict[str, list[str]]:
    """Return the distributions of each top-level module. `path` serves only as the cache key."""
    return dict(metadata.packages_distributions())
