"""The agents: firms that hold stock, call a policy and keep books."""

from __future__ import annotations

import math
from collections.abc import Generator
from typing import TYPE_CHECKING, Any, cast

import mesa
import numpy as np
import simpy

from stockpact.arrays import Array
from stockpact.sim import ledger
from stockpact.sim.bargaining import Move, Protocol, Stance, Strategy
from stockpact.sim.continuous.points import ContinuousPoint
from stockpact.sim.periods.points import PeriodicPoint
from stockpact.sim.stock import StockPoint

if TYPE_CHECKING:
    from stockpact.agents.model import SupplyChainModel

Process = Generator[simpy.Event, None, None]


class Firm(mesa.Agent):  # type: ignore[misc]
    """A firm in the chain. Its properties are arrays with one entry a replication."""

    def __init__(self, model: SupplyChainModel, points: list[StockPoint]) -> None:
        super().__init__(model)
        self.name: str = points[0].site.name
        self.role: str = points[0].site.role
        self._points = points
        self._strategy = Strategy()

    @property
    def on_hand(self) -> Array:
        return self._summed([point.on_hand() for point in self._points])

    @property
    def backlog(self) -> Array:
        return self._summed([point.backlog() for point in self._points])

    @property
    def position(self) -> Array:
        """On hand − backlog + on order."""
        return self._summed([point.position for point in self._points])

    @property
    def cost(self) -> Array:
        """The cost booked so far; it restarts from 0 when the warm-up ends."""
        return self._summed([x for point in self._points for x in point.ledger.costs().values()])

    @property
    def revenue(self) -> Array:
        return self._summed([point.ledger.revenue() for point in self._points])

    @staticmethod
    def _summed(arrays: list[Array]) -> Array:
        return np.asarray(np.sum(arrays, axis=0))

    def _figures(self, time: float, scale: float) -> dict[tuple[Any, ...], Array]:
        """Every figure of the books, keyed by its path in the results."""
        found = ledger.figures([point.ledger for point in self._points], time, scale)
        figures: dict[tuple[Any, ...], Array] = {
            tuple(name.split(".", 1)): value for name, value in found.items()
        }
        for point in self._points:
            if point.site.product:
                for name, value in ledger.figures([point.ledger], time, scale).items():
                    figures["products", point.site.product, *name.split(".", 1)] = value
        for link in (link for point in self._points for link in point.inbound):
            if link.source is not None and len(link.customer.inbound) > 1:
                path = "sources", link.source.site.name, "units"
                figures[path] = figures.get(path, 0) + link.shipped * scale
        for (buyer, supplier), book in self._points[0].network.bookings.items():
            for key in ("lower", "upper", "ordered") if buyer == self.name else ():
                for period, hours in enumerate(getattr(book, key), 1):
                    figures["bookings", supplier, period, key] = hours
        return figures

    def _work_periods(self, ordering_rank: int, closing_rank: int) -> Process:
        """Each period: order when the customers have, then close when the sources have."""
        turn = self.model.env.turn
        points = cast(list[PeriodicPoint], self._points)
        granted = [b for b in points[0].network.bookings.values() if b.supplier.name == self.name]
        for period in range(self.model.chain.periods):
            yield turn(period, ordering_rank)
            for book in granted:
                book.enforce(period)
            for point in points:
                point.review(period)
                point.place(period, point.checked(point.policy.order(point.state)))
            yield turn(period, closing_rank)
            for point in points:
                point.close(period)

    def _watch(self, point: ContinuousPoint, rank: int) -> Process:
        """In continuous time: sleep until the next review, or until the stock calls for one."""
        while (time := point.next_wake()) < math.inf:
            yield self.model.env.turn(time, rank)
            point.wake(time)

    def _start(self, rank: int, firms: int) -> None:
        if self.model.chain.clock == "periods":
            self.model.env.process(self._work_periods(rank, 2 * firms - rank))
        else:
            for point in self._points:
                self.model.env.process(self._watch(cast(ContinuousPoint, point), 1 + rank))

    def _join_talks(self, protocol: Protocol, stance: Stance, speakers: list[str]) -> None:
        self._strategy = protocol.strategy(stance, speakers)

    def _speak(self, turn: int, log: list[Move]) -> Move:
        return self._strategy.move(turn, log)


class Retailer(Firm):
    """Sells to the market."""


class Buyer(Firm):
    """Buys under a contract and sells on."""


class Supplier(Firm):
    """Ships to other agents."""


class Manufacturer(Supplier):
    """A supplier whose orders are production runs."""


ROLES: dict[str, type[Firm]] = {
    "retailer": Retailer,
    "buyer": Buyer,
    "supplier": Supplier,
    "manufacturer": Manufacturer,
}
