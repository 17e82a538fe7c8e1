"""Lets users' numba code pass a large named tuple to kernels without copying it for each call.

Such code would hold the tuple's thousand words itself, and put them on the stack for every call,
which can take longer than a short route's evaluation. Here it holds only the address of a copy.
"""

from functools import cached_property
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import NativeValue, box, lower_cast, models, register_model, typeof_impl, unbox

from vrpsd.compiler.references import PackedType, Reference, size_in_bytes
from vrpsd.compiler.tuple_arrays import store_tuple


class Packed:
    """The first base of a subclass of a named tuple, whose fields only kernels read."""

    @cached_property
    def _copy(self) -> np.ndarray:
        rows = np.zeros((1, size_in_bytes(numba.typeof(self).reference.target)), np.uint8)
        store_tuple(rows, 0, self)
        return rows

    @property
    def address(self) -> int:
        return int(self._copy.ctypes.data)

    def __getstate__(self) -> None:
        """Leave out the copy, whose pointers hold only for this very tuple."""


@typeof_impl.register(Packed)
def _type_of(given: Any, context: Any) -> PackedType:
    members = [typeof_impl(member, context) for member in given]
    return PackedType(Reference(types.BaseTuple.from_types(members, type(given))))


@register_model(PackedType)
class _Model(models.StructModel):
    def __init__(self, manager: Any, packed: PackedType) -> None:
        # Through `owner`, numba keeps the Python object alive for as long as it holds the address.
        owner = types.MemInfoPointer(types.voidptr)
        members = [("address", types.voidptr), ("owner", owner), ("parent", types.pyobject)]
        super().__init__(manager, packed, members)


@unbox(PackedType)
def _from_python(packed: PackedType, given: Any, unboxer: Any) -> Any:
    python, builder = unboxer.pyapi, unboxer.builder
    native = cgutils.create_struct_proxy(packed)(unboxer.context, builder)
    address = python.object_getattr_string(given, "address")
    with builder.if_then(cgutils.is_not_null(builder, address)):
        native.address, native.parent = python.long_as_voidptr(address), given
        native.owner = python.nrt_meminfo_new_from_pyobject(native.address, given)
        python.decref(address)
    return NativeValue(native._getvalue(), cgutils.is_null(builder, address))


@box(PackedType)
def _to_python(packed: PackedType, value: Any, boxer: Any) -> Any:
    parent = boxer.context.make_helper(boxer.builder, packed, value).parent
    boxer.pyapi.incref(parent)
    boxer.context.nrt.decref(boxer.builder, packed, value)
    return parent


@lower_cast(PackedType, Reference)
def _to_reference(context: Any, builder: Any, packed: PackedType, _: Any, value: Any) -> Any:
    return context.make_helper(builder, packed, value).address
