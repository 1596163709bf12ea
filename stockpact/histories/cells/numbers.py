"""A column of quantities, with one decimal mark for all its cells."""

import numpy as np

from stockpact.arrays import Array
from stockpact.errors import InputError
from stockpact.histories.cells.grid import Cell, Column, Grid
from stockpact.histories.cells.kinds import DOTTED_MONTH, is_gap, number_in
from stockpact.histories.options import Log
from stockpact.spec import LARGEST

_MARKS = {".": "point", ",": "comma"}


def _read(cells: list[Cell], decimal: str) -> Array:
    return np.array([number_in(cell, decimal) for cell in cells], dtype=float)


def quantities(column: Column, grid: Grid, decimal: str | None, log: Log) -> Array:
    """Each row's number, or NaN for a gap."""
    marked = any(isinstance(cell, str) and ("." in cell or "," in cell) for cell in column.distinct)
    if decimal:
        marks = [decimal]
    elif marked:
        marks = list(_MARKS)
    else:
        marks = ["."]
    readings = {mark: _read(column.distinct, mark) for mark in marks}
    faults = {
        mark: [code for code in np.flatnonzero(np.isnan(x)) if not is_gap(column.distinct[code])]
        for mark, x in readings.items()
    }
    fitting = [mark for mark in marks if not faults[mark]]
    if not fitting:
        raise _unreadable(column, faults)
    mark = fitting[0]
    if len(fitting) > 1 and not np.array_equal(readings["."], readings[","], equal_nan=True):
        mark = _likely_mark(column, grid, readings["."], readings[","], log)
    if marked:
        log.notes.append(f"Numbers are written with a decimal {_MARKS[mark]}.")
    huge = np.flatnonzero(np.abs(readings[mark]) > LARGEST)
    if huge.size:
        where = column.cite(column.first(huge[0]))
        raise InputError(f"{where}, over the limit of {LARGEST:g}. Correct it.", column.name)
    return readings[mark][column.codes]


def _unreadable(column: Column, faults: dict[str, list[np.intp]]) -> InputError:
    hopeless = set.intersection(*map(set, faults.values()))
    if hopeless:
        where = column.cite(column.first(int(min(hopeless))))
        return InputError(f"{where}, which is not a number. Correct it, or empty it.", column.name)
    comma, point = (column.cite(column.first(int(codes[0]))) for codes in faults.values())
    return InputError(f"{comma}, but {point}. Use one decimal mark throughout.", column.name)


def _likely_mark(column: Column, grid: Grid, point: Array, comma: Array, log: Log) -> str:
    """Every mark in the column stands before three digits, so it may group thousands."""
    doubtful = np.abs(point - comma) > 0
    code = int(np.argmax(doubtful))
    example = str(column.distinct[code])
    where = column.cite(column.first(code))
    used, other = (".", ",") if "." in example else (",", ".")
    plain = np.abs(point[point == comma])
    small = np.minimum(abs(point), abs(comma))[doubtful]
    if (plain >= 1000).any():
        return used  # large numbers are not grouped in this column
    shown = _marks_shown(grid)
    if len(shown) == 1:
        return shown.pop()
    # Whole numbers that are hundreds of times the others suggest that those are thousands.
    grouped = len(plain) > 0 and np.median(plain) > 20 * np.median(small)
    if used == "," and (grid.delimiter == "," or grouped):
        mark = other
    elif used == "." and not grouped and (grid.delimiter != ";" or _never_groups(grid)):
        mark = used
    else:
        raise InputError(
            f"{where}, which may be {point[code]:g} or {comma[code]:g}. "
            "Give the decimal mark with --decimal . or --decimal ,",
            column.name,
        )
    value = point[code] if mark == "." else comma[code]
    log.warnings.append(
        f"'{example}' was read as {value:g}. If that is wrong, give the mark with --decimal."
    )
    return mark


def _marks_shown(grid: Grid) -> set[str]:
    """The decimal marks that cells anywhere near the top leave no doubt about."""
    cells = {cell for row in grid.head for cell in row if isinstance(cell, str)}
    cells = {cell for cell in cells if not DOTTED_MONTH.fullmatch(cell)}
    possible = ([mark for mark in _MARKS if number_in(c, mark) is not None] for c in cells)
    return {marks[0] for marks in possible if len(marks) == 1}


def _never_groups(grid: Grid) -> bool:
    """Whether other amounts run to thousands without a separator. Codes have a fixed length."""
    lengths = (
        {len(cell) for cell in column if isinstance(cell, str) and cell.isdigit() and len(cell) > 3}
        for column in zip(*grid.head, strict=True)
    )
    return sum(len(found) > 1 for found in lengths) > 1
