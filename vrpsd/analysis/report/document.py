"""Writes a study's report: each table and figure as files, and all of them as one HTML page."""

import base64
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from vrpsd.analysis.answer import answer
from vrpsd.analysis.caveats import caveats
from vrpsd.analysis.comparison import Comparison
from vrpsd.analysis.figures.gaps import Plot
from vrpsd.analysis.figures.standard import all_plots
from vrpsd.analysis.runs.frame import load_runs
from vrpsd.analysis.runs.problems import split_problems
from vrpsd.analysis.runs.selecting import filter_runs, new_names, rename_configurations
from vrpsd.analysis.study_description import setup
from vrpsd.analysis.tables.rendering import Table
from vrpsd.analysis.tables.standard import all_tables
from vrpsd.problem.errors import counted
from vrpsd.views.escaping import for_latex
from vrpsd.views.pages import render
from vrpsd.views.style import figure_style

# This sentence is on every report's page, and so also identifies a page as one of ours.
_EXACT_COSTS_NOTE = "Every cost is the exact expected cost of a plan."
_PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage[margin=2cm]{geometry}
\usepackage{booktabs,graphicx}
\begin{document}
\raggedright
"""


@dataclass
class Report:
    """The contents of a study's report, which `write` saves as HTML, LaTeX and other files."""

    title: str
    introduction: str
    warnings: list[str]
    tables: list[Table]
    comparison: Comparison  # the runs that the figures and the description of the setup are of
    against_evaluations: bool = False  # whether to plot convergence against evaluations too
    featured: tuple[str, ...] = ()  # if any, the only configurations in the convergence plot

    @property
    def answer(self) -> str:
        """Return a few sentences on what won, by how much, and whether that is more than chance."""
        return " ".join(answer(self.comparison))

    @property
    def setup(self) -> list[tuple[str, str]]:
        """Return (heading, text) pairs that describe what was run, such as problem and machine."""
        has_rivals = len(self.comparison.configurations) > 1
        baseline = [("Baseline", self.comparison.findings.reference)] * has_rivals
        return [*baseline, *setup(self.comparison.compared_runs)]

    def write(self, directory: Path) -> None:
        """Draw the figures, and write the whole report to `directory`, which is created if needed.

        The files are a self-contained `index.html`, the LaTeX document `tables.tex`, each table as
        .md, .csv and .tex, and each figure as .png and .pdf. Tables and figures of an earlier
        report in the folder are deleted if this report does not have them.
        """
        directory.mkdir(parents=True, exist_ok=True)
        earlier = _existing_parts(directory / "index.html")
        with figure_style():
            plots = list(all_plots(self.comparison, self.against_evaluations, self.featured))
            for plot in plots:
                plot.figure.savefig(directory / f"{plot.name}.png")
                plot.figure.savefig(directory / f"{plot.name}.pdf", metadata={"CreationDate": None})
        files = {
            "index.html": self._html_page(directory, plots),
            "tables.tex": self._latex_document(),
        }
        for table in self.tables:
            forms = {"md": table.markdown(), "csv": table.csv(), "tex": table.latex()}
            files |= {f"{table.name}.{suffix}": text for suffix, text in forms.items()}
        for name, text in files.items():
            (directory / name).write_text(text, encoding="utf-8")
        # With another filter, the earlier report may have had parts that this one lacks.
        for name in earlier - {t.name for t in self.tables} - {p.name for p in plots}:
            for suffix in ("md", "csv", "tex", "png", "pdf"):
                (directory / f"{name}.{suffix}").unlink(missing_ok=True)

    def _latex_document(self) -> str:
        facts = (f"\\noindent {for_latex(f'{term}: {text}')}\n" for term, text in self.setup)
        warnings = (f"Warning: {for_latex(warning)}\n" for warning in self.warnings)
        # LaTeX can queue only a few unplaced floats, so a page break follows every second one.
        floats = re.findall(
            r"(?s)\\begin\{table\}.*?\\end\{table\}\n", "".join(map(Table.latex, self.tables))
        )
        tables = (each + "\\clearpage\n" * (index % 2) for index, each in enumerate(floats))
        return "\n".join(
            [
                _PREAMBLE,
                f"{for_latex(self.answer)}\n",
                *facts,
                *warnings,
                *tables,
                "\\end{document}\n",
            ]
        )

    def _html_page(self, directory: Path, plots: list[Plot]) -> str:
        """Return the report as one page, which embeds the plots' PNG files from `directory`."""
        images = {
            plot.name: base64.b64encode((directory / f"{plot.name}.png").read_bytes()).decode()
            for plot in plots
        }
        # A figure follows the table of the same name, and the other figures come last.
        places = {table.name: place for place, table in enumerate(self.tables)}
        parts: list[Table | Plot] = [*self.tables, *plots]
        parts.sort(key=lambda part: places.get(part.name, len(places)))
        return render(
            "vrpsd.analysis.report", "report.html", report=self, parts=parts, images=images
        )


def _existing_parts(page: Path) -> set[str]:
    """Return the names of the tables and figures on `page`, if that is a report of vrpsd's."""
    text = page.read_text(encoding="utf-8", errors="replace") if page.is_file() else ""
    return (
        set(re.findall(r'<h2 id="(\w+)(?:-figure)?">', text))
        if _EXACT_COSTS_NOTE in text
        else set()
    )


def describe(comparison: Comparison) -> str:
    """Return a report's opening sentences, which count the runs, configurations and instances."""
    configurations = counted(len(comparison.configurations), "configuration")
    return (
        f"{counted(len(comparison.compared_runs), 'run')} of {configurations} "
        f"on {comparison.count_of(comparison.instances)}. {_EXACT_COSTS_NOTE}"
    )


class WrittenReport(NamedTuple):
    """A report that has been written to disk, and the path of its HTML page."""

    report: Report
    page: Path


def write_report(
    study: Path,
    filters: list[str],
    baseline: str | None,
    evaluations: bool = False,
    rename: Mapping[str, str] | Iterable[str] = (),
    output: Path | None = None,
) -> WrittenReport:
    """Write the report on a study, by default to its folder `report`.

    The options are those of `vrpsd report`. `baseline` may be a configuration's old or new label.
    """
    report = report_on(load_runs(study), filters, baseline, evaluations, rename)
    report.write(folder := output or study / "report")
    return WrittenReport(report, folder / "index.html")


def report_on(
    everything: pd.DataFrame,
    filters: list[str],
    baseline: str | None = None,
    evaluations: bool = False,
    rename: Mapping[str, str] | Iterable[str] = (),
) -> Report:
    """Return the report on a study's loaded runs. The other arguments are as for `write_report`."""
    runs = filter_runs(everything, filters)
    # Where instance options are swept, a name may be for a configuration or for a whole method.
    labels, methods = (
        list(own["configuration"].cat.categories) for own in (everything, split_problems(runs))
    )
    names = new_names(list(dict.fromkeys([*labels, *methods])), rename)
    runs = rename_configurations(runs, {old: new for old, new in names.items() if old in labels})
    runs = rename_configurations(
        split_problems(runs), {old: new for old, new in names.items() if old not in labels}
    )
    comparison = Comparison(runs, names.get(baseline or "", baseline))
    filtering = [f"Only the runs with {' and '.join(filters)} are shown."] if filters else []
    return Report(
        f"Study {Path(everything.attrs['study']).name}",
        describe(comparison),
        [*filtering, *caveats(comparison)],
        all_tables(comparison),
        comparison,
        evaluations,
    )
