"""Shelf life: the stock on hand by age, and what expires."""

import numpy as np

from stockpact.arrays import TINY, Array, compiled


class Ages:
    """Row k of `stock` holds the units that have spent k periods here."""

    def __init__(self, shelf_life: int, issue: str, opening: Array) -> None:
        self.stock = np.zeros((shelf_life, len(opening)))
        self.stock[0] = opening
        self._oldest_first = issue == "oldest"
        self._expired = np.zeros(len(opening))

    def close(self, arrivals: Array, left: Array) -> Array:
        """End a period that leaves `left` on hand. Returns how much of that expires."""
        _age(self.stock, arrivals, left, self._oldest_first, self._expired)
        return self._expired


@compiled
def _age(stock: Array, arrivals: Array, left: Array, oldest_first: bool, expired: Array) -> None:
    life, lanes = stock.shape
    # `expired` first counts what has yet to be found a place, among the units that leave last.
    for i in range(lanes):
        stock[0, i] += arrivals[i]
        expired[i] = left[i]
    for step in range(life):
        units = stock[step if oldest_first else life - 1 - step]
        for i in range(lanes):
            units[i] = min(units[i], expired[i])
            expired[i] -= units[i]
    for i in range(lanes):
        stock[0, i] += expired[i]  # returns count as fresh
        last = stock[life - 1, i]
        expired[i] = last if last > TINY else 0.0
    for age in range(life - 1, 0, -1):
        older, younger = stock[age], stock[age - 1]
        for i in range(lanes):
            older[i] = younger[i]
    for i in range(lanes):
        stock[0, i] = 0.0
