"""Defines a report's table, and formats it as plain text, HTML, Markdown, CSV or LaTeX."""

import html
import itertools
import re
import textwrap
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import pandas as pd
from tabulate import tabulate

from vrpsd.views.escaping import as_csv, for_latex, for_markdown, one_line

MISSING = "–"  # the text of a cell that has no value
_ROWS_PER_FLOAT, _GROUPS_PER_FLOAT = 36, 3  # as much as fits on a LaTeX page


class _Room(NamedTuple):
    """The width that a table may take, and what its characters and columns take of it."""

    total: float
    character: float
    column: float
    wraps: bool  # whether headings break at their spaces


# In pixels, for a window of 1,300 with a wide font; and in characters, for a terminal.
_PAGE, _TERMINAL = _Room(1240, 9, 23, wraps=True), _Room(160, 1, 4, wraps=False)
_WRAPPED_NAME = 28  # the characters from which the first column's names may break on a page


class Bold(str):
    """The text of a table cell that is shown in bold, or with a star in plain text."""

    is_bold = True  # lets the HTML template tell such a cell from a plain string


@dataclass
class Table:
    """A table of a report, with its cells already formatted as text.

    The first column is aligned to the left, and the others to the right. A table without a header
    has nothing to show, and is only its note.
    """

    name: str  # the name of the table's files, without a suffix
    title: str
    note: str  # shown under the table, to say how to read it
    header: list[str]
    rows: list[list[str]]
    # The numbers for the CSV file, where the cells combine or round them. If None, `rows` is used.
    data: pd.DataFrame | None = None
    # Headings that span several columns, each as (name, number of columns). The first group covers
    # the leading columns, which identify a row.
    groups: list[tuple[str, int]] = field(default_factory=list)
    footer: list[list[str]] = field(default_factory=list)  # summary rows under the others

    def _blocks(self, room: _Room) -> list["Table"]:
        """Return the table cut into blocks of columns that each fit the room. Each block repeats
        the leading columns, and a group of columns is cut only if it is too wide by itself."""
        if not self.header:
            return []
        groups = self.groups or [("", 1), *[("", 1)] * (len(self.header) - 1)]
        owners = [number for number, (_, width) in enumerate(groups) for _ in range(width)]
        widths = []
        for column, heading in enumerate(self.header):
            name, span = groups[owners[column]]
            own, shared = (
                max(map(len, t.split() or [""])) if room.wraps else len(t) for t in (heading, name)
            )
            longest = max((len(row[column]) + 1 for row in (*self.rows, *self.footer)), default=0)
            longest = min(longest, _WRAPPED_NAME) if room.wraps and not column else longest
            widths.append(
                room.character * max(longest, own, shared / (span if room.wraps else 1))
                + room.column
            )
        lead = range(groups[0][1])
        left, blocks, used = room.total - sum(widths[column] for column in lead), [list[int]()], 0.0
        for column in range(len(lead), len(widths)):
            group = sum(
                w for w, owner in zip(widths, owners, strict=True) if owner == owners[column]
            )
            starts_a_group = owners[column] != owners[column - 1] and group <= left
            if blocks[-1] and used + (group if starts_a_group else widths[column]) > left:
                blocks.append([])
                used = 0.0
            blocks[-1].append(column)
            used += widths[column]
        return [self._with_columns([*lead, *block], owners) for block in blocks]

    def _with_columns(self, columns: list[int], owners: list[int]) -> "Table":
        """Return the table with only these columns. `owners` has the number of each one's group."""
        header, rows, footer = (
            [[row[column] for column in columns] for row in part]
            for part in ([self.header], self.rows, self.footer)
        )
        spans = itertools.groupby(owners[column] for column in columns) if self.groups else ()
        groups = [(self.groups[owner][0], len(list(own))) for owner, own in spans]
        return replace(self, header=header[0], rows=rows, footer=footer, groups=groups)

    def _grouped_header(self, separator: str) -> list[str]:
        """Return the column headings, each joined to its group's name, if any, by `separator`."""
        names = [name for name, width in self.groups for _ in range(width)]
        cells = itertools.zip_longest(names, self.header, fillvalue="")
        return (
            [separator.join(map(one_line, pair)).strip(" ") for pair in cells]
            if names
            else self.header
        )

    def _tabulate(self, header: list[str], rows: list[list[str]], layout: str) -> str:
        aligned = ["left"] + ["right"] * (len(header) - 1) if rows else None
        return tabulate(rows, header, layout, disable_numparse=True, colalign=aligned)

    def text(self) -> str:
        """Return the table with its title and note as plain text, with a star on each bold cell."""
        note = textwrap.fill(self.note.replace("Bold marks ", "A star marks "), 100)
        return "\n\n".join([self.title, *map(Table._grid, self._blocks(_TERMINAL)), note]) + "\n"

    def _grid(self) -> str:
        rows = [
            ["*" * isinstance(cell, Bold) + one_line(cell) for cell in row]
            for row in (*self.rows, *self.footer)
        ]
        header = self._grouped_header("\n") if self.groups else list(map(one_line, self.header))
        return self._tabulate(header, rows, "simple")

    def html(self) -> str:
        """Return the table and its note as a fragment of HTML, without the title."""
        # Imported here, so that a sweep, which prints only text, does not load jinja2.
        from vrpsd.views.pages import render

        return render(
            "vrpsd.analysis.tables", "table.html", blocks=self._blocks(_PAGE), note=self.note
        )

    def _repr_html_(self) -> str:
        return f"<h4>{html.escape(self.title)}</h4>{self.html()}"

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(self.text())

    def markdown(self) -> str:
        """Return the table with its title and note as Markdown."""
        header, *rows = (
            [f"**{for_markdown(c)}**" if isinstance(c, Bold) else for_markdown(c) for c in row]
            for row in (self._grouped_header(" "), *self.rows, *self.footer)
        )
        grid = f"{self._tabulate(header, rows, 'pipe')}\n\n" if self.header else ""
        return f"### {for_markdown(self.title)}\n\n{grid}{for_markdown(self.note)}\n"

    def csv(self) -> str:
        """Return the table as CSV text, from the unrounded `data` if present, else the rows."""
        if self.data is not None:
            return frame_as_csv(self.data)
        return frame_as_csv(pd.DataFrame(self.rows, columns=self.header))

    def latex(self) -> str:
        """Return the table as LaTeX `table` environments, which need booktabs and graphicx.

        A table with too many rows or column groups for one page is split into several environments,
        each of which repeats the leading columns. One that is wider than the text is scaled down.
        """
        if not self.header:
            return f"% {for_latex(self.title)}: {for_latex(self.note)}\n"
        (_, lead_width), *others = self.groups or [("", len(self.header))]
        ends = list(itertools.accumulate((width for _, width in others), initial=lead_width))
        floats: list[str] = []
        for first in range(0, max(len(others), 1), _GROUPS_PER_FLOAT):
            groups = others[first : first + _GROUPS_PER_FLOAT]
            columns = [*range(ends[0]), *range(ends[first], ends[first + len(groups)])]
            for start in range(0, max(len(self.rows), 1), _ROWS_PER_FLOAT):
                end = start + _ROWS_PER_FLOAT
                parts = [[self.header], self.rows[start:end], self.footer * (end >= len(self.rows))]
                lines = [[_latex_row(row, columns) for row in part] for part in parts if part]
                lines[0][:0] = _latex_groups(lead_width, groups)
                floats.append(self._latex_float(lines, len(columns), is_first=not floats))
        return "".join(floats)

    def _latex_float(self, parts: list[list[str]], width: int, *, is_first: bool) -> str:
        """Return one `table` environment of `width` columns, with a rule between the `parts`."""
        lines = [
            r"\begin{table}[htbp]",
            r"\centering",
            rf"\caption{{{for_latex(self.title)}{', continued' * (not is_first)}}}\smallskip",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{l{'r' * (width - 1)}}}",
            r"\toprule",
            "\n\\midrule\n".join(map("\n".join, parts)),
            *(r"\bottomrule", r"\end{tabular}}"),
            rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize {for_latex(self.note)}}}",
            r"\end{table}",
        ]
        return "\n".join(lines) + "\n"


