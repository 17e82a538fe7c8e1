"""The errors and warnings for bad user input, with helpers that check values and word messages."""

import math
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral, Real


class InputError(ValueError):
    """A file, option or setting cannot be used. The message names the cause.

    Examples:
        >>> try:
        ...     vrpsd.generate(layout="ring")
        ... except vrpsd.InputError as error:
        ...     print(error)
        layout must be one of clustered, uniform, not 'ring'
    """


class InputWarning(UserWarning):
    """The input is usable, but some of it was ignored or adjusted.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings(action="error", category=vrpsd.InputWarning):
        ...     instance = vrpsd.read("clustered50-01")  # an adjustment would now raise
    """


class SlowPartWarning(InputWarning):
    """A user's operator for the genetic algorithm could not be compiled, and will run slowly."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def doubt(message: str, ignore: Collection[str]) -> None:
    """Refuse input that is most likely misread, or only warn of it under `ignore=doubts`."""
    if "doubts" not in ignore:
        raise InputError(message)
    warn(message)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Prefix the message of any InputError in the block with `place`, such as a path or "line
    3"."""
    try:
        yield
    except InputError as error:
        separator = ", " if str(error).startswith("line ") else ": "
        raise InputError(f"{place}{separator}{error}") from None


def listed(items: Iterable[object], most: int = 5) -> str:
    """Join the first `most` items with commas, and count any others, as in "a, b and 3 more"."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def require_whole(name: str, value: object, least: int, most: float = 2**62) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    if int(value) > most:
        raise InputError(f"{name} must be at most {most:,}, not {int(value):,}")


def require_positive(name: str, value: object, most: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a positive number, not {value!r}")
    if float(value) > most:
        raise InputError(f"{name} must be at most {most:,}, not {value!r}")


def require_amount(name: str, value: object, most: float) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= most:
        raise InputError(f"{name} must be a number from 0 to {most:g}, not {value!r}")


def require_share(name: str, value: object) -> None:
    require_amount(name, value, 1)


def require_choice(name: str, value: object, choices: Iterable[object]) -> None:
    options = list(choices)
    if value not in options:
        raise InputError(f"{name} must be one of {listed(options, 20)}, not {value!r}")
