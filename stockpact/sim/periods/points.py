"""Stock keeping under the `periods` clock: order, receive, ship, sell, and book what is left."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from stockpact.arrays import TINY, Array, at, positive
from stockpact.sim import ledger as rows
from stockpact.sim.chain.site import Site
from stockpact.sim.demand.forecasts import Revisions
from stockpact.sim.ledger import ByLane
from stockpact.sim.periods import feeds, kernels
from stockpact.sim.periods.order_cycles import Calendar, OrderCycles
from stockpact.sim.periods.pipeline import Pipeline, pipeline_for
from stockpact.sim.periods.workshop import Workshop
from stockpact.sim.stock import Link, StockPoint, World


class KeepsLimits:
    """A policy that plans within `max_stock`. Others' orders are trimmed by the forecast."""


class ReviewsEachPeriod:
    """A policy whose order cycle is one period, whether or not it finds anything to order."""


class PeriodicPoint(StockPoint["PeriodicPoint", "SupplyingPoint"]):
    """A site that sells only to the market."""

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
        self._limit = self.segments.rate(lambda _, site: site.order_limit)
        self.workshop: Workshop | None = None
        self._ceiling: Array | None = None
        if self.overflow is not None and not isinstance(self.policy, KeepsLimits):
            self._ceiling = self._highest_positions()

    def _open_feeds(self) -> tuple[Iterator[Array] | None, Iterator[Array]]:
        """A lone site's demand as the scenario describes it; and every lane's as it comes."""
        if self.site.demand is None:
            return None, itertools.repeat(self._nothing)
        if len(self.segments) > 1:
            return None, feeds.staggered(feeds.stacked(self.segments), self.segments)
        feed = feeds.own_feed(self.site, self.lanes)
        demands = feeds.surprised(self.chain, self.site, feed, self.lanes)
        return feed, feeds.staggered(demands, self.segments)

    def _is_out(self, period: int) -> bool:
        return self.site.outage is not None and self.site.outage.covers(period + 1)

    def open(self) -> None:
        super().open()
        for link in self.inbound:
            self.pipelines.append(self._pipeline(link))
            if link.source is not None:
                self.order_rows.append(link.source.enrol(self, self.pipelines[-1]))
        self._calendar: Calendar | None = None
        self._cycles: OrderCycles | None = None
        review = self.chain.timings[self.site.id].review
        if review == 1 or isinstance(self.policy, ReviewsEachPeriod):
            self.ledger.cycle_is_a_period = True
            return
        self._cycles = OrderCycles(self.ledger.sums)
        if review is not None:
            self._calendar = Calendar(int(review), self.chain, self.lanes, self.size)
            # It draws the same lead times as the goods, and carries an empty order too.
            self._reviews = self._pipeline(self.inbound[0])

    def _pipeline(self, link: Link[PeriodicPoint, SupplyingPoint]) -> Pipeline:
        return pipeline_for(self.segments, link.source.site.name if link.source else "")

    def _highest_positions(self) -> Array:
        """The position each period above which forecast stock on arrival breaks `max_stock`."""
        chain, lead = self.chain, self.site.lead_time.periods
        flow = chain.throughput(self.site)
        summed = np.concatenate([[0.0], np.cumsum(np.append(flow, np.full(lead, flow[-1])))])
        now = np.arange(chain.periods)
        # Customers' orders of this period have left the position already.
        ahead = summed[now + lead + 1] - summed[now + 1] + chain.market_forecast(self.site)
        limit = chain.by_period(self.site.max_stock)[np.minimum(now + lead, chain.periods - 1)]
        return np.asarray(limit + ahead)

    def review(self, period: int) -> None:
        """Bring the state up to the moment at which the policy decides."""
        self.now = period

    def decide(self, period: int) -> None:
        """Ask the policy, and order what it says."""
        self.review(period)
        wish = self.wish()
        if self._calendar is not None:
            reviewing = self._calendar.is_open(period)
            wish = np.where(reviewing, wish, 0.0)
            self._reviews.slot(period)[:] = reviewing
            self._reviews.send(period)
        self.place(period, wish)

    def place(self, period: int, wish: Array) -> None:
        """Order `wish` from the sources, within the limits."""
        by_source = None
        if wish.ndim == 2:
            by_source = np.maximum(wish, 0.0)
            wish = by_source.sum(axis=0)
        if self._ceiling is not None:
            wish = np.minimum(wish, self._ceiling[max(period, 0)] - self.position)
        if self.workshop is not None:
            wish = np.minimum(wish, self.workshop.room(period, self.site.hours))
        if isinstance(self._limit, ByLane):
            wish, limit = np.minimum(wish, self._limit.values), np.inf
        else:
            limit = at(self._limit, period)
        targets = self.order_rows or [self.pipelines[0].slot(period)]
        placed = targets[0] if len(targets) == 1 else np.empty_like(wish)
        if kernels.place(wish, limit, self.position, placed, self.ledger.sums):
            raise self._bad_order("NaN or infinity")
        if self.workshop is not None:
            self.workshop.use(placed, self.site.hours)
        if not self.order_rows:
            self.pipelines[0].send(period)
        elif len(targets) > 1:
            self._divide(placed, by_source)

    def _divide(self, placed: Array, by_source: Array | None) -> None:
        """Share an order among several sources; each one asked costs an order."""
        if by_source is None:
            by_source = np.array([[link.share] for link in self.inbound])
        total = by_source.sum(axis=0)
        parts = by_source * np.divide(placed, total, out=np.zeros_like(placed), where=total > 0)
        for row, part in zip(self.order_rows, parts, strict=True):
            row[:] = part
        self.ledger.sums[rows.ORDERS] += np.maximum((parts > TINY).sum(axis=0) - 1, 0)

    def close(self, period: int) -> None:
        """Receive, serve, and book the period's costs."""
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
        self.market_demand = next(self._demands)
        self._serve(period, arrivals, self.market_demand)
        if self.overflow is not None:
            excess = self.on_hand() - at(self.site.max_stock, period)
            self.overflow += np.where(excess > 1e-7, excess, 0.0)
        if self.transit is not None:
            self.transit += self.due(period + 1).sum(axis=0)
        for meter in self.ledger.varying:
            meter.settle(period)

    def _end_cycles(self, cycles: OrderCycles, period: int, arrivals: Array) -> None:
        due = None if self._calendar is None else self._reviews.take(period)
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

    def due(self, period: int) -> Array:
        """Goods in transit by period of arrival, from `period` on."""
        return np.asarray(np.sum([pipeline.due(period) for pipeline in self.pipelines], axis=0))

    def last_demand(self) -> Array:
        return self.market_demand.copy()

    def expected_supply(self, periods: int) -> Array:
        """Net stock, then arrivals, by lane and period. What a source owes counts as sent now."""
        lead = self.site.lead_time.periods
        supply = np.zeros((self.size, max(periods, lead + 1)))
        if not self.lead_time.random:
            due = self.due(int(self.now))[:lead]
            supply[:, : len(due)] = due.T
        supply[:, lead] = positive(self.on_order() - supply.sum(axis=1))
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
        return news

    def foresight(self) -> Array:
        """All the demand that will come, by period and lane. Only a bound may look at it."""
        _, feed = self._open_feeds()
        return np.array([next(feed).copy() for _ in range(self.chain.periods)])


