"""What the numbered periods of a history are called, and which one holds a date."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from stockpact.histories.cells.grid import Rows

MONDAY = 4
"""Day 4 since 1970 was one."""


def months_of(days: Rows) -> Rows:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.intp)


def iso(day: int) -> str:
    return str(np.datetime64(day, "D"))


@dataclass(frozen=True)
class Calendar:
    """Period `p`, from 0, starts at `origin + step * p` on a scale that counts from 1970."""

    scale: Literal["count", "day", "open day", "month"] = "count"
    origin: int = 1
    step: int = 1
    open_days: int = 7
    """How many days of each week, from Monday, are open days."""
    slack: int = 0
    """A date this many days before a period's own still belongs to it."""
    has_year: bool = True
    summed: bool = False
    """Whether shorter periods were summed into these, so that each one's span is known."""

    @property
    def dated(self) -> bool:
        return self.scale != "count" and self.has_year

    def later(self, periods: int) -> "Calendar":
        return replace(self, origin=self.origin + self.step * periods)

    def period_of(self, days: Rows) -> Rows:
        """For days since 1970. A closed day counts with the open day before it."""
        places = days + self.slack
        if self.scale == "month":
            places = months_of(days)
        elif self.scale == "open day":
            weeks, weekday = np.divmod(days - MONDAY, 7)
            places = weeks * self.open_days + np.minimum(weekday, self.open_days - 1)
        return (places - self.origin) // self.step

    def day(self, period: int) -> int:
        """The period's date, in days since 1970. A month's is its first."""
        place = self.origin + self.step * period
        if self.scale == "month":
            return int(np.datetime64(place, "M").astype("datetime64[D]").astype(int))
        if self.scale == "open day":
            return MONDAY + 7 * (place // self.open_days) + place % self.open_days
        return place

    def label(self, period: int) -> str:
        """Such as 2024-03-04, 2024-03 for a month or more, or a number. Past the end too."""
        if self.scale == "count":
            return str(self.origin + self.step * period)
        text = iso(self.day(period))
        if self.scale == "month":
            text = text[:-3]
        return text if self.has_year else text[5:]
