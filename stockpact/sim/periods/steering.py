"""A run in which one agent's orders come from outside, period by period."""

from dataclasses import dataclass

import numpy as np

from stockpact.arrays import Array
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.periods.network import Coordinated, PeriodicNetwork
from stockpact.sim.periods.points import PeriodicPoint
from stockpact.sim.state import State
from stockpact.sim.streams import Lanes


@dataclass(frozen=True)
class Observer:
    """Turns one product's `State` into a row of numbers for each replication."""

    due: int
    ages: int
    cycle: int
    """The periods after which the chain's terms repeat."""

    @staticmethod
    def of(chain: Chain, site: Site, cycle: int) -> "Observer":
        leads = (len(chain.actual_lead_time(offer).chances) - 1 for offer in site.offers)
        return Observer(max(*leads, len(site.initial_orders)), site.shelf_life or 0, cycle)

    @property
    def names(self) -> list[str]:
        names = ["position", "on_hand", "backlog", "on_order", "last_demand"]
        names += [f"due_{period + 1}" for period in range(self.due)]
        names += [f"age_{age}" for age in range(1, self.ages)]
        return names + ["phase"] * (self.cycle > 1)

    def __call__(self, state: State) -> Array:
        rows = [state.position, state.on_hand, state.backlog, state.on_order, state.last_demand]
        rows += list(state.due(self.due)) if self.due else []
        rows += list(state.stock_by_age[1:]) if self.ages else []
        if self.cycle > 1:
            rows.append(np.full(state.replications, state.time % self.cycle / self.cycle))
        return np.stack(rows, axis=1)


def orders_by_source(site: Site) -> int:
    """How many orders it places: sources on the same terms share one by the `split`."""
    return len(site.sources) if site.terms else 1


class SteeredRun:
    """It waits where the agent is to order. The run-in and warm-up follow the agent's policy."""

    def __init__(self, chain: Chain, agent: str, lanes: Lanes) -> None:
        self._network = network = PeriodicNetwork(chain, lanes)
        self.points = network.points_of(agent)
        names = list(chain.agents)
        turn = names.index(agent)
        self._before = network.ordering(*names[:turn]) + network.enforcing(agent)
        self._after = network.ordering(*names[turn + 1 :])
        self.period = round(chain.warmup)
        for period in range(-int(chain.run_in), self.period):
            if period == 0:
                network.reset_ledgers()
            network.decide(period)
            network.close(period)
        network.reset_ledgers()
        self._profit = np.zeros(lanes.count)
        self._open_period()

    @property
    def running(self) -> bool:
        return self.period < self._network.chain.periods

    def _open_period(self) -> None:
        for step in self._before:
            step(self.period)
        for point in self.points:
            point.now = self.period
            if not point.users:
                point.review(self.period)

    def step(self, orders: Array) -> Array:
        """Place the orders, a row for each product and source, and return the period's profit."""
        first = 0
        for point in self.points:
            count = orders_by_source(point.site)
            self._place(point, orders[first : first + count] if count > 1 else orders[first])
            first += count
        for step in self._after:
            step(self.period)
        self._network.close(self.period)
        self.period += 1
        if self.running:
            self._open_period()
        else:
            for point in self._network.stepped:
                point.finish()
                point.now = self.period
        before = self._profit
        self._profit = np.zeros(len(before))
        for point in self.points:
            self._profit += point.ledger.revenue() - sum(point.ledger.costs().values())
        return self._profit - before

    def _place(self, point: PeriodicPoint, wish: Array) -> None:
        if point.users:
            point.review(self.period)  # only now is it known what the products ask of a part
        if isinstance(point.policy, Coordinated):
            point.wish()  # other sites rely on what it works out
        point.place(self.period, wish)

    def release(self) -> None:
        self._network.release()
