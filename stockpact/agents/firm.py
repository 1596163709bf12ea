"""The agents: firms that hold stock, call a policy and keep books."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import mesa
import numpy as np

from stockpact.arrays import Array
from stockpact.sim.bargaining import Strategy
from stockpact.sim.clock import Process
from stockpact.sim.continuous.network import ContinuousNetwork
from stockpact.sim.figures import Figure, Figures, summed, within, without_service
from stockpact.sim.periods.network import PeriodicNetwork

if TYPE_CHECKING:
    from stockpact.agents.model import ChainModel


class Firm(mesa.Agent):  # type: ignore[misc]
    """A firm in the chain. Its properties are arrays with one entry a replication."""

    def __init__(
        self, model: ChainModel, name: str, network: PeriodicNetwork | ContinuousNetwork
    ) -> None:
        super().__init__(model)
        self.name = name
        self._network = network
        self._sites = network.chain.agents[name]
        self._points = network.points_of(name)
        self._lanes = [network.lanes_of[site.id] for site in self._sites]
        """Its own part of each point's arrays, since a point may hold a block of like sites."""
        self.role: str = self._sites[0].role
        self.strategy = Strategy()
        """How it moves in talks."""
        self._period = -int(network.chain.run_in)
        self._has_ordered = False

    def __reduce__(self) -> tuple[Any, ...]:
        """A firm is nothing without its chain, so its copy is the firm of a copied model."""
        return _firm_of, (self.model, self.name)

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
        return self._summed([np.sum([*p.ledger.costs().values()], axis=0) for p in self._points])

    @property
    def revenue(self) -> Array:
        return self._summed([point.ledger.revenue() for point in self._points])

    def _summed(self, arrays: list[Array]) -> Array:
        """From an array for each of its points."""
        return np.asarray(
            np.sum([x[own] for x, own in zip(arrays, self._lanes, strict=True)], axis=0)
        )

    def share_of(self, by_point: Mapping[Any, Array]) -> Array:
        return self._summed([by_point[point] for point in self._points])

    def figures(
        self, tallies: Mapping[Any, Figures], scale: float
    ) -> dict[tuple[Any, ...], Figure]:
        """Every figure of the books, keyed by its path in the results. `tallies` is by point."""
        parts = [within(tallies[p], own) for p, own in zip(self._points, self._lanes, strict=True)]
        chain = self._network.chain
        # What it asks of its own parts is no demand on the firm.
        outward = [
            part if site.demand or chain.customers(site) else without_service(part)
            for site, part in zip(self._sites, parts, strict=True)
        ]
        figures: dict[tuple[Any, ...], Figure] = {
            tuple(name.split(".", 1)): value for name, value in summed(outward).items()
        }
        for site, part in zip(self._sites, parts, strict=True):
            for name, value in part.items() if site.product else ():
                figures["products", site.product, *name.split(".", 1)] = value
        figures |= self._units_by_source(scale)
        if isinstance(self._network, PeriodicNetwork):
            figures |= self._booked_hours(self._network)
        return figures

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

    def work_periods(self, network: PeriodicNetwork, rank: int, firms: int) -> None:
        """Start its process. `rank` is its place among `firms`, customers first."""
        if network.closing(self.name):
            network.clock.keep(partial(self._work, network, rank, 2 * firms - rank))

    def _work(self, network: PeriodicNetwork, ordering_rank: int, closing_rank: int) -> Process:
        """Each period: order when the customers have, then close when the sources have."""
        turn = network.clock.turn
        ordering, closing = network.ordering(self.name), network.closing(self.name)
        for period in range(self._period, network.chain.periods):
            if not self._has_ordered:
                yield turn(period, ordering_rank)
                for step in ordering:
                    step(period)
                self._has_ordered = True
            yield turn(period, closing_rank)
            for step in closing:
                step(period)
            self._period, self._has_ordered = period + 1, False


def _firm_of(model: ChainModel, name: str) -> Firm:
    return model.firms[name]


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
