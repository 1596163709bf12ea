"""An order cost that an agent pays once a period, however many products it orders."""

from collections.abc import Sequence

import numpy as np

from stockpact.arrays import TINY
from stockpact.sim.periods.points import PeriodicPoint


class JointOrders:
    """The products that were ordered share the cost equally."""

    def __init__(self, points: Sequence[PeriodicPoint]) -> None:
        self._points = points
        self._shares = np.zeros((len(points), points[0].size))
        for point, share in zip(points, self._shares, strict=True):
            point.charge_orders(share, lambda site: site.joint_order_cost, point.inbound[0].source)

    def __call__(self, period: int) -> None:
        ordered = np.array([point.purchasing.placed > TINY for point in self._points])
        self._shares += ordered / np.maximum(ordered.sum(axis=0), 1)
