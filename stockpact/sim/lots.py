"""Rounding orders to a minimum and a multiple. Either may be 0, for none."""

from abc import ABC, abstractmethod

import numpy as np

from stockpact.arrays import TINY, Array, floats


class OrdersInLots(ABC):
    """A policy whose orders a limit may cut only by whole lots."""

    @abstractmethod
    def lot_size(self) -> float | Array: ...


def rounded_up(wish: Array, minimum: float | Array, multiple: float | Array) -> Array:
    """The least allowed order that is no smaller than a wish. Wishing for nothing gives 0."""
    least = np.maximum(wish, minimum)
    step = np.where(multiple > 0, multiple, 1.0)
    packs = np.maximum(np.ceil(least / step * (1 - TINY) - TINY), 1.0)
    return np.where(wish <= TINY, 0.0, np.where(multiple > 0, packs * step, least))


def rounded_down(room: Array, minimum: float | Array, multiple: float | Array) -> Array:
    """The largest allowed order within `room`, which may be 0."""
    step = np.where(multiple > 0, multiple, 1.0)
    most = np.where(multiple > 0, np.floor(room / step * (1 + 1e-12) + TINY) * step, room)
    return floats(np.where(most >= minimum * (1 - TINY), np.maximum(most, minimum), 0.0))
