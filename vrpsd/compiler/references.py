"""Extends numba so that a named tuple of arrays is passed to a kernel as one pointer.

By default numba passes each of such a tuple's hundreds of machine words separately, in every call,
and that code takes several times as long to compile. A kernel reads fields through the pointer by
name, just as it would from the tuple.
"""

import hashlib
from collections.abc import Iterator
from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_cast,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)

_WORD_BYTES = 8


class Reference(types.Type):
    """The numba type of a pointer to a named tuple, whose own numba type is `target`.

    The tuple's members lie one after another on the stack of some calling function.
    """

    def __init__(self, target: Any) -> None:
        self.target = target
        # The name is kept short, as it becomes part of the name of every function that takes it.
        fields = hashlib.sha256(f"{target.fields} {target}".encode()).hexdigest()[:12]
        super().__init__(f"{target.instance_class.__name__}_{fields}")

    def can_convert_from(self, _: Any, other: Any) -> Any:
        """Tell numba that only the target tuple's type converts to this pointer type."""
        return Conversion.safe if other == self.target else None


class PackedType(types.Type):
    """The numba type of a `Packed` tuple, which kernels receive as a `reference`."""

    def __init__(self, reference: Reference) -> None:
        self.reference = reference
        super().__init__(f"Packed{reference}")

    def can_convert_to(self, _: Any, other: Any) -> Any:
        return Conversion.safe if other == self.reference else None


def _count_arrays(numba_type: Any) -> int:
    """Return how many arrays a value of this numba type holds, including in nested tuples."""
    if isinstance(numba_type, types.BaseTuple):
        return sum(map(_count_arrays, numba_type))
    return isinstance(numba_type, types.Array)


@cache
def by_reference(numba_type: Any) -> Any:
    """Return the numba type in which a value of `numba_type` is passed to a kernel.

    A named tuple that holds more than one array is passed as a pointer, of the type `Reference`.
    Every other type is returned unchanged.
    """
    if isinstance(numba_type, PackedType):
        return numba_type.reference
    is_large = isinstance(numba_type, types.BaseNamedTuple) and _count_arrays(numba_type) > 1
    return Reference(numba_type) if is_large else numba_type


@cache
def size_in_bytes(numba_type: Any) -> int:
    """Return how many bytes a value of this numba type takes when stored in a tuple on the stack.

    For an array, only the descriptor counts, and not the elements. A number takes one 8-byte word.
    """
    if isinstance(numba_type, types.BaseTuple):
        return sum(map(size_in_bytes, numba_type))
    # An array has five words, and a length and a stride for each dimension.
    return _WORD_BYTES * (5 + 2 * numba_type.ndim if isinstance(numba_type, types.Array) else 1)


def _offset_pointer(builder: Any, base: Any, offset: int) -> Any:
    return builder.gep(base, [cgutils.intp_t(offset)], inbounds=True)


def _leaves(builder: Any, numba_type: Any, value: Any) -> Iterator[tuple[Any, Any]]:
    """Yield the numba type and LLVM value of each non-tuple member of a nested tuple, in order."""
    if not isinstance(numba_type, types.BaseTuple):
        yield numba_type, value
        return
    for index, member in enumerate(numba_type):
        yield from _leaves(builder, member, builder.extract_value(value, index))


def _load(context: Any, builder: Any, numba_type: Any, pointer: Any) -> Any:
    """Generate the LLVM code that reads a value of `numba_type` at `pointer`."""
    if not isinstance(numba_type, types.BaseTuple):
        return builder.load(
            builder.bitcast(pointer, context.get_value_type(numba_type).as_pointer())
        )
    members = (
        _load(
            context,
            builder,
            member,
            _offset_pointer(builder, pointer, sum(map(size_in_bytes, numba_type.types[:index]))),
        )
        for index, member in enumerate(numba_type)
    )
    return context.make_tuple(builder, numba_type, list(members))


@register_model(Reference)
class _ReferenceModel(models.PrimitiveModel):
    """Tells numba to represent a pointer to a named tuple as an LLVM byte pointer."""

    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, cgutils.voidptr_t)

    def from_argument(self, builder: Any, value: Any) -> Any:
        """Return the pointer argument `value`, marked as unaliased, aligned and safe to read.

        LLVM then knows that no store changes a field of the tuple, so loops need not load the field
        again. Arguments of functions that are always inlined are left unmarked.
        """
        if isinstance(value, ir.Argument) and "alwaysinline" not in builder.function.attributes:
            value.add_attribute("noalias")
            value.attributes.dereferenceable = size_in_bytes(self.fe_type.target)
            value.attributes.align = _WORD_BYTES
        return value


@lower_cast(types.BaseNamedTuple, Reference)
def _put_on_the_stack(context: Any, builder: Any, numba_type: Any, _: Any, value: Any) -> Any:
    """Generate the code that copies a named tuple to the stack, and return its address."""
    words = cgutils.alloca_once(
        builder, ir.ArrayType(ir.IntType(64), size_in_bytes(numba_type) // _WORD_BYTES)
    )
    base, offset = builder.bitcast(words, cgutils.voidptr_t), 0
    for member, leaf in _leaves(builder, numba_type, value):
        assert context.get_abi_sizeof(leaf.type) <= size_in_bytes(member)
        builder.store(
            leaf, builder.bitcast(_offset_pointer(builder, base, offset), leaf.type.as_pointer())
        )
        offset += size_in_bytes(member)
    return base


@unbox(Reference)
def _from_python(reference: Reference, given: Any, unboxer: Any) -> Any:
    """Generate the code that turns the Python named tuple `given` into a pointer to a native copy.

    The copy lies on the stack, and shares the arrays' elements with the original.
    """
    native = unboxer.unbox(reference.target, given)
    base = unboxer.context.cast(unboxer.builder, native.value, reference.target, reference)
    return NativeValue(base, native.is_error, native.cleanup)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    """Tells numba's type inference the types of the fields of a tuple that is passed by pointer."""

    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        target = reference.target
        return by_reference(target[target.fields.index(name)]) if name in target.fields else None


@lower_getattr_generic(Reference)
def _get_field(context: Any, builder: Any, reference: Reference, base: Any, name: str) -> Any:
    """Generate the code that reads the field `name` of the named tuple at the address `base`.

    The result is the field's value. If the field is itself a named tuple that is passed by pointer,
    the result is the field's address.
    """
    target = reference.target
    *before, member = target.types[: target.fields.index(name) + 1]
    pointer = _offset_pointer(builder, base, sum(map(size_in_bytes, before)))
    if isinstance(by_reference(member), Reference):
        return pointer
    return impl_ret_borrowed(context, builder, member, _load(context, builder, member, pointer))
