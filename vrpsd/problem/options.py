"""The options that say how an instance is read and what fleet it has.

Each option is declared once, as a field of `Options`. Its command-line flag, its config key, its
argument of `read` and its place in the hash that identifies a run all follow from that field. Only
its type as a keyword stands apart, in `option_types.py`.
"""

import difflib
import inspect
import os
import re
import textwrap
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any, Literal, NamedTuple, TypeVar

from vrpsd.problem.demand import HISTORY_USES, OBSERVED, SCALED, parse_demand
from vrpsd.problem.errors import InputError, doubt, require_choice
from vrpsd.problem.limits import LIMIT_OPTIONS
from vrpsd.problem.recourse import parse_recourse

Function = TypeVar("Function", bound=Callable[..., Any])
# The groups of options:
# - "quantities" change the instance's demands, capacity or distances.
# - "file" names a further input file. The hash that identifies a run covers the instance's content
#   and not the file's path, so the file may move.
# - "file_part" says how the input files are opened: which sheet, and in which encoding.
# - "table" says how a table of customers is read.
# - "fleet" describes the vehicles and the limits on their routes.
Kind = Literal["quantities", "file", "file_part", "table", "fleet"]


_BOOLEANS = {"true": True, "false": False}
FLEET_PRESETS = ("single", "unlimited", "minimum", "file")
# What the option `ignore` takes. docs/reference/options.md says what each word passes over.
CLOCK_RULES = ("returns", "site_hours", "leaving_later")
FLEET_RULES: tuple[str, ...] = (
    "windows",
    *CLOCK_RULES,
    "doubts",
)  # the others take effect only on reading
IGNORABLE: tuple[str, ...] = (
    *FLEET_RULES,
    "service_times",
    "limits",
    "demands",
    "statuses",
    "filter",
)
IGNORABLE += ("hidden_rows", "forbidden_arcs", "exact_quantities")


class OptionInfo(NamedTuple):
    """The description of one instance option: its group, and how the command line takes it."""

    kind: Kind
    help: str  # the help text of the command-line flag
    metavar: str | None = None  # the placeholder for the flag's value in the help
    # Turns the flag's text into the option's value. With `bool`, the flag takes no text.
    parse: Callable[[str], Any] = str
    choices: tuple[str, ...] | None = None  # the allowed values, if there is a fixed list


def _option(default: Any, *about: Any, **more: Any) -> Any:
    return field(default=default, metadata={"about": OptionInfo(*about, **more)})


def _number_or_word(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def number_or_text(given: Any) -> Any:
    """Return a plain number, also one written as text, as a float. Anything else stays as it is,
    such as a number with its unit."""
    try:
        return given if isinstance(given, bool) else float(given)
    except (TypeError, ValueError, OverflowError):
        return given


def several_values_message(name: str) -> str:
    """Return the error message for a list of values that was given for `capacity` or `depot`."""
    return (
        f"{name} takes one value; for vehicles that differ, give a table with the columns type "
        f"and {name} as the option fleet (--fleet trucks.csv)"
    )


def _check_encoding(name: Any) -> None:
    try:
        "a".encode(name)  # unlike codecs.lookup, this refuses codecs that are not for text
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"encoding must name a code page, such as cp1251, gbk or shift_jis, not {name!r}"
        ) from None


def id_list(given: Any) -> str:
    """Return one id or a list of ids, each a text or a number, as text with commas between them."""
    is_list = isinstance(given, Iterable) and not isinstance(given, str)
    return ",".join(map(str, given)) if is_list else str(given)


def parse_ignore(given: Any) -> tuple[str, ...]:
    """Return the words of `IGNORABLE` in a value of the option `ignore`, in that order, and then
    the rest of it, which names columns and sections."""
    texts = {text.strip() for text in id_list("" if given is None else given).split(",")} - {""}
    words = {text: text.lower().replace("-", "_") for text in texts}
    names = sorted(text for text in texts if words[text] not in IGNORABLE)
    return (*(word for word in IGNORABLE if word in words.values()), *names)


