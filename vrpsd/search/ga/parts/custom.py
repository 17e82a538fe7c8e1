"""Turns a user's plain Python function into an operator of the genetic algorithm.

The function is compiled if numba can do so, and otherwise runs as Python. Either way it works on
copies of the arrays, every index is checked, and a result that is no valid tour or parent index
raises an error.
"""

import inspect
import re
import threading
import warnings
from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher
from numba.extending import overload

from vrpsd.compiler.calling import address_of
from vrpsd.compiler.pipeline import always_compiled, jit_enabled
from vrpsd.problem.errors import InputError, SlowPartWarning
from vrpsd.search.ga.parts.numpy_generator import as_plain, load_generator, store_generator
from vrpsd.search.ga.parts.workspace import Operators, new_operators

# The arrays that a user's function takes first, for each kind of operator.
ARGUMENTS = {
    "start": ("tour",),
    "selection": ("costs",),
    "crossover": ("mother", "father", "child"),
    "mutation": ("tour",),
}
# The kinds of operator, indexed by the number that `Operators.running_group` holds during a call.
GROUPS = ("", *ARGUMENTS)
_LIBRARIES = ("numpy", "numba", "vrpsd")  # whose functions get no added bounds checks
# The user's operators of the search in this thread, by group. Those that run as Python are looked
# up here, so that one entry point serves them all, and each run's own copy of an object.
in_use = threading.local()


class EntryPoint(NamedTuple):
    """The compiled wrapper through which the genetic algorithm calls a user's operator."""

    function: Any  # the compiled wrapper, held so that the code at `address` stays alive
    address: int  # of the wrapper's machine code
    is_compiled: bool  # whether numba compiled the user's function, which otherwise runs as Python


def extra_arguments(group: str, function: Callable[..., Any]) -> tuple[str, ...]:
    """Return the names of the arguments that a user's operator takes after its arrays, in their
    order: "rng", and "distances" if the function has a parameter of that name. Raise InputError if
    its signature does not fit the `group`."""
    signature, arrays = inspect.signature(getattr(function, "py_func", function)), ARGUMENTS[group]
    names = list(signature.parameters)[len(arrays) :]
    extra_names = tuple("distances" if name == "distances" else "rng" for name in names[:2])
    extra_names = extra_names if "distances" in extra_names else ("rng",)
    try:
        signature.bind(*arrays, *extra_names)
    except TypeError:
        extra_names = ()
    if "rng" not in extra_names:
        raise InputError(f"a {group} takes ({', '.join(arrays)}, rng), not {signature}")
    return extra_names


def sample_arguments(group: str) -> tuple[Any, ...]:
    """Return dummy arguments for an operator of this group, whose types numba compiles for."""
    distances = np.zeros((2, 2))
    distances.flags.writeable = False
    array = np.zeros(1, dtype=float if group == "selection" else np.int32)
    return new_operators(distances, np.random.default_rng(0)), *[array] * len(ARGUMENTS[group])


def entry_point_for(group: str, function: Callable[..., Any], name: str) -> EntryPoint:
    """Return the entry point to a user's function, compiling it on first use.

    If numba cannot compile the function, or is disabled, the entry point calls it as Python. A
    SlowPartWarning then gives `name` and the reason.
    """
    if isinstance(function, FunctionType | Dispatcher):
        return _entry_point_of_function(group, function, name)
    return _as_python(group, function, name, "numba compiles only plain functions")


@cache
def _entry_point_of_function(group: str, function: Callable[..., Any], name: str) -> EntryPoint:
    if numba.config.DISABLE_JIT:
        return _as_python(group, function, name, "NUMBA_DISABLE_JIT is set")
    try:
        call = _compiled_call(_with_bounds_checks(function, {}), extra_arguments(group, function))
        return _entry_point(group, call, is_compiled=True)
    except Exception as error:
        return _as_python(group, function, name, _describe_numba_error(error))


def _as_python(group: str, function: Callable[..., Any], name: str, reason: str) -> EntryPoint:
    message = f"the {group} {name} runs as Python, and far slower: {reason}"
    warnings.warn(message, SlowPartWarning, stacklevel=2)
    return _python_entry_point(group, extra_arguments(group, function))


@cache
def _python_entry_point(group: str, extra_names: tuple[str, ...]) -> EntryPoint:
    with jit_enabled():
        return _entry_point(group, _python_call(group, extra_names), is_compiled=False)


def _entry_point(group: str, call: Any, *, is_compiled: bool) -> EntryPoint:
    wrapper, arguments = _wrap_as_operator(group, call), sample_arguments(group)
    # This compiles `store_generator` before the run's clock starts.
    store_generator(np.random.default_rng(0), arguments[0].generator)
    return EntryPoint(wrapper, address_of(wrapper, *arguments), is_compiled)


