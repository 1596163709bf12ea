"""Dates that can each be read, but that together would give a false series."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import betaln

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


def chance_of_silence(steps: Rows, silence: int) -> float:
    """Of so many empty periods in a row, where others came `steps` apart (Jeffreys' prior)."""
    empty = int(steps.sum()) - len(steps) + 0.5
    return float(np.exp(betaln(empty + silence, len(steps)) - betaln(empty, len(steps))))


class _Stray(NamedTuple):
    """The nearest of a few periods that stand apart at one end."""

    sure: bool
    distance: int
    period: int
    neighbour: int


def _strays(used: Rows, rows: Rows) -> list[_Stray]:
    """At the far end of `used`, the periods with a date. `rows` counts each one's dates."""
    steps, found = np.abs(np.diff(used)), []
    for size in range(1, min(len(used) - 4, 3) + 1):
        # The first step is left out, since the other end may have a stray too.
        gap, inner = int(steps[-size]), steps[1:-size]
        usual, chance = np.median(rows[:-size]), chance_of_silence(inner, gap - 1)
        slip = rows[-size:].mean() <= usual / 2 or (size == 1 and usual == 1)
        if gap > max(inner.max(), 2) and chance < 0.01 and (slip or size == 1):
            sure = slip and gap > max(2 * inner.max(), 5) and chance < 1e-4
            found.append(_Stray(bool(sure), gap, int(used[-size]), int(used[-size - 1])))
    return found


def _stray(used: Rows, rows: Rows) -> _Stray | None:
    found, steps = _strays(used, rows) + _strays(used[::-1], rows[::-1]), np.diff(used)
    if len(used) > 4 and steps.max() > max(30, 3 * (used[-1] - steps.max())):
        place = int(np.argmax(steps))
        sides = used[place : place + 2].tolist()
        found.append(_Stray(True, int(steps.max()), *sides[:: 1 if place < len(used) / 2 else -1]))
    # Of two at one end, the inner one's remedy serves for both.
    return max(found, key=lambda each: (each.sure, -each.period), default=None)


def check_spacing(dates: Column, dated: Dated, options: Options, log: Log) -> None:
    """One wrong date, or periods of uneven length, must not fill a series with zeros."""
    used, rows = np.unique(dated.index, return_counts=True)
    steps = np.diff(used)
    if len(used) < 3:
        return

    def cited(period: int) -> str:
        return dates.cite(int(np.argmax(dated.index == period)))

    if stray := _stray(used, rows):
        said = f"{cited(stray.period)}, {stray.distance:,} periods from the other dates."
        fix = "correct it"
        if stray.period > stray.neighbour:
            fix += f", or leave it out with --until {dated.ending(stray.neighbour)}"
        if stray.sure and not options.gaps:
            raise InputError(
                f"{said} If it is wrong, {fix}. If not, say with --gaps what lies between.",
                dates.name,
            )
        log.warnings.append(f"In '{dates.name}', {said} If it is wrong, {fix}.")
    if options.per or options.gaps:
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