@dataclass
class Options:
    """The options' values. Each field's help text explains it, and None means not given."""

    demand: str | None = _option(
        None,
        "quantities",
        "a distribution around each stated demand: fixed, poisson, uniform:S, triangular:S, "
        "normal:CV, gamma:CV or lognormal:CV (the file's own, or else fixed). For a history: "
        "fitted, observed, or scaled to the stated demands (fitted under a risk, or else observed)",
        "MODEL",
    )
    rounding: str = _option(
        "none",
        "quantities",
        "how distances are rounded; dimacs cuts them to one decimal (none)",
        choices=("none", "nearest", "dimacs"),
    )
    capacity: Any = _option(
        None,
        "quantities",
        "a vehicle's capacity, in place of the file's, such as 22000 or 22t",
        "Q",
        number_or_text,
    )
    unit: Any = _option(
        None,
        "quantities",
        "count in steps of this size, such as 0.1 or 1000",
        "STEP",
        number_or_text,
    )
    distances: str | None = _option(
        None, "file", "a table of distances, or a router's JSON reply", "FILE"
    )
    history: str | None = _option(
        None, "file", "a table of observed demands, used as distributions", "FILE"
    )
    absent: str | None = _option(
        None,
        "quantities",
        "a customer with no value on a day asked for zero, or the day is unknown and left out of "
        "replays and of joint (unknown, with a warning)",
        choices=("zero", "unknown"),
    )
    sheet: str | None = _option(None, "file_part", "the workbook's sheet of customers", "NAME")
    columns: Any = _option(
        None, "table", "headers that are not recognised, as in id=Kunde,demand=Menge", "PAIRS"
    )
    depot: str | None = _option(None, "table", "the id of the depot", "ID")
    fleet: Any = _option(
        "single",
        "fleet",
        "a table with a row per vehicle type, or a preset: unlimited and minimum set --vehicles, "
        "with a load limit of 1; file takes the vehicles and depots that an instance file "
        "states (single, or file once a route has a limit)",
        "FLEET",
    )
    vehicles: int | str | None = _option(
        None,
        "fleet",
        "the most routes: a number, unlimited or minimum (1; unlimited under a limit on routes)",
        "N",
        _number_or_word,
    )
    load_limit: float | None = _option(
        None, "fleet", "a route's mean demand is at most F times the capacity", "F", float
    )
    max_duration: Any = _option(
        None,
        "fleet",
        "the longest duration of a route: 8h is held to --overtime-risk, and a bare 480 limits "
        "the mean",
        "T",
        number_or_text,
    )
    overtime_risk: Any = _option(
        None,
        "fleet",
        "a route exceeds --max-duration with a chance of at most P; mean limits its mean instead "
        "(0.05 if the duration has a unit)",
        "P",
        number_or_text,
    )
    speed: Any = _option(
        None,
        "fleet",
        "distance per unit of time, or such as 40km/h (1; clock times need it, or --durations)",
        "V",
        number_or_text,
    )
    service_time: Any = _option(
        None,
        "fleet",
        "time spent at each customer (0, or the table's column)",
        "TIME",
        number_or_text,
    )
    vehicle_cost: float = _option(0.0, "fleet", "added per route used (0)", "COST", float)
    failure_penalty: float = _option(
        0.0, "fleet", "added per round trip that a failure forces (0)", "COST", float
    )
    recourse: str = _option(
        "optimal",
        "fleet",
        "when to restock: optimal; classical, only on failure; by the rule threshold:F, next:F or "
        "remaining:F; or none, where the cost is the length (optimal)",
        "POLICY",
    )
    overload_risk: float | None = _option(
        None,
        "fleet",
        "a route's demand exceeds the capacity with a chance of at most P",
        "P",
        float,
    )
    dependence: str | None = _option(
        None,
        "fleet",
        "each customer's demand is drawn on its own, or one of the known days is (independent; "
        "fitted demands move together as their history does)",
        choices=("independent", "joint"),
    )
    durations: str | None = _option(
        None,
        "file",
        "travel times, in any form that --distances takes (distance / speed, or a router's)",
        "FILE",
    )
    late_risk: float | None = _option(
        None,
        "fleet",
        "each stop, and the return, is late with a chance of at most P (0.05)",
        "P",
        float,
    )
    shift_start: Any = _option(
        None,
        "fleet",
        "when a vehicle may leave, such as 07:30 (when the depot opens, or else 0)",
        "TIME",
        number_or_text,
    )
    restock_time: Any = _option(
        None,
        "fleet",
        "the time that each refill takes (the service time of the depot or the site, or else 0)",
        "TIME",
        number_or_text,
    )
    refill_at: Any = _option(
        None,
        "quantities",
        "the ids of the places to refill or unload at, which are no customers (the depot)",
        "IDS",
    )
    load_first: bool = _option(
        False, "fleet", "go by a place to refill at before a route's first customer", parse=bool
    )
    unload_last: bool = _option(
        False, "fleet", "go by a place to unload at after a route's last customer", parse=bool
    )
    only: str | None = _option(
        None,
        "table",
        "plan only the rows that this column marks, or as in status=open or job!=pickup (all)",
        "COLUMN",
    )
    encoding: str | None = _option(
        None,
        "file_part",
        "the code page of text files that are not Unicode, such as cp1251 or gbk (cp1252)",
        "NAME",
    )
    shift_end: Any = _option(
        None,
        "fleet",
        "the latest return, such as 16:00, which is held to --late-risk (when the depot closes)",
        "TIME",
        number_or_text,
    )
    end_depot: Any = _option(
        None,
        "fleet",
        "the id of the place where routes end, or none to end at the last stop (where they start)",
        "ID",
    )
    ignore: Any = _option(
        None,
        "fleet",
        "what to pass over, with commas between: a column's header, a section's name, or "
        + ", ".join(IGNORABLE),
        "NAMES",
    )

    @classmethod
    def of(cls, config: Mapping[str, Any]) -> "Options":
        """Return the options among the keys of `config`. One that is missing, as in a config from
        an older release, gets its default."""
        return cls(**{name: config[name] for name in OPTIONS if name in config})

    @classmethod
    def given(cls, arguments: Mapping[str, Any], *, without: tuple[Kind, ...] = ()) -> "Options":
        """Return the options that a function received as keyword `arguments`.

        A value of None stands for the option's default. Raise TypeError for a keyword that is no
        option, or whose option belongs to one of the groups in `without`.
        """
        known = [name for name, about in OPTIONS.items() if about.kind not in without]
        for name in arguments.keys() - set(known):
            close = difflib.get_close_matches(name, known, n=1)
            hint = f"; did you mean {close[0]}?" if close else ""
            raise TypeError(f"unexpected keyword argument {name!r}{hint}")
        return cls(**{name: value for name, value in arguments.items() if value is not None})

    def check_choices(self) -> None:
        for name, about in OPTIONS.items():
            if about.choices and (getattr(self, name), DEFAULTS[name]) != (None, None):
                require_choice(name, getattr(self, name), about.choices)
        parse_recourse(self.recourse)
        if self.ignores("filter") and self.ignores("hidden_rows"):
            raise InputError("ignore takes filter or hidden_rows, and not both")
        if self.encoding is not None:
            _check_encoding(self.encoding)
        for name in ("capacity", "depot"):
            if isinstance(value := getattr(self, name), Collection) and not isinstance(value, str):
                raise InputError(several_values_message(name))
        demand = None if self.demand is None else parse_demand(self.demand)
        if demand and demand not in HISTORY_USES and self.history is not None:
            raise InputError(
                "demand and history both define the distributions; give one of them, or "
                "demand=scaled for the stated demands with the history's spread"
            )
        if demand == SCALED and self.ignores("demands"):
            raise InputError("demand=scaled plans the stated demands, which ignore=demands drops")
        if demand not in (None, OBSERVED) and self.dependence == "joint":
            raise InputError("dependence=joint draws the demands from the days; leave out demand")

    def ignores(self, word: str) -> bool:
        return word in parse_ignore(self.ignore)

    def doubt(self, message: str) -> None:
        doubt(message, parse_ignore(self.ignore))

    def files(self) -> dict[str, str]:
        """Return the path of each further input file, by the name of the option that names it."""
        paths = {name: getattr(self, name) for name in FILE_OPTIONS}
        is_path = isinstance(self.fleet, str | os.PathLike) and self.fleet not in FLEET_PRESETS
        paths["fleet"] = self.fleet if is_path else None
        return {name: os.fspath(path) for name, path in paths.items() if path is not None}

    def changed(self, kind: Kind | None = None) -> dict[str, Any]:
        """Return the options that differ from their defaults, or only those of one `kind`."""
        values = (
            (n, getattr(self, n)) for n, about in OPTIONS.items() if kind in (None, about.kind)
        )
        return {
            name: value
            for name, value in values
            # A table or an array is compared by identity, since `!=` would compare its cells.
            if (
                value != DEFAULTS[name]
                if isinstance(value, str | Real)
                else value is not DEFAULTS[name]
            )
        }

    def of_fleet(self) -> dict[str, Any]:
        """Return the options of the kind "fleet" that have a value, be it their default."""
        values = vars(self).items()
        return {n: own for n, own in values if OPTIONS[n].kind == "fleet" and own is not None}

    def identity(self) -> dict[str, Any]:
        """Return, by name, the options that go into the hash that identifies a configuration.

        Options at their defaults are left out, so that adding an option leaves stored runs valid.
        The exception is `rounding`, which stored hashes always have. Paths of files are left out
        too, as are `speed=1`, and `vehicles=1` and `dependence=independent` where they are the
        default anyway.
        """
        fleet = self.changed("fleet")
        if fleet.get("vehicles") == 1 and not fleet.keys() & {"fleet", *LIMIT_OPTIONS}:
            del fleet["vehicles"]
        if fleet.get("dependence") == "independent" and self.history is None:
            del fleet["dependence"]
        if fleet.get("speed") == 1:
            del fleet["speed"]
        if "fleet" in self.files():
            fleet["fleet"] = "table"
        choices = self.changed("file_part") | self.changed("table")
        return {"rounding": self.rounding} | self.changed("quantities") | choices | fleet


