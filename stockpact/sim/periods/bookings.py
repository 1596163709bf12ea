"""Bands of hours that a buyer has booked with a supplier, and the supplier's hold on them."""

import numpy as np

from stockpact.arrays import Array, at
from stockpact.sim import ledger as rows
from stockpact.sim.periods.points import PeriodicPoint
from stockpact.sim.periods.supplying import SupplyingPoint
from stockpact.sim.stock import Link

_SLACK = 1e-6


class Bookings:
    """One buyer's bands at one supplier, by period and lane. `links` has one route a product."""

    def __init__(self, links: list[Link[PeriodicPoint, SupplyingPoint]]) -> None:
        assert links[0].source is not None
        self.supplier = links[0].source.site
        self._links = links
        self._hours = np.array([link.customer.site.hours for link in links])[:, None]
        shape = links[0].customer.chain.periods, links[0].customer.size
        self.lower, self.upper, self.ordered = np.zeros((3, *shape))
        self._booked: set[int] = set()
        self._fees = np.zeros((len(links), shape[1]))
        for link, fee in zip(links, self._fees, strict=True):
            assert link.source is not None
            link.customer.ledger.charge("flexibility", fee, 1.0)
            link.source.ledger.credit_from_agent(fee, 1.0)

    def book(self, period: int, lower: Array, upper: Array) -> None:
        """Grant a band, once and for all, as far as the supplier's terms allow."""
        if period in self._booked:
            raise RuntimeError(f"period {period + 1} is booked already")
        self._booked.add(period)
        capacity = at(self.supplier.capacity, period)
        self.lower[period] = lower = np.clip(lower, 0, capacity)
        widest = np.minimum((1 + self.supplier.flexibility) * lower, capacity)
        self.upper[period] = np.clip(upper, lower, widest)

    def enforce(self, period: int) -> None:
        """Cut or raise this period's orders to their band, and charge for its width."""
        buyers = [link.customer for link in self._links]
        slots = [
            link.customer.order_rows[link.customer.inbound.index(link)] for link in self._links
        ]
        asked = np.array(slots) * self._hours
        total = asked.sum(axis=0)
        allowed = np.clip(total, self.lower[period], self.upper[period])
        shares = np.divide(asked, total, out=np.full_like(asked, 1 / len(slots)), where=total > 0)
        outside = np.abs(allowed - total) > _SLACK * (1 + total)
        for buyer, slot, units in zip(buyers, slots, shares * allowed / self._hours, strict=True):
            change = np.where(outside, units - slot, 0.0)
            slot += change
            buyer.position += change
            buyer.ledger.sums[rows.ORDERED] += change
        self.ordered[period] = allowed
        width = self.upper[period] - self.lower[period]
        self._fees += shares * width * at(self.supplier.flexibility_cost, period)
