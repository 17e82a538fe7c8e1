"""Lets compiled code call a compiled function through its address, like a C function pointer.

One compiled loop can therefore serve every choice of an exchangeable function, such as a crossover
operator, and a function that a run does not use is never compiled. The call follows numba's own
calling convention, so an exception in the callee reaches Python.
"""

from collections.abc import Sequence
from typing import Any

from numba import types
from numba._dispatcher import compute_fingerprint
from numba.extending import intrinsic

from vrpsd.compiler.signatures import canonical_type

_addresses: dict[tuple[Any, bytes], int] = {}


def address_of(function: Any, *arguments: Any) -> int:
    """Return the address of `function`'s machine code, compiling the function if necessary.

    `function` is a kernel or an ordinary numba function. `arguments` are example values, of which
    only the types matter: they select the version to compile. Compiled code can pass the address to
    `call` or one of its variants.
    """
    # A fingerprint is a hundred times as fast to compute as the arguments' numba types.
    key = function, compute_fingerprint(arguments)
    if key not in _addresses:
        argument_types = tuple(canonical_type(function.typeof_pyval(each)) for each in arguments)
        if hasattr(function, "compile_for_kernels"):
            compiled = function.compile_for_kernels(argument_types)
        else:
            function.compile(argument_types)
            compiled = function.overloads[argument_types]
        _addresses[key] = compiled_address(compiled)
    return _addresses[key]


def compiled_address(compiled: Any) -> int:
    """Return the address of the machine code in `compiled`, a numba `CompileResult`."""
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def emit_call(
    context: Any,
    builder: Any,
    address: Any,
    return_type: Any,
    argument_types: Sequence[Any],
    values: Any,
) -> Any:
    """Generate the LLVM code that calls the function at `address`, and return the call's value.

    `address` and `values` are LLVM values, and the types are numba's. If the callee raises an
    exception, the generated code passes it on to its own caller.
    """
    convention = context.call_conv
    function = builder.inttoptr(
        address, convention.get_function_type(return_type, argument_types).as_pointer()
    )
    status, value = convention.call_function(builder, function, return_type, argument_types, values)
    with builder.if_then(status.is_error, likely=False):
        convention.return_status_propagate(builder, status)
    return value


def _call_intrinsic(return_type: Any) -> Any:
    """Return a numba intrinsic `f(address, arguments)` that calls a function by its address."""

    def typed(_: Any, address: Any, arguments: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            unpacked = [
                builder.extract_value(values[1], index) for index in range(len(argument_types))
            ]
            return emit_call(
                context, builder, values[0], return_type, tuple(argument_types), unpacked
            )

        argument_types = canonical_type(arguments)
        return return_type(types.intp, argument_types), build

    return intrinsic(typed)


# For compiled code. Each takes an address from `address_of` and a tuple of arguments. They differ
# in what the callee must return: nothing, an integer or a float.
call: Any = _call_intrinsic(types.none)
call_for_index: Any = _call_intrinsic(types.intp)
call_for_number: Any = _call_intrinsic(types.float64)
