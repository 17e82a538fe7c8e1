"""Wraps the parts of Hydra's runtime that `vrpsd run` uses.

These are its command-line parser, the flags that print information, such as `--help` and `--cfg`,
and its multirun loop for launcher plugins.
"""

import argparse
import os
import sys
from collections.abc import Callable
from typing import Any

from hydra._internal.hydra import Hydra
from hydra._internal.utils import get_args_parser
from hydra.core.global_hydra import GlobalHydra
from omegaconf import DictConfig

from vrpsd.lab.config import overrides as syntax
from vrpsd.lab.config.composing import Composer, as_input_errors
from vrpsd.problem.errors import InputError


def parse_flags(arguments: list[str]) -> argparse.Namespace:
    """Parse the arguments of `vrpsd run` with Hydra's parser."""
    parser = get_args_parser()
    parser.prog = "vrpsd run"
    flags = parser.parse_intermixed_args(arguments)
    if flags.experimental_rerun:
        raise InputError("`vrpsd rerun RECORD` repeats a run")
    if flags.resolve and not (flags.cfg or flags.help):
        raise InputError("--resolve goes with --cfg or --help")
    return flags


def is_basic(plugin: DictConfig) -> bool:
    """Return whether a launcher's or sweeper's config names Hydra's built-in one, not a plugin."""
    return str(plugin["_target_"]).startswith("hydra._internal.")


def _with_hydra(composer: Composer, action: Callable[[Hydra], Any]) -> None:
    """Call `action` with a new Hydra object that has the composer's search path."""
    GlobalHydra.instance().clear()
    try:
        with as_input_errors():
            action(Hydra.create_main_hydra2("vrpsd", composer.search_path))
    finally:
        GlobalHydra.instance().clear()


def show(flags: argparse.Namespace, composer: Composer) -> bool:
    """Print what an informational flag asks for, and return whether such a flag was given.

    With such a flag, no run is to be made, and `flags.overrides` is rewritten in the form that
    Hydra accepts.
    """
    if not (flags.help or flags.hydra_help or flags.cfg or flags.info or flags.shell_completion):
        return False
    if flags.shell_completion:
        os.environ["COMP_LINE"] = os.environ.get("COMP_LINE", "").replace("vrpsd run ", "vrpsd ", 1)
        sys.argv[0] = sys.argv[0] if sys.argv[0].endswith("run.py") else "vrpsd"
    lines = flags.overrides = [
        syntax.line(o) for o in syntax.parse(flags.overrides, composer.loader)
    ]

    def action(hydra: Hydra) -> None:
        name = composer.primary
        if flags.help or flags.hydra_help:
            (hydra.app_help if flags.help else hydra.hydra_help)(name, get_args_parser(), flags)
        elif flags.cfg:
            hydra.show_cfg(name, lines, flags.cfg, flags.package, flags.resolve)
        elif flags.info:
            hydra.show_info(flags.info, name, lines)
        else:
            hydra.shell_completion(name, lines)

    _with_hydra(composer, action)
    return True


def multirun(composer: Composer, job: Callable[[DictConfig], Any], overrides: list[str]) -> None:
    """Run Hydra's multirun, in which the configured launcher calls `job` with each swept config."""
    _with_hydra(composer, lambda hydra: hydra.multirun(composer.primary, job, overrides))
