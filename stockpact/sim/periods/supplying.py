"""A site that others draw on, under the `periods` clock."""

from __future__ import annotations

import numpy as np

from stockpact.arrays import Array, floats, positive
from stockpact.sim import ledger as rows
from stockpact.sim.periods import kernels
from stockpact.sim.periods.points import PeriodicPoint, Route


class SupplyingPoint(PeriodicPoint):
    """A site that supplies other agents, or goes into other products.

    Its tables have a row for each claimant: those products, the agents, and last the market.
    """

    def open(self) -> None:
        super().open()
        self._rows: dict[PeriodicPoint, slice] = {}
        """Each customer's rows: one for each site of its block."""
        self.user_rows = {user: row for row, (user, _) in enumerate(self.users)}
        claimants = len(self.users)
        for link in self.outbound:
            self._rows[link.customer] = slice(claimants, claimants + len(link.customer.sites))
            claimants += len(link.customer.sites)
        shape = (claimants + 1, self.size)
        self.stock = super().on_hand()
        self.owed = np.zeros(shape)
        self.owed[-1] = super().backlog()
        self.orders = np.zeros(shape)
        self._newest = self.ordered = self._nothing
        """The sum of this period's orders from customers, until they are served."""
        self._shipped = np.zeros(shape)
        self._received_in: int | None = None

    def enrol(self, customer: PeriodicPoint) -> Array:
        """Take on a customer. Returns the row to which it writes its orders."""
        return self.orders[self._rows[customer]].reshape(-1)

    def review(self, period: int) -> None:
        self.now = period
        self.ordered = self._newest = self.orders[:-1].sum(axis=0)
        self.position -= self.ordered

    def take_in_early(self, period: int) -> None:
        """Shelve this period's arrivals, so that the agent's own products can use them."""
        self.stock += self._receive(period)
        self._received_in = period

    def _receive(self, period: int) -> Array:
        return self._nothing if self._received_in == period else super()._receive(period)

    def use(self, units: Array) -> Array:
        """Build units into another product. Returns how many had to be bought outside."""
        taken = np.minimum(units, self.stock)
        self.stock -= taken
        self.used += units
        if self.site.shortage != "outsource":
            return self._nothing
        self.position += units - taken
        return floats(units - taken)

    def _discard(self, units: Array) -> None:
        self.stock -= units
        super()._discard(units)

    def _serve(self, period: int, arrivals: Array, demand: Array) -> None:
        outside = slice(len(self.users), None)
        owed, unmet, shipped = self.owed[outside], self.orders[outside], self._shipped[outside]
        stock = self.stock
        by_priority = self.site.rationing == "priority"
        stock += arrivals
        shipped[:] = 0
        if not self._is_out(period):
            kernels.ration(stock, owed, shipped, by_priority)
            kernels.ration(stock, unmet[:-1], shipped[:-1], by_priority)
        total = self.ordered
        if self.site.demand is not None:
            total = total + demand
            self._sell(demand)
        if self.site.shortage == "backorder":
            owed += unmet
        else:
            self.position += unmet.sum(axis=0)
            if self.site.shortage == "outsource":
                shipped += unmet
            else:
                for customer, own in self._rows.items():
                    customer.position -= self.orders[own].reshape(-1)
        for link in self.outbound:
            sent = self._shipped[self._rows[link.customer]].reshape(-1)
            link.customer.send_here(link, period, sent)
        self.ledger.sums[rows.SOLD] += shipped[-1]
        kernels.close_supplier(total, stock, self.owed, self.orders, self.net, self.ledger.sums)
        self.ordered = self._nothing

    def _sell(self, demand: Array) -> None:
        """Serve the market from what the customers left. Returns go first to those who wait."""
        stock, shipped = self.stock, self._shipped
        self.position -= demand
        returned = np.maximum(-demand, 0.0)
        stock += returned
        shipped[-1] -= returned
        kernels.ration(stock, self.owed[-1:], shipped[-1:], True)
        self.orders[-1] = demand + returned
        kernels.ration(stock, self.orders[-1:], shipped[-1:], True)

    def on_hand(self) -> Array:
        return self.stock.copy()

    def backlog(self) -> Array:
        return np.asarray(self.owed.sum(axis=0))

    def owed_to(self, link: Route) -> Array:
        return self.owed[self._rows[link.customer]].flatten()

    def market_backlog(self) -> Array:
        return np.array(self.owed[-1])

    def on_order(self) -> Array:
        return positive(self.position + self.ordered - self.net)

    def last_demand(self) -> Array:
        return self.market_demand + self._newest
