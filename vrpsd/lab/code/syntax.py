"""Reads Python syntax trees: their canonical text for hashing, and their strings and imports.

The canonical text does not depend on comments, docstrings, layout or the version of Python.
"""

import ast
import contextlib
from collections.abc import Iterator
from importlib.util import resolve_name
from typing import Any

_IGNORED_FIELDS = ("ctx", "kind", "type_comment", "type_ignores")


def _has_no_effect(node: Any, parent: ast.AST) -> bool:
    """Return whether a node is `pass`, a bare constant, or an empty piece of an f-string."""
    if isinstance(parent, ast.JoinedStr):  # Python 3.12 pads format specs with empty strings
        return isinstance(node, ast.Constant) and node.value == ""
    return isinstance(node, ast.Pass) or (
        isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    )


def canonical(node: Any) -> str:
    """Return a syntax tree as text for hashing, unaffected by comments, docstrings and layout.

    Unlike `ast.dump`, this leaves out empty fields. Newer versions of Python keep adding such
    fields, and the text must be the same in every version.
    """
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if not isinstance(node, ast.AST):
        return ascii(node)
    parts = []
    for name, value in sorted(ast.iter_fields(node)):
        items = value if isinstance(value, list) else [] if value is None else [value]
        items = [canonical(item) for item in items if not _has_no_effect(item, node)]
        if items and name not in _IGNORED_FIELDS:
            parts.append(f"{name}=[{','.join(items)}]")
    return f"{type(node).__name__}({','.join(parts)})"


def strings_in(tree: ast.AST) -> Iterator[str]:
    """Yield the string constants in a syntax tree, except for docstrings."""
    for parent in ast.walk(tree):
        for node in () if isinstance(parent, ast.Expr) else ast.iter_child_nodes(parent):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                yield node.value


def attributes_in(tree: ast.AST) -> set[str]:
    """Return the attribute names that a syntax tree uses, such as "b" for `a.b`."""
    return {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}


def imported_names(tree: ast.AST, package: str) -> Iterator[str]:
    """Yield the absolute name of everything that the code in `tree` may import as a module.

    Imports inside functions count, as do calls of `import_module` or `__import__` with a constant
    name. `from a import b` yields both "a" and "a.b", since `b` may be a submodule. Relative
    imports are resolved against `package`.
    """
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for base in _absolute("." * node.level + (node.module or ""), package):
                yield from (base, *(f"{base}.{alias.name}" for alias in node.names))
        elif isinstance(node, ast.Call) and node.args and isinstance(node.args[0], ast.Constant):
            called = getattr(node.func, "attr", getattr(node.func, "id", None))
            if called in ("import_module", "__import__"):
                yield from _absolute(str(node.args[0].value), package)


def _absolute(name: str, package: str) -> Iterator[str]:
    """Yield the absolute form of a module name relative to `package`, or nothing if it has none."""
    with contextlib.suppress(ImportError):
        yield resolve_name(name, package)
