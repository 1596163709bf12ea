"""Finding the header of a table whose periods run down the rows."""

import re
from dataclasses import dataclass, field

import numpy as np

from stockpact.arrays import Array
from stockpact.errors import InputError
from stockpact.histories.cells import names
from stockpact.histories.cells.grid import Cell, Column, Grid, Mask, spelled
from stockpact.histories.cells.kinds import Kind, kind_of, number_in
from stockpact.histories.options import NONE, Log, Options, counted, quoted


@dataclass
class Table:
    grid: Grid
    names: list[str]
    kinds: list[Kind]
    """What most cells of each column are."""
    start: int
    headed: bool
    _columns: dict[int, Column] = field(default_factory=dict, init=False, repr=False)

    def column(self, index: int) -> Column:
        if index not in self._columns:
            self._columns[index] = self.grid.column(index, self.names[index], self.start)
        return self._columns[index]

    def rewrite(self, index: int, distinct: list[Cell], kind: Kind) -> None:
        """Gives each of a column's distinct cells another spelling."""
        above = [row[index] for row in self.grid.head[: self.start]]
        codes = np.concatenate([np.arange(self.start), self.start + self.column(index).codes])
        self.grid.replace_column(index, codes, above + distinct)
        self.kinds[index] = kind
        self._columns.pop(index, None)

    def named(self, wanted: str | None, option: str) -> list[int]:
        if wanted is None or wanted == NONE:
            return []
        return names.find_columns(self.names, wanted, option)

    def option(self, flag: str, *indices: int) -> str:
        """The option that names these columns, as it can be typed in any shell."""

        def spelling(index: int) -> str:
            name = self.names[index]
            alike = [other for other in self.names if names.folded(other) == names.folded(name)]
            awkward = re.search(r"""[,"`$!\\]|^-|^none$|^column \d+$""", name) or len(name) > 60
            return str(index + 1) if awkward or len(alike) > 1 else name

        text = ",".join(map(spelling, indices))
        return f"{flag} {text}" if re.fullmatch(r"[\w,]+", text) else f'{flag} "{text}"'

    def listed(self, indices: list[int], most: int = 6) -> str:
        return quoted([self.names[index] for index in indices], most)

    def numbers(self, index: int) -> Array:
        """Of the sample, roughly: enough to judge a column by. NaN where there is none."""
        cells = self.sample(index)
        readings = [np.array([number_in(c, mark) for c in cells], dtype=float) for mark in ".,"]
        return min(readings, key=lambda reading: np.isnan(reading).sum())

    def of_kind(self, *kinds: Kind) -> list[int]:
        return [index for index, kind in enumerate(self.kinds) if kind in kinds]

    def sample(self, index: int) -> list[Cell]:
        return [row[index] for row in self.grid.head[self.start :]]


def column_kind(kinds: list[Kind]) -> Kind:
    numbers, dates, texts = (kinds.count(kind) for kind in (Kind.NUMBER, Kind.DATE, Kind.TEXT))
    typed = numbers + dates
    if not typed or typed < texts - 3 or 2 * typed < texts:
        return Kind.TEXT if texts > 1 else Kind.GAP
    return Kind.DATE if dates > numbers else Kind.NUMBER


