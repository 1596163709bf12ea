"""What a policy may see."""

from typing import Protocol

from stockpact.arrays import Array, read_only


class Observed(Protocol):
    """The stock that a `State` shows."""

    now: float
    position: Array

    def expected_lead_time(self) -> float: ...

    def on_hand(self) -> Array: ...

    def backlog(self) -> Array: ...

    def on_order(self) -> Array: ...

    def last_demand(self) -> Array: ...

    def echelon_position(self) -> Array: ...

    def stock_by_age(self) -> Array: ...

    def due(self, periods: int) -> Array: ...

    def forecast(self, periods: int) -> Array: ...

    def uniform(self) -> Array: ...


class State:
    """A live view of one agent's stock of one product. Arrays have one entry a replication."""

    def __init__(self, point: Observed) -> None:
        self._point = point
        self.replications: int = len(point.position)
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
        return self._point.expected_lead_time()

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
    def stock_by_age(self) -> Array:
        """`on_hand` with a row for each age, from 0. The last row expires after this period.

        Without a `shelf_life` there is one row, and it never expires.
        """
        return self._point.stock_by_age()

    def due(self, periods: int) -> Array:
        """`on_order` with a row for each period of arrival, from this one on.

        What a `make_to_order` source owes is sent once it is made; what any other owes counts
        as sent now. A random lead time gives expected arrivals.
        """
        return self._point.due(periods)

    @property
    def last_demand(self) -> Array:
        """The newest demand seen: customers' orders of this period, the market's of the last."""
        return self._point.last_demand()

    @property
    def echelon_position(self) -> Array:
        """The position of this agent plus those of all who buy from it, directly or not."""
        return self._point.echelon_position()

    def forecast(self, periods: int) -> Array:
        """Expected market demand here and downstream: a row a period, from this one on.

        Columns are replications. Periods past the end of the run are 0.
        """
        return self._point.forecast(periods)

    def uniform(self) -> Array:
        """Fresh draws on [0, 1) from the policy's own seeded stream."""
        return self._point.uniform()