OPTIONS: dict[str, OptionInfo] = {each.name: each.metadata["about"] for each in fields(Options)}
FILE_OPTIONS = tuple(name for name, about in OPTIONS.items() if about.kind == "file")
DEFAULTS: dict[str, Any] = vars(Options())


def parse_option(text: str) -> tuple[str, Any]:
    """Return the name and the value in a text such as "demand=fixed"."""
    name, _, value = text.partition("=")
    if (about := OPTIONS.get(name := name.replace("-", "_"))) is None or not value:
        raise InputError(f"give OPTION=VALUE, as in demand=fixed, not {text!r}")
    try:
        return name, _BOOLEANS[value.lower()] if about.parse is bool else about.parse(value)
    except (KeyError, ValueError):
        raise InputError(f"{name} cannot be {value!r}") from None


def _docstring_entry(name: str) -> str:
    """Return an option's help as an entry of a docstring, with keywords in the place of flags."""
    about = OPTIONS[name]
    text = re.sub(r"--([a-z-]+)", lambda flag: flag[1].replace("-", "_"), about.help)
    value = " | ".join(about.choices) if about.choices else about.metavar or "True | False"
    return (
        textwrap.fill(
            f"{name}: {value}: {text}", 96, initial_indent=" " * 4, subsequent_indent=" " * 8
        )
        + "\n"
    )


def takes_options(*, without: tuple[Kind, ...] = ()) -> Callable[[Function], Function]:
    """Return a decorator that lists the instance options in a function's signature and docstring.

    The function's last parameter, `**options`, is shown as one keyword per option, for help() and
    for completion in notebooks. The groups of options in `without` are left out. Calls of the
    function are not affected.
    """

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        *named, _ = signature.parameters.values()
        keywords = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=DEFAULTS[name])
            for name, about in OPTIONS.items()
            if about.kind not in without and name not in signature.parameters
        ]
        vars(function)["__signature__"] = signature.replace(parameters=[*named, *keywords])
        lines = "".join(_docstring_entry(keyword.name) for keyword in keywords)
        section, docstring = f"Keyword Args:\n{lines}\nReturns:", inspect.getdoc(function) or ""
        function.__doc__ = docstring.replace("Returns:", section, 1)
        return function

    return decorate


# What a missing value can mean in the days of a replay. A drawn value could not serve for planning.
REPLAY_ABSENT = (*(OPTIONS["absent"].choices or ()), "drawn")
