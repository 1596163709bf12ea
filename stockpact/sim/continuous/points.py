"""Stock keeping under the `continuous` clock: goods move at events, and costs accrue in between."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial, reduce
from operator import add

import numpy as np
from numpy.typing import NDArray

from stockpact.arrays import TINY, Array, positive
from stockpact.sim import ledger as rows
from stockpact.sim.chain.site import Site
from stockpact.sim.continuous.production import INSTANT, Run
from stockpact.sim.periods import kernels
from stockpact.sim.stock import Link, StockPoint, World
from stockpact.sim.timing import TimesProduction

_DELAYS = 48
"""On a calendar, a random lead time is shared between the nearest two of this many delays."""


class ContinuousPoint(StockPoint["ContinuousPoint", "StockingPoint"]):
    """What selling and supplying sites share: reviews, orders and goods on their way."""

    def __init__(self, site: Site, world: World) -> None:
        super().__init__(site, world)
        self.timing = world.chain.timings[site.id]
        self._steps, self._step = 1, -1
        self._travelling = np.zeros(self.lanes.count)
        self._unreviewed = np.zeros(self.lanes.count)
        """Demand since the last review."""
        self._short_before = np.zeros(self.lanes.count)
        """The units short when the present order cycle began."""
        self.ledger.count_by_review()

    def next_wake(self) -> float:
        """When the site must next be woken."""
        review = self.timing.review
        if review is None:
            return -self.chain.run_in if self._step < 0 else self._next_event()
        cycles, steps = divmod(self._step + 1, self._steps)
        cycles -= math.floor(self.chain.run_in / review)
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
        wish = self.wish()
        if wish.ndim > 1 or not np.isfinite(wish).all():
            raise self._bad_order("NaN, infinity or a table")
        if self.timing.review is None:
            placed = np.where(wish > TINY, wish, 0.0)
        else:
            placed = np.where(np.abs(wish) > TINY, wish, 0.0)
            self.ledger.note_review(placed, self._unreviewed)
        self._unreviewed[:] = 0
        if self.lanes.count == 1 and self.chain.exact_events and not placed[0]:
            return
        self.position += placed
        self.ledger.sums[rows.ORDERS] += (placed != 0) * self.site.orders_per_purchase
        self.ledger.sums[rows.ORDERED] += placed
        for link in self.inbound:
            if link.source is None:
                self.send(placed)
            else:
                link.source.ask(link, link.share * placed, self.now)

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
        if self.chain.exact_events:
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

        self.clock.turn(time, 0).callbacks.append(act)

    def _arrive(self, quantity: Array) -> None:
        if self.site.outage is not None and self._is_out():
            self._later(self.site.outage.end, partial(self._arrive, quantity))
            return
        self._travelling -= quantity
        self._end_cycle(quantity != 0)
        self._take_in(quantity)

    def _end_cycle(self, delivered: NDArray[np.bool_]) -> None:
        sums = self.ledger.sums
        dust = TINY * (1 + np.abs(self.position))
        short = (self._overdue() > dust) | (sums[rows.SHORT] - self._short_before > dust)
        sums[rows.CYCLES] += delivered
        sums[rows.SHORT_CYCLES] += delivered & short
        np.copyto(self._short_before, sums[rows.SHORT], where=delivered)

    def _overdue(self) -> Array:
        return self.backlog()

    def reset(self) -> None:
        self._short_before -= self.ledger.sums[rows.SHORT]
        super().reset()

    def last_demand(self) -> Array:
        return self._unreviewed.copy()


class StockingPoint(ContinuousPoint):
    """A site that supplies other agents, from stock or from production."""

    def open(self) -> None:
        super().open()
        self._stock = super().on_hand()
        self._owed = np.zeros((len(self.outbound) + 1, self.lanes.count))
        self._owed[-1] = super().backlog()
        self._just_asked: Array | float = 0.0
        """An order that it is in the act of answering, which is not late yet."""
        self._runs: list[Run] = []
        self._busy_until = self.now
        """When the last production run ends."""
        if self.site.outage is not None:
            self._later(self.site.outage.end, self._ship)

    def ask(self, link: Link[ContinuousPoint, StockingPoint], quantity: Array, time: float) -> None:
        """Take a customer's order, or its return, and ship what can be shipped."""
        self.advance(time)
        sums, row = self.ledger.sums, self.outbound.index(link)
        sums[rows.DEMAND] += quantity
        self._unreviewed += quantity
        self.position -= quantity
        self.net -= quantity
        self._owed[row] += quantity
        if self.timing.review is None:
            self._just_asked = quantity
            self.review()
            self._just_asked = 0.0
        self._ship()
        late = np.minimum(self._owed[row], positive(quantity))
        late = np.where(late > TINY * (1 + np.abs(quantity)), late, 0.0)
        sums[rows.SHORT] += late
        if self.site.shortage == "outsource":
            self._owed[row] -= late
            self.position += late
            self.net += late
            self._dispatch(link, late)
        elif self._runs and self.chain.exact_events and late[0]:
            run = self._runs[0]
            self._later(min(time + self._owed.sum() / run.rate, run.end), self._ship)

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

    def _dispatch(self, link: Link[ContinuousPoint, StockingPoint], quantity: Array) -> None:
        if not self.chain.exact_events or quantity[0]:
            link.shipped += quantity
            link.customer.send(quantity, self.now)

    def _take_in(self, quantity: Array) -> None:
        rate = self.site.production_rate or INSTANT
        run = Run(positive(quantity), rate, self._run_ends(quantity, rate))
        self._add(np.minimum(quantity, 0.0) + run.made(self.now))
        # A run that was timed to be under way by now has been holding stock already.
        self.ledger.sums[rows.STOCK] += run.area(self.now)
        if not run.done(self.now):
            self._runs.append(run)
            self._busy_until = run.end
            if self.site.shortage == "backorder":
                self._later(run.end, self._ship)
        self._ship()

    def _run_ends(self, quantity: Array, rate: float) -> float:
        if isinstance(self.policy, TimesProduction):
            return self.policy.run_ends(self.state, quantity, rate)
        return max(self.now, self._busy_until) + float(quantity.max()) / rate

    def wish(self) -> Array:
        wish, rate = super().wish(), self.site.production_rate
        if rate and isinstance(self.policy, TimesProduction):
            return np.minimum(wish, rate * self.policy.longest_run())
        return wish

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

    def _overdue(self) -> Array:
        return self.backlog() - self._just_asked

    def owed_to(self, link: Link[ContinuousPoint, StockingPoint]) -> Array:
        return np.array(self._owed[self.outbound.index(link)])

    def market_backlog(self) -> Array:
        return np.array(self._owed[-1])

    def backlog(self) -> Array:
        return positive(self._owed.sum(axis=0))
