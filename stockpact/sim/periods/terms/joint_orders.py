"""An order cost that an agent pays once a period, however many products it orders."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from stockpact.arrays import TINY, Array
from stockpact.sim.periods.points import PeriodicPoint


class JointOrders:
    """The products that were ordered share the cost equally."""

    def __init__(self, points: Sequence[PeriodicPoint]) -> None:
        self._shares = np.zeros((len(points), points[0].size))
        self._ordered = np.zeros(self._shares.shape, dtype=bool)
        for row, (point, share) in enumerate(zip(points, self._shares, strict=True)):
            point.purchasing.on_order.append(partial(self._note, row))
            point.charge_orders(share, lambda site: site.joint_order_cost, point.inbound[0].source)

    def _note(self, row: int, period: int, orders: Sequence[Array]) -> None:
        """As it is placed, since a source that serves it writes over the order."""
        self._ordered[row] = np.sum(orders, axis=0) > TINY

    def __call__(self, period: int) -> None:
        self._shares += self._ordered / np.maximum(self._ordered.sum(axis=0), 1)
