"""Pandas frames and series, and lists of numbers."""

from typing import Any

import numpy as np
import pandas as pd

from stockpact.errors import InputError
from stockpact.histories.cells.grid import Coded, Grid, check_size, clean


def read_frame(source: object) -> Grid:
    frame = _as_frame(source)
    check_size(*frame.shape)
    levels = _index_levels(frame)
    header = [level.name for level in levels] + _column_names(frame)
    columns = levels + [column for _, column in frame.items()]
    if not len(frame) or not columns:
        raise InputError("is empty")
    return Grid.of_columns(list(map(_coded, header, columns)), np.arange(len(frame) + 1))


def _as_frame(source: Any) -> pd.DataFrame:
    if isinstance(source, list | tuple) or (isinstance(source, np.ndarray) and source.ndim == 1):
        source = pd.Series(source)
    if isinstance(source, pd.Series):
        source = source.to_frame("series" if source.name is None else source.name)
    if not isinstance(source, pd.DataFrame):
        raise InputError(f"must be a path or a pandas frame, not {type(source).__name__}")
    return source


def _index_levels(frame: pd.DataFrame) -> list[pd.Index]:
    """Row numbers, perhaps filtered or shuffled, say nothing; any other index is data."""
    if frame.index.name is None and pd.api.types.is_integer_dtype(frame.index):
        return []
    return [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]


def _column_names(frame: pd.DataFrame) -> list[object]:
    if isinstance(frame.columns, pd.RangeIndex):
        return [f"column {number}" for number in frame.columns + 1]
    return [name[-1] if isinstance(name, tuple) else name for name in frame.columns]


def _coded(name: object, column: Any) -> Coded:
    try:
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
    except TypeError:  # lists or dicts in the cells
        codes, distinct = pd.factorize(column.astype(str), use_na_sentinel=False)
    # Cleaning makes some alike, such as the times of one day.
    cells = np.array([clean(cell) for cell in [name, *distinct.tolist()]], dtype=object)
    merged, cells = pd.factorize(cells)
    return merged.astype(np.int32)[np.concatenate([[0], codes + 1])], cells