class SupplyingPoint(PeriodicPoint):
    """A site with customers among the agents. The market, if any, is its last claimant."""

    def open(self) -> None:
        super().open()
        self._rows: dict[PeriodicPoint, slice] = {}
        """Each customer's rows: one for each site of its block."""
        claimants = 0
        for link in self.outbound:
            self._rows[link.customer] = slice(claimants, claimants + len(link.customer.sites))
            claimants += len(link.customer.sites)
        shape = (claimants + 1, self.size)
        self._stock = super().on_hand()
        self.owed = np.zeros(shape)
        self.owed[-1] = super().backlog()
        self.orders = np.zeros(shape)
        self._newest = self.ordered = self._nothing
        """The sum of this period's orders from customers, until they are served."""
        self._shipped = np.zeros(shape)
        self._routes: dict[PeriodicPoint, Pipeline] = {}

    def enrol(self, customer: PeriodicPoint, pipeline: Pipeline) -> Array:
        """Take on a customer. Returns the row to which it writes its orders."""
        self._routes[customer] = pipeline
        return self.orders[self._rows[customer]].reshape(-1)

    def review(self, period: int) -> None:
        self.now = period
        self.ordered = self._newest = self.orders[:-1].sum(axis=0)
        self.position -= self.ordered

    def _serve(self, period: int, arrivals: Array, demand: Array) -> None:
        stock, owed, unmet, shipped = self._stock, self.owed, self.orders, self._shipped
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
                    customer.position -= unmet[own].reshape(-1)
        for link in self.outbound:
            sent, route = (
                shipped[self._rows[link.customer]].reshape(-1),
                self._routes[link.customer],
            )
            link.shipped += sent
            route.slot(period)[:] = sent
            route.send(period)
        self.ledger.sums[rows.SOLD] += shipped[-1]
        kernels.close_supplier(total, stock, owed, unmet, self.net, self.ledger.sums)
        self.ordered = self._nothing

    def _sell(self, demand: Array) -> None:
        """Serve the market from what the customers left. Returns go first to those who wait."""
        stock, shipped = self._stock, self._shipped
        self.position -= demand
        returned = np.maximum(-demand, 0.0)
        stock += returned
        shipped[-1] -= returned
        kernels.ration(stock, self.owed[-1:], shipped[-1:], True)
        self.orders[-1] = demand + returned
        kernels.ration(stock, self.orders[-1:], shipped[-1:], True)

    def on_hand(self) -> Array:
        return self._stock.copy()

    def backlog(self) -> Array:
        return np.asarray(self.owed.sum(axis=0))

    def owed_to(self, link: Link[PeriodicPoint, SupplyingPoint]) -> Array:
        return self.owed[self._rows[link.customer]].flatten()

    def market_backlog(self) -> Array:
        return np.array(self.owed[-1])

    def on_order(self) -> Array:
        return positive(self.position + self.ordered - self.net)

    def last_demand(self) -> Array:
        return self.market_demand + self._newest
