"""The `vrpsd` command: parses its arguments, runs a subcommand, and turns errors into messages."""

import argparse
import atexit
import gc
import io
import logging
import os
import sys
import warnings
from importlib import import_module
from pathlib import Path
from typing import Any

from vrpsd._version import __version__
from vrpsd.problem.errors import InputError, InputWarning
from vrpsd.problem.options import OPTIONS, REPLAY_ABSENT

_EXIT_INTERRUPTED = 130  # the shell's convention for Ctrl-C: 128 + SIGINT


# The instance options under each heading of --help. All others are about reading the input.
_WORKING_DAY = (
    "max_duration overtime_risk late_risk shift_start shift_end speed durations service_time "
    "restock_time refill_at load_first unload_last end_depot"
)
_DEMANDS = "demand history absent dependence unit"
_FLEET = "fleet capacity vehicles load_limit overload_risk vehicle_cost failure_penalty recourse"
_SEPARATORS = {"only": ";", "columns": ",", "ignore": ",", "refill_at": ","}
_OPTION_GROUPS = {"demands": _DEMANDS, "the fleet": _FLEET, "times and refills": _WORKING_DAY}


class _Joined(argparse.Action):
    """Adds a repeated flag's value to the earlier ones, since each refusal names just one more."""

    def __call__(self, _: Any, options: argparse.Namespace, value: Any, __: Any = None) -> None:
        earlier, separator = getattr(options, self.dest), _SEPARATORS[self.dest]
        setattr(options, self.dest, f"{earlier}{separator}{value}" if earlier else value)


def _add_instance_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="a table, workbook or VRPLIB file, a bundled instance, or SUITE/CASE",
    )
    groups = {title: names.split() for title, names in _OPTION_GROUPS.items()}
    others = [name for name in OPTIONS if not any(name in own for own in groups.values())]
    for title, names in {"reading the input": others, **groups}.items():
        group = parser.add_argument_group(title)
        for name in names:
            option = OPTIONS[name]
            takes: dict[str, Any] = {"action": "store_const", "const": True}
            if option.parse is not bool:
                takes = {"type": option.parse, "choices": option.choices, "metavar": option.metavar}
            if name in _SEPARATORS:
                takes["action"] = _Joined
            group.add_argument(f"--{name.replace('_', '-')}", help=option.help, **takes)


