"""Chooses the numba types of arguments and results for which a kernel is compiled."""

import typing
from collections.abc import Callable
from typing import Any

from numba import types

from vrpsd.compiler.references import by_reference

_SCALAR_TYPES = {type(None): types.none, bool: types.boolean, int: types.intp, float: types.float64}


def canonical_type(numba_type: Any) -> Any:
    """Return the numba type for which a kernel is compiled when an argument has `numba_type`.

    Without this, numba would compile a function again for each constant and each width of integer.
    """
    numba_type = types.unliteral(numba_type)
    if isinstance(numba_type, types.Integer) and numba_type.signed:
        return types.intp
    if isinstance(numba_type, types.BaseAnonymousTuple):
        return types.BaseTuple.from_types([canonical_type(member) for member in numba_type])
    return by_reference(numba_type)


def result_type(function: Callable[..., Any]) -> Any:
    """Return the numba type of `function`'s result, read from its return annotation.

    The type is not inferred, so that callers can be compiled before the function is.
    """
    return _type_of(typing.get_type_hints(function)["return"])


def _type_of(annotation: Any) -> Any:
    """Return the numba type for an annotation: None, bool, int, float, or a tuple of these."""
    if annotation in _SCALAR_TYPES:
        return _SCALAR_TYPES[annotation]
    if typing.get_origin(annotation) is tuple:
        return types.BaseTuple.from_types(list(map(_type_of, typing.get_args(annotation))))
    members = typing.get_type_hints(annotation).values()
    return types.BaseTuple.from_types(list(map(_type_of, members)), annotation)
