"""The one reader behind `fit`, `backtest` and `history` demand."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stockpact.arrays import Array
from stockpact.disk import read_bytes
from stockpact.errors import InputError, near_miss
from stockpact.histories import delimited, workbooks
from stockpact.histories.grid import MOST_BYTES, Grid, check_size, clean
from stockpact.histories.long_table import read_long
from stockpact.histories.options import Log, Options
from stockpact.histories.series import series_of
from stockpact.histories.wide_header import find_wide
from stockpact.histories.wide_table import read_wide


@dataclass
class History:
    name: str
    series: dict[str, Array]
    """Each item's quantities by period. NaN marks a period that is skipped."""
    unit: str
    log: Log

    def find(self, item: str) -> str:
        for exact in (True, False):
            for name in self.series:
                if name == item if exact else name.casefold() == str(clean(item)).casefold():
                    return name
        raise InputError(f"unknown item '{item}'. {near_miss(item, self.series)}", "--select")


def known(series: Array) -> Array:
    return series[~np.isnan(series)]


def read_history(source: Any, options: Options, select: Sequence[str] = ()) -> History:
    """`source` is a path, a pandas frame or series, or a list of numbers."""
    log, path = Log(), Path(source) if isinstance(source, str | os.PathLike) else None
    try:
        grid = _from_file(path, options, log) if path else _from_frame(source)
        wide = find_wide(grid, options, log)
        records = read_wide(wide, options, log) if wide else read_long(grid, options, log)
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


def _from_frame(source: Any) -> Grid:
    if isinstance(source, list | tuple) or (isinstance(source, np.ndarray) and source.ndim == 1):
        source = pd.Series(source)
    if isinstance(source, pd.Series):
        source = source.to_frame("series" if source.name is None else source.name)
    if not isinstance(source, pd.DataFrame):
        raise InputError(f"must be a path or a pandas frame, not {type(source).__name__}")
    check_size(*source.shape)
    # Row numbers, perhaps filtered or shuffled, say nothing; any other index is data.
    if source.index.name is not None or not pd.api.types.is_integer_dtype(source.index):
        levels = [source.index.get_level_values(i) for i in range(source.index.nlevels)]
    else:
        levels = []
    header = [level.name for level in levels]
    header += [name[-1] if isinstance(name, tuple) else name for name in source.columns]
    if isinstance(source.columns, pd.RangeIndex):
        header[len(levels) :] = [f"column {number}" for number in source.columns + 1]
    cells = np.empty((len(source) + 1, len(header)), dtype=object)
    cells[0] = [clean(name) for name in header]
    for index, column in enumerate([*levels, *(column for _, column in source.items())]):
        try:
            codes, distinct = pd.factorize(column, use_na_sentinel=False)
        except TypeError:  # lists or dicts in the cells
            codes, distinct = pd.factorize(column.astype(str), use_na_sentinel=False)
        cells[1:, index] = np.array(list(map(clean, distinct.tolist())), dtype=object)[codes]
    if not cells[1:].size:
        raise InputError("is empty")
    return Grid(cells, np.arange(len(cells)), np.full(len(cells), len(header)))


def as_keys(text: str) -> str:
    """A message about options, for one who gives them as keys of a table."""
    options = "|".join(name.replace("_", "-") for name in (*Options.model_fields, "select"))
    return re.sub(rf"--({options})\b(?!-)", lambda m: f"`{m[1].replace('-', '_')}`", text)
