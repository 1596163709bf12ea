"""A file's cells, before any meaning is given to them."""

import datetime
import itertools
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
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
Block = tuple[Rows, Sequence[Sequence[Any]]]
"""Some rows of a file, after their line numbers."""
Coded = tuple[NDArray[np.integer], NDArray[Any]]
"""A column as a code for each row, and the cell that each code stands for."""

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
        if kept.all():
            return self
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
        codes, used = pd.factorize(self.codes[above])
        return replace(self, codes=codes, distinct=[self.distinct[i] for i in used.tolist()])

    def respelled(self, spell: Callable[[Cell], Cell]) -> "Column":
        """Cells that `spell` makes alike become one."""
        codes, distinct = pd.factorize(np.array(list(map(spell, self.distinct)), dtype=object))
        if len(distinct) < len(codes):
            return replace(self, codes=codes[self.codes], distinct=distinct.tolist())
        return replace(self, distinct=distinct.tolist())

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
    coded: dict[int, Coded] = field(default_factory=dict, repr=False)
    """Columns whose cells need not be compared again."""

    @staticmethod
    def of_columns(columns: list[Coded], lines: Rows, delimiter: str | None = None) -> "Grid":
        cells = np.empty((len(columns), len(lines)), dtype=object)
        for row, (codes, distinct) in zip(cells, columns, strict=True):
            row[:] = distinct[codes]
        widths = np.broadcast_to(np.intp(len(columns)), len(lines))
        return Grid(cells.T, lines, widths, delimiter, dict(enumerate(columns)))

    @staticmethod
    def of(blocks: Iterable[Block], delimiter: str | None = None) -> "Grid":
        """Empty rows are left out."""
        parts, height, width = [], 0, 0
        for numbers, rows in blocks:
            sizes = np.fromiter(map(len, rows), np.intp, len(rows))
            flat = np.fromiter(itertools.chain.from_iterable(rows), object, sizes.sum())
            filled = flat != ""
            alone = (np.cumsum(sizes) - 1)[sizes == 1]
            if delimiter is not None:
                # Cells that are spelled alike share one string, which saves most of the memory.
                codes, distinct = pd.factorize(flat)
                flat = distinct[codes]
            filled[alone] = [clean(cell) != "" for cell in flat[alone]]
            kept = np.bincount(np.repeat(np.arange(len(rows)), sizes), filled, len(rows)) > 0
            if kept.any():
                height, width = height + int(kept.sum()), max(width, int(sizes[kept].max()))
                check_size(height, width)
                parts.append((flat[np.repeat(kept, sizes)], numbers[kept], sizes[kept]))
        if not parts:
            raise InputError("is empty. Export it again.")
        lines, widths = (np.concatenate([part[i] for part in parts]) for i in (1, 2))
        cells = np.full((height, width), "", dtype=object)
        while parts:
            flat, _, sizes = parts.pop()
            cells[height - len(sizes) : height][np.arange(width) < sizes[:, None]] = flat
            height -= len(sizes)
        return Grid(cells, lines, widths, delimiter)

    @cached_property
    def head(self) -> list[list[Cell]]:
        count = max(min(SAMPLE, 100_000 // self.cells.shape[1]), 20)
        return [list(map(clean, row)) for row in self.cells[:count].tolist()]

    def past_titles(self) -> list[int]:
        """The rows of `head` that are too full to be titles."""
        filled = np.array([sum(cell != "" for cell in row) for row in self.head])
        return list(np.flatnonzero(filled >= 0.6 * np.median(filled)).tolist())

    def column(self, index: int, name: str, start: int) -> Column:
        if index not in self.coded:
            return Column.of(name, self.cells[start:, index], self.lines[start:])
        codes, used = pd.factorize(self.coded[index][0][start:])
        distinct = self.coded[index][1][used].tolist()
        return Column(name, codes, list(map(clean, distinct)), self.lines[start:])

    def replace_column(self, index: int, codes: Rows, distinct: Sequence[Cell]) -> None:
        merged, cells = pd.factorize(np.array(distinct, dtype=object))
        self.coded[index] = merged.astype(np.int32)[codes], cells
        self.cells[:, index] = cells[self.coded[index][0]]
        vars(self).pop("head", None)
