"""Stock keeping under the `continuous` clock: goods move at events, and costs accrue in between."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial, reduce
from operator import add
from typing import TYPE_CHECKING, cast

import numpy as np

from stockpact.arrays import TINY, Array, positive
from stockpact.sim import ledger as rows
from stockpact.sim.chain.chain import Site
from stockpact.sim.continuous.markets import market_for
from stockpact.sim.continuous.production import INSTANT, Run
from stockpact.sim.demand.distributions import Distribution
from stockpact.sim.periods import kernels
from stockpact.sim.stock import Link, StockPoint

if TYPE_CHECKING:
    from stockpact.sim.network import Network

_DELAYS = 48
"""On a calendar, a random lead time is shared between the nearest two of this many delays."""


class ContinuousPoint(StockPoint):
    """What selling and supplying sites share: reviews, orders and goods on their way."""

    def __init__(self, site: Site, network: Network) -> None:
        super().__init__(site, network)
        self.timing = network.chain.timings[site.id]
        self._steps, self._step = 1, -1
        self._travelling = np.zeros(self.lanes.count)
        self._unreviewed = np.zeros(self.lanes.count)
        """Demand since the last review."""
        self.ledger.count_by_review()

    def next_wake(self) -> float:
        """When the site must next be woken."""
        review = self.timing.review
        if review is None:
            return 0.0 if self._step < 0 else self._next_event()
        cycles, steps = divmod(self._step + 1, self._steps)
        return cycles * review + steps * review / self._steps

    def _next_event(self) -> float:
        return math.inf

    def wake(self, time: float) -> None:
        self._step += 1
        self.advance(time)
        if self._step % self._steps == 0:
            self.review()

    def advance(self, time: float) -> None:
        """Let time pass, with all that flows meanwhile."""
        if time > self.now:
            if self.transit is not None:
                self.transit += self._travelling * (time - self.now)
            self._flow(time)
            self.now = time

    def _flow(self, until: float) -> None:
        raise NotImplementedError

    def _take_in(self, quantity: Array) -> None:
        raise NotImplementedError

    def review(self) -> None:
        wish = self.checked(self.policy.order(self.state))
        if wish.ndim > 1 or not np.isfinite(wish).all():
            raise self._bad_order("NaN, infinity or a table")
        if self.timing.review is None:
            placed = np.where(wish > TINY, wish, 0.0)
        else:
            placed = np.where(np.abs(wish) > TINY, wish, 0.0)
            self.ledger.note_review(placed, self._unreviewed)
        self._unreviewed[:] = 0
        if self.lanes.count == 1 and self.network.chain.exact_events and not placed[0]:
            return
        self.position += placed
        self.ledger.sums[rows.ORDERS] += (placed != 0) * self.site.orders_per_purchase
        self.ledger.sums[rows.ORDERED] += placed
        for link in self.inbound:
            if link.source is None:
                self.send(placed)
            else:
                cast(StockingPoint, link.source).ask(link, link.share * placed, self.now)

    def send(self, quantity: Array, time: float | None = None) -> None:
        """Put goods on their way here."""
        self.advance(self.now if time is None else time)
        self._travelling += quantity
        for delay, part in self._delays(quantity):
            if delay > 0:
                self._later(self.now + delay, partial(self._arrive, part))
            else:
                self._arrive(part)

    def _delays(self, quantity: Array) -> list[tuple[float, Array]]:
        lead = self.lead_time
        if not lead.random:
            return [(lead.fixed, quantity)]
        *draws, rounding = (next(stream) for stream in self._lead_draws)
        if self.network.chain.exact_events:
            return [(lead.fixed + float(np.sum(draws)), quantity)]
        # Every delay gets its event, drawn or not, so that no lane's steps depend on another's.
        grid = self._lead_grid
        place = np.floor(np.interp(np.sum(draws, axis=0), grid, np.arange(len(grid))) + rounding)
        return [(lead.fixed + delay, quantity * (place == i)) for i, delay in enumerate(grid)]

    @cached_property
    def _lead_draws(self) -> list[Iterator[Array]]:
        name = self.site.stream("lead time")
        laws = enumerate(self.lead_time.spreads)
        return [
            *(self.lanes.samples(f"{name} {i}", law.sample) for i, law in laws),
            self.lanes.uniforms(name),
        ]

    @cached_property
    def _lead_grid(self) -> Array:
        law = reduce(add, (spread.marginal() for spread in self.lead_time.spreads))
        shares = [1e-9, *np.linspace(0.001, 0.999, _DELAYS - 4), 0.9999, 1 - 1e-6, 1 - 1e-9]
        return positive(np.unique([law.quantile(share) for share in shares]))

    def _is_out(self) -> bool:
        return self.site.outage is not None and self.site.outage.covers(self.now)

    def _later(self, time: float, action: Callable[[], None]) -> None:
        def act(_: object) -> None:
            self.advance(time)
            action()

        self.network.clock.turn(time, 0).callbacks.append(act)

    def _arrive(self, quantity: Array) -> None:
        if self.site.outage is not None and self._is_out():
            self._later(self.site.outage.end, partial(self._arrive, quantity))
            return
        self._travelling -= quantity
        self._take_in(quantity)

    def last_demand(self) -> Array:
        return self._unreviewed.copy()


class SellingPoint(ContinuousPoint):
    """A site that sells to the market."""

    def open(self) -> None:
        self._open_market()
        self._paces = self.site.surprise.paces(self.lanes, self.site.stream("surprise"))
        self._pace_ends = math.inf
        if self.site.surprise.moves_demand:
            self._pace_ends, pace = next(self._paces)
            self._change_pace(pace)

    def _open_market(self) -> None:
        demand = cast(Distribution, self.site.demand)
        self._market = market_for(self, demand)
        if self.timing.review is not None and demand.random:
            self._steps = self.timing.steps(self.network.chain.time_step)

    def _change_pace(self, pace: Array) -> None:
        self._market.change_pace(self.now, pace)

    def _next_event(self) -> float:
        return min(self._next_call(), self._pace_ends)

    def _next_call(self) -> float:
        """When the policy wants to be asked again, at demand's present pace."""
        trigger = self.timing.trigger
        return self._market.when(self.now, 1 if trigger is None else self.position[0] - trigger)

    def _flow(self, until: float) -> None:
        while self._pace_ends <= until:
            self._serve(self._pace_ends)
            self.now = self._pace_ends
            self._pace_ends, pace = next(self._paces)
            self._change_pace(pace)
        if until > self.now:
            self._serve(until)

    def _serve(self, until: float) -> None:
        demand = self.ledger.sums[rows.DEMAND]
        self._unreviewed -= demand
        self._market.serve(self.now, until)
        self._unreviewed += demand

    def _take_in(self, quantity: Array) -> None:
        waiting = np.minimum(self.net, 0.0)
        self.net += quantity
        self.received += quantity
        self.ledger.sums[rows.SOLD] += np.minimum(self.net, 0.0) - waiting


