"""The settings that choose the GA's start, selection, crossover and mutation."""

import pkgutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar, Self

from vrpsd.compiler.calling import address_of
from vrpsd.problem.errors import InputError, require_choice
from vrpsd.search.engine.run import Run
from vrpsd.search.ga.parts import crossovers, mutations, selections, starts
from vrpsd.search.ga.parts.workspace import Operators


@dataclass
class Part:
    """The choice of one operator of the genetic algorithm: a built-in one, named by `mode`, or a
    user's function, with the mode "custom". Each kind of operator has a subclass."""

    mode: str = ""  # a key of `built_in`, or "custom"
    _target_: Any = None  # a user's function or its dotted name; always the name after construction
    function: Any = field(default=None, init=False, compare=False)  # the user's function

    group: ClassVar[str]  # the config group, such as "crossover"
    built_in: ClassVar[dict[str, Any]]  # the built-in kernel for each mode

    @classmethod
    def of(cls, value: Any) -> Self:
        """Return `value` as a choice of operator. `value` may be an object of this class, the name
        of a built-in operator, a user's function, or a mapping of the fields, whose mode is
        "custom" unless given."""
        if isinstance(value, cls):
            return value
        if isinstance(value, Mapping):
            return cls(**{"mode": "custom"} | dict(value))
        return cls("custom", value) if callable(value) else cls(value)

    def __post_init__(self) -> None:
        require_choice(self.group, self.mode, (*self.built_in, "custom"))
        if (self.mode == "custom") != (self._target_ is not None):
            raise InputError(
                f"{self.group}=custom and {self.group}._target_=MODULE.NAME go together"
            )
        if self.mode != "custom":
            return
        from vrpsd.search.ga.parts.custom import extra_arguments  # late, as few runs need it

        try:
            self.function = (
                self._target_ if callable(self._target_) else pkgutil.resolve_name(self._target_)
            )
        except Exception as error:
            raise InputError(f"cannot import the {self.group} {self._target_}: {error}") from None
        if not callable(self.function):
            raise InputError(f"the {self.group} {self._target_} is no function")
        self._target_ = dotted_name(self._target_)
        extra_arguments(self.group, self.function)  # raises if the signature is wrong

    def entry_point(self) -> Any:
        """Return the `custom.EntryPoint` through which compiled code calls the user's function. The
        first call compiles the function. The mode must be "custom"."""
        from vrpsd.search.ga.parts.custom import entry_point_for

        return entry_point_for(self.group, self.function, self._target_)

    def address(self, operators: Operators, *arrays: Any) -> int:
        """Return the address of the chosen operator's machine code, compiling it if necessary.
        `operators` and `arrays` are example arguments, of which only the types matter."""
        if self.mode == "custom":
            return int(self.entry_point().address)
        return address_of(self.built_in[self.mode], operators, *arrays)


@contextmanager
def custom_part_context(parts: list[Part], operators: Operators, run: Run) -> Iterator[None]:
    """Within the `with` block, let the GA call users' own operators, `parts`.

    The run's random generator is stored in `operators`, for those operators to draw from. The ones
    that run as Python are listed in run.stats["python_parts"]. An exception from a user's operator
    is raised again as an InputError that names the operator.
    """
    if not parts:
        yield
        return
    from vrpsd.search.ga.parts.custom import GROUPS, in_use
    from vrpsd.search.ga.parts.numpy_generator import store_generator

    store_generator(run.rng, operators.generator)
    vars(in_use).update({part.group: part.function for part in parts})
    if slow := [part._target_ for part in parts if not part.entry_point().is_compiled]:
        run.stats["python_parts"] = slow
    try:
        yield
    except Exception as error:
        for part in parts:
            if part.group == GROUPS[operators.running_group[0]]:
                cause = f"{type(error).__name__}: {error}"
                raise InputError(f"the {part.group} {part._target_} failed: {cause}") from error
        raise


def dotted_name(target: Any) -> str:
    """Return "module.name" for a function or class, and the name of its class for any other object.
    A `partial` goes by its function, and a string is returned unchanged."""
    if isinstance(target, str):
        return target
    if isinstance(target, partial):
        return dotted_name(target.func)
    named = target if hasattr(target, "__qualname__") else type(target)
    return f"{named.__module__}.{named.__qualname__}"


@dataclass
class Start(Part):
    """The choice of the heuristic that builds the tours of the genetic algorithm's first
    population."""

    mode: str = "nearest_neighbour"

    group = "start"
    built_in: ClassVar = {
        "nearest_neighbour": starts.nearest_neighbour_tour,
        "random": starts.random_tour,
        "farthest_insertion": starts.farthest_insertion_tour,
    }


@dataclass
class Selection(Part):
    """The choice of how the genetic algorithm draws a parent among the survivors."""

    mode: str = "tournament"

    group = "selection"
    built_in: ClassVar = {
        "tournament": selections.tournament,
        "rank": selections.linear_ranking,
        "uniform": selections.uniform_choice,
    }


@dataclass
class Crossover(Part):
    """The choice of how the genetic algorithm recombines two parent tours into a child."""

    mode: str = "cyclic"

    group = "crossover"
    built_in: ClassVar = {
        "cyclic": crossovers.cyclic_crossover,
        "order": crossovers.order_crossover,
        "pmx": crossovers.partially_mapped_crossover,
        "edge": crossovers.edge_crossover,
    }


@dataclass
class Mutation(Part):
    """The choice of the small random change that the genetic algorithm makes to some children."""

    mode: str = "mixed"

    group = "mutation"
    built_in: ClassVar = {
        "mixed": mutations.mixed,
        "swap": mutations.swap,
        "reversal": mutations.reversal,
        "insert": mutations.insert,
        "double_bridge": mutations.double_bridge,
    }


# The settings class of each config group.
PARTS = {kind.group: kind for kind in (Start, Selection, Crossover, Mutation)}
