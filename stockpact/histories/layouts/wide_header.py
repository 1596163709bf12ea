"""Finding the header of a table whose periods run across the columns."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stockpact.errors import InputError
from stockpact.histories.cells import names
from stockpact.histories.cells.dates import label_of, labels_in
from stockpact.histories.cells.grid import Cell, Grid, spelled
from stockpact.histories.cells.kinds import DOTTED_MONTH, Kind, is_number, kind_of
from stockpact.histories.layouts.header import Table, check_widths, column_kind, find_table
from stockpact.histories.layouts.years import is_year
from stockpact.histories.options import Log, Options

_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_CALENDAR_STEPS = {1, 3, 28, 29, 30, 31, 48, 49, 89, 90, 91, 92}
"""Between a spreadsheet's days, months or quarters, and from 202452 or 202412 to 202501."""
_MEASURED = [
    re.compile(r"(?P<measure>[^\W\d_]+(?:[ _]sold)?)[ _:.-]+(?P<label>.+)", re.I),
    re.compile(r"(?P<label>.+?)[ _:.-]+(?P<measure>[^\W\d_]+(?:[ _]sold)?)", re.I),
]
_PART_OF_A_YEAR = re.compile("[qwm]", re.I)


@dataclass
class Wide:
    table: Table
    periods: list[int]
    labels: list[Cell]
    """Of the periods, where they can be read."""

    @property
    def dated(self) -> bool:
        return bool(self.labels)


class _Style(NamedTuple):
    """How a label is written."""

    form: str
    parts: int
    numeric: bool


def _is_amount(cell: Cell, form: str) -> bool:
    """1.5 could be a day and a month, but in a row of numbers it is a quantity."""
    return form == "date" and is_number(cell) and not DOTTED_MONTH.fullmatch(spelled(cell))


def _period_columns(row: list[Cell]) -> list[int]:
    """The labels of the commonest form, so that Q1 after Jan, Feb, Mar is taken for a subtotal."""
    styles = {}
    for index, cell in enumerate(row):
        label = label_of(cell)
        if label and not _is_amount(cell, label.form):
            styles[index] = _Style(label.form, len(label.parts), is_number(cell))
    if not styles:
        return []
    ((commonest, _),) = Counter(styles.values()).most_common(1)
    columns = [index for index, style in styles.items() if style == commonest]
    if commonest.form != "count":
        return columns
    counts = [int(label.parts[0]) for label in labels_in(row[index] for index in columns)]
    names_items = any(names.item_rank(spelled(cell)) is not None for cell in row)
    return columns if _count_periods(counts, names_items or not commonest.numeric) else []


def _count_periods(counts: list[int], named: bool) -> bool:
    """Whether numbers are periods and not an item's sales. `named`: the row reads as a header."""
    moves = np.diff(counts)
    if (moves < 0).sum() > (moves > 0).sum():
        moves = -moves  # newest first
    steps = set(moves.tolist())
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
    if options.layout == "long" or options.date or options.count_rows:
        return _undated(grid, options, log)
    for top, row in enumerate(grid.head[:30]):
        if wide := _headed_at(grid, top, row) or _headed_at(grid, top, _bare_labels(row)):
            check_widths(grid, top + 1, int(grid.widths[top]))
            if top:
                log.notes.append(f"The header is on line {grid.lines[top]}.")
            return wide
        # A row of years may stand above a row of months.
        figures = any(is_number(cell) and not is_year(spelled(cell)) for cell in row)
        if figures and sum(cell != "" for cell in row) > 2:
            break
    _refuse_one_period(grid)
    return _undated(grid, options, log)


def _refuse_one_period(grid: Grid) -> None:
    """A lone date above a column of numbers would be taken for a faulty quantity."""
    rows = [list(map(kind_of, row)) for row in grid.head]
    top = next((place for place, row in enumerate(rows) if Kind.NUMBER in row), 0) - 1
    if top < 0 or rows[top].count(Kind.DATE) != 1 or any(Kind.DATE in r for r in rows[top + 1 :]):
        return
    index = rows[top].index(Kind.DATE)
    if index and rows[top + 1][index] is Kind.NUMBER:
        raise InputError(
            f"the whole file covers one period, {spelled(grid.head[top][index])}. "
            "Export a longer span of sales."
        )


