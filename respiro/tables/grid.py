"""Rows of cells, whatever file they came from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from respiro.errors import InputError

MAX_ROWS = 3_000_000
MAX_COLUMNS = 2_000
JOINT = "\x1f"
"""Joins cells that may themselves hold any separator."""


@dataclass(frozen=True)
class Grid:
    """Each row stays one string until a column is asked for, which keeps wide logs small in memory."""

    rows: list[str]
    separator: str
    lines: NDArray[np.int64]
    """Each row's line in the file, counted from 1."""
    written_separator: str = ""
    """What the file itself separates cells with. Empty for a workbook or a DataFrame."""
    notes: tuple[str, ...] = ()

    def cells(self, row: int) -> list[str]:
        return [cell.strip() for cell in self.rows[row].split(self.separator, MAX_COLUMNS)]


def make_grid(
    rows: list[str], separator: str, file: str, written: str = "", notes: tuple[str, ...] = ()
) -> Grid:
    """A grid of the rows that hold anything."""
    blank = f"{separator} \t\xa0\u3000\x1a\x0c"
    kept = [number for number, row in enumerate(rows) if row.strip(blank) and not row.startswith("```")]
    if max((row.rstrip(blank).count(separator) for row in rows[:2000]), default=0) >= MAX_COLUMNS:
        raise InputError(
            f"there are more than {MAX_COLUMNS} columns",
            file=file,
            cure="Put each reading in a row, and each quantity in a column.",
        )
    return Grid([rows[number] for number in kept], separator, np.array(kept, np.int64) + 1, written, notes)


def check_row_count(count: int, file: str) -> None:
    if count > MAX_ROWS:
        raise InputError(f"there are more than {MAX_ROWS:,} rows", file=file, cure="Split the file.")
