"""Where a history really starts and ends: `--until`, and periods whose sales are not all there."""

import datetime
import re
from dataclasses import replace

import numpy as np

from stockpact.arrays import Array
from stockpact.errors import InputError
from stockpact.histories.cells.calendars import iso
from stockpact.histories.cells.dates import Dated
from stockpact.histories.cells.grid import Mask
from stockpact.histories.cells.items import Items
from stockpact.histories.cells.periods import periods_of
from stockpact.histories.history import History
from stockpact.histories.layouts.records import Records
from stockpact.histories.options import Log, Options, counted
from stockpact.histories.spacing import chance_of_silence

_BUSY = 20
"""Sales of this many units in every period do not vanish or halve by chance."""


def cut(records: Records, options: Options, log: Log) -> Records:
    """The records up to `--until`."""
    if options.until is None:
        return records
    dated, dates, calendar = records.dated, records.dates, records.dated.calendar
    count = int(dated.index.max()) + 1
    day = _day(options.until) if calendar.dated else 0
    if calendar.dated:
        last = int(calendar.period_of(np.array([day]))[0])
    else:
        last = _numbered(options.until, dated)
    days = dated.days[dates.codes] if dates and dated.days is not None else None
    rows = dated.index <= last if days is None else days <= day
    kept = rows[records.date_of]
    # A week that is dated by its first day goes on for days nearer to the next one.
    if last >= count + bool(calendar.slack) or np.isnan(records.amounts[kept]).all():
        raise InputError(
            f"is outside the file, which runs from {dated.ending(0)} to "
            f"{dated.ending(count - 1)}. Give one between those.",
            "--until",
        )
    if not kept.all():
        log.notes.append(f"Figures after {options.until} are left out: {int((~kept).sum()):,}.")
    dates = dates.only(rows) if dates else None
    dated = replace(dated, index=dated.index[rows])
    if dates and days is not None:
        # A stray date may have hidden the spacing of the others.
        own = np.empty(len(dates.distinct), np.intp)
        own[dates.codes] = days[rows]
        dated = Dated.of(periods_of(own, options.per, day), dates)
    date_of = (np.cumsum(rows) - 1)[records.date_of]
    return _only(replace(records, dated=dated, dates=dates, date_of=date_of), kept)


def _day(until: str) -> int:
    """Since 1970. A month stands for its last day."""
    try:
        if re.fullmatch(r"\d{4}-\d\d", until, re.ASCII):
            return int((np.datetime64(until) + 1).astype("datetime64[D]").astype(int)) - 1
        return (datetime.date.fromisoformat(until) - datetime.date(1970, 1, 1)).days
    except ValueError:
        raise InputError(
            f"'{until[:40]}' is not a date. Write it as 2024-03-31 or 2024-03.", "--until"
        ) from None


def _numbered(until: str, dated: Dated) -> int:
    if not re.fullmatch(r"\d{1,9}", until, re.ASCII):
        example = dated.ending(int(dated.index.max()))
        raise InputError(
            f"the periods have no full dates. Give the last one's number, as in {example}.",
            "--until",
        )
    calendar = dated.calendar
    if calendar.scale == "count":
        return (int(until) - calendar.origin) // calendar.step
    return int(until) - 1


def _only(records: Records, kept: Mask) -> Records:
    """Items that are left with no figure go too."""
    whole = records.catalogue
    left = np.bincount(records.items[kept & ~np.isnan(records.amounts)], minlength=len(whole.names))
    places, kept = np.flatnonzero(left), kept & (left > 0)[records.items]
    return replace(
        records,
        catalogue=Items(
            [whole.names[p] for p in places], [whole.keys[p] for p in places], whole.columns
        ),
        items=np.searchsorted(places, records.items[kept]),
        amounts=records.amounts[kept],
        date_of=records.date_of[kept],
    )


def warn_of_ends(history: History, dated: Dated, options: Options) -> None:
    """For a history that is taken as it stands."""
    warn, last = history.log.warnings.append, history.periods - 1
    if dated.partial.first:
        warn(f"{_part(history, dated, 'first')}, which looks low. Remove its rows.")
    if dated.partial.last and last:
        fix = f"To leave it out, give --until {dated.ending(last - 1)}."
        warn(f"{_part(history, dated, 'last')}, which looks low. {fix}")
    elif options.until is None:
        _warn_of_zeros(history, dated, _totals(history))


def keep_whole_periods(history: History, dated: Dated, options: Options) -> None:
    """For a history that is learnt from. The axis keeps its start, from which order days count."""
    warn, totals = history.log.warnings.append, _totals(history)
    first, end = int(dated.partial.first), len(totals)
    if end < history.periods:
        warn(
            f"No item has a figure after {history.calendar.label(end - 1)}, so the sales are taken "
            "to end there. If nothing was sold since, give --gaps zero."
        )
    elif dated.partial.last:
        end -= 1
        history.ends_in_part = True
        day = dated.ending(end) if dated.calendar.summed else history.calendar.label(end)
        fix = f"If it is whole, give --until {day}."
        warn(f"{_part(history, dated, 'last')}, so that is left out. {fix}")
    if first:
        warn(f"{_part(history, dated, 'first')}, so that is left out.")
    if end <= first:
        raise InputError(f"covers no whole {history.unit}. Export a longer span of sales.")
    for name, values in history.series.items() if first or end < history.periods else ():
        start = history.starts[name]
        history.series[name] = values[max(first - start, 0) : max(end - start, 0)]
        history.starts[name] = max(start, first)
    history.periods = end
    if options.until is None:
        _warn_of_zeros(history, dated, totals[:end])
        _warn_of_a_fall(history, dated, totals[first:end])


def _part(history: History, dated: Dated, end: str) -> str:
    assert dated.days is not None
    if end == "first":
        edge, period = f"starts on {iso(int(dated.days.min()))}", 0
    else:
        edge, period = f"ends on {iso(int(dated.days.max()))}", int(dated.index.max())
    label = history.calendar.label(period)
    return f"The file {edge}, and covers only part of its {end} {history.unit} ({label})"


def _totals(history: History) -> Array:
    """All items' sales by period, up to the last period with a figure."""
    table = history.table()
    end = history.periods - int(np.argmin(np.isnan(table[:, ::-1]).all(axis=0)))
    return np.asarray(np.nansum(table[:, :end], axis=0))


def _warn_of_zeros(history: History, dated: Dated, totals: Array) -> None:
    """A template's future periods are often filled with 0."""
    sold = np.flatnonzero(totals)
    if len(sold) < 2:
        return
    silence, steps = len(totals) - 1 - int(sold[-1]), np.diff(sold)
    busy = len(sold) > 2 and steps.max() == 1 and totals[sold].min() >= _BUSY
    if silence >= steps.max() and (busy or chance_of_silence(steps, silence) < 0.01):
        history.log.warnings.append(
            f"Nothing at all is sold in the last {counted(silence, 'period')}. "
            f"If those are still to come, give --until {dated.ending(int(sold[-1]))}."
        )


def _warn_of_a_fall(history: History, dated: Dated, totals: Array) -> None:
    """A period that is still running need not show it in its date."""
    earlier = totals[-53:-1]
    if len(earlier) >= 8 and earlier.min() >= _BUSY and 0 < totals[-1] < 0.6 * earlier.min():
        history.log.warnings.append(
            f"The last period's sales, {totals[-1]:,.0f}, are far below those of the "
            f"{len(earlier)} before it. If it is not over yet, give "
            f"--until {dated.ending(history.periods - 2)}."
        )
