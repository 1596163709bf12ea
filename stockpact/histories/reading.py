"""The one reader behind `fit`, `backtest` and `history` demand."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from stockpact.arrays import Array
from stockpact.disk import read_bytes
from stockpact.errors import InputError, near_miss
from stockpact.histories.cells.grid import MOST_BYTES, Grid, clean
from stockpact.histories.formats import delimited, frames, workbooks
from stockpact.histories.layouts.long_table import read_long
from stockpact.histories.layouts.records import Records
from stockpact.histories.layouts.wide_header import find_wide
from stockpact.histories.layouts.wide_table import read_wide
from stockpact.histories.options import Log, Options
from stockpact.histories.series import series_of


@dataclass
class History:
    name: str
    series: dict[str, Array]
    """Each item's quantities by period. NaN marks a period that is skipped."""
    unit: str
    log: Log

    def find(self, item: str) -> str:
        if item in self.series:
            return item
        wanted = str(clean(item)).casefold()
        for name in self.series:
            if name.casefold() == wanted:
                return name
        raise InputError(f"unknown item '{item}'. {near_miss(item, self.series)}", "--select")


def known(series: Array) -> Array:
    return series[~np.isnan(series)]


def read_history(source: Any, options: Options, select: Sequence[str] = ()) -> History:
    """`source` is a path, a pandas frame or series, or a list of numbers."""
    log = Log()
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    try:
        grid = _from_file(path, options, log) if path else frames.read_frame(source)
        records = _records(grid, options, log)
        if np.isnan(records.amounts).all():
            raise InputError("holds no quantities. Check the export.")
        if (records.amounts < 0).any() and not (records.amounts > 0).any():
            raise InputError("has only negative quantities. Export sales as positive numbers.")
        series = series_of(records, options, log)
        history = History(path.name if path else "the frame", series, records.dated.unit, log)
        if select:
            history.series = {name: series[name] for name in map(history.find, select)}
        return history
    except InputError as error:
        error.file = str(path) if path else "the frame"
        raise


def _from_file(path: Path, options: Options, log: Log) -> Grid:
    data = read_bytes(path, MOST_BYTES)
    if workbooks.is_workbook(data):
        return workbooks.read_workbook(data, options.sheet, log)
    if options.sheet is not None:
        raise InputError("is text and has no sheets. Leave it out.", "--sheet")
    return delimited.read_text(data, options, log)


def _records(grid: Grid, options: Options, log: Log) -> Records:
    """By the first layout that fits. Whatever fits no other is taken as long."""
    if wide := find_wide(grid, options, log):
        return read_wide(wide, options, log)
    return read_long(grid, options, log)


def as_keys(text: str) -> str:
    """A message about options, for one who gives them as keys of a table."""
    options = "|".join(name.replace("_", "-") for name in (*Options.model_fields, "select"))
    return re.sub(rf"--({options})\b(?!-)", lambda m: f"`{m[1].replace('-', '_')}`", text)
