"""Finding the header of a table whose periods run across the columns."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from stockpact.errors import InputError
from stockpact.histories import names
from stockpact.histories.cells import DOTTED_MONTH, Kind, is_number, kind_of
from stockpact.histories.dates import label_of
from stockpact.histories.grid import Cell, Grid, spelled
from stockpact.histories.header import Table, check_widths, column_kind, find_table
from stockpact.histories.options import Log, Options
from stockpact.histories.years import is_year

_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_CALENDAR_STEPS = {1, 3, 28, 29, 30, 31, 48, 49, 89, 90, 91, 92}
"""Between a spreadsheet's days, months or quarters, and from 202452 or 202412 to 202501."""
_PART_OF_A_YEAR = re.compile("[qwm]", re.I)


@dataclass
class Wide:
    table: Table
    periods: list[int]
    dated: bool


def _is_amount(cell: Cell, form: str) -> bool:
    """1.5 could be a day and a month, but in a row of numbers it is a quantity."""
    return form == "date" and is_number(cell) and not DOTTED_MONTH.fullmatch(spelled(cell))


def _period_columns(row: list[Cell]) -> list[int]:
    """The labels of the commonest form, so that Q1 after Jan, Feb, Mar is taken for a subtotal."""
    forms = {
        i: (x.form, len(x.parts), is_number(row[i]))
        for i, c in enumerate(row)
        if (x := label_of(c)) and not _is_amount(c, x.form)
    }
    if not forms:
        return []
    ((form, _),) = Counter(forms.values()).most_common(1)
    columns = [index for index, other in forms.items() if other == form]
    if form[0] != "count":
        return columns
    counts = [int(label.parts[0]) for i in columns if (label := label_of(row[i]))]
    named = not form[2] or any(names.item_rank(spelled(cell)) is not None for cell in row)
    return columns if _count_periods(counts, named) else []


def _count_periods(counts: list[int], named: bool) -> bool:
    """Whether numbers are periods and not an item's sales. `named`: the row reads as a header."""
    moves = np.diff(counts)
    steps = set((moves if (moves > 0).sum() >= (moves < 0).sum() else -moves).tolist())
    if not steps:
        return False
    if all(_COMPACT_DATE.fullmatch(str(count)) for count in counts):
        return min(steps) > 0
    if min(counts) > 20_000:
        return steps == {7} or steps <= _CALENDAR_STEPS
    if named:
        return 1 in steps
    return steps == {1} and (min(counts) < 2 or is_year(str(min(counts))))


def find_wide(grid: Grid, options: Options, log: Log) -> Wide | None:
    """The table, if a header near the top names periods."""
    head = grid.head
    for top, row in enumerate(head[:30] if options.layout != "long" and not options.date else []):
        periods = _period_columns(row)
        kinds = [column_kind(list(map(kind_of, c))) for c in zip(*head[top + 1 :], strict=True)]
        numbers = sum(kind is Kind.NUMBER for kind in map(kind_of, row))
        if len(periods) >= 2 and kinds and Kind.DATE not in [kinds[i] for i in periods]:
            header = _header(head, top, periods)
            others = [i for i in range(len(row)) if i not in periods]
            counting = (label := label_of(row[periods[0]])) and label.form == "count"
            # Under Date, P1, P2 the counts name products.
            timed = any(names.means_time(header[i]) or _holds_dates(head, top, i) for i in others)
            if _PART_OF_A_YEAR.match(header[periods[0]]):
                timed &= not any(names.calendar_part(header[i]) == "year" for i in others)
            titled = any(kind_of(row[i]) is not Kind.NUMBER for i in others) or not numbers
            if not counting or (len(periods) > 2 and titled and not timed):
                check_widths(grid, top + 1, int(grid.widths[top]))
                if top:
                    log.notes.append(f"The header is on line {grid.lines[top]}.")
                return Wide(Table(grid, header, kinds, top + 1, True), periods, dated=True)
        # A row of years may stand above a row of months.
        figures = any(is_number(cell) and not is_year(spelled(cell)) for cell in row)
        if figures and sum(cell != "" for cell in row) > 2:
            break
    return _undated(grid, options, log)


def _holds_dates(head: list[list[Cell]], top: int, index: int) -> bool:
    labels = [label_of(row[index]) for row in head[top + 1 :]]
    return sum(bool(label and label.form != "count") for label in labels) > len(labels) / 2


def _header(head: list[list[Cell]], top: int, periods: list[int]) -> list[str]:
    """Columns beside the periods may have their names a row higher."""
    above = head[top - 1] if top else head[top]
    return [
        spelled(cell)
        or ("" if index in periods else spelled(above[index]))
        or f"column {index + 1}"
        for index, cell in enumerate(head[top])
    ]


def _undated(grid: Grid, options: Options, log: Log) -> Wide | None:
    """Periods with no labels that can be read, taken from left to right."""
    if options.layout != "wide":
        first = [kind_of(cell) for cell in grid.head[0] if cell != ""]
        bare = len(first) > 5 and set(first[1:]) == {Kind.NUMBER}
        lone = len(grid.head) == 1 or first[:1] == [Kind.TEXT] == [kind_of(grid.head[1][0])]
        if not (bare and lone) or options.layout or options.value or options.date:
            return None
    table = find_table(grid, options, log)
    items = table.named(options.item, "--item")
    periods = [
        index
        for index in table.of_kind(Kind.NUMBER)
        if index not in items
        and not names.mentions_total(table.names[index])
        and names.item_rank(table.names[index]) is None
    ]
    if not periods:
        raise InputError("has no columns of quantities", "--layout")
    return Wide(table, periods, dated=False)
