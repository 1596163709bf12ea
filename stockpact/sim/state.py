"""What a policy may see."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from stockpact.arrays import Array, read_only

if TYPE_CHECKING:
    from stockpact.sim.stock import StockPoint


class State:
    """A live view of one agent's stock of one product. Arrays have one entry a replication."""

    def __init__(self, point: StockPoint) -> None:
        self._point = point
        self.replications: int = point.lanes.count
        """The length of every array."""
        self.position: Array = read_only(point.position)
        """On hand − backlog + on order. It already counts this period's orders from customers."""

    @property
    def time(self) -> float:
        """The periods that have passed, so 0 in the first one."""
        return self._point.now

    @property
    def lead_time(self) -> float:
        """The mean time from shipment to arrival."""
        return self._point.site.lead_time.mean

    @property
    def on_hand(self) -> Array:
        return self._point.on_hand()

    @property
    def backlog(self) -> Array:
        """Owed from earlier periods."""
        return self._point.backlog()

    @property
    def on_order(self) -> Array:
        """Ordered and not yet here: in transit, or still owed by a source."""
        return self._point.on_order()

    @property
    def last_demand(self) -> Array:
        """The newest demand seen: customers' orders of this period, the market's of the last."""
        return self._point.last_demand()

    @property
    def echelon_position(self) -> Array:
        """The position of this agent plus those of all who buy from it, directly or not."""
        total = self.position.copy()
        for link in self._point.outbound:
            total += link.customer.state.echelon_position
        return total

    def forecast(self, periods: int) -> Array:
        """Expected market demand here and downstream: a row a period, from this one on.

        Columns are replications. Periods past the end of the run are 0.
        """
        return self._point.forecast(periods)

    def uniform(self) -> Array:
        """Fresh draws on [0, 1) from the policy's own seeded stream."""
        return np.array(next(self._point.policy_draws))
