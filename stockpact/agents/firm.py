"""The agents: firms that hold stock, call a policy and keep books."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import mesa
import numpy as np

from stockpact.arrays import Array
from stockpact.sim.bargaining import Strategy
from stockpact.sim.clock import Process
from stockpact.sim.continuous.network import ContinuousNetwork
from stockpact.sim.continuous.points import ContinuousPoint
from stockpact.sim.figures import Figure, figures_of
from stockpact.sim.periods.network import PeriodicNetwork

if TYPE_CHECKING:
    from stockpact.agents.model import SupplyChainModel


class Firm(mesa.Agent):  # type: ignore[misc]
    """A firm in the chain. Its properties are arrays with one entry a replication."""

    def __init__(
        self, model: SupplyChainModel, name: str, network: PeriodicNetwork | ContinuousNetwork
    ) -> None:
        super().__init__(model)
        self.name = name
        self._network = network
        self._points = network.points_of(name)
        self.role: str = self._points[0].site.role
        self.strategy = Strategy()
        """How it moves in talks."""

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

    def figures(self, time: float, scale: float) -> dict[tuple[Any, ...], Figure]:
        """Every figure of the books, keyed by its path in the results."""
        found = figures_of([point.ledger for point in self._points], time, scale)
        figures: dict[tuple[Any, ...], Figure] = {
            tuple(name.split(".", 1)): value for name, value in found.items()
        }
        for point in self._points:
            if point.site.product:
                for name, value in figures_of([point.ledger], time, scale).items():
                    figures["products", point.site.product, *name.split(".", 1)] = value
        figures |= self._units_by_source(scale)
        if isinstance(self._network, PeriodicNetwork):
            figures |= self._booked_hours(self._network)
        return figures

    def transfers(self) -> Array:
        """The part of its revenue that other firms paid."""
        return self._summed([point.ledger.transfers() for point in self._points])

    def _units_by_source(self, scale: float) -> dict[tuple[Any, ...], Array]:
        found: dict[tuple[Any, ...], Array] = {}
        for point in self._points:
            for link in point.inbound:
                if link.source is not None and len(point.inbound) > 1:
                    path = "sources", link.source.site.name, "units"
                    found[path] = found.get(path, 0) + link.shipped * scale
        return found

    def _booked_hours(self, network: PeriodicNetwork) -> dict[tuple[Any, ...], Array]:
        found: dict[tuple[Any, ...], Array] = {}
        for (buyer, supplier), book in network.bookings.items():
            if buyer != self.name:
                continue
            for key, table in (
                ("lower", book.lower),
                ("upper", book.upper),
                ("ordered", book.ordered),
            ):
                for period, hours in enumerate(table, 1):
                    found["bookings", supplier, period, key] = hours
        return found

    def open_for_business(self, rank: int, firms: int) -> None:
        """Start its processes. `rank` is its place among `firms`, customers first."""
        network = self._network
        if isinstance(network, PeriodicNetwork):
            network.clock.start(self._work_periods(network, rank, 2 * firms - rank))
        else:
            for point in network.points_of(self.name):
                network.clock.start(self._watch(point, 1 + rank))

    def _work_periods(
        self, network: PeriodicNetwork, ordering_rank: int, closing_rank: int
    ) -> Process:
        """Each period: order when the customers have, then close when the sources have."""
        turn, points = network.clock.turn, network.points_of(self.name)
        granted = [book for book in network.bookings.values() if book.supplier.name == self.name]
        for period in range(-int(network.chain.run_in), network.chain.periods):
            yield turn(period, ordering_rank)
            for book in granted:
                book.enforce(period)
            for point in points:
                point.decide(period)
            yield turn(period, closing_rank)
            for point in points:
                point.close(period)

    def _watch(self, point: ContinuousPoint, rank: int) -> Process:
        """In continuous time: sleep until the next review, or until the stock calls for one."""
        while (time := point.next_wake()) < math.inf:
            yield point.clock.turn(time, rank)
            point.wake(time)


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
