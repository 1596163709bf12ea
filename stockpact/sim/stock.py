"""What stock keeping shares between clocks: a site's books and its links to its neighbours."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from stockpact.arrays import Array, Rate, folded, is_limited, nonzero, positive
from stockpact.blame import blamed
from stockpact.errors import InputError
from stockpact.sim import ledger as rows
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.clock import Clock
from stockpact.sim.ledger import ByLane, Ledger
from stockpact.sim.likeness import policy_of
from stockpact.sim.segments import Segments
from stockpact.sim.state import State
from stockpact.sim.streams import Lanes, fill_uniform


@dataclass(frozen=True)
class World:
    """What every site of one model shares."""

    variants: Sequence[Chain]
    """The first stands for them all in whatever they have in common."""
    lanes: Lanes
    clock: Clock


# Each clock has its own kinds of site: `Point` is any of them, and `Source` one that supplies.
Point = TypeVar("Point", bound="StockPoint[Any, Any]")
Source = TypeVar("Source", bound="StockPoint[Any, Any]")


@dataclass(eq=False)
class Link(Generic[Point, Source]):
    """The route from a source to a customer. Without a source it is the ample outside one."""

    customer: Point
    source: Source | None
    share: float
    shipped: Array
    """A running sum: the customer pays for it, and the source earns the same."""
    sent: Array
    """The newest shipment."""
    orders: Array | None = None
    """A running count, where the sources' terms differ."""
    paid: Array | None = None
    """A running sum of money, where the price depends on the size of an order."""


