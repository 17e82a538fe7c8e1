"""Writes tables and figures as files, and as one self-contained page."""

import base64
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from vrpsd.analysis.caveats import caveats
from vrpsd.analysis.comparison import Comparison
from vrpsd.analysis.figures import Plot, all_plots
from vrpsd.analysis.frame import filtered, load_runs
from vrpsd.analysis.table import Table
from vrpsd.analysis.tables import all_tables
from vrpsd.problem.errors import counted
from vrpsd.views.escaping import for_latex
from vrpsd.views.pages import render
from vrpsd.views.style import figure_style

_CONDITIONAL = {"wins", "wins_holm", "tests", "friedman", "critical_difference", "best_tour"}
_CONDITIONAL |= {"convergence", "gap_boxes", "time_to_target", "race", "effects"}
_CONDITIONAL |= {"convergence_evaluations"}
_PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage[margin=2cm]{geometry}
\usepackage{booktabs,graphicx}
\begin{document}
"""


@dataclass
class Report:
    title: str
    introduction: str
    warnings: list[str]
    tables: list[Table]
    plotted: Comparison
    against_evaluations: bool = False
    featured: tuple[str, ...] = ()

    def write(self, directory: Path) -> None:
        directory.mkdir(parents=True, exist_ok=True)
        with figure_style():
            plots = list(all_plots(self.plotted, self.against_evaluations, self.featured))
            for plot in plots:
                plot.figure.savefig(directory / f"{plot.name}.png")
                plot.figure.savefig(directory / f"{plot.name}.pdf", metadata={"CreationDate": None})
        files = {"index.html": self._page(directory, plots), "tables.tex": self._document()}
        for table in self.tables:
            forms = {"md": table.markdown(), "csv": table.csv(), "tex": table.latex()}
            files |= {f"{table.name}.{suffix}": text for suffix, text in forms.items()}
        for name, text in files.items():
            (directory / name).write_text(text, encoding="utf-8")
        # These are left from an earlier report if a filter has since ruled them out.
        for name in _CONDITIONAL - {t.name for t in self.tables} - {p.name for p in plots}:
            for suffix in ("md", "csv", "tex", "png", "pdf"):
                (directory / f"{name}.{suffix}").unlink(missing_ok=True)

    def _document(self) -> str:
        warnings = (f"Warning: {for_latex(warning)}\n" for warning in self.warnings)
        # LaTeX holds few floats back, so a page break follows every second table.
        tables = (t.latex() + "\\clearpage\n" * (i % 2) for i, t in enumerate(self.tables))
        return "\n".join([_PREAMBLE, *warnings, *tables, "\\end{document}\n"])

    def _page(self, directory: Path, plots: list[Plot]) -> str:
        images = {
            plot.name: base64.b64encode((directory / f"{plot.name}.png").read_bytes()).decode()
            for plot in plots
        }
        return render("vrpsd.analysis", "report.html", report=self, plots=plots, images=images)


def describe(comparison: Comparison) -> str:
    runs = comparison.ended
    versions, cpus = (", ".join(runs[key].dropna().unique()) for key in ("version", "cpu"))
    configurations = counted(len(comparison.configurations), "configuration")
    return (
        f"{counted(len(runs), 'run')} of {configurations} "
        f"on {counted(len(comparison.instances), 'instance')}, by vrpsd {versions} on {cpus}. "
        "Every cost is the exact expected cost of a plan."
    )


class Written(NamedTuple):
    report: Report
    page: Path


def write_report(
    study: Path, filters: list[str], baseline: str | None, evaluations: bool = False
) -> Written:
    comparison = Comparison(filtered(load_runs(study), filters), baseline)
    filtering = [f"Only the runs with {' and '.join(filters)} are shown."] if filters else []
    report = Report(
        f"Study {study.resolve().name}",
        describe(comparison),
        [*filtering, *caveats(comparison)],
        all_tables(comparison),
        comparison,
        evaluations,
    )
    report.write(study / "report")
    return Written(report, study / "report" / "index.html")
