"""The one reader behind `fit`, `plan`, `backtest` and `history` demand."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from stockpact.arrays import Array
from stockpact.disk import read_bytes
from stockpact.errors import InputError
from stockpact.histories.cells.grid import MOST_BYTES, Grid
from stockpact.histories.ends import cut, keep_whole_periods, warn_of_ends
from stockpact.histories.formats import delimited, frames, parquet, workbooks
from stockpact.histories.history import History
from stockpact.histories.layouts.ignoring import ignore_columns
from stockpact.histories.layouts.long_table import read_long
from stockpact.histories.layouts.records import Records
from stockpact.histories.layouts.wide_header import find_wide
from stockpact.histories.layouts.wide_table import read_wide
from stockpact.histories.options import Log, Options
from stockpact.histories.series import series_of

__all__ = ["History", "as_keys", "blaming", "known", "read_grid", "read_history", "records_in"]


def known(series: Array) -> Array:
    return series[~np.isnan(series)]


def read_history(
    source: Any, options: Options, select: Sequence[str] = (), *, whole: bool = False
) -> History:
    """`source` is a path, a pandas frame or series, or a list of numbers.

    With `whole`, periods at either end that the file does not cover in full are left out.
    """
    log = Log()
    with blaming(source) as name:
        records = records_in(read_grid(source, options, log), options, log)
        in_file = int(records.dated.index.max(initial=0)) + 1
        if np.isnan(records.amounts).all():
            raise InputError("holds no quantities. Check the export.")
        records = cut(records, options, log)
        if (records.amounts < 0).any() and not (records.amounts > 0).any():
            raise InputError("has only negative quantities. Export sales as positive numbers.")
        placed = series_of(records, options, log)
        catalogue, dated = records.catalogue, records.dated
        history = History(
            name,
            {item: series.values for item, series in placed.items()},
            dated.unit,
            log,
            periods=int(dated.index.max()) + 1,
            starts={item: series.start for item, series in placed.items()},
            calendar=dated.calendar,
            item_columns=catalogue.columns,
            keys=dict(zip(catalogue.names, catalogue.keys, strict=True)),
            in_file=in_file,
        )
        (keep_whole_periods if whole else warn_of_ends)(history, dated, options)
        if select:
            history.series = {item: history.series[item] for item in map(history.find, select)}
        return history


@contextmanager
def blaming(source: Any) -> Iterator[str]:
    """Gives the source's short name, and makes any error inside name the source."""
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    try:
        yield path.name if path else "the frame"
    except InputError as error:
        error.file = str(path) if path else "the frame"
        raise


def read_grid(source: Any, options: Options, log: Log) -> Grid:
    if not isinstance(source, str | os.PathLike):
        return frames.read_frame(source)
    data = read_bytes(Path(source), MOST_BYTES)
    if workbooks.is_workbook(data):
        return workbooks.read_workbook(data, options.sheet, log)
    if options.sheet is not None:
        raise InputError("is not a workbook, and has no sheets. Leave it out.", "--sheet")
    if parquet.is_parquet(data):
        return parquet.read_parquet(data, log)
    return delimited.read_text(data, options, log)


def records_in(grid: Grid, options: Options, log: Log) -> Records:
    """By the first layout that fits. Whatever fits no other is taken as long."""
    ignore_columns(grid, options.ignore or [], log)
    if wide := find_wide(grid, options, log):
        return read_wide(wide, options, log)
    return read_long(grid, options, log)


def as_keys(text: str) -> str:
    """A message about options, for one who gives them as keys of a table."""
    options = "|".join(name.replace("_", "-") for name in (*Options.model_fields, "select"))
    return re.sub(rf"--({options})\b(?!-)", lambda m: f"`{m[1].replace('-', '_')}`", text)