def _latex_cell(cell: str) -> str:
    """Return a cell's text escaped for LaTeX, with a true minus sign on negative numbers."""
    is_numeric = re.fullmatch(r"-?\d+\.?\d*((?: to | ± )-?\d+\.?\d*)?", cell)
    return "$-$".join(map(for_latex, cell.split("-"))) if is_numeric else for_latex(cell)


def _latex_row(row: list[str], columns: list[int]) -> str:
    cells = ((row[column], _latex_cell(row[column])) for column in columns)
    texts = (rf"\textbf{{{text}}}" if isinstance(cell, Bold) else text for cell, text in cells)
    return " & ".join(texts) + r" \\"


def _latex_groups(lead_width: int, groups: list[tuple[str, int]]) -> list[str]:
    """Return two LaTeX lines that head groups of columns: their names, and rules under them."""
    names = [rf"\multicolumn{{{width}}}{{c}}{{{for_latex(name)}}}" for name, width in groups]
    ends = itertools.pairwise(
        itertools.accumulate((width for _, width in groups), initial=lead_width)
    )
    rules = "".join(rf"\cmidrule(lr){{{start + 1}-{end}}}" for start, end in ends)
    return [" & ".join([""] * lead_width + names) + r" \\", rules] if groups else []


def frame_as_csv(frame: pd.DataFrame) -> str:
    """Return `frame` as CSV text for spreadsheets, without its index and with blanks for NaN."""
    rows = (frame.columns, *frame.itertuples(index=False))
    return as_csv([None if pd.isna(value) else value for value in row] for row in rows)


def number(value: float, digits: int = 2) -> str:
    return MISSING if pd.isna(value) else f"{value:z.{digits}f}"


def probability(value: float) -> str:
    return f"{value:.3f}" if value >= 0.001 else f"{value:.1e}"
