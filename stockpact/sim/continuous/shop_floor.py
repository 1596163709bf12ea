"""A site with a display and a back room, in one lane."""

import math

import numpy as np

from stockpact.arrays import Array
from stockpact.sim import ledger as rows
from stockpact.sim.continuous.selling import SellingPoint
from stockpact.sim.demand.stock_dependent import StockDependent


class DisplayPoint(SellingPoint):
    """Customers see only the display. When it runs out, the back room refills it."""

    def _open_market(self) -> None:
        demand, terms = self.site.demand, self.site.display
        assert isinstance(demand, StockDependent) and terms is not None
        self._demand, self._usual_alpha = demand, demand.alpha
        self._area = self.ledger.counter("mean_display_stock", per_time=True)
        self._transfers = self.ledger.counter("transfer_count")
        self.ledger.charge("display", self._area, terms.holding_cost)
        self.ledger.charge("transfer", self._transfers, terms.transfer_cost)
        self._generator = self.lanes.generator(self.site.stream("customers"), self.lanes.first)
        self._dust = 1e-9 * self.timing.transfer
        self._shown, self._empty_at = 0.0, self.now
        self._sales = np.empty(0)
        """When each unit on display will sell, under Poisson arrivals."""
        # An opening stock that is not a whole number of transfers is part-way through one.
        if (part := float(self.net[0]) % self.timing.transfer) > self._dust:
            self._show(part)

    def _change_pace(self, pace: Array) -> None:
        alpha = self._usual_alpha * float(pace[0])
        stretch = self._demand.alpha / alpha
        self._demand = self._demand.model_copy(update={"alpha": alpha})
        self._empty_at = self.now + (self._empty_at - self.now) * stretch
        self._sales = self.now + (self._sales - self.now) * stretch

    def _show(self, quantity: float) -> None:
        demand, self._shown = self._demand, quantity
        if demand.random:
            rates = demand.alpha * np.arange(math.ceil(quantity - self._dust), 0, -1) ** demand.beta
            self._sales = self.now + np.cumsum(self._generator.exponential(size=len(rates)) / rates)
            self._empty_at = float(self._sales[-1])
        else:
            self._empty_at = self.now + demand.time_to_empty(quantity)

    def _refill(self) -> None:
        if self._shown == 0 and self.net[0] > self._dust:
            self._transfers += 1
            self._show(min(self.timing.transfer, float(self.net[0])))

    def _next_call(self) -> float:
        if self._shown == 0:
            if self.position[0] <= self._dust:
                return math.inf
            # Nothing can happen before goods arrive, so look again soon.
            return self.now + self._demand.time_to_empty(self.timing.transfer) / 4
        drop = float(self.position[0]) - (self.timing.trigger or 0.0)
        if not self._dust < drop < self._shown - self._dust:
            return self._empty_at
        if self._demand.random:
            return float(self._sales[math.ceil(drop - self._dust) - 1])
        return self._empty_at - self._demand.time_to_empty(self._shown - drop)

    def review(self) -> None:
        super().review()
        self._refill()

    def _take_in(self, quantity: Array) -> None:
        super()._take_in(quantity)
        self._refill()

    def _serve(self, until: float) -> None:
        # The display may run out, and be refilled, before the next event.
        while self._shown and self._empty_at < until:
            self._sell(self._empty_at)
            self._refill()
        self._sell(until)

    def _sell(self, until: float) -> None:
        demand, sums, before, span = self._demand, self.ledger.sums, self._shown, until - self.now
        if demand.random:
            count = int(self._sales.searchsorted(until, side="right"))
            self._shown = max(before - count, 0.0) if count < len(self._sales) else 0.0
            self._area += self._shown * span + (self._sales[:count] - self.now).sum()
            self._sales = self._sales[count:]
        elif before:
            self._shown, power = demand.lasting(self._empty_at - until), 2 - demand.beta
            self._area += (before**power - self._shown**power) / (demand.alpha * power)
        sums[rows.STOCK] += max(self.net[0] - before, 0.0) * span
        sums[rows.STOCKOUTS] += span * (before == 0)
        sold = before - self._shown
        for total in (sums[rows.DEMAND], sums[rows.SOLD], self._unreviewed):
            total += sold
        self.net -= sold
        self.position -= sold
        self.now = until
