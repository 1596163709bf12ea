"""What stock keeping shares between clocks: a site's books and its links to its neighbours."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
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
        self.state = State(self)
        self.ledger = Ledger(self.size)
        self.transit: Array | None = None
        self.overflow: Array | None = None
        self._open_books()

    def _open_books(self) -> None:
        ledger, sums, rate = self.ledger, self.ledger.sums, self.segments.rate
        own_share = 1 - (self.site.dispatch_share or 0)
        ledger.charge("order", sums[rows.ORDERS], rate(lambda _, s: s.order_cost * own_share))
        ledger.charge("holding", sums[rows.STOCK], rate(lambda _, s: s.holding_cost))
        ledger.charge("backorder", sums[rows.BACKLOG], rate(lambda _, s: s.backorder_cost))
        ledger.charge("shortage", sums[rows.SHORT], rate(lambda _, s: s.shortage_cost))
        ledger.credit(sums[rows.SOLD], rate(lambda _, s: s.price))
        if nonzero(self.site.transit_cost):
            self.transit = np.zeros(self.size)
            ledger.charge("transit", self.transit, rate(lambda _, s: s.transit_cost))
        if is_limited(self.site.max_stock):
            self.overflow = ledger.counter("stock_over_limit")

    def unit_price(self, source: Source | None) -> Rate | ByLane:
        if source is None:
            return self.segments.rate(lambda _, site: site.unit_cost)
        seller = source.site.id
        return self.segments.rate(
            lambda chain, site: site.unit_cost * chain.site(*seller).cost_factor
        )

    def buy_from(self, source: Source | None, share: float) -> None:
        shipped = self.ledger.sums[rows.ORDERED] if source is None else np.zeros(self.size)
        link: Link[Any, Source] = Link(self, source, share, shipped)
        price = self.unit_price(source)
        self.ledger.charge("purchase", shipped, price)
        self.inbound.append(link)
        if source is not None:
            source.ledger.credit_from_agent(shipped, price)
            source.outbound.append(link)
            if (paid := self.site.dispatch_share) is not None:
                cost = self.segments.rate(lambda _, site: paid * site.order_cost)
                source.ledger.charge("dispatch", self.ledger.sums[rows.ORDERS], cost)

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
        return total

    def last_demand(self) -> Array:
        raise NotImplementedError

    def forecast(self, periods: int) -> Array:
        ahead = np.zeros((periods, self.size))
        known = self.chain.throughput(self.site)[max(int(self.now), 0) :][:periods]
        ahead[: len(known)] = known[:, None]
        return ahead
