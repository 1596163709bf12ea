"""Dates that can each be read, but that together would give a false series."""

import numpy as np
import pandas as pd

from stockpact.errors import InputError
from stockpact.histories.cells.dates import Dated
from stockpact.histories.cells.grid import Column, Rows
from stockpact.histories.options import Log, Options


def check_order(dates: Column, dated: Dated, rows: Rows, items: Rows) -> None:
    """Sorting by label must not shuffle the years. `rows` and `items` are each quantity's."""
    if not dated.cyclic and dated.unit != "month":
        return
    table = pd.DataFrame({"item": items, "period": dated.index[rows]})
    steps = table.groupby("item")["period"].diff().fillna(0).to_numpy()
    if dated.cyclic and (steps < 0).any():
        again = table.duplicated().to_numpy()
        if again.any():
            raise InputError(
                f"{dates.cite(rows[np.argmax(again)])} again, and no year. Take the rows in order "
                "with --date none, sum them with --per period, or name the items with --item.",
                dates.name,
            )
    for ahead in (steps, -steps):
        if dated.cyclic:
            turns = ahead <= -max(0.8 * dated.index.max(), 3)
            rest = (ahead >= 0) & (ahead <= 2)
        else:
            turns = ahead == -11
            rest = np.isin(ahead, (0, 1, 13))
        if turns.any() and (turns | rest).all() and (ahead == 1).sum() >= turns.sum():
            cause = "with no year" if dated.cyclic else "within one year, as a fiscal year does"
            raise InputError(
                f"{dates.cite(rows[np.argmax(turns)])}, where the periods start again {cause}. "
                "Take the rows in order with --date none, or sort them with --per period.",
                dates.name,
            )


def check_spacing(dates: Column, dated: Dated, options: Options, log: Log) -> None:
    """One wrong date, or periods of uneven length, must not fill a series with zeros."""
    used = np.unique(dated.index)
    steps = np.diff(used)
    if len(used) < 3 or options.gaps:
        return

    def cited(period: int) -> str:
        return dates.cite(int(np.argmax(dated.index == period)))

    if len(used) > 4 and steps.max() > max(30, 3 * (used[-1] - steps.max())):
        place = int(np.argmax(steps))
        stray = used[place] if place < len(used) / 2 else used[place + 1]
        raise InputError(
            f"{cited(stray)}, {steps.max():,} periods from the other dates. "
            "Correct it, or say with --gaps what lies between.",
            dates.name,
        )
    if options.per:
        return
    usual = np.median(steps)
    off = np.abs(steps - usual)
    if len(used) > 5 and usual >= 4 and (off <= usual / 4).mean() >= 0.7:
        raise InputError(
            f"{cited(used[np.argmax(off) + 1])}, which breaks a step of about {usual:.0f} "
            f"{dated.unit}s. Correct it, name the period with --per, or take the rows in order "
            "with --date none.",
            dates.name,
        )
    if len(used) < used[-1] / 2:
        log.warnings.append(
            f"Only {len(used):,} of {used[-1] + 1:,} periods have a date in the file. "
            f"If a {dated.unit} is too short a period, name another with --per."
        )
