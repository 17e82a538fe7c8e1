"""The functions `sweep` and `report`, which run and summarise experiments from Python.

They do for scripts and notebooks what `vrpsd run -m` and `vrpsd report` do on the command line.
"""

import html
import logging
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from vrpsd.analysis.runs.frame import load_runs
from vrpsd.problem.errors import InputError, warn

if TYPE_CHECKING:
    _ConcretePath = Path
else:
    _ConcretePath = type(Path())  # Path itself takes no subclasses before Python 3.12


class Page(_ConcretePath):
    """The path of an HTML file, which a Jupyter notebook displays as the page itself."""

    def _repr_html_(self) -> str | None:
        if self.suffix != ".html" or not self.is_file():
            return None
        content = html.escape(self.read_text(encoding="utf-8"))
        return f'<iframe srcdoc="{content}" style="width:100%;height:40rem;border:0"></iframe>'


@contextmanager
def _logging_to_stderr() -> Iterator[None]:
    """Print vrpsd's log messages as the command line does, unless the caller has set up logging."""
    log, handler = logging.getLogger("vrpsd"), logging.StreamHandler()
    level, is_configured = log.level, log.hasHandlers()
    if not is_configured:
        log.addHandler(handler)
        log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def sweep(dotted: Mapping[str, Any] | None = None, /, **settings: Any) -> pd.DataFrame:
    """Run every combination of the given settings on each instance and seed, and return the runs.

    This is `vrpsd run -m` for Python. The runs are stored in a study, which is a folder of results,
    and runs that the study already has are not repeated. In a notebook, the main tables are
    displayed too.

    Args:
        dotted: Settings whose keys cannot be Python keywords, such as {"algo.mutation_rate": 0.1}.
        **settings: Any config key with its value, such as `pop=[100, 300]` or `seeds=5`. A list is
            swept: each of its values is tried. `algo` also takes algorithm objects, and `instance`
            and `suite` also take Instance objects.

    Returns:
        A DataFrame with one row per run of this sweep, and the columns of `load_runs`. With
        `dry_run=True`, the DataFrame is empty.

    Raises:
        InputError: If a key is unknown or a value cannot be used. Nothing is run then.

    Examples:
        >>> runs = vrpsd.sweep(pop=[10, 20], instance="clustered50-01", seeds=2, generations=1)
        >>> sorted(runs["pop"])
        [10, 10, 20, 20]
    """
    # Imported here, so that `report` does not load Hydra.
    from vrpsd.analysis.comparison import Comparison
    from vrpsd.analysis.tables.standard import main_tables
    from vrpsd.lab.config.composing import Composer
    from vrpsd.lab.config.keywords import Keywords
    from vrpsd.lab.config.request import Request
    from vrpsd.lab.execution.driver import run_agenda
    from vrpsd.lab.scheduling.agenda import agendas_for

    if twice := settings.keys() & (dotted or {}).keys():
        raise InputError(f"{min(twice)} is given twice, in the mapping and as a keyword")
    keywords = Keywords({**(dotted or {}), **settings})
    with _logging_to_stderr():
        request = Request(keywords.overrides, Composer(), multirun=True)
        agendas = agendas_for(request, keywords.objects)
        for agenda in agendas:
            run_agenda(agenda)
    if agendas[0].config.dry_run:
        return pd.DataFrame()
    frames = [
        (load_runs(agenda.study.directory), {task.id for task in agenda.tasks})
        for agenda in agendas
    ]
    runs = pd.concat([frame[frame["id"].isin(ids)] for frame, ids in frames], ignore_index=True)
    for key in ("configuration", "instance"):
        runs[key] = runs[key].astype("category").cat.remove_unused_categories()
    runs.attrs |= {"missing_runs": sum(len(ids) for _, ids in frames) - len(runs), "unstarted": []}
    if len(failed := runs[runs["status"] == "failed"]):
        warn(f"{len(failed)} of {len(runs)} runs failed, such as with {failed['error'].iloc[0]}")
    if "ipykernel" in sys.modules and len(failed) < len(runs):
        from IPython.display import display

        display(*main_tables(Comparison(runs)))
    return runs


def report(
    study_dir: str | os.PathLike[str],
    *,
    filter: str | Iterable[str] = (),
    baseline: str | None = None,
    evaluations: bool = False,
    rename: Mapping[str, str] | None = None,
    output: str | os.PathLike[str] | None = None,
) -> Path:
    """Write a study's tables and figures as files, and return the path of the report's HTML page.

    This is `vrpsd report` for Python. A notebook displays the returned path as the page itself.

    Args:
        study_dir: The folder in which a sweep stored its runs.
        filter: One or more conditions that a run must meet to be included, such as `pop=100,500` or
            `instance=A-*`.
        baseline: The label, old or new, of the configuration that the others are compared with. By
            default, the tests compare with the first configuration.
        evaluations: Whether to plot convergence against the number of evaluations, as well as
            against time.
        rename: New names for configurations by their labels, such as {"algo=ga": "GA"}.
        output: The folder to write to. By default, it is `report` inside the study's folder.

    Returns:
        The path of `index.html`, beside which are the tables and figures.

    Raises:
        InputError: If the folder is not a study, or a filter or a label matches nothing.

    Examples:
        >>> runs = vrpsd.sweep(pop=[10, 20], instance="clustered50-01", seeds=2, generations=1)
        >>> vrpsd.report("outputs/default", baseline="pop=10").name
        'index.html'
    """
    # Imported here, so that `sweep` does not load matplotlib.
    from vrpsd.analysis.report.document import write_report

    conditions = [filter] if isinstance(filter, str) else list(filter)
    study, folder = Path(study_dir).expanduser(), Path(output).expanduser() if output else None
    return Page(write_report(study, conditions, baseline, evaluations, rename or {}, folder).page)
