"""A table, and its forms as text, HTML, Markdown, CSV and LaTeX."""

import csv
import html
import io
import re
import textwrap
from dataclasses import dataclass
from typing import Any

import pandas as pd
from tabulate import tabulate

from vrpsd.views.escaping import for_latex, for_markdown, for_spreadsheet, one_line

MISSING = "–"
_ROWS_PER_FLOAT = 36  # what fits on a page


class Best(str):
    """A cell that is set in bold."""

    is_best = True  # for templates


@dataclass
class Table:
    """`name` is the file name, and `note` says how to read it. The first column is text.

    `data` replaces the rows in the CSV file, where cells combine or round their numbers.
    """

    name: str
    title: str
    note: str
    header: list[str]
    rows: list[list[str]]
    data: pd.DataFrame | None = None

    def _laid_out(self, header: list[str], rows: list[list[str]], layout: str) -> str:
        aligned = ["left"] + ["right"] * (len(header) - 1) if rows else None
        return tabulate(rows, header, layout, disable_numparse=True, colalign=aligned)

    def text(self) -> str:
        rows = [["*" * isinstance(c, Best) + one_line(c) for c in row] for row in self.rows]
        grid = self._laid_out([one_line(cell) for cell in self.header], rows, "simple")
        note = textwrap.fill(self.note.replace("Bold", "A star"), 100)
        return f"{self.title}\n\n{grid}\n\n{note}\n"

    def html(self) -> str:
        from vrpsd.views.pages import render  # a sweep need not wait for jinja2

        return render("vrpsd.analysis", "table.html", table=self)

    def _repr_html_(self) -> str:
        return f"<h4>{html.escape(self.title)}</h4>{self.html()}"

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(self.text())

    def markdown(self) -> str:
        header, *rows = (
            [f"**{for_markdown(c)}**" if isinstance(c, Best) else for_markdown(c) for c in row]
            for row in (self.header, *self.rows)
        )
        grid = self._laid_out(header, rows, "pipe")
        return f"### {for_markdown(self.title)}\n\n{grid}\n\n{for_markdown(self.note)}\n"

    def csv(self) -> str:
        if self.data is not None:
            return frame_as_csv(self.data)
        return frame_as_csv(pd.DataFrame(self.rows, columns=self.header))

    def latex(self) -> str:
        """A float that needs booktabs and graphicx. It shrinks if it is wider than the text."""
        header, *rows = (
            " & ".join(
                rf"\textbf{{{for_latex(c)}}}" if isinstance(c, Best) else for_latex(c) for c in row
            )
            + r" \\"
            for row in (self.header, *self.rows)
        )
        floats = []
        for start in range(0, max(len(rows), 1), _ROWS_PER_FLOAT):
            caption = for_latex(self.title) + (", continued" if start else "")
            floats += [
                r"\begin{table}[htbp]",
                r"\centering",
                rf"\caption{{{caption}}}",
                r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
                rf"\begin{{tabular}}{{l{'r' * (len(self.header) - 1)}}}",
                *(r"\toprule", header, r"\midrule", *rows[start : start + _ROWS_PER_FLOAT]),
                *(r"\bottomrule", r"\end{tabular}}"),
                rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize {for_latex(self.note)}}}",
                r"\end{table}",
            ]
        return "\n".join(floats) + "\n"


def frame_as_csv(frame: pd.DataFrame) -> str:
    def cell(value: object) -> object:
        if isinstance(value, str):
            return value if re.fullmatch(r"-\d+\.?\d*", value) else for_spreadsheet(value)
        return "" if pd.isna(value) else value

    buffer = io.StringIO()
    rows = (frame.columns, *frame.itertuples(index=False))
    csv.writer(buffer, lineterminator="\n").writerows(map(cell, row) for row in rows)
    return buffer.getvalue()


def number(value: float, digits: int = 2) -> str:
    return MISSING if pd.isna(value) else f"{value:z.{digits}f}"


def probability(value: float) -> str:
    return f"{value:.3f}" if value >= 0.001 else f"{value:.1e}"