def find_table(grid: Grid, options: Options, log: Log) -> Table:
    rows = [list(map(kind_of, row)) for row in grid.head]
    # Titles and footers are left out of the vote.
    voting = [row for row in rows if Kind.NUMBER in row]
    dated_rows = [row for row in rows if Kind.DATE in row]
    if len(voting) < len(dated_rows) / 10:
        voting = dated_rows  # a till's lines may hold no number at all
    if not voting and options.count_rows:
        raise InputError("has no column of dates to count the rows by.", "--count-rows")
    kinds = [column_kind(list(column)) for column in zip(*voting, strict=True)]
    if not any(kind.typed for kind in kinds):
        raise no_numbers(grid)
    typed = [index for index, kind in enumerate(kinds) if kind.typed]

    def is_data(row: list[Kind]) -> bool:
        dates = [row[i] is Kind.DATE for i in typed if kinds[i] is Kind.DATE]
        dated = any(dates) or not dates
        filled = sum(row[i].typed for i in typed) > len(typed) / 2
        return dated and filled and not any(row[i] is Kind.TEXT for i in typed)

    def may_head(row: list[Kind]) -> bool:
        dated = any(row[i] is Kind.DATE is kinds[i] for i in typed)
        return not dated and sum(kind is not Kind.GAP for kind in row) * 2 >= len(typed)

    def fitness(index: int) -> tuple[int, ...]:
        cells = [spelled(cell) for cell in grid.head[index] if kind_of(cell) is not Kind.GAP]
        given = (options.value, options.item, options.date)
        wanted = {names.folded(name) for name in given if name} - {NONE}
        asked_for = len(wanted & set(map(names.folded, cells)))
        return asked_for, len(cells), sum(map(_names_a_role, cells)), index

    first = next((index for index, row in enumerate(rows) if is_data(row)), len(rows) - 1)
    top = max((i for i in range(first) if may_head(rows[i])), key=fitness, default=None)
    if top is not None and _is_damaged_data(rows[top], kinds):
        top = None
    start = 0 if top is None else top + 1
    while start < first and not any(rows[start][i].typed for i in typed):
        start += 1
    skipped = start if top is None else start - 1
    if skipped:
        log.notes.append(f"{counted(skipped, 'line')} of titles or units left out at the top.")
    header = [""] * len(kinds) if top is None else list(map(spelled, grid.head[top]))
    labels = [name or f"column {index}" for index, name in enumerate(header, 1)]
    if top is not None and _names_all(header, typed):
        width = int(grid.widths[top])
    else:
        width = int(np.median(grid.widths[start:]))
    check_widths(grid, start, width)
    return Table(grid, labels, kinds, start, headed=top is not None)


def no_numbers(grid: Grid) -> InputError:
    row = len(grid.head) // 2
    cells = quoted([spelled(cell) for cell in grid.head[row]], 6)
    return InputError(
        f"has no column of numbers: line {grid.lines[row]} has {cells}. "
        "Export the quantities as plain numbers, with no unit."
    )


def _names_a_role(cell: str) -> bool:
    """Whether it sounds like dates, quantities or items. Brackets hold a unit, not a name."""
    if cell[0] in "([":
        return False
    ranks = names.quantity_rank(cell), names.item_rank(cell)
    return names.means_time(cell) or any(rank is not None for rank in ranks)


def _names_all(header: list[str], typed: list[int]) -> bool:
    """A lone title above a table with no header says nothing about its width."""
    return len(typed) == 1 or sum(map(bool, header)) > 1


def _is_damaged_data(row: list[Kind], kinds: list[Kind]) -> bool:
    """A first row with numbers where they belong is data, unless its dates are a heading."""
    numbers = [kind for kind, usual in zip(row, kinds, strict=True) if usual is Kind.NUMBER]
    return Kind.DATE not in kinds and numbers[0] is Kind.NUMBER


def check_widths(grid: Grid, start: int, width: int) -> None:
    """A separator inside a number moves every later cell, so it must not pass."""
    if grid.delimiter is None:
        return
    long: Mask = (grid.cells[start:, width:] != "").any(axis=1)
    for row in start + np.flatnonzero(long):
        cells = [str(cell).strip() for cell in grid.cells[row]]
        if any(cells[width:]) and sum(kind_of(cell).typed for cell in cells) > 1:
            raise InputError(
                f"has {grid.widths[row]} fields, but the table has {width} columns. Put quotes "
                f"around any cell with '{grid.delimiter}' in it, or name every column.",
                f"line {grid.lines[row]}",
            )