class StockPoint(Generic[Point, Source]):
    """One product's stock at one agent, or at a block of like ones, in every lane."""

    def __init__(self, sites: Sequence[Site], world: World) -> None:
        self.sites = sites
        self.site = sites[0]
        """It stands for every lane's site in whatever they have in common."""
        self.chain = world.variants[0]
        self.lanes = world.lanes
        self.segments = Segments(sites, world.variants, world.lanes)
        self.size = self.segments.size
        self.now: float = world.clock.now
        self.lead_time = self.chain.actual_lead_time(self.site)
        self.policy = policy_of(self.segments)
        self.net = self.segments.each(lambda _, site: site.opening_stock(site.policy))
        """On hand − backlog."""
        self.position = self.net.copy()
        self.received: Array = np.zeros(self.size)
        """What arrived in the last step."""
        self.inbound: list[Link[Point, Source]] = []
        self.outbound: list[Link[Point, Source]] = []
        self.parts: list[tuple[Source, float]] = []
        """The agent's products that go into a unit of this one, and how much of each."""
        self.users: list[tuple[Point, float]] = []
        """The reverse."""
        self.state = State(self)
        self.ledger = Ledger(self.size)
        self.used = np.zeros(self.size)
        """A running sum of what went into those."""
        self.transit: Array | None = None
        self.overflow: Array | None = None
        self._open_books()

    def _open_books(self) -> None:
        ledger, sums, rate = self.ledger, self.ledger.sums, self.segments.rate
        ledger.charge("holding", sums[rows.STOCK], rate(lambda _, s: s.holding_cost))
        ledger.charge("backorder", sums[rows.BACKLOG], rate(lambda _, s: s.backorder_cost))
        ledger.charge("shortage", sums[rows.SHORT], rate(lambda _, s: s.shortage_cost))
        ledger.credit(sums[rows.SOLD], rate(lambda _, s: s.price))
        if nonzero(self.site.transit_cost):
            self.transit = np.zeros(self.size)
            ledger.charge("transit", self.transit, rate(lambda _, s: s.transit_cost))
        if is_limited(self.site.max_stock):
            self.overflow = ledger.counter("stock_over_limit")

    def markup(self, source: Source | None) -> float | Array:
        if source is None:
            return 1.0
        seller = source.site.id
        return self.segments.spread([chain.site(*seller).cost_factor for chain, _ in self.segments])

    def unit_price(self, link: Link[Point, Source]) -> Rate | ByLane:
        """Before any price break."""
        place = self.inbound.index(link)
        if link.source is None:
            return self.segments.rate(lambda _, site: site.unit_cost)
        seller = link.source.site.id
        return self.segments.rate(
            lambda chain, site: site.offers[place].unit_cost * chain.site(*seller).cost_factor
        )

    def buy_from(self, source: Source | None, share: float) -> None:
        sums, place = self.ledger.sums, len(self.inbound)
        at_once = source is None and not self.site.components
        shipped = sums[rows.ORDERED] if at_once else np.zeros(self.size)
        link: Link[Any, Source] = Link(self, source, share, shipped, sent=np.zeros(self.size))
        self.inbound.append(link)
        bought, price = shipped, self.unit_price(link)
        if self.site.offers[place].price_breaks:
            link.paid = np.zeros(self.size)
            bought, price = link.paid, 1.0
        self.ledger.charge("purchase", bought, price)
        if source is not None:
            source.ledger.credit_from_agent(bought, price)
            source.outbound.append(link)
            self._open_contracts(source, share)
        if self.site.terms:
            link.orders = np.zeros(self.size)
            self.charge_orders(link.orders, lambda site: site.offers[place].order_cost, source)
        elif place == 0:
            self.charge_orders(sums[rows.ORDERS], lambda site: site.order_cost, source)

    def _open_contracts(self, source: Source, share: float) -> None:
        """Each source takes part by its `share` of the split."""
        ledger, rate, seller = self.ledger, self.segments.rate, source.site.id
        if self.site.revenue_share:
            cut = rate(lambda _, site: share * site.revenue_share * site.price)
            ledger.pay_source(source.ledger, "revenue_share", ledger.sums[rows.SOLD], cut)
        if self.site.sells_back:
            wasted = ledger.counter("units_wasted")
            refund = rate(lambda _, site: share * site.buyback_price)
            ledger.bill_source(source.ledger, "buyback", wasted, refund)
            salvage = rate(lambda chain, _: share * chain.site(*seller).salvage_value)
            ledger.credit_source(source.ledger, wasted, salvage)

    def charge_orders(
        self, count: Array, cost: Callable[[Site], Rate], source: Source | None
    ) -> None:
        """A vendor that manages this stock pays its share."""
        paid = self.site.dispatch_share
        own = self.segments.rate(lambda _, site: (1 - (paid or 0)) * cost(site))
        self.ledger.charge("order", count, own)
        if source is not None and paid is not None:
            vendors = self.segments.rate(lambda _, site: paid * cost(site))
            source.ledger.charge("dispatch", count, vendors)

    def make_from(self, part: Source, units: float) -> None:
        self.parts.append((part, units))
        part.users.append((self, units))

    def open(self) -> None:
        """Called once every link exists, sources first."""
        queue = {site.id: place for place, site in enumerate(self.chain.customers(self.site))}
        self.outbound.sort(key=lambda link: queue[link.customer.site.id])

    @cached_property
    def _policy_draws(self) -> Iterator[Array]:
        return self.lanes.draws(self.segments.keys("policy"), fill_uniform)

    def uniform(self) -> Array:
        return np.array(next(self._policy_draws))

    def catch_up(self, time: float, exactly: bool) -> None:
        """Bring the books up to `time`, under a clock on which costs accrue between events.

        Unless `exactly`, it stops short where going on would change the random numbers.
        """

    def reset(self) -> None:
        self.ledger.reset()
        self.received = np.zeros(self.size)
        self.used[:] = 0
        for link in self.inbound:
            link.shipped[:] = 0

    def wish(self) -> Array:
        """What the policy wants to order."""
        try:
            answer = self.policy.order(self.state)
        except BaseException as error:
            key, when = f"{self.site.key}.policy", f"for {self.site.label} {self._when()}"
            raise blamed(error, self.policy, key, when)  # noqa: B904 (the cause is set)
        return self.checked(answer)

    def _when(self) -> str:
        if self.now < 0:
            return "in the run-in before period 1 (warmup = 0 leaves that out)"
        return f"in period {self.now + 1:g}"

    def checked(self, wish: ArrayLike) -> Array:
        """A policy's answer as one number a lane, or as a row of them for each source."""
        shape: tuple[int, ...] = self.net.shape
        if type(wish) is np.ndarray and wish.shape == shape and wish.dtype == np.float64:
            return wish
        try:
            if wish is None:
                raise TypeError
            wish = np.asarray(wish, dtype=float)
            if wish.ndim == 2:
                shape = (len(self.inbound), *shape)
            return np.array(np.broadcast_to(wish, shape))
        except (TypeError, ValueError):
            raise self._bad_order("something other than one number a replication") from None

    def _bad_order(self, what: str) -> InputError:
        return InputError(
            f"{type(self.policy).__name__}.order returned {what} {self._when()}. "
            "Return a number, or an array shaped like state.position.",
            f"{self.site.key}.policy",
        )

    def on_hand(self) -> Array:
        return positive(self.net)

    def backlog(self) -> Array:
        return positive(-self.net)

    def on_order(self) -> Array:
        return positive(self.position - self.net)

    def owed_to(self, link: Link[Point, Source]) -> Array:
        """What a customer has ordered and not yet been sent."""
        raise NotImplementedError

    def unsent(self, link: Link[Point, Source]) -> Array:
        """What this site ordered in earlier periods, and has not been sent."""
        return np.zeros(self.size) if link.source is None else link.source.owed_to(link)

    def market_backlog(self) -> Array:
        return self.backlog()

    def finish(self) -> None:
        """Called once, when the run ends."""

    def expected_lead_time(self) -> float:
        return self.site.lead_time.mean

    def echelon_position(self) -> Array:
        total = self.position.copy()
        for link in self.outbound:
            total += folded(link.customer.echelon_position(), self.size)
        for user, units in self.users:
            total += units * user.echelon_position()
        return total

    def last_demand(self) -> Array:
        raise NotImplementedError

    def stock_by_age(self) -> Array:
        return self.on_hand()[None]

    def due(self, periods: int) -> Array:
        raise NotImplementedError

    def forecast(self, periods: int) -> Array:
        ahead = np.zeros((periods, self.size))
        known = self.chain.throughput(self.site)[max(int(self.now), 0) :][:periods]
        ahead[: len(known)] = known[:, None]
        return ahead
