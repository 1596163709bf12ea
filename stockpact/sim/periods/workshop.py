"""A production rate that an agent's products share."""

import numpy as np

from stockpact.arrays import Array, positive


class Workshop:
    """The hours left in this period, by lane. The products take them in turn."""

    def __init__(self, rate: float, lanes: int) -> None:
        self._rate = rate
        self._left = np.zeros(lanes)
        self._period: int | None = None

    def room(self, period: int, hours: float) -> Array:
        """The units that can still be made."""
        if period != self._period:
            self._period = period
            self._left[:] = self._rate
        return positive(self._left) / hours

    def use(self, units: Array, hours: float) -> None:
        self._left -= units * hours
