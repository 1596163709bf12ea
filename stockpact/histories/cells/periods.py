"""From dates to numbered periods: days, working days, weeks, months, quarters or years."""

from dataclasses import dataclass, field

import numpy as np

from stockpact.errors import InputError
from stockpact.histories.cells.grid import Rows

_DAYS = {"day": 1, "week": 7, "month": 30, "quarter": 91, "year": 365}
_LONGEST_STEP = {"working day": 3, "day but Sunday": 2, "month": 31}
_IN_MONTHS = {1: "month", 3: "quarter", 6: "half-year", 12: "year"}
_MONDAY = 4
"""Day 4 since 1970 was one."""

SEASONS = {"day": 7, "working day": 5, "week": 52, "month": 12, "quarter": 4}
"""The periods in which a season comes round."""


@dataclass
class Periods:
    index: Rows
    unit: str
    caveats: list[str] = field(default_factory=list)
    even: bool = True
    """False where a few dates are only roughly a week or a month apart, perhaps by chance."""

    def __post_init__(self) -> None:
        self.index = self.index - self.index.min()

    @property
    def regularity(self) -> float:
        return self.density if self.even else 0.0

    @property
    def density(self) -> float:
        """The share of the periods that have a date."""
        return len(np.unique(self.index)) / (int(self.index.max()) + 1)


def _months(days: Rows) -> Rows:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.intp)


def _spaced(days: Rows) -> Periods:
    """The periods that the spacing of the dates shows."""
    distinct = np.unique(days)
    steps = np.diff(distinct)
    if not len(steps):
        return Periods(days, "period")
    weekly = not (steps % 7).any()
    months = np.diff(_months(distinct))
    firsts = _months(distinct).astype("datetime64[M]").astype("datetime64[D]")
    in_month = distinct - firsts.astype(int)
    pinned = np.ptp(in_month) <= 3 or in_month.min() >= 24
    months_apart = months.min() > 0 and steps.min() > 20
    if months_apart and (pinned or (np.median(months) == 1 and not weekly)):
        step = int(np.gcd.reduce(months))
        if step not in _IN_MONTHS:
            step = 1
        even = len(distinct) > 7 or not np.ptp(in_month) or in_month.min() >= 27
        return Periods((_months(days) - _months(distinct)[0]) // step, _IN_MONTHS[step], even=even)
    if weekly or (steps.min() >= 4 and np.median(steps) == 7):
        step = int(np.gcd.reduce(steps)) if weekly and len(steps) > 3 else 7
        index = (days - distinct[0] + step // 2) // step
        unit = "week" if step == 7 else f"{step // 7} weeks"
        return Periods(index, unit, even=weekly or len(steps) > 6)
    weeks, weekday = np.divmod(days - _MONDAY, 7)
    for open_days, unit in ((5, "working day"), (6, "day but Sunday")):
        working = Periods(weeks * open_days + weekday, unit)
        if weekday.max() < open_days and np.ptp(weeks) >= 2 and working.density >= 0.8:
            return working
    return Periods(days, "day")


def periods_of(days: Rows, per: str | None) -> Periods:
    """Number `days`, which count from 1970, by their own spacing or by `per`."""
    own = _spaced(days)
    if per is None or per in ("period", own.unit):
        return own
    if _DAYS[per] < _DAYS.get(own.unit, 1) and own.density > 0.8 and len(np.unique(days)) > 3:
        raise InputError(f"the file has one date a {own.unit}, so it has no {per}s", "--per")

    def numbered(dates: Rows) -> Rows:
        if per in ("day", "week"):
            return (dates - _MONDAY) // _DAYS[per]
        return _months(dates) // round(_DAYS[per] / 30)

    # Had the file one more date at either end, would it fall in the same period?
    after = _LONGEST_STEP.get(own.unit, _DAYS.get(own.unit, 1))
    before = 1 if own.unit in _IN_MONTHS.values() else after
    ends = np.array([days.min(), days.max()])
    beyond = ends + np.array([-before, after])
    caveats = []
    if own.density > 0.5 and (numbered(beyond) == numbered(ends)).any():
        caveats.append(f"The file covers only part of its first or last {per}, which looks low.")
    if own.unit == "week" and per in ("month", "quarter"):
        caveats.append(f"Each week counts wholly to the {per} of its date, so {per}s are uneven.")
    return Periods(numbered(days), per, caveats)
