"""A file's cells, before any meaning is given to them."""

import datetime
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stockpact.errors import InputError

MOST_BYTES = 200 * 2**20
MOST_ROWS = 5_000_000
MOST_CELLS = 50_000_000
SAMPLE = 300
"""The rows from which the layout is worked out."""

Cell = str | float
"""A float is a number that a workbook or a frame stored as one, so it has no spelling to judge."""
Rows = NDArray[np.intp]
Mask = NDArray[np.bool_]

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f\u200b\ufeff\ud800-\udfff]")


def clean(cell: Any) -> Cell:
    if isinstance(cell, str):
        if not (cell.isascii() and cell.isprintable()):
            cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell))
        if cell.startswith('="') and cell.endswith('"'):
            cell = cell[2:-1]  # how exports keep a spreadsheet from dropping leading zeros
        return " ".join(cell.split())
    if cell is None or cell is pd.NaT or cell is pd.NA:
        return ""
    if isinstance(cell, datetime.date):
        return f"{cell.year:04}-{cell.month:02}-{cell.day:02}"
    if isinstance(cell, float | np.floating) or (type(cell) is int and abs(cell) < 2**53):
        return "" if math.isnan(cell) else float(cell)
    return clean(str(cell))


def spelled(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def check_size(rows: int, columns: int) -> None:
    if rows > MOST_ROWS or rows * columns > MOST_CELLS:
        raise InputError(
            f"is over the limit of {MOST_ROWS:,} rows or {MOST_CELLS:,} cells. "
            "Split it, or remove unused rows and columns."
        )


@dataclass
class Column:
    """Cells as `distinct[codes]`, so that each spelling is judged only once."""

    name: str
    codes: Rows
    distinct: list[Cell]
    lines: Rows

    @staticmethod
    def of(name: str, cells: NDArray[Any], lines: Rows) -> "Column":
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        return Column(name, codes, list(map(clean, distinct.tolist())), lines)

    def where(self, test: Callable[[Cell], object]) -> Mask:
        passed = (bool(test(cell)) for cell in self.distinct)
        return np.fromiter(passed, bool, len(self.distinct))[self.codes]

    def only(self, kept: Mask) -> "Column":
        codes, used = pd.factorize(self.codes[kept])
        return Column(self.name, codes, [self.distinct[i] for i in used.tolist()], self.lines[kept])

    def text(self, row: int) -> str:
        return spelled(self.distinct[self.codes[row]])

    def texts(self, spell: Callable[[Cell], str] = spelled) -> NDArray[Any]:
        """Every row's text, in an array that `+` joins to another."""
        return np.array([spell(cell) for cell in self.distinct], dtype=object)[self.codes]

    def filled_down(self, blank: Mask) -> "Column":
        """Merged cells: each `blank` row takes the cell of the last row above that is not."""
        above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))
        return replace(self, codes=self.codes[above])

    def cite(self, row: int) -> str:
        return f"line {self.lines[row]} has '{self.text(row)[:60]}'"

    def first(self, code: int) -> int:
        return int(np.argmax(self.codes == code))


@dataclass
class Grid:
    cells: NDArray[Any]
    lines: Rows
    """Each row's line in the file, or its row in the sheet."""
    widths: Rows
    """Each row's number of fields, before it was padded."""
    delimiter: str | None = None

    @staticmethod
    def of(rows: Iterable[tuple[int, Sequence[Any]]], delimiter: str | None = None) -> "Grid":
        """From numbered rows. Empty ones are left out."""
        flat: list[Any] = []
        lines, widths = [], []
        for line, row in rows:
            if row.count("") < len(row) and (len(row) > 1 or clean(row[0]) != ""):
                flat += row
                lines.append(line)
                widths.append(len(row))
                if len(flat) > MOST_CELLS:
                    break
        if not flat:
            raise InputError("is empty. Export it again.")
        check_size(len(lines), max(widths))
        sizes = np.array(widths)
        cells = np.full((len(lines), sizes.max()), "", dtype=object)
        cells[np.arange(sizes.max()) < sizes[:, None]] = np.fromiter(flat, object, len(flat))
        return Grid(cells, np.array(lines), sizes, delimiter)

    @cached_property
    def head(self) -> list[list[Cell]]:
        count = max(min(SAMPLE, 100_000 // self.cells.shape[1]), 20)
        return [list(map(clean, row)) for row in self.cells[:count].tolist()]

    def column(self, index: int, name: str, start: int) -> Column:
        return Column.of(name, self.cells[start:, index], self.lines[start:])

    def replace_column(self, index: int, cells: NDArray[Any]) -> None:
        self.cells[:, index] = cells
        vars(self).pop("head", None)
