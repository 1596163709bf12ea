"""From dates to numbered periods: days, working days, weeks, months, quarters or years."""

from dataclasses import dataclass, field

import numpy as np

from stockpact.errors import InputError
from stockpact.histories.cells.calendars import MONDAY, Calendar, months_of
from stockpact.histories.cells.grid import Rows

_DAYS = {"day": 1, "week": 7, "month": 30, "quarter": 91, "year": 365}
_LONGEST_STEP = {"working day": 3, "day but Sunday": 2, "month": 31}
_IN_MONTHS = {1: "month", 3: "quarter", 6: "half-year", 12: "year"}


@dataclass
class Periods:
    days: Rows
    calendar: Calendar
    unit: str
    caveats: list[str] = field(default_factory=list)
    even: bool = True
    """False where a few dates are only roughly a week or a month apart, perhaps by chance."""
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
    months_apart = months.min() > 0 and steps.min() > 20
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


def periods_of(days: Rows, per: str | None) -> Periods:
    """Number `days`, which count from 1970, by their own spacing or by `per`."""
    own = _spaced(days)
    if per is None or per in ("period", own.unit):
        return own
    if _DAYS[per] < _DAYS.get(own.unit, 1) and own.density > 0.8 and len(np.unique(days)) > 3:
        raise InputError(f"the file has one date a {own.unit}, so it has no {per}s", "--per")
    if per in ("day", "week"):
        calendar = Calendar("day", MONDAY, _DAYS[per])
    else:
        calendar = Calendar("month", 0, round(_DAYS[per] / 30))
    # Had the file one more date at either end, would it fall in the same period?
    after = _LONGEST_STEP.get(own.unit, _DAYS.get(own.unit, 1))
    before = 1 if own.unit in _IN_MONTHS.values() else after
    ends = np.array([days.min(), days.max()])
    beyond = ends + np.array([-before, after])
    caveats = []
    if own.density > 0.5 and (calendar.period_of(beyond) == calendar.period_of(ends)).any():
        caveats.append(f"The file covers only part of its first or last {per}, which looks low.")
    if own.unit == "week" and per in ("month", "quarter"):
        caveats.append(f"Each week counts wholly to the {per} of its date, so {per}s are uneven.")
    return Periods(days, calendar, per, caveats)
