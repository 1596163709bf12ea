"""The Mesa model that runs a solved chain on a SimPy clock."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self

import mesa
import numpy as np

from stockpact.agents import snapshots
from stockpact.agents.firm import ROLES, Firm
from stockpact.arrays import Array
from stockpact.errors import InputError
from stockpact.sim.chain.chain import Chain
from stockpact.sim.course import Course
from stockpact.sim.figures import Figure, tally
from stockpact.sim.periods.network import PeriodicNetwork
from stockpact.sim.streams import Lanes


class Books(NamedTuple):
    """What a finished run came to, by lane."""

    figures: dict[tuple[Any, ...], Figure]
    """Keyed by agent, and then by the figure's path."""
    transfers: Array
    """What the firms paid each other."""
    carried: dict[str, Array]
    """By agent, the worth of the change in its stock."""


class ChainModel(mesa.Model):  # type: ignore[misc]
    """Many replications of one case, side by side. `step()` advances one period or time unit.

    If `datacollector` is set, each step collects. The public subclass is in `stepping`.
    """

    def __init__(self, course: Course) -> None:
        network = course.network
        super().__init__(rng=network.lanes.seed)
        self._course = course
        self._agents_made = 0
        self.running: bool = True
        self.chain = course.chain
        self.env = network.clock
        self.datacollector: mesa.DataCollector | None = None
        self.firms: dict[str, Firm] = {}
        """The agents by name."""
        for name, sites in self.chain.agents.items():
            self.firms[name] = ROLES[sites[0].role](self, name, network)
        if isinstance(network, PeriodicNetwork):
            for rank, firm in enumerate(self.firms.values()):
                firm.work_periods(network, rank, len(self.firms))
        else:
            network.clock.keep(network.keep_time)
        course.begin()

    def step(self) -> None:
        if self.running:
            self._course.advance(self._course.now + 1)
            self._course.catch_up()
            self.running = self._course.running
            if self.datacollector is not None:
                self.datacollector.collect(self)

    def register_agent(self, agent: mesa.Agent) -> None:
        self._agents_made += 1
        # Mesa 3.3 counts in a table keyed by model, which keeps models alive and misses copies.
        if getattr(mesa.Agent, "_ids", {}).pop(self, None) is not None:
            agent.unique_id = self._agents_made
        super().register_agent(agent)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, self._snapshot(travels=True)

    def __copy__(self) -> Self:
        """As deep as any: two models cannot share a clock, and each has its `step` bound to it."""
        twin: Self = _restored(*self._snapshot(travels=False))
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = self.__copy__()
        for agent, its_twin in zip(self.agents, twin.agents, strict=True):
            memo.setdefault(id(agent), its_twin)
        return twin

    def _snapshot(self, travels: bool) -> snapshots.Snapshot:
        if self.env.active_process is not None:
            raise InputError("a model cannot be copied while its clock runs. Do it between steps.")
        return snapshots.take(self, (ChainModel, Firm), travels)


def _restored(data: bytes, shared: list[Any]) -> Any:
    model = snapshots.restore(data, shared)
    # Mesa 3.5 books the next step only after this one, which a copy made within it never sees.
    steps = getattr(model, "_default_schedule", None)
    due = getattr(steps, "next_scheduled_time", None)
    if steps is not None and due is not None and due <= model.time:
        steps.pause()
        steps.resume()
    return model


def simulate(
    chain: Chain,
    lanes: Lanes,
    tick: Callable[[float], None] | None = None,
    variants: Sequence[Chain] = (),
) -> Books:
    """Run a solved chain to its end, telling `tick` each share of the run that is done.

    The lanes of any `variants` follow the chain's own.
    """
    horizon = chain.horizon
    if chain.averaged_over:
        chain, *variants = (replace(c, horizon=c.averaged_over) for c in (chain, *variants))
    course = Course(chain, lanes, variants, in_blocks=True)
    model = ChainModel(course)
    stride = max(1, course.end // 100) if tick else course.end
    while course.running:
        before = course.now
        course.advance(before + stride, in_step=False)
        if tick:
            tick((course.now - before) / course.end)
    course.finish()
    books = _books(course, list(model.firms.values()), horizon)
    course.network.release()
    return books


def _books(course: Course, firms: list[Firm], horizon: float) -> Books:
    chain = course.chain
    scale = horizon / chain.measured_time
    points = course.network.stepped
    tallies = {point: tally(point.ledger, chain.measured_time, scale) for point in points}
    figures = {
        (firm.name, *path): value
        for firm in firms
        for path, value in firm.figures(tallies, scale).items()
    }
    transfers = np.zeros(course.network.width)
    for point in points:
        if point.outbound:
            transfers += point.ledger.transfers()
    # From a steady start, the orders of a part of a cycle average out over the lanes.
    carried = course.carry_over.by_point(lots_count=not (chain.steady and chain.random))
    return Books(
        figures, transfers * scale, {firm.name: firm.share_of(carried) * scale for firm in firms}
    )
