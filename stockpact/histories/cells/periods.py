"""From dates to numbered periods: days, working days, weeks, months, quarters or years."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from stockpact.errors import InputError
from stockpact.histories.cells.calendars import MONDAY, Calendar, months_of
from stockpact.histories.cells.grid import Rows

_DAYS = {"day": 1, "week": 7, "month": 30, "quarter": 91, "year": 365}
_IN_MONTHS = {1: "month", 3: "quarter", 6: "half-year", 12: "year"}
_NEARLY_WHOLE = 0.95
_UNLIKELY = 0.25


class Partial(NamedTuple):
    """Whether the file covers only part of its first period, and of its last."""

    first: bool = False
    last: bool = False


@dataclass
class Periods:
    days: Rows
    calendar: Calendar
    unit: str
    caveats: list[str] = field(default_factory=list)
    even: bool = True
    """False where a few dates are only roughly a week or a month apart, perhaps by chance."""
    partial: Partial = field(default_factory=Partial)
    index: Rows = field(init=False)

    def __post_init__(self) -> None:
        self.calendar = self.calendar.later(int(self.calendar.period_of(self.days).min()))
        self.index = self.calendar.period_of(self.days)

    @property
    def regularity(self) -> float:
        return self.density if self.even else 0.0

    @property
    def density(self) -> float:
        """The share of the periods that have a date."""
        return len(np.unique(self.index)) / (int(self.index.max()) + 1)


def _spaced(days: Rows) -> Periods:
    """The periods that the spacing of the dates shows."""
    distinct = np.unique(days)
    steps = np.diff(distinct)
    if not len(steps):
        return Periods(days, Calendar("day"), "period")
    weekly = not (steps % 7).any()
    months = np.diff(months_of(distinct))
    firsts = months_of(distinct).astype("datetime64[M]").astype("datetime64[D]")
    in_month = distinct - firsts.astype(int)
    pinned = np.ptp(in_month) <= 3 or in_month.min() >= 24
    months_apart = months.min() > 0 and (steps.min() > 20 or any(_broken_months(distinct)))
    if months_apart and (pinned or (np.median(months) == 1 and not weekly)):
        step = int(np.gcd.reduce(months))
        if step not in _IN_MONTHS:
            step = 1
        even = len(distinct) > 7 or not np.ptp(in_month) or in_month.min() >= 27
        calendar = Calendar("month", int(months_of(distinct)[0]), step)
        return Periods(days, calendar, _IN_MONTHS[step], even=even)
    if weekly or (steps.min() >= 4 and np.median(steps) == 7):
        step = int(np.gcd.reduce(steps)) if weekly and len(steps) > 3 else 7
        calendar = Calendar("day", int(distinct[0]), step, slack=step // 2)
        unit = "week" if step == 7 else f"{step // 7} weeks"
        return Periods(days, calendar, unit, even=weekly or len(steps) > 6)
    weeks, weekday = np.divmod(days - MONDAY, 7)
    for open_days, unit in ((5, "working day"), (6, "day but Sunday")):
        working = Periods(days, Calendar("open day", open_days=open_days), unit)
        if weekday.max() < open_days and np.ptp(weeks) >= 2 and working.density >= 0.8:
            return working
    return Periods(days, Calendar("day"), "day")


def periods_of(days: Rows, per: str | None, until: int | None = None) -> Periods:
    """Number `days`, which count from 1970, by their own spacing or by `per`.

    `until` is a day up to which the file is known to be complete.
    """
    own = _spaced(days)
    if per is None or per in ("period", own.unit):
        short = _cut_short(own)
        own.partial = short._replace(last=short.last and (until is None or until <= days.max()))
        return own
    if _DAYS[per] < _DAYS.get(own.unit, 1) and own.density > 0.8 and len(np.unique(days)) > 3:
        raise InputError(f"the file has one date a {own.unit}, so it has no {per}s", "--per")
    if per in ("day", "week"):
        calendar = Calendar("day", MONDAY, _DAYS[per], summed=True)
    else:
        calendar = Calendar("month", 0, round(_DAYS[per] / 30), summed=True)
    caveats = []
    if own.unit == "week" and per in ("month", "quarter"):
        caveats.append(f"Each week counts wholly to the {per} of its date, so {per}s are uneven.")
    first, last = int(days.min()), int(days.max())
    partial = Partial(
        _lacks_days(own, calendar, first, first, -1),
        _lacks_days(own, calendar, last, last if until is None else until, 1),
    )
    return Periods(days, calendar, per, caveats, partial=partial)


def _cut_short(own: Periods) -> Partial:
    """Weeks or months that are dated by their ends or starts, but for one that breaks off."""
    days = np.unique(own.days)
    if own.unit == "month":
        return _broken_months(days)
    steps = np.diff(days)
    if own.unit != "week" or len(days) < 5 or (steps[1:-1] % 7).any():
        return Partial()
    return Partial(bool(steps[0] < 7), bool(steps[-1] < 7))


def _broken_months(days: Rows) -> Partial:
    if len(days) < 5:
        return Partial()
    # A few days' leeway allows for a month's first or last working day.
    starts, ends = (months_of(days + away) != months_of(days) for away in (-4, 4))
    return Partial(bool(starts[1:].all() and not starts[0]), bool(ends[:-1].all() and not ends[-1]))


def _lacks_days(own: Periods, calendar: Calendar, edge: int, known: int, way: int) -> bool:
    """Whether the period that holds `edge` goes on past `known`, where dates would be expected."""
    count = int(own.index.max()) + 1
    if count < 2:
        return False
    place = count - 1 if way > 0 else 0
    near = np.array([own.calendar.day(place + away) for away in range(-366, 367)])
    near = near[calendar.period_of(near) == calendar.period_of(np.array([edge]))]
    beyond = way * own.calendar.period_of(near) > way * place
    missing = beyond & (way * near > way * known)
    chances = np.full(len(near), own.density)
    if own.unit == "day" and count >= 14:
        # A weekday on which the shop is closed is not missed.
        days = np.unique(own.days)
        shares = np.bincount(days % 7, minlength=7) / np.bincount((days[0] + np.arange(count)) % 7)
        chances = shares[near % 7]
    much = chances[missing].sum() > (1 - _NEARLY_WHOLE) * chances.sum()
    return bool(much and np.prod(1 - chances[missing]) < _UNLIKELY)
