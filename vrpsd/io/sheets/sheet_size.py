"""Checks how many cells a file's tables would take, before memory is allocated for them."""

from dataclasses import dataclass

from vrpsd.problem.errors import InputError
from vrpsd.problem.size_limits import MAX_CELLS

# Repeats, merges and gaps let a tiny file stand for a huge table. So a file's tables may have this
# many cells, and `_CELLS_PER_VALUE` more for each value that the file spells out.
_FREE_CELLS = 20_000_000
_CELLS_PER_VALUE = 20


@dataclass
class CellBudget:
    """Adds up the sizes of one file's tables, since all of them are held in memory at once."""

    cells: int = 0
    values: int = 0

    def spend(self, table: str, cells: int, values: int = 0, extra: int = 0) -> None:
        """Count a table of `cells` cells, and raise InputError if the file is then too large.

        `values` is the number of values that the file spells out for it. `extra` is any further
        work that it causes, counted in cells.
        """
        if cells > MAX_CELLS:
            raise InputError(f"{table} is beyond the limit of {MAX_CELLS:,} cells")
        self.cells += cells + extra
        self.values += values
        if self.cells > _FREE_CELLS + _CELLS_PER_VALUE * self.values:
            raise InputError(
                f"{table} is beyond the limit on repeated, merged and blank cells, which is about "
                f"{_FREE_CELLS:,} in a file; delete what is not needed, or save it as CSV"
            )
