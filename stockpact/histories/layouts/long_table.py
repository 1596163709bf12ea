"""Tables whose periods run down the rows: one series, many items, or order lines."""

from collections.abc import Iterable

import numpy as np

from stockpact.arrays import Array
from stockpact.errors import InputError
from stockpact.histories.cells import names
from stockpact.histories.cells.dates import label_of, read_dates
from stockpact.histories.cells.grid import Column, Grid, Mask, Rows, clean
from stockpact.histories.cells.items import Items, items_in
from stockpact.histories.cells.kinds import is_gap, is_number, number_in
from stockpact.histories.cells.numbers import quantities
from stockpact.histories.layouts import roles
from stockpact.histories.layouts.header import Table, find_table
from stockpact.histories.layouts.records import Records
from stockpact.histories.layouts.years import by_year, in_turn, is_year
from stockpact.histories.options import Log, Options, counted, quoted


def read_long(grid: Grid, options: Options, log: Log) -> Records:
    table = find_table(grid, options, log)
    values = table.named(options.value, "--value")
    items = table.named(options.item, "--item")
    when = roles.date_columns(table, options, values + items)
    dates = roles.joined_dates(table, when) if when else None
    if options.item is None:
        items = roles.item_columns(table, dates, when, values)
    by_column = not items and roles.one_row_a_date(dates)
    values = values or roles.value_columns(table, when + items, by_column, log)
    if len({*values, *items, *when}) < len(values + items + when):
        raise InputError("--value, --item and --date must name different columns")
    described = len(log.notes)
    _describe(table, values, items, dates, log)

    rows = slice(table.start, None)
    amounts = Column.of(
        table.names[values[0]] if len(values) == 1 else "",
        grid.cells[rows, values].ravel(),
        np.repeat(grid.lines[rows], len(values)),
    )
    labels = [table.column(index) for index in items]
    kept = _data_rows(table, amounts, dates, labels, log)
    numbers = quantities(amounts.only(np.repeat(kept, len(values))), grid, options.decimal, log)
    if labels:
        catalogue, codes = items_in([column.only(kept) for column in labels], log)
    else:
        titles = [table.names[index] for index in values]
        titles = [f"{t} ({i})" if titles.count(t) > 1 else t for i, t in enumerate(titles, 1)]
        catalogue = Items.called(titles)
        codes = np.tile(np.arange(len(values)), int(kept.sum()))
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
    date_of = np.repeat(np.arange(len(dates.codes)), len(values))
    return Records(catalogue, codes, numbers, dated, dates, date_of)


def _describe(
    table: Table, values: list[int], items: list[int], dates: Column | None, log: Log
) -> None:
    def listed(indices: list[int]) -> str:
        return quoted([table.names[index] for index in indices], 6)

    text = f"Quantities are in {listed(values)}"
    if len(values) > 1:
        text += ", an item a column"
    if items:
        text += f", items in {listed(items)}"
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
            bare = row == stray[-1] and is_gap(dates.text(row)) and _sums_up(amounts, row, kept)
            if not (bare or _mentions_total(cells[row]) or dates.text(row) == dates.name):
                raise InputError(
                    f"{dates.cite(row)}, which is not a date. Correct it or remove the line, "
                    "or give --date none.",
                    dates.name,
                )
            totals[row] = True
    if not (kept & has_number).any():
        raise InputError("has no rows of data")
    if totals.any():
        count = counted(int(totals.sum()), "total row")
        log.notes.append(f"{count} left out ({_first_of(lines[totals])}).")
    empty = ~kept & ~totals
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
