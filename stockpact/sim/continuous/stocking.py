"""A site that supplies other agents, under the `continuous` clock."""

from __future__ import annotations

from typing import Any

import numpy as np

from stockpact.arrays import TINY, Array, Mask, floats, positive
from stockpact.sim import ledger as rows
from stockpact.sim.continuous.arrivals import Arrivals
from stockpact.sim.continuous.markets import Market
from stockpact.sim.continuous.points import ContinuousPoint
from stockpact.sim.continuous.production import Production, produce
from stockpact.sim.periods import kernels
from stockpact.sim.stock import Link, StockPoint
from stockpact.sim.timing import TimesProduction


class StockingPoint(ContinuousPoint):
    """A site that supplies other agents, from stock or production. Its market claims last."""

    def open(self) -> None:
        StockPoint.open(self)
        self._stock = positive(self.net)
        self._owed = np.zeros((len(self.outbound) + 1, self.size))
        self._owed[-1] = positive(-self.net)
        self._just_asked: Array | float = 0.0
        """An order that it is in the act of answering, which is not late yet."""
        self._production = Production(self.site.production_rate, self.times)
        self._shippings = Arrivals(self.size)
        """The times at which it may be able to send something that it owes."""
        if self.site.outage is not None:
            self._shippings.add(np.full(self.size, float(self.site.outage.end)), np.ones(self.size))
        self._for_market = np.zeros(self.size)
        if self.site.demand is not None:
            self._market = self._open_market(self._for_market)

    def next_receipt(self) -> Array:
        return floats(np.minimum(super().next_receipt(), self._shippings.next))

    def receive(self, times: Array) -> None:
        super().receive(times)
        if (due := self._shippings.next <= times).any():
            self._shippings.take(times)
            self.advance(times, due)
            self._ship(due)

    def ask(self, link: Link[ContinuousPoint, Any], quantity: Array, times: Array) -> None:
        """Take a customer's order, or its return, and ship what can be shipped."""
        asked = quantity != 0
        self.advance(times, asked)
        sums, row = self.ledger.sums, self.outbound.index(link)
        sums[rows.DEMAND] += quantity
        self.position -= quantity
        self.net -= quantity
        self._owed[row] += quantity
        if self._review is None:
            self._just_asked = quantity
            self.review(asked)
            self._just_asked = 0.0
        self._ship(asked)
        late = np.minimum(self._owed[row], positive(quantity))
        late = np.where(late > TINY * (1 + np.abs(quantity)), late, 0.0)
        sums[rows.SHORT] += late
        if self.site.shortage == "outsource":
            self._owed[row] -= late
            self.position += late
            self.net += late
            self._dispatch(link, late)
            self._set_alarm(asked & (self.wake_at > self.times))
        elif self._review is None and self._production.pending.any():
            # It ships as soon as enough is made, without waiting for the end of the run.
            ready = self._production.time_to_make(self._owed.sum(axis=0) - self._stock)
            self._shippings.add(ready, np.where(ready < np.inf, late, 0.0))

    def _ship(self, lanes: Mask) -> None:
        # A return first cancels what is still owed; the rest comes back into stock.
        shipped = np.minimum(self._owed, 0.0)
        self._owed -= shipped
        self._stock -= shipped.sum(axis=0)
        if (self._stock < 0).any():
            self._owed[-1] += positive(-self._stock)
            shipped[-1] -= positive(-self._stock)
            self._stock = positive(self._stock)
        shipping = lanes
        if self.site.outage is not None:
            shipping = lanes & ~self.site.outage.covering(self.times)
        ready = np.where(shipping & (self._stock > TINY), self._stock, 0.0)
        self._stock -= ready
        kernels.ration(ready, self._owed, shipped, self.site.rationing == "priority")
        self._stock += ready
        for link, quantity in zip(self.outbound, shipped, strict=False):
            self._dispatch(link, quantity)
        self.ledger.sums[rows.SOLD] += shipped[-1]

    def _dispatch(self, link: Link[ContinuousPoint, Any], quantity: Array) -> None:
        if quantity.any():
            link.shipped += quantity
            link.customer.send(quantity, self.times)

    def _within_limits(self, wish: Array) -> Array:
        if self.site.production_rate and isinstance(self.policy, TimesProduction):
            wish = np.minimum(wish, self.site.production_rate * self.policy.longest_run())
        return super()._within_limits(wish)

    def _take_in(self, quantity: Array, lanes: Mask) -> None:
        production, timed = self._production, isinstance(self.policy, TimesProduction)
        if self.site.production_rate or timed:
            ends = production.after_the_rest(self.times, quantity)
            if isinstance(self.policy, TimesProduction):
                ends = self.policy.run_ends(self.times, quantity, production.rate)
            made, held = production.start(self.times, quantity, ends)
            self.ledger.sums[rows.STOCK] += held
            if self.site.shortage == "backorder":
                self._shippings.add(production.ends, positive(quantity) - made)
            quantity = np.minimum(quantity, 0.0) + made
        self._add(quantity)
        self._ship(lanes)

    def _add(self, quantity: Array) -> None:
        self._stock += quantity
        self.net += quantity
        self.received += quantity

    def _flow(self, until: Array) -> None:
        if self._market is not None:
            self._serve_market(self._market, until)
            return
        sums, span, owed = self.ledger.sums, until - self.times, self._owed.sum(axis=0)
        production, most = self._production, float(self.site.max_stock)
        made, held, over = produce(
            self.times,
            until,
            production.rate,
            production.pending,
            production.ends,
            self._stock,
            most,
        )
        sums[rows.STOCK] += held
        sums[rows.BACKLOG] += owed * span
        sums[rows.STOCKOUTS] += (owed > TINY) * span
        if self.overflow is not None:
            self.overflow += over
        self._add(made)

    def _serve_market(self, market: Market, until: Array) -> None:
        """The market takes what the agents have left."""
        sums, span, owed = self.ledger.sums, until - self.times, self._owed[:-1].sum(axis=0)
        before, stockouts = self._stock - self._owed[-1], sums[rows.STOCKOUTS].copy()
        self._for_market[:] = before
        market.serve(self.times, until)
        self.net += self._for_market - before
        self._stock, self._owed[-1] = positive(self._for_market), positive(-self._for_market)
        sums[rows.BACKLOG] += owed * span
        np.copyto(sums[rows.STOCKOUTS], stockouts + span, where=owed > TINY)

    def on_hand(self) -> Array:
        return self._stock.copy()

    def _overdue(self) -> Array:
        return self.backlog() - self._just_asked

    def owed_to(self, link: Link[ContinuousPoint, Any]) -> Array:
        return np.array(self._owed[self.outbound.index(link)])

    def market_backlog(self) -> Array:
        return np.array(self._owed[-1])

    def backlog(self) -> Array:
        return positive(self._owed.sum(axis=0))
