"""Lets a kernel choose at run time among named tuples of one type, without copying the tuple.

numba has no arrays of tuples of arrays. But a kernel already sees such a tuple as a pointer to its
members, so the members of several tuples can be laid out as the rows of a plain array.
"""

from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from vrpsd.compiler.jit import kernel
from vrpsd.compiler.references import Reference, size_in_bytes


def new_tuple_array(example: Any, count: int) -> np.ndarray:
    """Return room for that many named tuples of the type of `example`."""
    return np.zeros((count, size_in_bytes(numba.typeof(example))), dtype=np.uint8)


def fill_tuple_array(array: np.ndarray, tuples: Sequence[Any]) -> None:
    """Store the tuples in the array's rows. The rows point to the tuples' own arrays, so the caller
    must keep the tuples for as long as kernels use the rows."""
    kinds = {numba.typeof(each) for each in tuples}
    if len(kinds) > 1 or array.shape != (len(tuples), size_in_bytes(kinds.pop())):
        raise TypeError("the tuples must all have the type that the array was made for")
    for index, each in enumerate(tuples):
        store_tuple(array, index, each)


def _row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Generate the pointer to the row of the first argument that the second argument numbers."""
    array = context.make_array(signature.args[0])(context, builder, values[0])
    offset = builder.mul(values[1], builder.extract_value(array.strides, 0))
    return builder.gep(array.data, [offset])


@intrinsic
def tuple_at(_: Any, array: Any, index: Any, example: Any) -> Any:
    """For compiled code: return the tuple in row `index`, which has the type of `example`."""
    return example(array, types.intp, example), _row


@intrinsic
def _copy_to_row(_: Any, array: Any, index: Any, given: Reference) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        size = cgutils.intp_t(size_in_bytes(given.target))
        cgutils.raw_memcpy(builder, _row(context, builder, signature, values), values[2], size, 1)
        return context.get_dummy_value()

    return types.none(array, types.intp, given), build


@kernel
def store_tuple(array: np.ndarray, index: int, given: Any) -> None:
    _copy_to_row(array, index, given)
