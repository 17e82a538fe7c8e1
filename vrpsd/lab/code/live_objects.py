"""Describes objects from a script or notebook for hashing, and pickles them for worker processes.

A class or function that can be imported is pickled by name, and enters a run's identity through the
hash of its module. Any other is pickled by value, and enters the identity with just the definitions
and global values that it uses. So the rest of a script, such as the number of seeds in it, is no
part of the identity.
"""

import dataclasses
import functools
import hashlib
import importlib
import inspect
import io
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import cloudpickle
import numpy as np
from numba.core.dispatcher import Dispatcher

from vrpsd.lab.code.moved import original_module_name
from vrpsd.lab.code.sources import all_code, all_instructions, bytecode_text, parse_function
from vrpsd.lab.code.syntax import canonical, strings_in
from vrpsd.problem.errors import InputError
from vrpsd.records.identity import digest

_PLAIN_TYPES = (type(None), bool, int, float, complex, str, bytes, range, type(...))
_WRAPPERS = (
    *(MethodType, staticmethod, classmethod, functools.cached_property),
    *(functools.singledispatchmethod, type(functools.cache(len))),
)


def _look_up(module: str, qualified_name: str) -> Any:
    """Return a module's member with a dotted name, such as "Outer.method".

    Pickles in stored studies refer to this function, so its name and module must not change.
    """
    return functools.reduce(getattr, qualified_name.split("."), importlib.import_module(module))


def importable_module_of(value: Any) -> str | None:
    """Return the name of the module that a class or function can be imported from.

    Return None for other kinds of value, and for definitions that cannot be imported, such as those
    in a script, a notebook or another function. If the module has been reloaded, importing gives
    another object of the same name. The module is returned all the same, and that newer object is
    the one that runs.
    """
    if not issubclass(type(value), type | FunctionType | Dispatcher):
        return None
    module = sys.modules.get(value.__module__ or "")
    if value.__module__ in ("__main__", "__mp_main__") or not getattr(module, "__spec__", None):
        return None
    try:
        found = _look_up(value.__module__, value.__qualname__)
    except AttributeError:
        return None
    return value.__module__ if type(found).__name__ == type(value).__name__ else None


def pickle_for_worker(value: Any, user_modules: Any = ()) -> bytes:
    """Pickle `value` with cloudpickle, so that a worker process can load it.

    Classes and functions of the modules named in `user_modules` are stored by name, even if their
    module has been reloaded since they were created.
    """

    class ByName(cloudpickle.Pickler):
        def reducer_override(self, item: Any) -> Any:
            if item is dataclasses.MISSING:  # a copy would pass for a field's default
                return _look_up, ("dataclasses", "MISSING")
            if importable_module_of(item) in user_modules:
                return _look_up, (item.__module__, item.__qualname__)
            return super().reducer_override(item)

    buffer = io.BytesIO()
    try:
        ByName(buffer).dump(value)
    except Exception as error:
        raise InputError(f"{type(value).__name__} cannot be sent to a worker: {error}") from None
    return buffer.getvalue()


