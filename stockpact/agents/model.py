"""The Mesa model that runs a solved chain on a SimPy clock."""

from collections.abc import Callable

import mesa

from stockpact.agents.firm import ROLES, Firm
from stockpact.sim.arrays import Array
from stockpact.sim.chain import Chain
from stockpact.sim.network import Network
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
        self._network = Network(chain, lanes)
        self.env = self._network.clock
        self._now = 0.0
        self._end = chain.warmup + chain.measured_time
        self.firms: dict[str, Firm] = {}
        """The agents by name."""
        for name, sites in chain.agents.items():
            points = [self._network.points[site.id] for site in sites]
            self.firms[name] = ROLES[sites[0].role](self, points)
        # Mesa 3.3 counts agents in a table keyed by model, which would keep this one alive.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        for rank, firm in enumerate(self.firms.values()):
            firm._start(rank, len(self.firms))

    def step(self) -> None:
        if self.running:
            self._advance(self._now + 1)
            self._catch_up()
            if self.datacollector is not None:
                self.datacollector.collect(self)

    def _advance(self, until: float) -> None:
        """Run every event before `until`, forgetting the books where the warm-up ends."""
        warmup, until = self.chain.warmup, min(until, self._end)
        if self._now <= warmup < until:
            if warmup > self._now:
                self.env.run(until=warmup)
            self._network.advance(warmup)
            self._network.reset_ledgers()
        self.env.run(until=until)
        self._now = until
        self.running = until < self._end

    def _catch_up(self) -> None:
        """Bring the books up to now, except where an extra step would change the random numbers."""
        if self.chain.exact_events or not self.chain.random or not self.running:
            self._network.advance(self._now)
        else:
            for point in self._network.points.values():
                if point.site.demand is None:
                    point.advance(self._now)

    def _figures(self) -> Figures:
        """The books of a finished run."""
        self._catch_up()
        time = self.chain.measured_time
        return {
            (name, *path): value
            for name, firm in self.firms.items()
            for path, value in firm._figures(time, self.chain.horizon / time).items()
        }


def simulate(chain: Chain, lanes: Lanes, tick: Callable[[float], None] | None = None) -> Figures:
    """Run a solved chain to its end, telling `tick` each share of the run that is done."""
    model = SupplyChainModel(chain, lanes)
    stride = max(1, chain.periods // 100 if tick else chain.periods)
    while model.running:
        steps = min(stride, chain.periods - model._now)
        model._advance(model._now + steps)
        if tick:
            tick(steps / chain.periods)
    figures = model._figures()
    model._network.release()
    return figures
