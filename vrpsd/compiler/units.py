"""Compiles, caches and loads units. A unit is one numba kernel with one set of argument types.

Each unit is compiled and cached on its own. Callers reach a unit through its *slot*, a named memory
cell that receives the unit's address when the unit is loaded. So no caller holds a copy of the
unit's code, or has to wait for the unit to be compiled.
"""

import ctypes
import hashlib
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import llvmlite.binding
from llvmlite import ir
from numba.core import cgutils
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target

from vrpsd.compiler import kernel_cache, pipeline
from vrpsd.compiler.calling import compiled_address
from vrpsd.compiler.signatures import result_type


class Unit(NamedTuple):
    """Identifies one compiled version of a kernel, which is built and cached on its own."""

    module: str  # the dotted name of the module that defines the kernel
    function: str  # the kernel's name in that module
    arguments: tuple[Any, ...]  # the numba types of the arguments
    for_python: bool  # whether the code includes the wrapper that lets Python call it

    @property
    def name(self) -> str:
        """Return a unique name for this version of the kernel, for cache files and the linker."""
        digest = hashlib.sha256(f"{self.arguments} {self.for_python}".encode()).hexdigest()
        return f"{self.module}.{self.function}.{digest[:16]}"


ready: dict[Unit, Any] = {}  # numba's CompileResult for each unit that this process has loaded


@cache
def slot(unit: Unit) -> ctypes.c_void_p:
    """Return the cell for a unit's address, which LLVM's linker knows under the unit's name.

    The cell is null until the unit is loaded or compiled.
    """
    cell = ctypes.c_void_p()
    llvmlite.binding.add_symbol(unit.name, ctypes.addressof(cell))
    return cell


def emit_address(builder: Any, unit: Unit) -> Any:
    """Generate the LLVM code that reads a kernel's address from its cell, and return that value."""
    cell = builder.module.globals.get(unit.name)
    return builder.load(cell or ir.GlobalVariable(builder.module, cgutils.intp_t, unit.name))


def load(unit: Unit) -> bool:
    """Load a kernel's machine code from the disk cache, and return whether the cache had it."""
    if (stored := kernel_cache.read(unit.name)) is not None:
        _register(unit, CompileResult._rebuild(cpu_target.target_context, *stored))
    return stored is not None


def build(unit: Unit) -> None:
    """Compile the kernel that `unit` names, store it in the disk cache, and make it callable."""
    function = getattr(import_module(unit.module), unit.function).py_func
    dispatcher = pipeline.standalone_dispatcher(function, for_python=unit.for_python)
    with pipeline.jit_enabled():
        dispatcher.compile(result_type(function)(*unit.arguments))
    compiled = dispatcher.overloads[unit.arguments]
    kernel_cache.write(unit.name, compiled._reduce())
    _register(unit, compiled)


def _register(unit: Unit, compiled: Any) -> None:
    slot(unit).value, ready[unit] = compiled_address(compiled), compiled
