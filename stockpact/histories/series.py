"""From dated quantities to one series an item, with gaps and returns dealt with."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from stockpact.arrays import Array
from stockpact.errors import InputError
from stockpact.histories.cells.dates import label_of
from stockpact.histories.cells.grid import MOST_CELLS, Mask, Rows
from stockpact.histories.cells.items import UNNAMED
from stockpact.histories.cells.names import may_be_total
from stockpact.histories.layouts.records import Records
from stockpact.histories.options import Log, Options, counted, quoted
from stockpact.histories.spacing import check_order, check_spacing

_LATE = 0.002


class Placed(NamedTuple):
    start: int
    values: Array
    """NaN marks a period that is skipped."""


def series_of(records: Records, options: Options, log: Log) -> dict[str, Placed]:
    """Each item's quantities by period."""
    dates, dated = records.dates, records.dated
    if dates is not None:
        if dated.days is not None and not np.ptp(dated.days) and len(records.items) > 1:
            label = label_of(dates.text(0))
            span = "day" if label and len(label.parts) == 3 else "period"
            raise InputError(
                f"the whole file covers one {span}, {dates.text(0)}. Export a longer span of sales."
            )
        if not options.per and not records.wide:
            check_order(dates, dated, records.date_of, records.items)
        check_spacing(dates, dated, options, log)
    sums, listed, present = _tally(records)
    if dates is not None:
        first = dates.text(int(np.argmin(dated.index)))
        last = dates.text(int(np.argmax(dated.index)))
        if options.per and dated.calendar.dated:
            first, last = (dated.calendar.label(period) for period in (0, sums.shape[1] - 1))
        log.notes.append(
            f"A period is one {dated.unit}; there are {sums.shape[1]:,}, from {first} to {last}."
        )
    _report_shared(listed, dated.unit, options, log)
    totals = _totals_among(records.catalogue.names, sums, log)
    _report_returns(records.amounts, sums, log)

    sparse = _lists_only_sales(listed, present)
    inside = _extent(records, listed, present, sparse, options, log)
    blank = inside & ~present & (listed > 0)
    absent = inside & (listed == 0)
    sums = np.maximum(sums, 0)
    if options.gaps != "zero":
        sums[blank] = np.nan
    if options.gaps == "skip":
        sums[absent] = np.nan
    _report_gaps(int(blank.sum()), int(absent.sum()), sparse, options, log)
    _report_short(records, inside, log)
    rows = zip(records.catalogue.names, sums, inside, strict=True)
    return {
        name: Placed(int(span.argmax()), row[span])
        for name, row, span in rows
        if name not in totals
    }


class _Tally(NamedTuple):
    """Each has a row an item and a column a period."""

    sums: Array
    listed: Array
    """How many quantities the file has, gaps included."""
    present: Mask
    """Whether any of them is a figure."""


def _tally(records: Records) -> _Tally:
    index = records.dated.index[records.date_of]
    items, periods = len(records.catalogue.names), int(records.dated.index.max()) + 1
    if items * periods > MOST_CELLS:
        raise InputError(
            f"has {items:,} items of {periods:,} periods, over the limit of {MOST_CELLS:,} "
            "in all. Take longer periods with --per."
        )
    cells = records.items * periods + index

    def summed(weights: Array | None) -> Array:
        sums = np.bincount(cells, weights, items * periods).reshape(items, periods)
        return sums.astype(float, copy=False)

    known = ~np.isnan(records.amounts)
    return _Tally(
        sums=summed(np.nan_to_num(records.amounts)),
        listed=summed(None),
        present=summed(known.astype(float)) > 0,
    )


def _lists_only_sales(listed: Array, present: Mask) -> bool:
    """Many rows share a period, or many periods have no row."""
    if listed[listed > 1].sum() > listed.sum() / 10:
        return True
    return bool((listed > 0)[_spanned(present)].mean() < 0.8)


