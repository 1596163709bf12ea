"""Which period of a history each date of another file belongs to."""

import numpy as np

from stockpact.errors import InputError
from stockpact.histories.cells.calendars import MONDAY, iso, months_of
from stockpact.histories.cells.grid import Rows
from stockpact.histories.history import History
from stockpact.histories.options import Log


def periods_for(days: Rows, history: History, name: str, log: Log) -> Rows:
    """A week or a quarter may be named by its first day or its last, so nearness proves nothing."""
    axis, step, unit = history.calendar, history.calendar.step, history.unit
    monthly = axis.scale == "month"
    if step == 1 or (monthly and axis.origin % step == 0):
        return axis.period_of(days)
    places = (months_of(days) if monthly else days) - axis.origin
    distinct = np.unique(places)
    usual = np.median(np.diff(distinct)) if len(distinct) > 1 else step
    if np.mean(distinct % step == 0) > 0.5 and usual > step / 2:
        return axis.period_of(days)
    theirs, ours = iso(int(days.min())), axis.label(0)
    if usual > step / 2:
        in_turn = (places - distinct[0] + step // 2) // step
        if abs(distinct[0]) < step and in_turn.max() + 1 in (history.periods, history.in_file):
            if distinct[0]:
                log.warnings.append(
                    f"{name} has other dates than {history.name}, but as many periods, so they are "
                    f"paired in order: {theirs} with {ours}. If that is wrong, date both alike."
                )
            return np.asarray(in_turn)
        if axis.summed:
            log.warnings.append(
                f"Each date of {name} counts for the {unit}, from Monday, that holds it. "
                "If that is wrong, date it by Mondays."
            )
    elif not axis.summed:
        # Shorter periods: their span shows whether the history's dates start or end its own.
        first, last = distinct[0], distinct[-1] - step * (history.in_file - 1)
        starts, ends = first == 0 or last == step - 1, first == 1 - step or last == 0
        if starts != ends:
            return np.asarray((places if starts else places + step - 1) // step)
        if not monthly and (axis.origin - MONDAY) % 7 == 0:
            log.warnings.append(
                f"The Mondays of {history.name} are taken to start its periods. "
                f"If they end them, give {name} the same dates."
            )
            return np.asarray(places // step)
    if axis.summed:
        return axis.period_of(days)
    raise InputError(
        f"has dates such as {theirs}, which fall between those of {history.name}, such as {ours}, "
        "and may belong to the period before or after. Give both files the same dates."
    )