class Describer:
    """Turns Python values into plain descriptions that can be hashed, and notes the code they use.

    Each call of `describe` adds to the attributes, from which a snapshot is then made.
    """

    def __init__(self) -> None:
        # The strings and paths that were met, any of which may name a file of code.
        self.texts: set[str] = set()
        # The names of the attributes and globals that the described functions use.
        self.names: set[str] = set()
        self._modules: set[str] = set()
        # The source of the definitions that cannot be imported, and of the constants they use.
        self.sources: dict[str, str] = {}
        # A hash of each definition that cannot be imported, by its name.
        self.fingerprints: dict[str, str] = {}
        # Each of those definitions' key in `fingerprints`, by the id of the object.
        self._keys_by_id: dict[int, str] = {}
        # The ids of the objects that are being described, outermost first, to detect cycles.
        self._in_progress: list[int] = []

    @property
    def modules(self) -> set[str]:
        """Return the names of the modules that the values described so far use.

        These include the submodules that a function can reach as attributes of a package, as in
        `pkg.moves` after `import pkg`.
        """
        reached = list(self._modules)
        for name in reached:
            members = getattr(sys.modules.get(name), "__dict__", {})
            inner = (
                f"{name}.{member}"
                for member in self.names
                if isinstance(members.get(member), ModuleType)
            )
            reached += {member for member in inner if member in sys.modules} - set(reached)
        return set(reached)

    def describe(self, value: Any) -> Any:
        """Return a description of `value` for hashing, as nested lists of strings and numbers.

        Arrays are described by a hash of their content, modules, classes and functions by name, and
        other objects by their parts. The modules and definitions that are met on the way are
        recorded in this object's attributes, so the caller must hash `fingerprints` as well to
        cover their code.
        """
        if isinstance(value, np.ndarray | np.generic) and value.dtype != object:
            return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        if isinstance(value, str | Path):
            self.texts.add(str(value))
        if type(value) in _PLAIN_TYPES:
            return ascii(value)
        if isinstance(value, ModuleType):
            self._modules.add(value.__name__)
            return value.__name__
        if module := importable_module_of(value):
            self._modules.add(module)
            return f"{original_module_name(module)}.{value.__qualname__}"
        if isinstance(value, type | FunctionType):
            return self._describe_definition(value)
        if id(value) in self._in_progress:
            return self._in_progress.index(id(value))
        self._in_progress.append(id(value))
        try:
            return self._describe_parts(value)
        finally:
            self._in_progress.pop()

    def _describe_parts(self, value: Any) -> Any:
        """Describe an object by the parts that pickle would store, or else by its type alone."""
        if type(value) in (list, tuple):
            return [self.describe(item) for item in value]
        if isinstance(value, set | frozenset):
            return sorted(str(self.describe(item)) for item in value)
        if type(value) is dict:
            return self.describe(list(value.items()))
        if isinstance(value, Dispatcher):
            return self.describe([value.py_func, sorted(value.targetoptions.items())])
        if isinstance(value, property):
            return self.describe([value.fget, value.fset])
        for inner in ("__func__", "__wrapped__", "func"):  # methods, caches and cached properties
            if _is_wrapper(value) and inspect.isfunction(getattr(value, inner, None)):
                return self.describe([getattr(value, inner), getattr(value, "__self__", None)])
        try:
            reduced = value.__reduce_ex__(4)
        except Exception:
            return self.describe(type(value))
        if isinstance(reduced, str):
            self._modules.add(getattr(value, "__module__", None) or "builtins")
            return reduced
        parts = [list(part) if isinstance(part, Iterator) else part for part in reduced]
        if parts[2:]:
            parts[2] = _without_cached(value, parts[2])
        return self.describe(parts)

    def _describe_definition(self, value: Any) -> str:
        """Hash a class or function that cannot be imported, and return its key in `fingerprints`.

        The key is the qualified name, with apostrophes appended if another definition has that
        name.
        """
        if id(value) not in self._keys_by_id:
            name = self._keys_by_id[id(value)] = value.__qualname__
            while name in self.fingerprints:
                name = self._keys_by_id[id(value)] = name + "'"
            # Reserve the name before the parts are described, as they may have the same name.
            self.fingerprints[name] = ""
            parts = (
                self._describe_class(value)
                if isinstance(value, type)
                else self._describe_function(value)
            )
            self.fingerprints[name] = digest(parts)
        return self._keys_by_id[id(value)]

    def _describe_class(self, cls: type) -> Any:
        members = {
            name: item for name, item in vars(cls).items() if _is_written_by_author(name, item)
        }
        fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
        defaults = [
            [f.name, *(d for d in (f.default, f.default_factory) if d is not dataclasses.MISSING)]
            for f in fields
        ]
        return self.describe([list(cls.__bases__), sorted(members.items()), defaults])

    def _describe_function(self, function: FunctionType) -> Any:
        """Describe a function by its code and the values that it uses, and note its source.

        The code is the syntax tree, or the bytecode if Python has no source.
        """
        code, names = function.__code__, function.__globals__
        used = {name: names[name] for name in sorted(_global_names(code)) if name in names}
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        # `functools.wraps` adds `__wrapped__`, but the wrapped function is in the closure already.
        attributes = {k: v for k, v in vars(function).items() if k != "__wrapped__"}
        parts = [function.__defaults__, function.__kwdefaults__, cells, used]
        values = self.describe([*parts, attributes] if attributes else parts)
        self.names |= {name for nested in all_code(code) for name in nested.co_names}
        self._modules |= _imports(code)
        constant_lines = (
            f"{name} = {item!r}" for name, item in used.items() if type(item) in _PLAIN_TYPES
        )
        self.sources |= {line: line for line in constant_lines}
        if found := parse_function(code):
            node, statement = found
            self.sources[statement] = statement
            self.texts |= set(strings_in(node))
            return [canonical(node), values]
        self.sources[code.co_qualname] = f"# Python has no source for {code.co_qualname}."
        return [bytecode_text(code), values]


def _is_written_by_author(name: str, member: Any) -> bool:
    """Return whether a class's member was written by the class's author.

    The answer is False for the members that Python and `dataclasses` add, which differ between
    versions of Python and so must not be hashed.
    """
    if not name.startswith("__") or not name.endswith("__"):
        return name != "_abc_impl"
    if not inspect.isfunction(function := inspect.unwrap(getattr(member, "__func__", member))):
        return False
    generated = "__create_fn__" in function.__code__.co_qualname or "__annotate" in name
    return not generated and function.__module__.partition(".")[0] not in sys.stdlib_module_names


def _global_names(code: CodeType) -> set[str]:
    """Return the global names that a code object, or any function nested in it, reads."""
    return {
        step.argval
        for step in all_instructions(code)
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")
    }


def _imports(code: CodeType) -> set[str]:
    """Return the names that the import statements in a code object may load as modules.

    `from a import b` gives both "a" and "a.b", since `b` may be a submodule.
    """
    names, module = set(), ""
    for step in all_instructions(code):
        if step.opname == "IMPORT_NAME":
            names.add(module := step.argval)
        elif step.opname == "IMPORT_FROM":
            names.add(f"{module}.{step.argval}")
    return names


def _is_wrapper(value: Any) -> bool:
    """Return whether `value` is a known kind of wrapper that its inner function fully describes.

    Examples are a bound method and a cached function. The type must be checked, because any other
    object may also have an attribute such as `func`.
    """
    return isinstance(value, _WRAPPERS) or type(value).__module__.startswith("numba.")


def _without_cached(value: Any, state: Any) -> Any:
    """Return `state`, the pickled state of the object `value`, without its cached properties.

    A cached property follows from the other fields, so the object's hash must not depend on whether
    it has been computed yet.
    """
    if type(state) is not dict:
        return state
    members = (inspect.getattr_static(type(value), str(name), None) for name in state)
    is_cached = (isinstance(member, functools.cached_property) for member in members)
    kept = dict(item for item, cached in zip(state.items(), is_cached, strict=True) if not cached)
    # Pickle also gives None as the state of an object without fields.
    return kept or None