def _extent(
    records: Records, listed: Array, present: Mask, sparse: bool, options: Options, log: Log
) -> Mask:
    """The periods that belong to each item's series."""
    has_dates = records.dates is not None
    sales_only = sparse and has_dates and not records.wide
    if options.gaps == "zero" or (options.gaps is None and sales_only):
        possible = np.ones_like(present) if has_dates else _spanned(listed > 0)
        if options.gaps is None:
            possible = _since_launch(records, present, log)
        return possible & present.any(axis=1, keepdims=True)
    return _spanned(present)


def _since_launch(records: Records, present: Mask, log: Log) -> Mask:
    """All periods, except those before an item whose late start is too late to be chance."""
    periods, sold, first = present.shape[1], present.sum(axis=1), present.argmax(axis=1)

    def log_ways(among: Rows | int) -> Array:
        return np.asarray(gammaln(among + 1) - gammaln(among - sold + 1))

    # The chance that periods with a sale, placed at random, would all come so late.
    launched = (sold > 2) & (log_ways(periods - first) - log_ways(periods) < np.log(_LATE))
    if launched.any():
        titles = [records.catalogue.names[item] for item in np.flatnonzero(launched)]
        log.warnings.append(
            f"Taken as new, with no zeros before the first sale: {quoted(titles, 3)}. "
            "The alternative is --gaps zero."
        )
    return np.arange(periods) >= np.where(launched, first, 0)[:, None]


def _spanned(present: Mask) -> Mask:
    """From each item's first figure to its last."""
    started = np.logical_or.accumulate(present, axis=1)
    unfinished = np.logical_or.accumulate(present[:, ::-1], axis=1)[:, ::-1]
    return started & unfinished


def _report_shared(listed: Array, unit: str, options: Options, log: Log) -> None:
    counts = listed[listed > 0]
    shared = int(counts[counts > 1].sum())
    if not shared:
        return
    text = f"{shared:,} quantities share their item and {unit} with another, and were summed."
    explained = any("--item" in warning for warning in log.warnings)
    # Order lines fall unevenly on days. Anything else may be a second key, or a slip.
    order_lines = "day" in unit and shared > counts.sum() / 10 and np.ptp(counts) > 0
    if options.per or explained or order_lines:
        log.notes.append(text)
    else:
        log.warnings.append(f"{text} If they are repeats, remove them.")


def _totals_among(titles: list[str], sums: Array, log: Log) -> list[str]:
    """Items to leave out: they are the sum of the others, and are named like a total."""
    if len(titles) < 3:
        return []
    top = int(np.argmax(sums.sum(axis=1)))
    name, whole = titles[top], sums[top]
    if np.count_nonzero(whole) < 3 or not np.allclose(2 * whole, sums.sum(axis=0)):
        return []
    if name == UNNAMED or may_be_total(name):
        log.notes.append(f"'{name}' is the sum of the other items, and is left out.")
        return [name]
    log.warnings.append(f"'{name}' is the sum of the other items. If it is a total, remove it.")
    return []


def _report_returns(amounts: Array, sums: Array, log: Log) -> None:
    if returns := int((amounts < 0).sum()):
        log.notes.append(f"Returns ({returns:,} negative) are netted off their period's sales.")
    if below := int((sums < 0).sum()):
        log.warnings.append(
            f"Returns exceed sales in {counted(below, 'period')}, which count as zero. "
            f"That adds {-sums[sums < 0].sum():,.6g} to the total."
        )


def _report_short(records: Records, inside: Mask, log: Log) -> None:
    if records.dates is None and not np.isnan(records.amounts).any():
        return  # such items merely have fewer rows
    if short := int((~inside).any(axis=1).sum()):
        log.notes.append(
            f"For {counted(short, 'item')} the figures start late or end early. "
            "The periods outside count as zeros only with --gaps zero."
        )


def _report_gaps(blank: int, absent: int, sparse: bool, options: Options, log: Log) -> None:
    done = {"zero": "counted as zero", "skip": "skipped"}
    for count, what, default, other in (
        (blank, "an empty cell or a mark such as n/a", "skip", "zero"),
        (absent, "no row", "zero", "skip"),
    ):
        if count:
            text = f"{counted(count, 'period')} with {what} {done[options.gaps or default]}."
            if options.gaps or (sparse and what == "no row"):
                log.notes.append(text)
            else:
                log.warnings.append(f"{text} The alternative is --gaps {other}.")
