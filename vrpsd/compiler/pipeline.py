"""Configures numba's compiler for kernels, which are compiled on their own or for inlining."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.typed_passes import NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes, WithLifting

# Every option is set explicitly, since numba copies unset options from a function's first caller.
_OPTIONS = {
    "nopython": True,
    "nogil": True,
    "fastmath": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,  # so a kernel cannot allocate, and pays no reference counts
}
# These passes rewrite array expressions, closures, comprehensions and `with` blocks. No kernel has
# any of those constructs, and the search for them would lengthen the first run.
_UNNEEDED_PASSES = (NopythonRewrites, InlineClosureLikes, WithLifting)
_WRAPPER_PREFIX = "_ZN7cpython"  # of the mangled name of a wrapper for calls from Python


@contextmanager
def jit_enabled() -> Iterator[None]:
    """Make numba compile inside a `with` block, even if NUMBA_DISABLE_JIT=1 is set.

    Users set that variable to debug their own code as Python, but vrpsd's kernels cannot run as
    Python. The block holds numba's global compiler lock.
    """
    with global_compiler_lock:
        disabled, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, 0
        try:
            yield
        finally:
            numba.config.DISABLE_JIT = disabled


def always_compiled(function: Callable[..., Any]) -> Any:
    """Return `numba.njit(function)`, which is compiled even if NUMBA_DISABLE_JIT=1 is set.

    Unlike a kernel, the result may allocate memory, which code that takes users' values may need.
    """
    with jit_enabled():
        return numba.njit(function)


def standalone_dispatcher(function: Callable[..., Any], *, for_python: bool) -> Any:
    """Return a numba dispatcher that compiles `function` to machine code of its own, not inlined.

    With `for_python`, the code includes the wrapper that lets Python call it.
    """
    options = _OPTIONS | {"forceinline": False, "no_cpython_wrapper": not for_python}
    return CPUDispatcher(function, targetoptions=options, pipeline_class=_KernelCompiler)


def inlining_dispatcher(function: Callable[..., Any]) -> Any:
    """Return a numba dispatcher that compiles `function` only for inlining into its callers.

    Compilation stops at LLVM's intermediate representation, which becomes part of each compiled
    caller. Python cannot call the result.
    """
    options = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    return CPUDispatcher(function, targetoptions=options, pipeline_class=_InliningCompiler)


class _CodegenWithoutEnvironment:
    """A proxy for numba's code generator that ignores `set_env`, for code that is only inlined."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, *_: Any) -> None:
        """Do nothing, since there is no machine code to point at numba's environment object."""


class _KernelLibrary(JITCodeLibrary):
    """A numba code library that optimises only a kernel's own functions before linking."""

    def _optimize_functions(self, module: Any) -> None:
        """Skip declarations, and the wrapper for Python, which is optimised after linking."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not (function.is_declaration or function.name.startswith(_WRAPPER_PREFIX)):
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _LinkOnlyLibrary(_KernelLibrary):
    """A numba code library with LLVM code for callers to inline, but no machine code."""

    @property
    def codegen(self) -> Any:
        return _CodegenWithoutEnvironment(self._codegen)

    def _optimize_final_module(self) -> None:
        """Skip optimisation, since each caller optimises this code together with its own."""

    def _finalize_final_module(self) -> None:
        """Mark the library as finished, without generating machine code."""
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        """Return 0, a null pointer, since this library has no machine code to point to."""
        self._ensure_finalized()
        return 0


class _KernelCompiler(Compiler):
    """numba's usual compiler, without the work that no kernel needs."""

    library_class = _KernelLibrary

    def define_pipelines(self) -> Any:
        state = self.state
        state.library = self.library_class(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        [pipeline] = super().define_pipelines()
        pipeline.passes = [own for own in pipeline.passes if own[0] not in _UNNEEDED_PASSES]
        pipeline.finalize()
        return [pipeline]


class _InliningCompiler(_KernelCompiler):
    """The compiler of kernels, changed to stop at LLVM code instead of generating machine code."""

    library_class = _LinkOnlyLibrary
