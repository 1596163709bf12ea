"""A file or a frame as a plain table: a header and rows, such as one row for each item."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from stockpact.arrays import Array
from stockpact.errors import InputError
from stockpact.histories.cells import names
from stockpact.histories.cells.grid import Column, Grid, spelled
from stockpact.histories.cells.items import item_text
from stockpact.histories.cells.numbers import quantities
from stockpact.histories.layouts.header import check_widths
from stockpact.histories.options import Log, Options
from stockpact.histories.reading import blaming, read_grid


@dataclass
class PlainTable:
    """Columns are asked for by their place in `header`. Errors name the file."""

    source: Any
    name: str
    header: list[str]
    """An unnamed column is 'column 3', and is left out if it is empty too."""
    columns: list[Column]
    grid: Grid
    decimal: str | None
    log: Log

    @property
    def lines(self) -> list[int]:
        """Each row's line in the file."""
        return [int(line) for line in self.columns[0].lines]

    def place(self, name: str) -> int | None:
        """Of the column with this name, in any letter case, with `_` the same as a space."""
        if names.folded(name) not in map(names.folded, self.header):
            return None
        with blaming(self.source):
            return names.find_columns(self.header, name, "the header")[0]

    def texts(self, place: int) -> list[str]:
        """The cells, spelled as items are."""
        return list(self.columns[place].texts(item_text))

    def keys(self, places: Sequence[int]) -> list[tuple[str, ...]]:
        """Each row's cells in these columns, for `History.matching`."""
        return list(zip(*map(self.texts, places), strict=True))

    def numbers(self, place: int) -> Array:
        """NaN for an empty cell or a mark such as n/a. Any other text is refused by its line."""
        with blaming(self.source):
            return quantities(
                self.columns[place], self.grid, self.decimal, Log([], self.log.warnings)
            )


def read_table(source: Any, options: Options) -> PlainTable:
    """Of `options`, only `sheet`, `encoding` and `decimal` count. Titles above are left out."""
    log = Log()
    with blaming(source) as name:
        grid = read_grid(source, options, log)
        top = grid.past_titles()[0]
        if top + 1 == len(grid.lines):
            raise InputError("has a header and no rows. Export it again.")
        check_widths(grid, top + 1, int(grid.widths[top]))
        columns = []
        for index, cell in enumerate(grid.head[top]):
            column = grid.column(index, spelled(cell) or f"column {index + 1}", top + 1)
            if cell != "" or any(each != "" for each in column.distinct):
                columns.append(column)
    header = [column.name for column in columns]
    return PlainTable(source, name, header, columns, grid, options.decimal, log)
