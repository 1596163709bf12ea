"""Emptying the columns that the user wants left out, so that the others keep their numbers."""

import fnmatch
import re

import numpy as np

from stockpact.errors import InputError, near_miss
from stockpact.histories.cells.grid import Grid, spelled
from stockpact.histories.cells.names import folded
from stockpact.histories.options import Log, quoted


def _headers(grid: Grid) -> list[list[str]]:
    """The first two rows that may be one."""
    return [list(map(spelled, grid.head[row])) for row in grid.past_titles()[:2]]


def columns_like(grid: Grid, pattern: str) -> dict[int, str]:
    """The places and names of the columns that a name with `*`, or a number from 1, stands for."""
    from_glob = re.compile(fnmatch.translate(re.sub(r"([?\[])", r"[\1]", folded(pattern))))
    headers = _headers(grid)
    numbered = pattern.strip().isdecimal() and 1 <= int(pattern[:9]) <= len(headers[0])
    for header in headers[: 1 if numbered else 2]:
        if found := {i: name for i, name in enumerate(header) if from_glob.match(folded(name))}:
            return found
    return {int(pattern) - 1: headers[0][int(pattern) - 1]} if numbered else {}


def ignore_columns(grid: Grid, patterns: list[str], log: Log) -> None:
    ignored: dict[int, str] = {}
    for pattern in patterns:
        found = columns_like(grid, pattern)
        if not found:
            raise InputError(
                f"unknown column '{pattern}'. {near_miss(pattern, _headers(grid)[0])}", "--ignore"
            )
        ignored |= found
    if len(ignored) == grid.cells.shape[1]:
        raise InputError("leaves no column. Name fewer.", "--ignore")
    for index in ignored:
        grid.replace_column(index, np.zeros(len(grid.cells), np.intp), [""])
    if ignored:
        log.notes.append(f"Ignored: {quoted([ignored[index] for index in sorted(ignored)], 6)}.")
