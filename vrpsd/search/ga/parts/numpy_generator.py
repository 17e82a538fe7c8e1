"""Gives users' compiled operators of the genetic algorithm the run's `numpy.random.Generator`.

Kernels cannot take a Generator as an argument, so it is stored in an array of integers. It is
loaded from there as a numba type of our own, which adds the two calls that people use most and
numba lacks: `integers(n)` and `choice`.
"""

from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload_method, register_model
from numba.np.random.generator_core import NumPyRandomGeneratorTypeModel

from vrpsd.compiler.pipeline import always_compiled

_PLAIN = numba.typeof(np.random.default_rng(0))  # numba's own type for a Generator


class _Rng(types.NumPyRandomGeneratorType):
    """A numba type for a numpy Generator that also supports `integers(n)` and `choice`."""

    def __init__(self) -> None:
        super().__init__("Rng")
        self.name = "Rng"


register_model(_Rng)(NumPyRandomGeneratorTypeModel)


def _generator_pointer(context: Any, builder: Any, words: Any, value: Any) -> Any:
    """Generate a pointer to a Generator's struct in the array `value`, whose type is `words`."""
    data = context.make_array(words)(context, builder, value).data
    return builder.bitcast(data, context.get_value_type(_PLAIN).as_pointer())


@intrinsic
def _store(_: Any, generator: Any, words: Any) -> Any:
    """Copy a Generator's struct into the array `words`, without taking a reference to it."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        copy = cgutils.create_struct_proxy(_PLAIN)(context, builder, values[0])
        copy.meminfo = cgutils.get_null_value(copy.meminfo.type)  # the run keeps it alive
        builder.store(copy._getvalue(), _generator_pointer(context, builder, words, values[1]))

    return types.void(generator, words), build


def _loader(result: Any) -> Any:
    """Return a numba intrinsic that takes an array in which a Generator was stored, and returns
    that Generator with the numba type `result`."""

    def typed(_: Any, words: Any) -> Any:
        return result(words), lambda c, builder, _, values: builder.load(
            _generator_pointer(c, builder, words, values[0])
        )

    return intrinsic(typed)


@intrinsic
def _as_plain(_: Any, generator: Any) -> Any:
    """Cast a generator to numba's own Generator type, so that numba's own methods apply."""
    return _PLAIN(generator), lambda context, builder, signature, values: values[0]


# For compiled code only. `load_generator(words)` returns the Generator that `words` holds.
store: Any = _store
as_plain: Any = _as_plain
load_generator: Any = _loader(_Rng())


@always_compiled
def store_generator(generator: np.random.Generator, words: np.ndarray) -> None:
    """Store a pointer to the generator's state in the array `words`, so that compiled code can draw
    from the generator through `load_generator(words)`. The caller must keep the generator alive."""
    store(generator, words)


def _is_missing(value: Any) -> bool:
    """Return whether an argument was left out or is None, given what numba passes for it to an
    overload: its numba type, or its default value."""
    return value is None or isinstance(value, types.NoneType | types.Omitted)


@overload_method(_Rng, "integers")
def _integers(
    rng: Any,
    low: Any,
    high: Any = None,
    size: Any = None,
    dtype: Any = np.int64,
    endpoint: Any = False,
) -> Any:
    """Implement `rng.integers`. As in numpy, a call without `high` draws from 0 up to `low`."""
    has_one_bound = _is_missing(high)

    def integers(
        rng: Any,
        low: Any,
        high: Any = None,
        size: Any = None,
        dtype: Any = np.int64,
        endpoint: Any = False,
    ) -> Any:
        if has_one_bound:
            return as_plain(rng).integers(0, low, size, dtype, endpoint)
        return as_plain(rng).integers(low, high, size, dtype, endpoint)

    return integers


@overload_method(_Rng, "choice")
def _choice(rng: Any, a: Any, size: Any = None, replace: Any = True) -> Any:
    """Implement `rng.choice` as numpy does, for items that are all equally likely."""
    is_count, draws_one = isinstance(a, types.Integer), _is_missing(size)

    def choice(rng: Any, a: Any, size: Any = None, replace: Any = True) -> Any:
        items = np.arange(a) if is_count else np.asarray(a)
        if draws_one:
            return items[as_plain(rng).integers(0, len(items))]
        if replace:
            return items[as_plain(rng).integers(0, len(items), size)]
        items = items.copy()
        for index in range(size):
            other = as_plain(rng).integers(index, len(items))
            items[index], items[other] = items[other], items[index]
        return items[:size]

    return choice
