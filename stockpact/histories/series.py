"""From dated quantities to one series an item, with gaps and returns dealt with."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockpact.arrays import Array
from stockpact.errors import InputError
from stockpact.histories.dates import Dated
from stockpact.histories.grid import MOST_CELLS, Column, Mask, Rows
from stockpact.histories.items import UNNAMED
from stockpact.histories.names import may_be_total
from stockpact.histories.options import Log, Options, counted
from stockpact.histories.spacing import check_order, check_spacing


@dataclass
class Records:
    """Every quantity of a file, with its item and its date."""

    names: list[str]
    items: Rows
    amounts: Array
    dated: Dated
    dates: Column | None
    date_of: Rows
    """Each quantity's row in `dates` and `dated`."""
    wide: bool = False

    @staticmethod
    def in_order(names: list[str], items: Rows, amounts: Array, unit: str = "period") -> "Records":
        index = pd.Series(items).groupby(items).cumcount().to_numpy()
        return Records(names, items, amounts, Dated(index, unit), None, np.arange(len(items)))


def series_of(records: Records, options: Options, log: Log) -> dict[str, Array]:
    """Each item's quantities by period. NaN marks a period that is skipped."""
    index = records.dated.index[records.date_of]
    if records.dates is not None:
        if not options.per and not records.wide:
            check_order(records.dates, records.dated, records.date_of, records.items)
        check_spacing(records.dates, records.dated, options, log)
    shape = len(records.names), int(index.max()) + 1
    if shape[0] * shape[1] > MOST_CELLS:
        raise InputError(
            f"has {shape[0]:,} items of {shape[1]:,} periods, over the limit of {MOST_CELLS:,} "
            "in all. Take longer periods with --per."
        )
    cells, known = records.items * shape[1] + index, ~np.isnan(records.amounts)

    def summed(weights: Array) -> Array:
        return np.bincount(cells, weights, shape[0] * shape[1]).reshape(shape).astype(float)

    sums, listed = summed(np.nan_to_num(records.amounts)), summed(np.ones(len(cells)))
    present, unit = summed(known.astype(float)) > 0, records.dated.unit
    if records.dates is not None:
        first, last = (
            records.dates.text(int(f(records.dated.index))) for f in (np.argmin, np.argmax)
        )
        log.notes.append(f"A period is one {unit}; there are {shape[1]:,}, from {first} to {last}.")
    _report_shared(listed, unit, options, log)
    totals = _totals_among(records.names, sums, log)
    _report_returns(records.amounts, sums, log)
    inside = _spanned(present)
    sparse = listed[listed > 1].sum() > len(cells) / 10 or (listed > 0)[inside].mean() < 0.8
    if options.gaps == "zero" or (
        not options.gaps and records.dates and sparse and not records.wide
    ):
        inside = present.any(axis=1, keepdims=True) & (bool(records.dates) | (listed > 0))
    blank, absent = inside & ~present & (listed > 0), inside & (listed == 0)
    sums = np.maximum(sums, 0)
    sums[blank & (options.gaps != "zero") | absent & (options.gaps == "skip")] = np.nan
    _report_gaps(int(blank.sum()), int(absent.sum()), bool(sparse), options, log)
    if short := int((~inside).any(axis=1).sum()) * (records.dates is not None or not known.all()):
        log.notes.append(
            f"For {counted(short, 'item')} the figures start late or end early. "
            "The periods outside count as zeros only with --gaps zero."
        )
    rows = zip(records.names, sums, inside, strict=True)
    return {name: row[span] for name, row, span in rows if name not in totals}


def _spanned(present: Mask) -> Mask:
    """From each item's first figure to its last."""
    started = np.logical_or.accumulate(present, axis=1)
    return np.asarray(started & np.logical_or.accumulate(present[:, ::-1], axis=1)[:, ::-1])


def _report_shared(listed: Array, unit: str, options: Options, log: Log) -> None:
    counts = listed[listed > 0]
    if shared := int(counts[counts > 1].sum()):
        # Order lines fall unevenly on days. Anything else may be a second key, or a slip.
        orders = "day" in unit and shared > counts.sum() / 10 and np.ptp(counts) > 0
        (log.notes if options.per or orders else log.warnings).append(
            f"{shared:,} quantities share their item and {unit} with another, and were summed."
            + " If they belong to different items, name their columns with --item a,b."
            * (not options.per)
        )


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
