"""Finds the source of a function from a script or notebook, and reads its bytecode.

A script can be edited while it runs, so its text is trusted only if it compiles to the function's
bytecode.
"""

import ast
import dis
import linecache
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from importlib.util import decode_source
from pathlib import Path
from types import CodeType
from typing import Any

from vrpsd._started import SCRIPT

# Every version of each script's text that has been read, as an ordered set, by the file's name.
_texts_by_file: dict[str, dict[str, None]] = {}


def all_code(code: CodeType) -> Iterator[CodeType]:
    """Yield a code object and all those nested in it, such as those of inner functions."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from all_code(constant)


def all_instructions(code: CodeType) -> Iterator[dis.Instruction]:
    return (step for nested in all_code(code) for step in dis.get_instructions(nested))


def bytecode_text(code: CodeType) -> list[str]:
    """Return a function's local names and bytecode instructions as strings, to compare or hash.

    The strings hold no memory addresses or line numbers, so they are the same in every process.
    """

    def argument(value: Any) -> str:
        if isinstance(value, CodeType):
            return value.co_name
        return ascii(sorted(map(ascii, value)) if isinstance(value, frozenset) else value)

    return [
        *code.co_varnames,
        *(f"{step.opname} {argument(step.argval)}" for step in all_instructions(code)),
    ]


def parse_function(code: CodeType) -> tuple[ast.AST, str] | None:
    """Return a function's syntax tree, and the source of the top-level statement that contains it.

    Return None if the source cannot be found, or if several functions of the same name begin on its
    line.
    """
    source = _source_text(code)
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


def _source_text(code: CodeType) -> str:
    """Return the whole text of the script or notebook cell that `code` was compiled from.

    A script may be saved again while it runs. So of all the versions of its text that have been
    read, the first that compiles to the same bytecode is returned, or "" if none does.
    """
    name = code.co_filename
    if _is_cell(name):
        return "".join(linecache.getlines(name))
    texts = _texts_by_file.setdefault(name, {})
    with suppress(OSError, SyntaxError, ValueError):
        if name in SCRIPT:
            texts[decode_source(SCRIPT[name])] = None
        texts[decode_source(Path(name).read_bytes())] = None
    signature = code.co_name, code.co_firstlineno, bytecode_text(code)
    return next((text for text in texts if signature in _functions_in(text)), "")


@lru_cache(16)
def _functions_in(text: str) -> list[tuple[str, int, list[str]]]:
    """Compile a script's text, and return (name, first line, bytecode) for each code object."""
    try:
        module = compile(text, "<script>", "exec", dont_inherit=True)
    except (SyntaxError, ValueError):
        return []
    return [(code.co_name, code.co_firstlineno, bytecode_text(code)) for code in all_code(module)]


def _first_line(node: Any) -> int:
    """Return the number of the line on which a statement begins, counting its decorators."""
    return min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))


def _is_cell(name: str) -> bool:
    """Return whether `name`, a code object's file name, stands for a notebook cell.

    IPython keeps a cell's text in `linecache`, where it has no time of modification.
    """
    entry: Any = linecache.cache.get(name, ())
    return len(entry) > 1 and entry[1] is None