class StockingPoint(ContinuousPoint):
    """A site that supplies other agents, from stock or from production."""

    def open(self) -> None:
        super().open()
        self._stock = super().on_hand()
        self._owed = np.zeros((len(self.outbound) + 1, self.lanes.count))
        self._owed[-1] = super().backlog()
        self._runs: list[Run] = []
        if self.site.outage is not None:
            self._later(self.site.outage.end, self._ship)

    def ask(self, link: Link, quantity: Array, time: float) -> None:
        """Take a customer's order, or its return, and ship what can be shipped."""
        self.advance(time)
        sums, row = self.ledger.sums, self.outbound.index(link)
        sums[rows.DEMAND] += quantity
        self._unreviewed += quantity
        self.position -= quantity
        self.net -= quantity
        self._owed[row] += quantity
        if self.timing.review is None:
            self.review()
        self._ship()
        late = np.minimum(self._owed[row], positive(quantity))
        late = np.where(late > TINY * (1 + np.abs(quantity)), late, 0.0)
        sums[rows.SHORT] += late
        if self.site.shortage == "outsource":
            self._owed[row] -= late
            self.position += late
            self.net += late
            self._dispatch(link, late)
        elif self._runs and self.network.chain.exact_events and late[0]:
            self._later(
                min(time + self._owed.sum() / self._runs[0].rate, self._runs[0].end), self._ship
            )

    def _ship(self) -> None:
        # A return first cancels what is still owed; the rest comes back into stock.
        shipped = np.minimum(self._owed, 0.0)
        self._owed -= shipped
        self._stock -= shipped.sum(axis=0)
        if (self._stock < 0).any():
            self._owed[-1] += positive(-self._stock)
            shipped[-1] -= positive(-self._stock)
            self._stock = positive(self._stock)
        if not self._is_out():
            kernels.ration(self._stock, self._owed, shipped, self.site.rationing == "priority")
        for link, quantity in zip(self.outbound, shipped, strict=False):
            self._dispatch(link, quantity)
        self.ledger.sums[rows.SOLD] += shipped[-1]

    def _dispatch(self, link: Link, quantity: Array) -> None:
        if not self.network.chain.exact_events or quantity[0]:
            link.shipped += quantity
            cast(ContinuousPoint, link.customer).send(quantity, self.now)

    def _take_in(self, quantity: Array) -> None:
        rate = self.site.production_rate or INSTANT
        run = Run(positive(quantity), rate, self.policy.run_ends(self.state, quantity, rate))
        self._add(np.minimum(quantity, 0.0) + run.made(self.now))
        # A run that was timed to be under way by now has been holding stock already.
        self.ledger.sums[rows.STOCK] += run.area(self.now)
        if not run.done(self.now):
            self._runs.append(run)
            self.busy_until = run.end
            if self.site.shortage == "backorder":
                self._later(run.end, self._ship)
        self._ship()

    def _add(self, quantity: Array) -> None:
        self._stock += quantity
        self.net += quantity
        self.received += quantity

    def _flow(self, until: float) -> None:
        sums, span, owed = self.ledger.sums, until - self.now, self._owed.sum(axis=0)
        sums[rows.STOCK] += self._stock * span
        sums[rows.BACKLOG] += owed * span
        sums[rows.STOCKOUTS] += (owed > TINY) * span
        for run in self._runs:
            before = run.made(self.now)
            sums[rows.STOCK] += run.area(until) - run.area(self.now) - before * span
            self._add(run.made(until) - before)
        self._runs = [run for run in self._runs if not run.done(until)]

    def on_hand(self) -> Array:
        return self._stock.copy()

    def backlog(self) -> Array:
        return positive(self._owed.sum(axis=0))
