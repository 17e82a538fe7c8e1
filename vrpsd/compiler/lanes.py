"""Explicit SIMD (single instruction, multiple data) vectors of floats for numba kernels.

A vector has 128 bytes, and each of its elements is called a lane. A convolution is fastest when a
block of sums stays in registers across all its terms, which LLVM's loop vectoriser does not
arrange. LLVM maps these vectors to whatever instructions the CPU has.

A position counts elements from the start of a C-contiguous array, and is not checked against the
array's bounds.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from vrpsd.compiler.kernel_cache import host_features

BYTES = 128  # the size of one vector
REGISTERS = 4  # how many 256-bit registers one vector fills
# With `fmuladd` LLVM may round once or twice. `fma` always rounds once, but would be very slow on a
# CPU that lacks the instruction.
_MULTIPLY_ADD = "fmuladd" if "-fma" in host_features().split(",") else "fma"


def lane_count(dtype: Any) -> int:
    """Return how many elements of the numpy type `dtype` fit in one vector."""
    return BYTES // np.dtype(dtype).itemsize


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """Return an array of zeros whose data starts on a cache line, at a multiple of 64 bytes."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, dtype=np.uint8)
    skip = -raw.ctypes.data % 64
    return raw[skip : skip + size].view(dtype).reshape(shape)


class Lanes(types.Type):
    """The numba type of a 128-byte SIMD vector, which holds `count` floats of type `dtype`."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.count = BYTES * 8 // dtype.bitwidth
        super().__init__(name=f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    """Tells numba to represent a value of the type `Lanes` as an LLVM vector."""

    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.count))


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Generate a pointer to the vector at `array[position]`. `args` begins with those two."""
    array = signature.args[0]
    data = context.make_array(array)(context, builder, args[0]).data
    offset = context.cast(builder, args[1], signature.args[1], types.intp)
    vector = context.get_value_type(Lanes(array.dtype))
    return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())


def _shuffle(builder: Any, vector: Any, indices: list[int]) -> Any:
    """Generate an LLVM vector that consists of the elements of `vector` at `indices`."""
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(indices)), indices)
    return builder.shuffle_vector(vector, vector, mask)


def _smaller(builder: Any, left: Any, right: Any) -> Any:
    """Generate the elementwise minimum of two LLVM vectors. If either is NaN, `right` is taken."""
    return builder.select(builder.fcmp_ordered("<", left, right), left, right)


@intrinsic
def _width(_: Any, array: Any) -> Any:
    """Return how many elements of `array`'s type fit in one SIMD vector, as a compiled constant."""
    count = Lanes(array.dtype).count
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, count)


@intrinsic
def _load(_: Any, array: Any, position: Any) -> Any:
    """Return the vector of consecutive elements of `array` that starts at `position`."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=1)

    return Lanes(array.dtype)(array, position), build


@intrinsic
def _store(_: Any, array: Any, position: Any, lanes: Any) -> Any:
    """Write the vector `lanes` to consecutive elements of `array`, from `position` on."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args), align=1)

    return types.void(array, position, Lanes(array.dtype)), build


@intrinsic
def _splat(_: Any, like: Any, value: Any) -> Any:
    """Return a vector with `value` in every lane. `like`, an array or vector, supplies the type."""
    lanes = Lanes(like.dtype)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        empty = ir.Constant(context.get_value_type(lanes), ir.Undefined)
        first = builder.insert_element(empty, args[1], ir.IntType(32)(0))
        return _shuffle(builder, first, [0] * lanes.count)

    return lanes(like, like.dtype), build


@intrinsic
def _multiply_add(_: Any, left: Any, right: Any, addend: Any) -> Any:
    """Return `left * right + addend` for three SIMD vectors, rounded once if the CPU can do so."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        name = f"llvm.{_MULTIPLY_ADD}.v{left.count}f{left.dtype.bitwidth}"
        shape = ir.FunctionType(args[0].type, [args[0].type] * 3)
        return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), args)

    return left(left, left, left), build


@intrinsic
def _where_less(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """Return a SIMD vector that takes `then` where `left < right`, and `otherwise` elsewhere."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", args[0], args[1]), args[2], args[3])

    return left(left, left, left, left), build


@intrinsic
def _opaque(_: Any, number: Any) -> Any:
    """Return the integer `number` unchanged, but hide its value from LLVM's optimiser.

    Applied to a loop counter, this prevents unrolling. The extra branches of an unrolled loop are
    mispredicted when the loop is short and its length differs from customer to customer.
    """

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.asm(ir.FunctionType(args[0].type, [args[0].type]), "", "=r,0", args, False)

    return types.intp(types.intp), build


def _lanewise(combine: Callable[[Any, Any, Any], Any]) -> Any:
    """Return an intrinsic that applies `combine(builder, left, right)` to two vectors."""

    def operation(_: Any, left: Any, right: Any) -> Any:
        return left(left, left), lambda context, builder, signature, args: combine(builder, *args)

    return intrinsic(operation)


def _reduction(combine: Callable[[Any, Any, Any], Any]) -> Any:
    """Return a numba intrinsic that reduces a SIMD vector to one number, such as its sum.

    `combine(builder, low, high)` generates the LLVM instruction that merges the two halves of a
    vector. It is applied repeatedly, until one element is left.
    """

    def operation(_: Any, lanes: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            vector = args[0]
            while (half := vector.type.count // 2) > 0:
                low, high = list(range(half)), list(range(half, 2 * half))
                vector = combine(
                    builder, _shuffle(builder, vector, low), _shuffle(builder, vector, high)
                )
            return builder.extract_element(vector, ir.IntType(32)(0))

        return lanes.dtype(lanes), build

    return intrinsic(operation)


# These are typed as Any because callers leave out an intrinsic's first parameter, numba's typing
# context, so the Python signatures above do not describe the calls.
opaque: Any = _opaque
width: Any = _width
load: Any = _load
store: Any = _store
splat: Any = _splat
multiply_add: Any = _multiply_add
where_less: Any = _where_less
add = _lanewise(ir.IRBuilder.fadd)
subtract = _lanewise(ir.IRBuilder.fsub)
minimum = _lanewise(_smaller)
total = _reduction(ir.IRBuilder.fadd)  # the sum of a vector's elements
least = _reduction(_smaller)  # a vector's smallest element
first = _reduction(lambda builder, low, high: low)  # a vector's first element
