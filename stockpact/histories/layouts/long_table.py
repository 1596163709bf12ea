"""Tables whose periods run down the rows: one series, many items, or order lines."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from stockpact.arrays import Array
from stockpact.errors import InputError
from stockpact.histories.cells import names
from stockpact.histories.cells.dates import label_of, read_dates
from stockpact.histories.cells.grid import Column, Grid, Mask, Rows, clean
from stockpact.histories.cells.items import Items, combined, items_in
from stockpact.histories.cells.kinds import Kind, is_gap, is_number, number_in
from stockpact.histories.cells.numbers import quantities
from stockpact.histories.layouts.date_columns import date_columns, joined_dates, without_times
from stockpact.histories.layouts.header import Table, find_table
from stockpact.histories.layouts.item_columns import item_columns
from stockpact.histories.layouts.records import Records
from stockpact.histories.layouts.states import States, sales_among, state_columns
from stockpact.histories.layouts.value_columns import value_columns
from stockpact.histories.layouts.years import by_year, in_turn, is_year
from stockpact.histories.options import Log, Options, counted

_UNDATED = 0.25
"""The share of rows that may lack a date."""


class _Roles(NamedTuple):
    values: list[int]
    """With none, rows count."""
    items: list[int]
    dates: Column | None
    states: list[States]


def _roles(table: Table, options: Options, log: Log) -> _Roles:
    values = table.named(options.value, "--value")
    items = table.named(options.item, "--item")
    if values and options.count_rows:
        raise InputError("--value and --count-rows exclude each other. Leave one out.")
    when = date_columns(table, options, values + items, log)
    stamps = _filled(joined_dates(table, when), log) if when else None
    dates = without_times(stamps) if stamps else None
    dated = dates.where(label_of) if dates else np.zeros(0, bool)
    free = [i for i in range(len(table.names)) if i not in when + values + items]
    states = state_columns(table, free) if dates else []
    # A column that also has other words than states may be the one that names the items.
    marks = [each.place for each in states if (each.undone or each.other) and len(each.unknown) < 2]
    if options.item is None and len(values) < 2:
        free = [i for i in free if i not in marks]
        numbers = [i for i in free if table.kinds[i] is Kind.NUMBER]
        # The only column of numbers is the quantity, unless its name says otherwise.
        if len(numbers) == 1 and not values and not options.count_rows:
            coded = names.item_rank(table.names[numbers[0]]) is not None
            if not coded or dates is None or _once_each([dates], dated):
                free.remove(numbers[0])
        items = item_columns(table, dates, dated, free, log)
    if not values and not options.count_rows:
        by_column = stamps is not None and not items and _once_each([stamps], dated, slips=0.02)
        lines = dates is not None and not by_column and _lists_sales(table, dates, dated, items)
        values = value_columns(
            table, when + items + marks, by_column=by_column, lines=lines, items=items, log=log
        )
    if len({*values, *items, *when}) < len(values + items + when):
        raise InputError("--value, --item and --date must name different columns")
    if len(values) > 1 and items:
        raise InputError("names several columns, an item each. Leave out --item.", "--value")
    if not values and dates is None:
        raise InputError("needs a column of dates. Name it with --date.", "--count-rows")
    return _Roles(values, items, dates, states)


def _once_each(columns: list[Column], dated: Mask, slips: float = 0) -> bool:
    if not dated.any():
        return True
    return bool(combined([c.only(dated) for c in columns]).max() + 1 >= (1 - slips) * dated.sum())


def _lists_sales(table: Table, dates: Column, dated: Mask, items: list[int]) -> bool:
    """Whether a row may be one sale, since items do not simply have a row a date."""
    columns = [table.column(index) for index in items]
    if not _once_each([dates, *columns], dated, slips=0.05):
        # As many rows each time are those of shops, and not of sales.
        rows = np.bincount(combined([column.only(dated) for column in (dates, *columns)]))
        return len(rows) < 30 or bool(np.mean(rows == np.median(rows)) < 0.9)
    if not items or not dated.any():
        return False
    pairs = len(dates.only(dated).distinct) * (combined([c.only(dated) for c in columns]).max() + 1)
    timed = any(":" in str(cell) for cell in table.grid.head[-1])
    return bool(timed or dated.sum() < 0.8 * pairs)


def _filled(dates: Column, log: Log) -> Column:
    """Merged cells: each date stands once, above its rows."""
    blank = dates.where(lambda cell: cell == "")
    inner = blank[: len(blank) - int(np.argmin(blank[::-1]))]
    if blank[0] or inner.mean() < 0.3 or (~blank).sum() >= len(dates.distinct):
        return dates
    log.warnings.append("Rows with no date were given the date above them.")
    return dates.filled_down(blank)


def read_long(grid: Grid, options: Options, log: Log) -> Records:
    table = find_table(grid, options, log)
    values, items, dates, states = _roles(table, options, log)
    described = len(log.notes)
    _describe(table, values, items, dates, log)

    lines = grid.lines[table.start :]
    if len(values) > 1:
        cells = grid.cells[table.start :, values].ravel()
        amounts = Column.of("", cells, np.repeat(lines, len(values)))
    elif values:
        amounts = table.column(values[0])
    else:
        amounts = _ones(table, dates, items)
    width = max(len(values), 1)
    labels = [table.column(index) for index in items]
    kept = _data_rows(table, amounts, dates, labels, log)
    numbers = quantities(amounts.only(np.repeat(kept, width)), grid, options.decimal, log)
    if states:
        sales = sales_among(table, states, kept, numbers.reshape(-1, width), log)
        numbers = numbers[np.repeat(sales, width)]
        kept[np.flatnonzero(kept)] = sales
    if labels:
        catalogue, codes = items_in([column.only(kept) for column in labels], log)
    else:
        titles = [table.names[index] for index in values] or ["rows"]
        titles = [f"{t} ({i})" if titles.count(t) > 1 else t for i, t in enumerate(titles, 1)]
        catalogue = Items.called(titles)
        codes = np.tile(np.arange(width), int(kept.sum()))
    if dates is None:
        if options.per:
            raise InputError("needs a column of dates. Name it with --date.", "--per")
        _warn_of_a_bare_total(numbers, log)
        return Records.in_order(catalogue, codes, numbers)
    dates = dates.only(kept)
    dated = read_dates(dates, options, log)
    if dated.cyclic and len(values) > 1 and all(map(is_year, catalogue.names)):
        years = Column.of("", np.array(catalogue.names, dtype=object), np.zeros(len(values), int))
        columns = numbers.reshape(-1, len(values))[np.argsort(in_turn(dated).index)].T
        if stacked := by_year(years, [], columns, in_turn(dated), log):
            log.notes[described] = "Each column is a year of one series."
            return stacked
    date_of = np.repeat(np.arange(len(dates.codes)), width)
    return Records(catalogue, codes, numbers, dated, dates, date_of)


def _ones(table: Table, dates: Column | None, items: list[int]) -> Column:
    """A unit for each row that has a date or an item. Any other is a footer."""
    assert dates is not None
    sold = dates.where(label_of)
    for index in items:
        sold |= ~table.column(index).where(is_gap)
    return Column("", sold.astype(np.intp), ["", 1.0], dates.lines)


def _describe(
    table: Table, values: list[int], items: list[int], dates: Column | None, log: Log
) -> None:
    text = f"Quantities are in {table.listed(values)}" if values else "Each row is one unit"
    if len(values) > 1:
        text += ", an item a column"
    if items:
        text += f", items in {table.listed(items)}"
    if dates:
        text += f", dates in '{dates.name}'."
    else:
        text += "; with no dates, a row is a period."
    log.notes.append(text)


def _data_rows(
    table: Table, amounts: Column, dates: Column | None, items: list[Column], log: Log
) -> Mask:
    """Every row but totals, footers and repeated headers."""
    cells, lines = table.grid.cells[table.start :], table.grid.lines[table.start :]
    has_number = amounts.where(is_number).reshape(len(lines), -1).any(axis=1)
    if not has_number.any():
        raise InputError("holds no numbers. Name the quantities with --value.", amounts.name)
    totals = np.zeros(len(lines), bool)
    for column in items:
        totals |= column.where(names.is_total)
    undated: list[int] = []
    if dates is None:
        for index in range(len(table.names)):
            totals |= table.column(index).where(names.is_total)
        last = np.flatnonzero(has_number)[-1]
        if not items and _mentions_total(cells[last]):
            totals[last] = True
        repeated = amounts.where(lambda cell: cell == amounts.name)
        blank = amounts.where(lambda cell: cell == "") & (table.grid.widths[table.start :] == 1)
        footer = lines > lines[has_number & ~totals].max(initial=0)
        kept: Mask = ~(totals | repeated | blank | footer)
    else:
        kept = dates.where(label_of) & ~totals
        stray = np.flatnonzero(has_number & ~kept & ~totals).tolist()
        for row in stray:
            text = dates.text(row)
            bare = row == stray[-1] and is_gap(text) and _sums_up(amounts, row, kept)
            if bare or text == dates.name or _mentions_total(cells[row]):
                totals[row] = True
            elif is_gap(text) and len(undated) < max(_UNDATED * len(lines), 1):
                undated.append(row)
            else:
                raise InputError(
                    f"{dates.cite(row)}, which is not a date. Correct it, or remove the line.",
                    dates.name,
                )
        if undated:
            log.warnings.append(
                f"{counted(len(undated), 'row')} with no date left out "
                f"({_first_of(lines[undated])}), so the totals are too low."
            )
    if not (kept & has_number).any():
        raise InputError("has no rows of data")
    if totals.any():
        count = counted(int(totals.sum()), "total row")
        log.notes.append(f"{count} left out ({_first_of(lines[totals])}).")
    empty = ~kept & ~totals
    empty[undated] = False
    if empty.any():
        count = counted(int(empty.sum()), "line")
        log.notes.append(f"{count} without data left out ({_first_of(lines[empty])}).")
    return kept


def _mentions_total(row: Iterable[object]) -> bool:
    return any(names.mentions_total(clean(cell)) for cell in row)


def _first_of(lines: Rows) -> str:
    return f"line {lines[0]}, …" if len(lines) > 1 else f"line {lines[0]}"


def _sums_up(amounts: Column, row: int, kept: Mask) -> bool:
    for mark in ".,":
        numbers = np.array([number_in(cell, mark) or 0.0 for cell in amounts.distinct])
        table = numbers[amounts.codes].reshape(len(kept), -1)
        if np.allclose(table[kept].sum(axis=0), table[row]):
            return True
    return False


def _warn_of_a_bare_total(numbers: Array, log: Log) -> None:
    if np.count_nonzero(numbers) > 4 and np.isclose(np.nansum(numbers[:-1]), numbers[-1]):
        log.warnings.append(
            "The last number is the sum of the others. If it is a total, remove it."
        )
