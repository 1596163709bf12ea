"""Describing the cells in which a term differs by a few boxes."""

import numpy as np
from numpy.typing import NDArray

from stockpact.analysis.records.formulas import (
    Axes,
    FormulaRow,
    Region,
    by_subject,
    is_numeric,
    places,
    spelling,
)

_MOST_BOXES = 4
_MOST_SEEDS = 20

_Grid = NDArray[np.bool_]
_Box = list[list[int]]
"""Places along each axis."""


def regions(axes: Axes, rows: list[FormulaRow]) -> list[Region]:
    """The widest first."""
    varied = {path: values for path, values in axes.items() if len(values) > 1}
    along = {path: places(values) for path, values in varied.items()}
    ordered = [is_numeric(values) for values in varied.values()]
    found = []
    failing = by_subject([row for row in rows if row.verdict == "differs"])
    for (case, agent, term), own in failing.items():
        fails = np.zeros([len(values) for values in varied.values()], dtype=bool)
        for row in own:
            fails[tuple(along[path][spelling(row.set[path])] for path in varied)] = True
        boxes, left = cover(fails, ordered) if varied else ([[]], 0)
        named = [
            {
                path: [values[place] for place in side]
                for (path, values), side in zip(varied.items(), box, strict=True)
                if len(side) < len(values)
            }
            for box in boxes
        ]
        cells = int(fails.sum())
        found.append(
            Region(case=case, agent=agent, term=term, cells=cells, boxes=named, elsewhere=left)
        )
    return sorted(found, key=lambda region: -region.cells)


def cover(fails: _Grid, ordered: list[bool]) -> tuple[list[_Box], int]:
    """Boxes that hold only failing cells, chosen greedily, and how many cells they leave out."""
    left = fails.copy()
    boxes: list[_Box] = []
    while left.any() and len(boxes) < _MOST_BOXES:
        seeds = np.argwhere(left)
        grown = [
            _grown(fails, ordered, seed.tolist(), first)
            for seed in seeds[:: -(-len(seeds) // _MOST_SEEDS)]
            for first in range(fails.ndim)
        ]
        boxes.append(max(grown, key=lambda box: int(left[np.ix_(*box)].sum())))
        left[np.ix_(*boxes[-1])] = False
    return boxes, int(left.sum())


def _grown(fails: _Grid, ordered: list[bool], seed: list[int], first: int) -> _Box:
    """As far as it goes along each axis in turn. Along numbers it leaves no gap."""
    box = [[place] for place in seed]
    for axis in (*range(first, fails.ndim), *range(first)):
        box[axis] = list(range(fails.shape[axis]))
        others = tuple(other for other in range(fails.ndim) if other != axis)
        whole = fails[np.ix_(*box)].all(axis=others)
        if ordered[axis]:
            stretch = np.cumsum(~whole)
            whole &= stretch == stretch[seed[axis]]
        box[axis] = np.flatnonzero(whole).tolist()
    return box
