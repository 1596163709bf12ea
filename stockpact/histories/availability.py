"""A file that says in which periods each item of a history was in stock."""

from dataclasses import replace
from typing import Any

import numpy as np

from stockpact.errors import InputError
from stockpact.histories.alignment import periods_for
from stockpact.histories.cells import names
from stockpact.histories.cells.grid import Grid, Rows, spelled
from stockpact.histories.cells.kinds import is_gap
from stockpact.histories.cells.vocabulary import NO, YES
from stockpact.histories.history import History
from stockpact.histories.layouts.ignoring import columns_like
from stockpact.histories.layouts.records import Records
from stockpact.histories.options import Log, Options, counted, quoted
from stockpact.histories.reading import blaming, read_grid, records_in

_FLAGS = dict.fromkeys(YES, 1.0) | dict.fromkeys(NO, 0.0)
_IN = {"stock", "instock", "available", "availability"}
_OUT = {"out", "not", "stockout", "stockouts", "outofstock", "soldout", "oos", "unavailable"}


def read_in_stock(source: Any, history: History, options: Options) -> History:
    """1 where in stock, 0 where not and NaN where unknown, for `history`'s items and periods.

    So `table()` has the same shape for both. `options` are those that read the history. Cells are
    true or false, 1 or 0, yes or no. A period with several cells is in stock if all say so.
    The log warns of items that either file lacks.
    """
    log = Log()
    with blaming(source) as name:
        # The sheet and the quantities' column belong to the other file.
        options = options.model_copy(update={"sheet": None, "value": None, "count_rows": None})
        grid = read_grid(source, options, log)
        options.ignore = [
            pattern for pattern in options.ignore or [] if columns_like(grid, pattern)
        ]
        records = records_in(grid, _adapted(grid, history, options), log)
        flags = records.amounts
        if (odd := ~np.isin(flags, (0, 1)) & ~np.isnan(flags)).any():
            raise InputError(f"has {flags[odd][0]:g}. Write true or false, 1 or 0, yes or no.")
        rows, periods = _rows(records, history, name, log), _periods(records, history, name, log)
        inside = (periods >= 0) & (periods < history.periods)
        if not inside.any():
            first, last = (history.calendar.label(p) for p in (0, history.periods - 1))
            raise InputError(f"has none of the periods of {history.name}, {first} to {last}.")
    table = np.full((len(history.series), history.periods), np.nan)
    for flag in (1, 0):
        said = inside & (rows >= 0) & (flags == flag)
        table[rows[said], periods[said]] = flag
    series = dict(zip(history.series, table, strict=True))
    return replace(history, name=name, series=series, starts=dict.fromkeys(series, 0), log=log)


def _adapted(grid: Grid, history: History, options: Options) -> Options:
    """Turns the grid's flags into numbers, and gives the options that find them."""
    item_columns = set(map(names.folded, history.item_columns))
    seen, flagged = set(), []
    for index in range(grid.cells.shape[1]):
        column = grid.column(index, "", 0)
        texts = [spelled(cell) for cell in column.distinct]
        if found := item_columns & set(map(names.folded, texts[:5])):
            seen |= found
            continue
        flags = [_FLAGS.get(text.casefold()) for text in texts]
        is_flag = np.array([flag is not None for flag in flags])[column.codes]
        rest = ~is_flag & ~column.where(is_gap)
        if is_flag.sum() >= max(rest.sum() - 1, 1):
            cells = [
                c if flag is None else flag for c, flag in zip(column.distinct, flags, strict=True)
            ]
            grid.replace_column(index, column.codes, cells)
            if not rest[np.argmax(is_flag) :].any() and rest.any():
                flagged.append(column.text(int(np.flatnonzero(rest)[-1])))
    changes: dict[str, Any] = {}
    if item_columns and seen == item_columns:
        changes["item"] = ",".join(history.item_columns)
    stocked = [title for title in flagged if names.tokens(title) & (_IN | _OUT)]
    stocked = [title for title in stocked if not names.tokens(title) & _OUT] or stocked
    if len(stocked) == 1:
        if names.tokens(stocked[0]) & _OUT:
            raise InputError("marks what is out of stock. Mark what is in stock.", stocked[0])
        changes["value"] = stocked[0]
    return options.model_copy(update=changes)


def _rows(records: Records, history: History, name: str, log: Log) -> Rows:
    """Each cell's item, as a row of the history's table, or -1."""
    catalogue = records.catalogue
    keys = catalogue.keys
    own, wanted = ([*map(names.folded, c)] for c in (catalogue.columns, history.item_columns))
    if wanted and sorted(own) == sorted(wanted):
        keys = [tuple(key[own.index(column)] for column in wanted) for key in keys]
    matched = history.matching(keys)
    if len(keys) == len(history.keys) == 1 and not (own and wanted):
        matched = [next(iter(history.series))]
    if not any(matched):
        raise InputError(
            f"has none of the items of {history.name}: it has {quoted(catalogue.names, 3)}, "
            f"not {quoted(list(history.series), 3)}. Lay it out like that file."
        )
    found = set(matched)
    if lacking := [item for item in history.series if item not in found]:
        log.warnings.append(f"{name} lacks {counted(len(lacking), 'item')}: {quoted(lacking, 3)}.")
    extra = [item for item, match in zip(catalogue.names, matched, strict=True) if match is None]
    if extra and len(history.series) == len(history.keys):
        log.warnings.append(
            f"{history.name} lacks {counted(len(extra), 'item')} of {name}: {quoted(extra, 3)}."
        )
    places = {item: place for place, item in enumerate(history.series)}
    return np.array([-1 if item is None else places[item] for item in matched])[records.items]


def _periods(records: Records, history: History, name: str, log: Log) -> Rows:
    """Each cell's period on the history's axis."""
    dated, axis = records.dated, history.calendar
    if dated.days is not None and records.dates is not None and axis.dated:
        if dated.unit != history.unit and len(set(dated.days)) > 3:
            own = dated.calendar.day(1) - dated.calendar.day(0)
            if own > 3 * (axis.day(1) - axis.day(0)) and records.wide:
                raise InputError(
                    f"has a column a {dated.unit}, but {history.name} one a {history.unit}."
                )
        return periods_for(dated.days, history, name, log)[records.dates.codes][records.date_of]
    index, own_axis = dated.index[records.date_of], dated.calendar
    if (own_axis.scale, own_axis.has_year) == (axis.scale, axis.has_year) and records.dates:
        return (own_axis.origin + own_axis.step * index - axis.origin) // axis.step
    if index.max() + 1 not in (history.periods, history.in_file):
        raise InputError(
            f"has {index.max() + 1:,} periods and {history.name} {history.periods:,}, and they "
            "cannot be matched by date. Give both the same periods."
        )
    return index
