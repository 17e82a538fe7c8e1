"""Objects from a script or a notebook: what they consist of, and how they travel to workers.

What can be imported goes by name, and counts through its module. What cannot goes by value, and
counts with just the definitions and global values that it reaches. So the rest of a script, such
as the number of seeds in it, is no part of the identity.
"""

import ast
import dataclasses
import dis
import functools
import hashlib
import importlib
import inspect
import io
import linecache
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np
from numba.core.dispatcher import Dispatcher

from vrpsd._started import IMPORTED_AT
from vrpsd.lab.code.syntax import canonical
from vrpsd.problem.errors import InputError
from vrpsd.records.identity import digest

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, type(...))


def _look_up(module: str, qualified_name: str) -> Any:
    return functools.reduce(getattr, qualified_name.split("."), importlib.import_module(module))


def home_of(value: Any) -> str | None:
    """The module that a class or function can be imported from. After a reload that is another
    object of the same name, and is the one that runs."""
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


def pickled(value: Any, own_modules: Any = ()) -> bytes:
    class ByName(cloudpickle.Pickler):
        def reducer_override(self, item: Any) -> Any:
            if home_of(item) in own_modules:
                return _look_up, (item.__module__, item.__qualname__)
            return super().reducer_override(item)

    buffer = io.BytesIO()
    try:
        ByName(buffer).dump(value)
    except Exception as error:
        raise InputError(f"{type(value).__name__} cannot be sent to a worker: {error}") from None
    return buffer.getvalue()


class Survey:
    """Describes values. On the way it collects the `modules` that they use, and the `sources` and
    `fingerprints` of the definitions that are in no module."""

    def __init__(self) -> None:
        self.modules: set[str] = set()
        self.sources: dict[str, str] = {}
        self.fingerprints: dict[str, str] = {}
        self._names: dict[int, str] = {}
        self._open: list[int] = []

    def describe(self, value: Any) -> Any:
        """As nested lists of text."""
        if isinstance(value, np.ndarray | np.generic) and value.dtype != object:
            return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        if type(value) in _PLAIN:
            return ascii(value)
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
            return value.__name__
        if home := home_of(value):
            self.modules.add(home)
            return f"{home}.{value.__qualname__}"
        if isinstance(value, type | FunctionType):
            return self._definition(value)
        if id(value) in self._open:
            return self._open.index(id(value))
        self._open.append(id(value))
        try:
            return self._container(value)
        finally:
            self._open.pop()

    def _container(self, value: Any) -> Any:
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
            if inspect.isfunction(getattr(value, inner, None)) and not isinstance(
                value, functools.partial
            ):
                return self.describe([getattr(value, inner), getattr(value, "__self__", None)])
        try:
            reduced = value.__reduce_ex__(4)
        except Exception:
            return self.describe(type(value))
        if isinstance(reduced, str):
            self.modules.add(getattr(value, "__module__", None) or "builtins")
            return reduced
        return self.describe([list(p) if isinstance(p, Iterator) else p for p in reduced])

    def _definition(self, value: Any) -> str:
        if id(value) not in self._names:
            name = self._names[id(value)] = value.__qualname__
            while name in self.fingerprints:
                name = self._names[id(value)] = name + "'"
            self.fingerprints[name] = ""
            parts = self._class(value) if isinstance(value, type) else self._function(value)
            self.fingerprints[name] = digest(parts)
        return self._names[id(value)]

    def _class(self, cls: type) -> Any:
        members = {name: item for name, item in vars(cls).items() if _is_written(name, item)}
        fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
        defaults = [
            [f.name, *(d for d in (f.default, f.default_factory) if d is not dataclasses.MISSING)]
            for f in fields
        ]
        return self.describe([list(cls.__bases__), sorted(members.items()), defaults])

    def _function(self, function: FunctionType) -> Any:
        code, names = function.__code__, function.__globals__
        used = {name: names[name] for name in sorted(_global_names(code)) if name in names}
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        values = self.describe([function.__defaults__, function.__kwdefaults__, cells, used])
        self.modules |= _imports(code)
        shown = (f"{name} = {item!r}" for name, item in used.items() if type(item) in _PLAIN)
        self.sources |= {line: line for line in shown}
        if found := _parse(code):
            node, whole = found
            self.sources[whole] = whole
            return [canonical(node), values]
        self.sources[code.co_qualname] = f"# Python has no source for {code.co_qualname}."
        return [_instructions(code), values]


def _is_written(name: str, member: Any) -> bool:
    """False for what Python and dataclasses add to a class, which differs by version."""
    if not name.startswith("__") or not name.endswith("__"):
        return name != "_abc_impl"
    if not inspect.isfunction(function := inspect.unwrap(getattr(member, "__func__", member))):
        return False
    generated = "__create_fn__" in function.__code__.co_qualname or "__annotate" in name
    return not generated and function.__module__.partition(".")[0] not in sys.stdlib_module_names


def _all_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _all_code(constant)


def _steps(code: CodeType) -> Iterator[dis.Instruction]:
    return (step for own in _all_code(code) for step in dis.get_instructions(own))


def _global_names(code: CodeType) -> set[str]:
    return {step.argval for step in _steps(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}


def _imports(code: CodeType) -> set[str]:
    names, module = set(), ""
    for step in _steps(code):
        if step.opname == "IMPORT_NAME":
            names.add(module := step.argval)
        elif step.opname == "IMPORT_FROM":
            names.add(f"{module}.{step.argval}")
    return names


def _instructions(code: CodeType) -> list[str]:
    def argument(value: Any) -> str:
        if isinstance(value, CodeType):
            return value.co_name
        return ascii(sorted(map(ascii, value)) if isinstance(value, frozenset) else value)

    steps = (f"{step.opname} {argument(step.argval)}" for step in _steps(code))
    return [*code.co_varnames, *steps]


def _parse(code: CodeType) -> tuple[ast.AST, str] | None:
    """The function's tree and the statement around it, unless its text may not be what runs."""
    path = Path(code.co_filename)
    if path.is_file() and path.stat().st_mtime > IMPORTED_AT and not _is_cell(code.co_filename):
        return None
    source = "".join(linecache.getlines(code.co_filename))
    try:
        statements = ast.parse(source).body
    except SyntaxError:
        return None
    found = [
        (node, statement)
        for statement in statements
        for node in ast.walk(statement)
        if isinstance(node, ast.FunctionDef | ast.Lambda)
        and getattr(node, "name", "<lambda>") == code.co_name
        and _first_line(node) == code.co_firstlineno
    ]
    if len(found) != 1:
        return None
    node, statement = found[0]
    lines = source.split("\n")[_first_line(statement) - 1 : statement.end_lineno]
    return node, textwrap.dedent("\n".join(lines))


def _first_line(node: Any) -> int:
    return min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))


def _is_cell(name: str) -> bool:
    """IPython keeps a cell's text in memory, with no time of modification."""
    entry: Any = linecache.cache.get(name, ())
    return len(entry) > 1 and entry[1] is None