def _describe_numba_error(error: Exception) -> str:
    """Return one line for a warning from numba's long error message: its first cause, and the file
    and line in the user's code if the message names them."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    causes = [line for line in lines if not line.startswith(("Failed in", "During:"))]
    if causes and causes[0].endswith(":") and causes[1:]:
        causes[0] += " " + causes[1]
    place = re.search(r'File "(.*?)", line (\d+)', text)
    where = f" ({place[1]}, line {place[2]})" if place and place[1] != __file__ else ""
    return f"numba says: {(causes or [type(error).__name__])[0][:300]}{where}"


def _with_bounds_checks(function: Any, copies: dict[int, Any]) -> Any:
    """Return a copy of a user's function that numba compiles with a check on every array index.

    The user's other functions that it calls by their global names are replaced by such copies too.
    `copies` has the copies made so far, by the id of the original, and is added to. The originals
    stay unchanged.
    """
    plain = getattr(function, "py_func", function)
    if id(plain) not in copies:
        names = dict(plain.__globals__)
        copy = FunctionType(
            plain.__code__, names, plain.__name__, plain.__defaults__, plain.__closure__
        )
        copy.__module__ = None  # type: ignore[assignment]  # or numba would import the module
        copies[id(plain)] = numba.njit(boundscheck=True)(copy)
        for name in names.keys() & set(plain.__code__.co_names):
            is_function = isinstance(names[name], FunctionType | Dispatcher)
            if is_function and names[name].__module__.partition(".")[0] not in _LIBRARIES:
                names[name] = _with_bounds_checks(names[name], copies)
    return copies[id(plain)]


def _returned_or(result: Any, filled: Any) -> Any:
    """Return what a user's operator returned, or else the array that it changed in place."""
    return filled if result is None else result


@overload(_returned_or)
def _compiled_returned_or(result: Any, filled: Any) -> Any:
    """Choose the branch of `_returned_or` by the type of `result`, as numba compiles a call."""

    def returned(result: Any, filled: Any) -> Any:
        return result

    return _returned_or if isinstance(result, numba.types.NoneType) else returned


def _compiled_call(function: Any, extra_names: tuple[str, ...]) -> Any:
    """Return a numba function `(operators, arrays)` that calls a user's compiled operator."""
    extras = {
        ("rng",): lambda ops: (load_generator(ops.generator),),
        ("rng", "distances"): lambda ops: (load_generator(ops.generator), ops.distances),
        ("distances", "rng"): lambda ops: (ops.distances, load_generator(ops.generator)),
    }
    extra = numba.njit(extras[extra_names])
    return numba.njit(
        lambda ops, arrays: _returned_or(function(*(arrays + extra(ops))), arrays[-1])
    )


def _python_call(group: str, extra_names: tuple[str, ...]) -> Any:
    """Return a numba function `(operators, arrays)` that calls a user's operator as Python.

    The numba function returns the resulting tour as floats, or one number for a selection.
    """

    def in_python(arrays: Any, rng: Any, distances: Any) -> np.ndarray:
        extras = {"rng": rng, "distances": distances}
        function = getattr(in_use, group)
        plain = getattr(function, "py_func", function)
        result = plain(*arrays, *(extras[name] for name in extra_names))
        numbers = np.asarray(result if group == "selection" else _returned_or(result, arrays[-1]))
        if numbers.dtype.kind not in "iuf" or numbers.ndim != (group != "selection"):
            expected = "index" if group == "selection" else "tour"
            raise ValueError(f"it returned {result!r:.60}, which is no {expected}")
        return np.array(numbers, dtype=float, ndmin=1)

    @numba.njit
    def call(operators: Operators, arrays: Any) -> Any:
        rng, distances = as_plain(load_generator(operators.generator)), operators.distances
        with numba.objmode(numbers="float64[::1]"):
            numbers = in_python(arrays, rng, distances)
        return numbers  # noqa: RET504, as the block cannot hold a return

    return numba.njit(lambda ops, arrays: call(ops, arrays)[0]) if group == "selection" else call


@always_compiled
def _accept_tour(operators: Operators, result: np.ndarray, tour: np.ndarray) -> None:
    """Check a user's `result`, copy it into `tour`, and note that their operator has ended."""
    taken, valid = operators.taken, len(result) == len(tour)
    taken[:] = False
    for position in range(len(tour) if valid else 0):
        customer = result[position]
        valid = (
            1 <= customer <= len(tour) and customer == int(customer) and not taken[int(customer)]
        )
        if not valid:
            break
        taken[int(customer)], tour[position] = True, customer
    if not valid:
        raise ValueError("its result is no tour, which lists each of the customers 1..n once")
    operators.running_group[0] = 0


def _wrap_as_operator(group: str, call: Any) -> Any:
    """Return a numba function with the signature of the group's built-in operators.

    It passes fresh arrays to the user's function, through `call(operators, arrays)`, and checks the
    result.
    """
    number = GROUPS.index(group)

    def start(operators: Operators, tour: np.ndarray) -> None:
        operators.running_group[0] = number
        _accept_tour(
            operators, call(operators, (np.arange(1, len(tour) + 1).astype(np.int32),)), tour
        )

    def selection(operators: Operators, costs: np.ndarray) -> int:
        operators.running_group[0] = number
        index = call(operators, (costs.copy(),))
        if not (0 <= index < len(costs) and index == int(index)):
            raise ValueError("its result is no index into the costs")
        operators.running_group[0] = 0
        return numba.intp(index)

    def crossover(
        operators: Operators, mother: np.ndarray, father: np.ndarray, child: np.ndarray
    ) -> None:
        operators.running_group[0] = number
        _accept_tour(
            operators, call(operators, (mother.copy(), father.copy(), np.zeros_like(child))), child
        )

    def mutation(operators: Operators, tour: np.ndarray) -> None:
        operators.running_group[0] = number
        _accept_tour(operators, call(operators, (tour.copy(),)), tour)

    wrappers = start, selection, crossover, mutation
    return numba.njit(wrappers[number - 1])
