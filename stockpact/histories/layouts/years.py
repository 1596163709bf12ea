"""Periods whose labels have no year, and tables that give the year apart from them."""

import numpy as np

from stockpact.arrays import Array
from stockpact.histories.cells.dates import Dated
from stockpact.histories.cells.grid import Column, spelled
from stockpact.histories.cells.items import item_names
from stockpact.histories.layouts.records import Records
from stockpact.histories.options import Log


def is_year(text: str) -> bool:
    return len(text) == 4 and text.isascii() and text.isdigit() and "1900" < text < "2200"


def in_turn(dated: Dated) -> Dated:
    """Columns such as Nov, Dec, Jan or W52, W1 follow one another, perhaps newest first."""
    steps = np.diff(dated.index)
    monthly = dated.unit == "month"
    backwards = steps % 12 > 6 if monthly else steps < 0
    sign = -1 if backwards.sum() > len(steps) / 2 else 1
    steps = sign * steps
    # How many weeks or days the round had is not known, so none is taken to be missing.
    steps = steps % 12 if monthly else np.where(steps < 0, 1, steps)
    places = sign * np.cumsum([0, *steps])
    return Dated(places - places.min(), dated.unit, cyclic=True)


def by_year(
    years: Column, owners: Column | None, table: Array, unit: str, log: Log
) -> Records | None:
    """Rows that each hold a year, joined end to end. None if an item has a year twice."""
    when = np.array([int(spelled(cell)) for cell in years.distinct])[years.codes]
    who = np.zeros_like(when) if owners is None else owners.codes
    if len(np.unique(who * 10_000 + when)) < len(when):
        return None
    if owners is None:
        titles, codes = ["series"], who
    else:
        titles, codes = item_names(owners, log)
    order = np.argsort(when, kind="stable")
    items = np.repeat(codes[order], table.shape[1])
    return Records.in_order(titles, items, table[order].ravel(), unit)
