"""The Mesa model that runs a solved chain on a SimPy clock."""

from collections.abc import Callable

import mesa

from stockpact.agents.firm import ROLES, Firm
from stockpact.arrays import Array
from stockpact.sim.chain.chain import Chain
from stockpact.sim.continuous.network import ContinuousNetwork
from stockpact.sim.periods.network import PeriodicNetwork
from stockpact.sim.streams import Lanes

Figures = dict[tuple[str, ...], Array]
"""Results by lane, keyed by agent and then by the figure's path."""


class SupplyChainModel(mesa.Model):  # type: ignore[misc]
    """Many replications of one case, side by side. `step()` advances one period or time unit.

    Get one from `stockpact.build_model`. If `datacollector` is set, each step collects.
    """

    def __init__(self, chain: Chain, lanes: Lanes) -> None:
        super().__init__(rng=lanes.seed)
        self.chain = chain
        self.datacollector: mesa.DataCollector | None = None
        kind = PeriodicNetwork if chain.clock == "periods" else ContinuousNetwork
        self.network: PeriodicNetwork | ContinuousNetwork = kind(chain, lanes)
        self.env = self.network.clock
        self.now = 0.0
        self._end = chain.warmup + chain.measured_time
        self.firms: dict[str, Firm] = {}
        """The agents by name."""
        for name, sites in chain.agents.items():
            self.firms[name] = ROLES[sites[0].role](self, name)
        # Mesa 3.3 counts agents in a table keyed by model, which would keep this one alive.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        for rank, firm in enumerate(self.firms.values()):
            firm.open_for_business(rank, len(self.firms))

    def step(self) -> None:
        if self.running:
            self.advance(self.now + 1)
            self.catch_up()
            if self.datacollector is not None:
                self.datacollector.collect(self)

    def advance(self, until: float) -> None:
        """Run every event before `until`, forgetting the books where the warm-up ends."""
        warmup, until = self.chain.warmup, min(until, self._end)
        if self.now <= warmup < until:
            if warmup > self.now:
                self.env.run(until=warmup)
            self.network.advance(warmup)
            self.network.reset_ledgers()
        self.env.run(until=until)
        self.now = until
        self.running = until < self._end

    def catch_up(self) -> None:
        """Bring the books up to now, except where an extra step would change the random numbers."""
        if self.chain.exact_events or not self.chain.random or not self.running:
            self.network.advance(self.now)
        else:
            for point in self.network.points.values():
                if point.site.demand is None:
                    point.advance(self.now)

    def figures(self) -> Figures:
        """The books of a finished run."""
        self.catch_up()
        time = self.chain.measured_time
        return {
            (name, *path): value
            for name, firm in self.firms.items()
            for path, value in firm.figures(time, self.chain.horizon / time).items()
        }


def simulate(chain: Chain, lanes: Lanes, tick: Callable[[float], None] | None = None) -> Figures:
    """Run a solved chain to its end, telling `tick` each share of the run that is done."""
    model = SupplyChainModel(chain, lanes)
    stride = max(1, chain.periods // 100 if tick else chain.periods)
    while model.running:
        steps = min(stride, chain.periods - model.now)
        model.advance(model.now + steps)
        if tick:
            tick(steps / chain.periods)
    figures = model.figures()
    model.network.release()
    return figures
