"""Stock keeping under the `periods` clock: order, receive, ship, sell, and book what is left."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from stockpact.arrays import TINY, Array, at, floats, positive
from stockpact.sim import ledger as rows
from stockpact.sim.chain.ordering import until_open
from stockpact.sim.chain.site import Site
from stockpact.sim.demand.forecasts import Revisions
from stockpact.sim.periods import feeds, kernels
from stockpact.sim.periods.order_cycles import Calendar, OrderCycles
from stockpact.sim.periods.pipeline import Pipeline, Underway, pipeline_for
from stockpact.sim.periods.purchasing import Purchasing
from stockpact.sim.periods.terms.expiry import Ages
from stockpact.sim.periods.terms.prices import Invoices
from stockpact.sim.stock import Link, StockPoint, World
from stockpact.sim.streams import endless

Route = Link["PeriodicPoint", Any]


class ReviewsEachPeriod:
    """A policy whose order cycle is one period, whether or not it finds anything to order."""


class QuotesDates:
    """A policy that orders for each customer's order, and so can say when that will be shipped."""


class PeriodicPoint(StockPoint["PeriodicPoint", Any]):
    """A site that sells only to the market. Its sources and parts are `SupplyingPoint`s."""

    def __init__(self, sites: Sequence[Site], world: World) -> None:
        super().__init__(sites, world)
        self._nothing = np.zeros(self.size)
        self.market_demand = self._nothing
        """The market's demand of the last period closed."""
        self.pipelines: list[Pipeline] = []
        self.order_rows: list[Array] = []
        """Where each source reads this site's order of the period."""
        self.feed, self._demands = self._open_feeds()
        self._held = np.zeros(self.size)
        """What has come during an outage, and waits at the gate."""
        self.purchasing = Purchasing(self.segments, self.policy, self.position, self.ledger.sums)
        self.before_closing: list[Callable[[int], None]] = []
        """The work of a period that all the agent's products share."""
        self._after_serving: list[Callable[[int], None]] = []
        self._ages: Ages | None = None
        if self.site.shelf_life is not None:
            self._ages = Ages(self.site.shelf_life, self.site.issue, positive(self.net))
            self._open_waste(self._ages)

    def _open_waste(self, ages: Ages) -> None:
        wasted, rate = self.ledger.counter("units_wasted"), self.segments.rate
        self.ledger.charge("waste", wasted, rate(lambda _, site: site.waste_cost))
        if not self.site.sells_back:
            self.ledger.credit(wasted, rate(lambda _, site: site.salvage_value))

        def expire(period: int) -> None:
            expired = ages.close(self.received, self.on_hand())
            self._discard(expired)
            wasted[:] += expired

        self._after_serving.append(expire)

    def _discard(self, units: Array) -> None:
        """Take units off the shelf, and off the stock that was just booked for holding."""
        self.net -= units
        self.position -= units
        self.ledger.sums[rows.STOCK] -= units

    def _open_feeds(self) -> tuple[Iterator[Array] | None, Iterator[Array]]:
        """A lone site's demand as the scenario describes it; and every lane's as it comes."""
        if self.site.demand is None:
            return None, endless(self._nothing)
        if len(self.segments) > 1:
            return None, feeds.staggered(feeds.stacked(self.segments), self.segments)
        feed = feeds.own_feed(self.site, self.lanes)
        demands = feeds.surprised(self.chain, self.site, feed, self.lanes)
        return feed, feeds.staggered(demands, self.segments)

    def _is_out(self, period: int) -> bool:
        return self.site.outage is not None and self.site.outage.covers(period + 1)

    def open(self) -> None:
        super().open()
        for place, link in enumerate(self.inbound):
            self.pipelines.append(pipeline_for(self.segments, place))
            if link.source is not None:
                self.order_rows.append(link.source.enrol(self))
            self._open_terms(place, link)
        if self.site.components:
            self.order_rows.append(np.zeros(self.size))
        self._routes = dict(zip(self.inbound, self.pipelines, strict=True))
        # A run-in replaces the opening state.
        if not self.chain.run_in and any(site.initial_orders for _, site in self.segments):
            self.pipelines.append(Underway(self.segments))
            self.position += self.pipelines[-1].due(0).sum(axis=0)
        self._open_calendar()

    def _open_terms(self, place: int, link: Route) -> None:
        """Count one source's orders and bills apart, where its terms need that."""
        if (count := link.orders) is not None:
            self.purchasing.on_order.append(
                lambda _, orders: np.copyto(count, count + (orders[place] > TINY))
            )
        if link.paid is None:
            return
        unit_cost = self.segments.rate(lambda _, site: site.offers[place].unit_cost)
        invoices = Invoices(self.site.offers[place], unit_cost, self.markup(link.source), link.paid)
        self.purchasing.on_order.append(
            lambda period, orders: invoices.order(period, orders[place])
        )

        def settle(period: int) -> None:
            if link.source is None and not self.site.components:
                invoices.settle(self.purchasing.placed, self._nothing)
            else:
                invoices.settle(link.sent, self.unsent(link))

        self._after_serving.append(settle)

    def _open_calendar(self) -> None:
        self._calendar: Calendar | None = None
        self._cycles: OrderCycles | None = None
        self._reviews: Pipeline | None = None
        review, days = self.chain.timings[self.site.id].review, self.site.order_calendar
        if isinstance(self.policy, ReviewsEachPeriod):
            review = 1
        if review == 1 and days is None:
            self.ledger.cycle_is_a_period = True
            return
        self._cycles = OrderCycles(self.ledger.sums)
        if review is not None or days is not None:
            self._calendar = Calendar(int(review or 1), days, self.chain, self.lanes, self.size)
        if review is not None:
            # It draws the same lead times as the goods, and carries an empty order too.
            self._reviews = pipeline_for(self.segments, 0)

    def review(self, period: int) -> None:
        """Bring the state up to the moment at which the policy decides."""
        self.now = period

    def decide(self, period: int) -> None:
        """Ask the policy, and order what it says."""
        self.review(period)
        self.place(period, self.wish())

    def place(self, period: int, wish: Array) -> None:
        """Order `wish` from the sources, on their terms and within the limits."""
        if self._calendar is not None:
            is_open = self._calendar.is_open(period)
            wish = np.where(is_open, wish, 0.0)
            if self._reviews is not None:
                self._reviews.slot(period)[:] = is_open
                self._reviews.send(period)
        if not self.purchasing.place(
            period, wish, self.order_rows or [self.pipelines[0].slot(period)]
        ):
            raise self._bad_order("NaN or infinity")
        if not self.order_rows:
            self.pipelines[0].send(period)

    def send_here(self, link: Route, period: int, quantity: Array) -> None:
        """Put a source's goods, or those begun here, on their way."""
        route = self._routes[link]
        link.shipped += quantity
        link.sent = route.slot(period)
        link.sent[:] = quantity
        route.send(period)

    def close(self, period: int) -> None:
        """Receive, serve, and book the period's costs."""
        for work in self.before_closing:
            work(period)
        arrivals = self._receive(period)
        self.market_demand = next(self._demands)
        self._serve(period, arrivals, self.market_demand)
        for work in self._after_serving:
            work(period)
        if self.overflow is not None:
            excess = self.on_hand() - at(self.site.max_stock, period)
            self.overflow += np.where(excess > 1e-7, excess, 0.0)
        if self.transit is not None:
            for pipeline in self.pipelines:
                self.transit += pipeline.due(period + 1).sum(axis=0)
        for meter in self.ledger.varying:
            meter.settle(period)

    def _receive(self, period: int) -> Array:
        arrivals = self.pipelines[0].take(period)
        for pipeline in self.pipelines[1:]:
            arrivals = arrivals + pipeline.take(period)
        if self.site.outage is not None:
            arrivals, self._held = arrivals + self._held, self._nothing
            if self._is_out(period):
                arrivals, self._held = self._nothing, arrivals
        self.received = arrivals
        if self._cycles is not None:
            self._end_cycles(self._cycles, period, arrivals)
        return arrivals

    def _end_cycles(self, cycles: OrderCycles, period: int, arrivals: Array) -> None:
        due = None if self._reviews is None else self._reviews.take(period)
        if period == -self.chain.run_in:
            return  # nothing came before
        if due is None:
            cycles.end_where(arrivals)
        else:
            cycles.end(due)

    def reset(self) -> None:
        if self._cycles is not None:
            self._cycles.rebase()
        super().reset()

    def finish(self) -> None:
        # A run that carried no open cycle in must not leave one out.
        if self._cycles is not None and not (self.chain.run_in or self.chain.warmup):
            self._cycles.end(np.ones(self.size))

    def _serve(self, period: int, arrivals: Array, demand: Array) -> None:
        sums, shortage = self.ledger.sums, self.site.shortage
        if shortage == "backorder":
            kernels.sell_with_backlog(arrivals, demand, self.net, self.position, sums)
        else:
            outsourced = shortage == "outsource"
            kernels.sell_from_stock(arrivals, demand, self.net, self.position, sums, outsourced)

    def last_demand(self) -> Array:
        return self.market_demand.copy()

    def stock_by_age(self) -> Array:
        return self.on_hand()[None] if self._ages is None else self._ages.stock.copy()

    def unsent(self, link: Route) -> Array:
        if not self.parts:
            return super().unsent(link)
        part, units = self.parts[0]
        return floats(part.owed[part.user_rows[self]] / units)

    def due(self, periods: int) -> Array:
        return self.arriving(int(self.now), periods, quoted=True)

    def arriving(self, now: int, periods: int, quoted: bool) -> Array:
        """Arrivals by period from `now`, and lane.

        What has yet to be sent counts as sent now, or with `quoted` on any date its source gives.
        """
        due = np.zeros((max(periods, 1), self.size))
        due[0] = self._held
        for pipeline in self.pipelines:
            expected = pipeline.expected(now)[:periods]
            due[: len(expected)] += expected
        for link, offer in zip(self.inbound, self.site.offers, strict=True):
            if (lead := offer.lead_time.periods) >= periods:
                continue
            source = link.source
            if quoted and source is not None and isinstance(source.policy, QuotesDates):
                sites = self.size // source.size
                share = self.unsent(link) / np.tile(np.maximum(source.backlog(), TINY), sites)
                due[lead:] += share * np.tile(source.shipping(now, periods - lead), sites)
            elif quoted and self.parts:
                due[lead:] += self._starting(now, periods - lead)
            else:
                due[lead] += self.unsent(link)
        return due[:periods]

    def _starting(self, now: int, periods: int) -> Array:
        """How much of what waits for parts is begun, by period from `now`, and lane."""
        ready = np.ones((periods, self.size))
        for part, _ in self.parts:
            if isinstance(part.policy, QuotesDates):
                freed = part.shipping(now, periods).cumsum(axis=0)
                ready = np.minimum(ready, freed / np.maximum(part.backlog(), TINY))
        return floats(np.diff(ready, axis=0, prepend=0.0) * self.unsent(self.inbound[0]))

    def shipping(self, now: int, periods: int) -> Array:
        """How much of its backlog this site ships, by period from `now`, and lane."""
        covered = self.on_hand() + self.arriving(now, periods, quoted=True).cumsum(axis=0)
        # What it has not been able to order yet counts as ordered on its next order day.
        wait = until_open(self.site.order_calendar, now) + self.site.lead_time.periods
        covered[wait:] += positive(-self.position)
        return floats(np.diff(np.minimum(covered, self.backlog()), axis=0, prepend=0.0))

    def expected_supply(self, periods: int) -> Array:
        """Net stock, then arrivals, by lane and period, as a plan sees them."""
        lead = self.site.lead_time.periods
        longest = max(periods, lead + 1, len(self.site.initial_orders))
        supply = np.zeros((self.size, longest))
        if self.site.terms or self.site.initial_orders:
            supply[:] = self.arriving(int(self.now), longest, quoted=False).T
        elif not self.lead_time.random:
            due = sum(pipeline.due(int(self.now))[:lead] for pipeline in self.pipelines)
            supply[:, :lead] = floats(due).T
        supply[:, lead] += positive(self.on_order() - supply.sum(axis=1))
        supply[:, 0] += self.net
        return supply[:, :periods]

    def outlook(self, periods: int) -> Array:
        """The newest forecast of this site's own market, by period and lane, not yet clipped."""
        now = int(self.now)
        if isinstance(self.feed, Revisions):
            return self.feed.outlook(now, periods)
        first = self.chain.market_forecast(self.site)[now : now + periods]
        return np.tile(first[:, None], self.size)

    def forecast(self, periods: int) -> Array:
        ahead = super().forecast(periods)
        count = min(periods, self.chain.periods - max(int(self.now), 0))
        ahead[:count] += self.news(count)
        return ahead

    def news(self, periods: int) -> Array | float:
        """How far forecasts have moved since the first period, here and downstream."""
        news: Array | float = 0.0
        if isinstance(self.feed, Revisions):
            first = self.chain.market_forecast(self.site)[int(self.now) :][:periods]
            news = positive(self.outlook(periods)) - first[:, None]
        for link in self.outbound:
            news = news + link.share * link.customer.news(periods)
        for user, units in self.users:
            news = news + units * user.news(periods)
        return news

    def foresight(self) -> Array:
        """All the demand that will come, by period and lane. Only a bound may look at it."""
        _, feed = self._open_feeds()
        return np.array([next(feed).copy() for _ in range(self.chain.periods)])
