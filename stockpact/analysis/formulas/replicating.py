"""Replicating many cases in rounds, and keeping only their running moments."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from stockpact.analysis import memory
from stockpact.analysis.formulas.verdicts import FEWEST
from stockpact.analysis.montecarlo.batches import Outcome, divide, joined, run_batch
from stockpact.analysis.montecarlo.effort import is_costly
from stockpact.analysis.montecarlo.runner import Runner, Simulation
from stockpact.errors import InputError
from stockpact.scenarios.limits import most_replications
from stockpact.sim.chain.chain import Chain
from stockpact.sim.streams import Lanes

_STEPS = {"periods": 5 * 10**8, "continuous": 10**8}
"""The default budget of one case in one cell, by clock. A continuous step costs more."""
_LEAST_GROWTH = 4
"""However long a run is, the default budget is this many times the first look."""
_MOST_GROWTH = 8
"""Of one round, since an early mean is a poor guide to what will be needed."""


@dataclass
class Series:
    """One case's replications so far."""

    simulation: Simulation
    looks: list[int]
    """The counts at which it may be judged. They are fixed beforehand, to share out the risk."""
    count: int = 0
    outcome: Outcome | None = None

    @staticmethod
    def of(simulation: Simulation, budget: int | None) -> "Series":
        chain = simulation.chain
        if not chain.random:
            return Series(simulation, [1])
        first, most = max(simulation.replications, FEWEST), most_replications(chain)
        if budget is None:
            budget = _LEAST_GROWTH * first
            if not is_costly(chain):
                budget = max(budget, int(float(f"{_STEPS[chain.clock] / chain.steps:.2g}")))
            budget = min(budget, most)
        elif budget > most:
            raise InputError(
                f"one run has {chain.steps:.2g} steps, so the limit is {most:,} replications. "
                "Lower the budget or the horizon.",
                "--budget",
            )
        looks = [min(first, budget)]
        while looks[-1] < budget:
            looks.append(min(2 * looks[-1], budget))
        return Series(simulation, looks)

    @property
    def budget(self) -> int:
        return self.looks[-1]

    def next_look(self, growth: float) -> int:
        """The first at which it has grown so much, within the budget."""
        wanted = max(self.count * min(growth, _MOST_GROWTH), self.count + 1)
        return next((look for look in self.looks if look >= wanted), self.budget)


def extend(wanted: Sequence[tuple[Series, int]], runner: Runner) -> None:
    """Bring each series to its count. No replication is run twice."""
    simulations = [series.simulation for series, _ in wanted]
    chains = [simulation.chain for simulation in simulations]
    batches = [_batches(series, count) for series, count in wanted]
    runs = list(zip(chains, batches, strict=True))
    for chain, own in runs:
        memory.check_replications([(chain, own[:1])])
    if runner.notice:
        runner.notice.before("This round of replications", runs, runner.cores)
    fresh = runner.run_batches(simulations, batches, _moments_only)
    for (series, count), parts in zip(wanted, fresh, strict=True):
        series.outcome = joined([series.outcome, *parts] if series.outcome else parts)
        series.count = count


def _batches(series: Series, count: int) -> list[Lanes]:
    fresh = divide(series.simulation.chain, series.simulation.seed, count - series.count)
    return [replace(lanes, first=lanes.first + series.count) for lanes in fresh]


def _moments_only(
    chain: Chain,
    lanes: Lanes,
    tick: Callable[[float], None] | None = None,
    variants: Sequence[Chain] = (),
) -> Outcome:
    """Without the figures by replication, of which a grid could have billions."""
    whole = run_batch(chain, lanes, tick, variants)
    none = whole.costs[:, :0].copy()
    return replace(whole, costs=none, profits=none, carried=none, transfers=none[0])
