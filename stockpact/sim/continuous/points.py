"""Stock keeping under the `continuous` clock: goods move at events, and costs accrue in between.

Each lane keeps its own time. A step is given, for each lane, the time of that lane's next event
anywhere in the chain, and acts in the lanes in which the event is this site's.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from stockpact.arrays import TINY, Array, Mask, floats, positive
from stockpact.sim import ledger as rows
from stockpact.sim.chain.site import Site
from stockpact.sim.chance.fills import at_counters
from stockpact.sim.continuous import flows, steps
from stockpact.sim.continuous.arrivals import Arrivals
from stockpact.sim.continuous.markets import Market, QueueMarket, SteppedMarket
from stockpact.sim.continuous.own import ContinuousPolicy, ContinuousState
from stockpact.sim.continuous.paces import Paces
from stockpact.sim.continuous.shop_floor import DisplayMarket
from stockpact.sim.demand.distributions import Poisson
from stockpact.sim.lots import OrdersInLots, rounded_down
from stockpact.sim.stock import StockPoint, World


class ContinuousPoint(StockPoint["ContinuousPoint", Any]):
    """A site that sells only to the market. Its sources are `StockingPoint`s."""

    def __init__(self, sites: Sequence[Site], world: World) -> None:
        super().__init__(sites, world)
        each, size = self.segments.each, self.size
        self.times = np.full(size, float(self.now))
        """How far each lane's books have come."""
        self.ledger.count_by_review()
        self._review = self.chain.timings[self.site.id].review
        self.wake_at = self.times.copy()
        """When the policy is next asked."""
        if self._review is not None:
            self._reviews = np.full(size, -float(math.floor(self.chain.run_in / self._review)))
            self.wake_at = self._reviews * self._review
        self._triggered = self.chain.timings[self.site.id].trigger is not None
        self._trigger = each(lambda chain, site: chain.timings[site.id].trigger or 0)
        self._limit = each(lambda _, site: float(site.max_order))
        self._limited = bool(np.isfinite(self._limit).any())
        self._one_order = np.full(size, float(self.site.orders_per_purchase))
        self._lot = each(lambda chain, site: chain.timings[site.id].lot)
        self._in_lots = isinstance(self.policy, OrdersInLots)
        if self._in_lots:
            self._limit = rounded_down(self._limit, 0.0, self._lot)
        self._lead = each(lambda chain, site: chain.actual_lead_time(site).fixed)
        spreads = enumerate(self.lead_time.spreads)
        self._spreads = [(law, self.segments.keys(f"lead time {i}")) for i, law in spreads]
        self._shipments = np.zeros(size, dtype=np.int64)
        self._arrivals = Arrivals(size)
        self._travelling = np.zeros(size)
        self._reviewed = np.zeros(size)
        """The demand on the books at the last review."""
        self._short_before = np.zeros(size)
        """The units short when the present order cycle began."""
        self._paces: Paces | None = None
        self._market: Market | None = None
        self.asked = np.ones(size, dtype=bool)
        self._is_own = isinstance(self.policy, ContinuousPolicy)
        if self._is_own:
            self.state = ContinuousState(self, self.segments.keys("policy"))

    def open(self) -> None:
        super().open()
        if self.site.demand is not None:
            self._market = self._open_market(self.net)

    def _open_market(self, net: Array) -> Market:
        site, segments, demand = self.site, self.segments, self.site.demand
        pace = np.ones(self.size)
        if site.surprise.moves_demand:
            self._paces = Paces(segments, self.times)
            pace = self._paces.pace
        overflow = np.zeros(0) if self.overflow is None else self.overflow
        shortage, most = flows.SHORTAGES[site.shortage], float(site.max_stock)
        shelf = flows.Shelf(shortage, net, self.position, self.ledger.sums, most, overflow)
        if site.display is not None:
            return DisplayMarket(segments, shelf, pace, self.ledger)
        if demand is None or not demand.random:
            return Market(segments, shelf, pace)
        if isinstance(demand, Poisson) and self.chain.exact_events:
            return QueueMarket(segments, shelf, pace)
        return SteppedMarket(segments, shelf, pace)

    def next_receipt(self) -> Array:
        soonest = self._arrivals.next
        return soonest if self._paces is None else np.minimum(soonest, self._paces.ends)

    def receive(self, times: Array) -> None:
        """What happens before any review at the same time."""
        if self._paces is not None and (due := self._paces.ends <= times).any():
            assert self._market is not None
            self.advance(times, due)
            self._paces.change(due, self.times)
            self._market.change_pace(self.times, self._paces.pace)
            self._set_alarm(due & (self.wake_at > times))
        if (due := self._arrivals.next <= times).any():
            self.advance(times, due)
            self._arrive(self._arrivals.take(times), due)

    def wake(self, times: Array) -> None:
        if not (due := self.wake_at <= times).any():
            return
        self.advance(times, due)
        if self._review is None:
            np.copyto(self.wake_at, np.inf, where=due)
        else:
            self._reviews += due
            self.wake_at = self._reviews * self._review
        self.review(due)

    def _set_alarm(self, lanes: Mask) -> None:
        """When the policy wants to be asked again, at demand's present pace."""
        if self._review is not None or self._market is None:
            return
        amount = self._lot
        if self._triggered:
            amount = self.position - self._trigger
            if self._limited or self.overflow is not None or self._is_own:
                # Held at its trigger by a limit or by choice, it tries again when more has sold.
                again = np.minimum(self._lot, np.where(self._limit > 0, self._limit, np.inf))
                amount = np.where(amount > TINY, amount, 1.0 if self._counts_units else again)
        self._market.when(lanes, self.times, amount, self.wake_at)

    @property
    def _counts_units(self) -> bool:
        return self.site.demand is not None and self.site.demand.random

    def catch_up(self, time: float, exactly: bool) -> None:
        self.now = time
        if self._market is not None and not exactly:
            time = self._market.stop_near(time)
        self.advance(np.full(self.size, float(time)), np.ones(self.size, dtype=bool))

    def advance(self, times: Array, lanes: Mask) -> None:
        """Let time pass in some lanes, with all that flows meanwhile."""
        until = steps.later(self.times, times, lanes)
        if self.transit is not None:
            self.transit += self._travelling * (until - self.times)
        self._flow(until)
        self.times = until

    def _flow(self, until: Array) -> None:
        assert self._market is not None
        self._market.serve(self.times, until)

    def review(self, lanes: Mask) -> None:
        if self._is_own and not lanes.any():
            return
        self.asked = lanes
        wish = self._within_limits(self._own_wish() if self._is_own else self.wish())
        if wish.ndim > 1 or not np.isfinite(wish).all():
            raise self._bad_order("NaN, infinity or a table")
        sums, periodic, orders = self.ledger.sums, self._review is not None, self._one_order
        if self._limited:
            count = 1 if periodic else self._orders_at_once(wish)
            wish, orders = np.minimum(wish, count * self._limit), count * orders
        sold = lanes * self.last_demand() if periodic else None
        placed, ordering = steps.place(
            lanes,
            wish,
            periodic,
            orders,
            self.position,
            self._reviewed,
            sums,
        )
        if sold is not None:
            self.ledger.note_review(lanes, placed, sold)
        if ordering:
            for link in self.inbound:
                if link.source is None:
                    self.send(placed, self.times)
                elif link.share:
                    link.source.ask(link, link.share * placed, self.times)
        if self._market is not None:
            self._market.restock(lanes, self.times)
        self._set_alarm(lanes)

    def _own_wish(self) -> Array:
        """Only built-in rules return goods. Others are not asked above their trigger."""
        if self._triggered:
            self.asked = self.asked & (self.position <= self._trigger + TINY)
        return np.where(self.asked, positive(self.wish()), 0.0)

    def _when(self) -> str:
        time = float(self.times[self.asked].min(initial=np.inf))
        return "in the run-in before time 0" if time < 0 else f"at time {time:g}"

    def _within_limits(self, wish: Array) -> Array:
        if self.overflow is not None:
            # As under `periods`: no more than would fit on arrival, if demand is as forecast.
            meanwhile = self.chain.throughput(self.site)[0] * self.site.lead_time.mean
            room = positive(self.site.max_stock + meanwhile - self.position)
            wish = np.minimum(wish, rounded_down(room, 0.0, self._lot) if self._in_lots else room)
        return wish

    def _orders_at_once(self, wish: Array) -> Array:
        """A rule that is always watching orders again for as long as it still wants to."""
        size = np.where(self._limit > 0, self._limit, np.inf)
        count = np.ceil(wish / size - 1e-9)
        if self._triggered:
            count = np.minimum(count, np.floor((self._trigger - self.position) / size + 1e-9) + 1)
        return floats(np.maximum(count, 1))

    def send(self, quantity: Array, times: Array) -> None:
        """Put goods on their way here."""
        sent = quantity != 0
        if times is not self.times:
            self.advance(times, sent)
        due = self.times + self._lead
        if self._spreads:
            # The run-in counts down, so that its length does not move the later draws.
            counted = np.where(
                self.times < 0, self._shipments - 1, np.maximum(self._shipments, 0) + 1
            )
            np.copyto(self._shipments, counted, where=sent)
            for law, keys in self._spreads:
                due += at_counters(law.fill, keys, self._shipments)
        if self.site.outage is not None:
            due = np.where(self.site.outage.covering(due), self.site.outage.end, due)
        self._travelling += quantity
        if (at_once := sent & (due <= self.times)).any():
            self._arrivals.add(due, np.where(at_once, 0.0, quantity))
            self._arrive(np.where(at_once, quantity, 0.0), at_once)
        else:
            self._arrivals.add(due, quantity)

    def _arrive(self, quantity: Array, lanes: Mask) -> None:
        self._travelling -= quantity
        steps.end_cycles(
            lanes, self._overdue(), self.position, self._short_before, self.ledger.sums
        )
        self._take_in(quantity, lanes)

    def _overdue(self) -> Array:
        return -self.net

    def _take_in(self, quantity: Array, lanes: Mask) -> None:
        steps.shelve(quantity, self.net, self.received, self.ledger.sums)
        if isinstance(self._market, DisplayMarket):
            self._market.restock(lanes, self.times)
            self._set_alarm(lanes & (self.wake_at > self.times))

    def reset(self) -> None:
        self._short_before -= self.ledger.sums[rows.SHORT]
        self._reviewed -= self.ledger.sums[rows.DEMAND]
        super().reset()

    def last_demand(self) -> Array:
        return floats(self.ledger.sums[rows.DEMAND] - self._reviewed)
