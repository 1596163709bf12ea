"""Replications in batches, and what is kept of them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add

import numpy as np

from stockpact.analysis.montecarlo.estimates import Moments, mean_of
from stockpact.analysis.records.estimate import Estimate
from stockpact.analysis.records.money import Money
from stockpact.arrays import Array
from stockpact.policies.protocols import batch_size
from stockpact.sim.chain.chain import Chain
from stockpact.sim.streams import BLOCK, Lanes

Step = str | int
"""A key in the results, or the number of a period."""
Place = tuple[Step, ...]

_CELLS = 2**18
"""Lanes × sites in one batch: enough to hide Python's overhead, and no more memory than that."""


@dataclass(frozen=True)
class Outcome:
    """The results of consecutive replications of one case."""

    paths: list[Place]
    """Each figure's agent, then its place in the results."""
    moments: Moments
    agents: list[str]
    costs: Array
    """A row an agent, a column a replication: comparisons pair the columns."""
    profits: Array
    exact: bool
    """Nothing was random, so the one replication is the answer."""

    @property
    def replications(self) -> int:
        return int(self.costs.shape[1])

    @cached_property
    def _rows(self) -> dict[Place, int]:
        return {path: row for row, path in enumerate(self.paths)}

    @cached_property
    def _places(self) -> dict[str, int]:
        return {agent: place for place, agent in enumerate(self.agents)}

    @cached_property
    def _branches(self) -> dict[Place, dict[Step, None]]:
        found: dict[Place, dict[Step, None]] = {}
        for path in self.paths:
            for depth, step in enumerate(path):
                found.setdefault(path[:depth], {})[step] = None
        return found

    def names_under(self, *path: Step) -> list[str]:
        """The keys that follow `path` in the results."""
        return [str(step) for step in self._branches.get(path, ())]

    def estimate(self, *path: Step) -> Estimate | None:
        """None for a ratio that no replication defines."""
        return self.moments.estimate(self._rows[path], self.exact)

    def figure(self, *path: Step) -> Estimate:
        """The estimate of a figure that every replication has."""
        estimate = self.estimate(*path)
        assert estimate is not None
        return estimate

    def total(self, figure: Money, agent: str | None = None) -> Estimate:
        return mean_of(self.values(figure, agent), self.exact)

    def values(self, figure: Money, agent: str | None = None) -> Array:
        """The cost or profit of an agent, or of the chain, by replication."""
        table = self.costs if figure == "cost" else self.profits
        return np.asarray(table.sum(axis=0) if agent is None else table[self._places[agent]])


def joined(parts: list[Outcome]) -> Outcome:
    first = parts[0]
    return Outcome(
        first.paths,
        reduce(add, (part.moments for part in parts)),
        first.agents,
        np.hstack([part.costs for part in parts]),
        np.hstack([part.profits for part in parts]),
        first.exact,
    )


def difference(figure: Money, agent: str | None, case: Outcome, against: Outcome) -> Array:
    """`case` minus `against`, replication by replication."""
    a, b = case.values(figure, agent), against.values(figure, agent)
    if case.exact or against.exact:
        return a - b
    shared = min(len(a), len(b))
    return a[:shared] - b[:shared]


def mean_difference(figure: Money, agent: str | None, case: Outcome, against: Outcome) -> Estimate:
    return mean_of(difference(figure, agent, case, against), case.exact and against.exact)


def divide(chain: Chain, seed: int, replications: int) -> list[Lanes]:
    """The batches of a run. They depend on the chain alone, never on the number of workers."""
    size = max(BLOCK, _CELLS // len(chain.sites) // BLOCK * BLOCK)
    size = min(size, batch_size(chain))
    size = 1 if chain.exact_events else size
    lookahead = min(math.ceil(chain.steps), 32 if len(chain.sites) <= 32 else 8)
    return [
        Lanes(seed, first, min(size, replications - first), lookahead)
        for first in range(0, replications, size)
    ]


def _moments(rows: list[Array]) -> Moments:
    """A few rows at a time, since the arithmetic takes several copies of them."""
    parts = [Moments.of(np.array(rows[first : first + 64])) for first in range(0, len(rows), 64)]
    return Moments(*np.hstack([(part.count, part.mean, part.scatter) for part in parts]))


def run_batch(chain: Chain, lanes: Lanes, tick: Callable[[float], None] | None = None) -> Outcome:
    # Mesa is slow to import, and `solve` never gets here.
    from stockpact.agents.model import simulate

    figures = simulate(chain, lanes, tick)
    agents = list(chain.agents)
    return Outcome(
        list(figures),
        _moments(list(figures.values())),
        agents,
        np.array([figures[name, "cost"] for name in agents]),
        np.array([figures[name, "profit"] for name in agents]),
        not chain.random,
    )
