"""The decorators `kernel`, `internal` and `inlined`, which compile a function with numba.

Such a function is called a kernel. It allocates no memory, has no inner function or comprehension,
and releases Python's global interpreter lock. Python and other kernels can call all three kinds,
which differ in speed and in the time to compile.

A kernel's result type is taken from its return annotation, which must be None, a number, or a tuple
of numbers. The exception is an `inlined` kernel that only other kernels call, whose result type
numba infers.
"""

from collections.abc import Callable
from functools import cached_property, partial
from types import FunctionType
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numba import typeof
from numba._dispatcher import compute_fingerprint
from numba.core import typing
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from vrpsd.compiler import pipeline, units
from vrpsd.compiler.building import Link, ensure_ready
from vrpsd.compiler.calling import emit_call
from vrpsd.compiler.signatures import canonical_type, result_type
from vrpsd.compiler.units import Unit

Function = TypeVar("Function", bound=Callable[..., Any])

# Casts for kernels. An unsigned index skips numba's check for wraparound.
signed: Any = np.intp
unsigned: Any = np.uintp
# One element of a structured array. Kernels read and write its fields as attributes, in place.
Record: TypeAlias = Any
_entry_points: dict[tuple[Any, bytes], Any] = {}


class _Kernel(CPUDispatcher):
    """The numba dispatcher that replaces a decorated function, and uses vrpsd's kernel cache.

    numba calls `compile` when Python calls the function with new argument types. It calls
    `get_call_template` and `get_overload` when it compiles other code that calls the function.

    With `for_python`, the version that compiled code calls includes the wrapper for calls from
    Python. Otherwise such a call compiles a second version.
    """

    def __init__(self, function: Callable[..., Any], for_python: bool) -> None:
        super().__init__(function, targetoptions={"nopython": True})
        self._for_python = for_python
        # By argument types, the signature and the key that `_prepare_call` returned.
        self._prepared_calls: dict[tuple[Any, ...], Any] = {}

    def __reduce__(self) -> str:
        """Pickle the kernel by its name, as Python does for an ordinary function."""
        return str(self.__qualname__)

    def _unit(self, arguments: tuple[Any, ...], for_python: bool) -> Unit:
        return Unit(self.__module__, self.__name__, arguments, for_python)

    def compile_for_kernels(self, arguments: tuple[Any, ...]) -> Any:
        """Load or compile the version that compiled code calls, and return its `CompileResult`."""
        return ensure_ready(self._unit(arguments, self._for_python))

    def compile(self, given_types: tuple[Any, ...]) -> Any:
        """Load or compile the kernel for calls from Python, and return numba's entry point to it.

        The entry point is registered with the dispatcher, so that later calls with these types go
        straight to it.
        """
        compiled = ensure_ready(self._unit(tuple(map(canonical_type, given_types)), True))
        with global_compiler_lock:
            if given_types not in self.overloads:
                self._insert([kind._code for kind in given_types], compiled.entry_point, False)
                self.overloads[given_types] = compiled
        return compiled.entry_point

    def get_call_template(self, given_types: Any, keywords: Any) -> Any:
        """Tell numba's type inference the signature of a call to this kernel from compiled code.

        The result is the tuple that numba expects: a typing template, the Python signature, the
        types of all arguments in order, and an empty dict of keywords.
        """
        parameters, given_types = self.fold_argument_types(given_types, keywords)
        arguments = tuple(map(canonical_type, given_types))
        if arguments not in self._prepared_calls:
            self._prepared_calls[arguments] = self._prepare_call(arguments)
        signature, _ = self._prepared_calls[arguments]
        template = typing.make_concrete_template(self.__name__, self.__name__, [signature])
        return template, parameters, given_types, {}

    def get_overload(self, arguments: Any) -> Any:
        """Return the key under which numba finds the code for a call with these argument types.

        `get_call_template` must have prepared the call before.
        """
        _, key = self._prepared_calls[tuple(arguments)]
        return key

    def _prepare_call(self, arguments: tuple[Any, ...]) -> tuple[Any, Any]:
        """Register with numba how compiled code calls this kernel with these argument types.

        Return the call's signature, and the key under which numba finds the function that generates
        the call.
        """
        link = Link(self._unit(arguments, self._for_python))
        link()  # already during type inference, so that a helper process can start compiling
        self.targetctx.insert_func_defn([(partial(_emit_linked_call, link), link, arguments)])
        return result_type(self.py_func)(*arguments), link


def _emit_linked_call(link: Link, context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Generate the LLVM code that calls the kernel named by `link`, and return the call's value.

    The code reads the kernel's address from a cell at run time. The link is stored with the calling
    code, so that loading the caller from a cache also loads the kernel.
    """
    link()
    context.active_code_library._reload_init.add(link)
    address = units.emit_address(builder, link.unit)
    return emit_call(context, builder, address, signature.return_type, signature.args, values)


class _Inlined(_Kernel):
    """A dispatcher for a kernel whose code is copied into each compiled function that calls it."""

    @cached_property
    def _inlining_dispatcher(self) -> Any:
        return pipeline.inlining_dispatcher(self.py_func)

    def _prepare_call(self, arguments: tuple[Any, ...]) -> tuple[Any, Any]:
        """Compile the kernel for inlining, and return its inferred signature and its key."""
        key = self._inlining_dispatcher.compile(arguments)
        return self._inlining_dispatcher.overloads[arguments].signature, key


def kernel(function: Function) -> Function:
    """Decorate a function that Python calls, so that numba compiles it on first use.

    The function must not allocate memory, and must have a return annotation. Its machine code is
    cached on disk, and other compiled functions can call the same code.
    """
    return _Kernel(function, True)


def internal(function: Function) -> Function:
    """Decorate a function that other kernels call, so that numba compiles it on first use.

    Unlike with `kernel`, the wrapper that converts Python's arguments is left out, which saves
    compile time. A call from Python still works, but compiles a second version. The function must
    not allocate memory, and must have a return annotation.
    """
    return _Kernel(function, False)


def inlined(function: Function) -> Function:
    """Decorate a function so that numba copies its code into each kernel that calls it.

    This saves the cost of the call, and so suits small functions and those in hot loops. The
    function must not allocate memory. Python can call it too, if it has a return annotation.
    """
    return _Inlined(function, False)


def inlined_for_numbers(function: Function) -> Function:
    """Return an `inlined` kernel of a plain function that calls numpy's `maximum` and `minimum` by
    those names. On single numbers, `max` and `min` compile to fewer instructions."""
    names = function.__globals__ | {"maximum": max, "minimum": min}
    return inlined(FunctionType(function.__code__, names))  # type: ignore[return-value]


def entry_point(function: Function, *examples: Any) -> Function:
    """Return a kernel's version for arguments of the same types as the `examples`.

    A call of the kernel itself first works out its arguments' types, which is slow for a tuple of
    many arrays. The returned function skips that step, so its caller must keep to these types.
    """
    key = function, compute_fingerprint(examples)  # far quicker than `typeof`
    if key not in _entry_points:
        _entry_points[key] = function.compile(tuple(map(typeof, examples)))  # type: ignore[attr-defined]
    return _entry_points[key]