def _add_plan_options(parser: argparse.ArgumentParser) -> None:
    """Add the flags that say how a plan is tried out and written."""
    parser.epilog = "Defaults are in brackets."
    parser.add_argument("--seed", type=int, default=0, help="for random numbers (0)")
    add = parser.add_argument_group("trying the plan out").add_argument
    add("--simulate", type=int, metavar="N", help="also drive the plan N times on sampled demands")
    add(
        "--driver",
        action="append",  # so that a second driver is refused, and does not replace the first
        default=[],
        metavar="DRIVER",
        help="with --simulate, compare the plan with a driver: rollout, or FILE.py:FUNCTION",
    )
    add("--replay", metavar="FILE", help="replay the plan on this history, and not on its own days")
    add(
        "--replay-absent",
        choices=REPLAY_ABSENT,
        help="as --absent, for the replay alone; drawn takes a missing value at random from the "
        "customer's distribution",
    )
    add = parser.add_argument_group("output").add_argument
    add("--replay-figure", type=Path, metavar="FILE", help="draw the days as .png, .pdf or .svg")
    add("--json", action="store_true", help="print one JSON object instead of text")
    add(
        "-o",
        "--output",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="also write .json, .csv, .sol, .geojson, sheets for the drivers as .html, or a map as "
        ".png, .pdf or .svg; can be repeated",
    )
    add(
        "--timeline",
        type=Path,
        metavar="FILE",
        help="draw each route's windows and arrivals as .png, .pdf or .svg",
    )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="vrpsd",
        description="Vehicle routing with stochastic demands and preventive restocking.",
    )
    parser.add_argument("--version", action="version", version=f"vrpsd {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, usage: str | None = None) -> argparse.ArgumentParser:
        description = f"{summary[0].upper()}{summary[1:]}."
        return commands.add_parser(name, help=summary, description=description, usage=usage)

    solve = command(
        "solve", "plan routes and show the rules for driving them", "%(prog)s FILE [options]"
    )
    search = solve.add_argument_group("the search")
    _add_instance_options(solve)
    _add_plan_options(solve)
    search.add_argument(
        "--time-limit", type=float, default=5, metavar="SECONDS", help="Ctrl-C ends it sooner (5)"
    )
    search.add_argument("--threads", type=int, default=1, metavar="N", help="cores to use (1)")
    search.add_argument(
        "--algo",
        default="hybrid",
        help="hybrid (the default), exact, ga, bianchi_ga, bianchi_ils, descent, pyvrp or program",
    )
    search.add_argument(
        "--command",
        dest="program",
        metavar="TEXT",
        help="for --algo program, as in './solver {instance} {solution}'",
    )
    search.add_argument(
        "--initial",
        metavar="FILE",
        help="a plan to start from; a .json or .csv of an earlier solve is matched by the ids",
    )
    search.add_argument(
        "--assume",
        action="append",
        default=[],
        metavar="OPTION=VALUE",
        help="plan as if this held, as in demand=fixed, and show the true cost; can be repeated",
    )

    evaluate = command(
        "evaluate",
        "show the expected cost of a given tour or plan, and its rules",
        "%(prog)s FILE --tour TOUR [options]",
    )
    _add_instance_options(evaluate)
    _add_plan_options(evaluate)
    evaluate.add_argument(
        "--tour",
        required=True,
        help='a tour to split, as in "3 1 2"; routes, as in "3 1 | 2"; either by ids or names, '
        'as in "Kiosk, Bakery"; a .json, .csv, .sol or .tour file; or best_known',
    )

    add = command("generate", "write seeded random instances as .vrp files").add_argument
    add("-o", "--output", type=Path, help="a .vrp file, or a folder (default: standard output)")
    add("--customers", type=int, default=50, help="how many (50)")
    add("--layout", choices=("clustered", "uniform"), default="clustered", help="(clustered)")
    add("--stops-per-trip", type=float, default=4, help="capacity in average demands (4)")
    add("--seed", type=int, default=0, help="of the first instance (0)")
    add("--count", type=int, default=1, help="instances, with consecutive seeds (1)")

    command("run", "run a configuration or, with -m, a sweep: vrpsd run [-m] KEY=VALUE ...")
    add = command("status", "count a study's done, failed and missing runs").add_argument
    add("study", type=Path, metavar="STUDY_DIR")

    add = command("report", "print a study's tables, and write them with figures").add_argument
    add("study", type=Path, metavar="STUDY_DIR", help="the report goes to STUDY_DIR/report")
    add(
        "--filter",
        action="append",
        default=[],
        metavar="KEY=VALUES",
        help="keep only such runs, as in pop=100,500 or 'instance=A-*'; can be repeated",
    )
    add("--baseline", metavar="LABEL", help="the configuration to compare the others with")
    add("--evaluations", action="store_true", help="also plot convergence against evaluations")
    add(
        "--rename",
        action="append",
        default=[],
        metavar="OLD=NEW",
        help="a configuration's name, as in 'algo=hybrid=Ours'; can be repeated",
    )
    add("-o", "--output", type=Path, metavar="DIR", help="write the report there instead")
    add(
        "--keep-best",
        action="store_true",
        help="add the plans and bounds that beat what is known to experiments/best_known",
    )

    add = command("suites", "list the bundled suites, or the cases of one").add_argument
    add("suite", nargs="?", metavar="SUITE", help="a bundled suite, or a table of cases")

    add = command("rerun", "repeat a record's run and compare the results").add_argument
    add("record", type=Path, metavar="RECORD")
    add("--instance", type=Path, metavar="FILE", help="where the instance file is now")

    add = command(
        "thesis", "write the thesis's tables from the studies of `make thesis`"
    ).add_argument
    add("output_dir", type=Path, nargs="?", default=Path("outputs"), metavar="OUTPUT_DIR")
    return parser


def _prepare_output() -> None:
    """Send log messages and warnings to stderr, and show each distinct warning once."""
    log = logging.getLogger("vrpsd")
    log.handlers, log.propagate = [logging.StreamHandler()], False
    log.setLevel(logging.INFO)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    warnings.simplefilter("always", InputWarning)
    shown = set()

    def show(message: object, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            log.warning("warning: %s", message)

    warnings.showwarning = show


def main(arguments: list[str] | None = None) -> int:
    """Run the `vrpsd` command with `arguments` (default: sys.argv[1:]), and return its exit code.

    The code is the subcommand's own, or 130 after Ctrl-C, or 1 if the output pipe was closed. Bad
    input, an error of the operating system or a lack of memory is printed as a message without a
    traceback, and gives 2.
    """
    arguments = sys.argv[1:] if arguments is None else arguments
    # Garbage collection while the libraries load, and at exit, would take a fifth of the time that
    # the command needs to start and end.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # Hydra parses the arguments of `run`. Its shell completion calls `vrpsd -sc`, without `run`.
    if arguments[:1] in (["run"], ["-sc"]):
        options = argparse.Namespace(command="run", arguments=arguments[arguments[0] == "run" :])
    else:
        options = _parser().parse_args(arguments)
    try:
        with warnings.catch_warnings():
            _prepare_output()
            code: int = import_module(f"vrpsd.commands.{options.command}").main(options)
            sys.stdout.flush()
            return code
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return _EXIT_INTERRUPTED
    except BrokenPipeError:
        # Python flushes stdout at exit, which would raise the error again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (InputError, OSError, MemoryError) as error:
        print(f"error: {str(error) or 'out of memory'}", file=sys.stderr)
        return 2
