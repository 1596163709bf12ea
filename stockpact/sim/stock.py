"""What stock keeping shares between clocks: a site's books and its links to its neighbours."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from stockpact.arrays import Array, positive
from stockpact.blame import blamed
from stockpact.errors import InputError
from stockpact.sim import ledger as rows
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.clock import Clock
from stockpact.sim.ledger import Ledger
from stockpact.sim.state import State
from stockpact.sim.streams import Lanes


@dataclass(frozen=True)
class World:
    """What every site of one model shares."""

    chain: Chain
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
    """One product's stock at one agent, in every lane."""

    def __init__(self, site: Site, world: World) -> None:
        self.site = site
        self.chain = world.chain
        self.clock = world.clock
        self.lanes = world.lanes
        self.now: float = world.clock.now
        self.lead_time = world.chain.actual_lead_time(site)
        self.policy = copy.copy(site.policy)
        self.net = np.full(self.lanes.count, site.opening_stock(site.policy), dtype=float)
        """On hand − backlog."""
        self.position = self.net.copy()
        self.received: Array = np.zeros(self.lanes.count)
        """What arrived in the last step."""
        self.inbound: list[Link[Point, Source]] = []
        self.outbound: list[Link[Point, Source]] = []
        self.state = State(self)
        self.ledger = Ledger(self.lanes.count)
        sums = self.ledger.sums
        self.ledger.charge(
            "order", sums[rows.ORDERS], site.order_cost * (1 - (site.dispatch_share or 0))
        )
        self.ledger.charge("holding", sums[rows.STOCK], site.holding_cost)
        self.ledger.charge("backorder", sums[rows.BACKLOG], site.backorder_cost)
        self.ledger.charge("shortage", sums[rows.SHORT], site.shortage_cost)
        self.ledger.credit(sums[rows.SOLD], site.price)
        self.transit: Array | None = None
        if np.any(site.transit_cost):
            self.transit = np.zeros(self.lanes.count)
            self.ledger.charge("transit", self.transit, site.transit_cost)

    def buy_from(self, source: Source | None, share: float) -> None:
        link: Link[Any, Source]
        if source is None:
            link = Link(self, None, share, self.ledger.sums[rows.ORDERED])
            self.ledger.charge("purchase", link.shipped, self.site.unit_cost)
        else:
            link = Link(self, source, share, np.zeros(self.lanes.count))
            price = self.site.unit_cost * source.site.cost_factor
            self.ledger.charge("purchase", link.shipped, price)
            source.ledger.credit_from_agent(link.shipped, price)
            source.outbound.append(link)
            if (paid := self.site.dispatch_share) is not None:
                orders = self.ledger.sums[rows.ORDERS]
                source.ledger.charge("dispatch", orders, paid * self.site.order_cost)
        self.inbound.append(link)

    def open(self) -> None:
        """Called once every link exists, sources first."""
        self.outbound.sort(key=lambda link: link.customer.site.priority)

    @cached_property
    def _policy_draws(self) -> Iterator[Array]:
        return self.lanes.uniforms(self.site.stream("policy"))

    def uniform(self) -> Array:
        return np.array(next(self._policy_draws))

    def advance(self, time: float) -> None:
        """Bring the books up to `time`, under a clock on which costs accrue between events."""

    def reset(self) -> None:
        self.ledger.reset()
        self.received = np.zeros(self.lanes.count)

    def wish(self) -> Array:
        """What the policy wants to order."""
        try:
            answer = self.policy.order(self.state)
        except Exception as error:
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
            total += link.customer.echelon_position()
        return total

    def last_demand(self) -> Array:
        raise NotImplementedError

    def forecast(self, periods: int) -> Array:
        ahead = np.zeros((periods, self.lanes.count))
        known = self.chain.throughput(self.site)[max(int(self.now), 0) :][:periods]
        ahead[: len(known)] = known[:, None]
        return ahead
