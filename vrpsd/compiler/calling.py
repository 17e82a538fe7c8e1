"""Calls a compiled function by its address.

So one compiled loop serves all parts, and a part that a run does not use is never compiled. The
call follows numba's own convention, by which an exception in the callee reaches Python.
"""

from collections.abc import Sequence
from typing import Any

from numba import types
from numba._dispatcher import compute_fingerprint
from numba.extending import intrinsic

from vrpsd.compiler.signatures import general

_addresses: dict[tuple[Any, bytes], int] = {}


def address_of(function: Any, *arguments: Any) -> int:
    """Of a kernel or a numba function, compiled for arguments like these."""
    key = function, compute_fingerprint(arguments)  # a hundred times as fast as their types
    if key not in _addresses:
        kinds = tuple(general(function.typeof_pyval(each)) for each in arguments)
        if hasattr(function, "for_kernels"):
            compiled = function.for_kernels(kinds)
        else:
            function.compile(kinds)
            compiled = function.overloads[kinds]
        _addresses[key] = address_in(compiled)
    return _addresses[key]


def address_in(compiled: Any) -> int:
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def emit_call(
    context: Any, builder: Any, address: Any, result: Any, kinds: Sequence[Any], values: Any
) -> Any:
    convention = context.call_conv
    function = builder.inttoptr(address, convention.get_function_type(result, kinds).as_pointer())
    status, value = convention.call_function(builder, function, result, kinds, values)
    with builder.if_then(status.is_error, likely=False):
        convention.return_status_propagate(builder, status)
    return value


def _caller(result: Any) -> Any:
    def typed(_: Any, address: Any, arguments: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            unpacked = [builder.extract_value(values[1], index) for index in range(len(kinds))]
            return emit_call(context, builder, values[0], result, tuple(kinds), unpacked)

        kinds = general(arguments)
        return result(types.intp, kinds), build

    return intrinsic(typed)


# Each takes an address and a tuple of arguments.
call: Any = _caller(types.none)
call_for_index: Any = _caller(types.intp)
call_for_number: Any = _caller(types.float64)
call_for_pair: Any = _caller(types.UniTuple(types.float64, 2))
