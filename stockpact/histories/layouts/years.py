"""Periods whose labels have no year, and tables that give the year apart from them."""

import numpy as np

from stockpact.arrays import Array
from stockpact.histories.cells.calendars import Calendar
from stockpact.histories.cells.dates import Dated
from stockpact.histories.cells.grid import Column, spelled
from stockpact.histories.cells.items import Items, combined, items_in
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
    first = int(dated.index[np.argmin(places)])
    calendar = dated.calendar.later(first) if monthly or not first else Calendar()
    return Dated(places - places.min(), dated.unit, True, calendar)


def by_year(
    years: Column, owners: list[Column], table: Array, within: Dated, log: Log
) -> Records | None:
    """Rows that each hold a year, joined end to end. None if an item has a year twice."""
    when = np.array([int(spelled(cell)) for cell in years.distinct])[years.codes]
    who = combined(owners) if owners else np.zeros_like(when)
    if len(np.unique(who * 10_000 + when)) < len(when):
        return None
    catalogue, codes = items_in(owners, log) if owners else (Items.called(["series"]), who)
    width = table.shape[1]
    listed, place = np.unique(when, return_inverse=True)
    index = (place[:, None] * width + np.arange(width)).ravel()
    calendar = Calendar()
    from_january = within.unit == "month" and width == 12 and not within.calendar.origin
    if from_january and np.ptp(listed) < len(listed):
        calendar = Calendar("month", 12 * (int(listed[0]) - 1970))
    dated = Dated(index, within.unit, calendar=calendar)
    items = np.repeat(codes, width)
    return Records(catalogue, items, table.ravel(), dated, None, np.arange(len(index)))