def _bare_labels(row: list[Cell]) -> list[Cell]:
    """The row with 'Qty Jan-24' as 'Jan-24'. Others, such as 'Value Jan-24', are left alone."""
    measures: dict[str, dict[int, str]] = {}
    for index, cell in enumerate(row):
        for shape in _MEASURED:
            if (found := shape.fullmatch(spelled(cell))) and label_of(found["label"]):
                measures.setdefault(found["measure"], {})[index] = found["label"]
    ranks = {m: names.quantity_rank(m) for m, labels in measures.items() if len(labels) > 2}
    ranked = sorted((rank, measure) for measure, rank in ranks.items() if rank is not None)
    labels = measures[ranked[0][1]] if ranked else {}
    return [labels.get(index, cell) for index, cell in enumerate(row)]


def _headed_at(grid: Grid, top: int, row: list[Cell]) -> Wide | None:
    """The table, if `row`, which stands at `top`, names periods."""
    below = grid.head[top + 1 :]
    periods = _period_columns(row)
    if len(periods) < 2 or not below:
        return None
    kinds = [column_kind(list(map(kind_of, cells))) for cells in zip(*below, strict=True)]
    if any(kinds[index] is Kind.DATE for index in periods):
        return None
    header = _header(grid.head, top, periods)
    for index in periods:
        header[index] = spelled(row[index])
    label = label_of(row[periods[0]])
    if label and label.form == "count" and not _heads_periods(grid.head, top, header, periods):
        return None
    return Wide(
        Table(grid, header, kinds, top + 1, headed=True), periods, [row[i] for i in periods]
    )


def _heads_periods(head: list[list[Cell]], top: int, header: list[str], periods: list[int]) -> bool:
    """Whether a row of counts, such as 1, 2, 3 or P1, P2, P3, is a header of periods."""
    others = [index for index in range(len(header)) if index not in periods]
    # Under Date, P1, P2 the counts name products. Under Year, Q1, Q2 they do not.
    timed = any(names.means_time(header[i]) or _holds_dates(head, top, i) for i in others)
    has_year = any(names.calendar_part(header[i]) == "year" for i in others)
    if has_year and _PART_OF_A_YEAR.match(header[periods[0]]):
        timed = False
    kinds = [kind_of(cell) for cell in head[top]]
    titled = Kind.NUMBER not in kinds or any(kinds[i] is not Kind.NUMBER for i in others)
    return len(periods) > 2 and titled and not timed


def _holds_dates(head: list[list[Cell]], top: int, index: int) -> bool:
    cells = [row[index] for row in head[top + 1 :]]
    labels = labels_in(cell for cell in cells if not _is_amount(cell, "date"))
    return sum(label.form != "count" for label in labels) > len(cells) / 2


def _header(head: list[list[Cell]], top: int, periods: list[int]) -> list[str]:
    """Columns beside the periods may have their names a row higher."""
    above = head[top - 1] if top else head[top]
    header = []
    for index, cell in enumerate(head[top]):
        name = spelled(cell)
        if not name and index not in periods:
            name = spelled(above[index])
        header.append(name or f"column {index + 1}")
    return header


def _is_bare_rows(grid: Grid) -> bool:
    """One long row of numbers, or several that each start with a name."""
    first = [kind_of(cell) for cell in grid.head[0] if cell != ""]
    if len(first) <= 5 or set(first[1:]) != {Kind.NUMBER}:
        return False
    if len(grid.head) == 1:
        return True
    return first[0] is Kind.TEXT and kind_of(grid.head[1][0]) is Kind.TEXT


def _undated(grid: Grid, options: Options, log: Log) -> Wide | None:
    """Periods with no labels that can be read, taken from left to right."""
    said_long = options.layout == "long" or options.value or options.date or options.count_rows
    if options.layout != "wide" and (said_long or not _is_bare_rows(grid)):
        return None
    table = find_table(grid, options, log)
    items = table.named(options.item, "--item")
    periods = [
        index
        for index in table.of_kind(Kind.NUMBER)
        if index not in items
        and not names.mentions_total(table.names[index])
        and (names.item_rank(table.names[index]) is None or table.names[index][-1].isdigit())
    ]
    if not periods:
        raise InputError("has no columns of quantities", "--layout")
    return Wide(table, _one_family(table, periods), [])


def _one_family(table: Table, columns: list[int]) -> list[int]:
    """Among S1, S2, S3, Max and Share 1, the first of the longest run of numbered names."""
    stems = {index: re.sub(r"\d+", "0", table.names[index]) for index in columns}
    ((stem, count),) = Counter(stems.values()).most_common(1)
    return [index for index in columns if stems[index] == stem] if count > 2 else columns
