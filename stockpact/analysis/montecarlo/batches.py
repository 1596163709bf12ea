"""Replications in batches, and what is kept of them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add
from typing import Literal

import numpy as np

from stockpact.analysis.montecarlo.estimates import Moments, mean_of, share_left
from stockpact.analysis.records.estimate import Estimate
from stockpact.arrays import Array
from stockpact.policies.footprint import lanes_that_fit
from stockpact.policies.protocols import HoldsNothing, PlansAhead, batch_size
from stockpact.sim.chain.chain import Chain
from stockpact.sim.figures import Figure, Ratio
from stockpact.sim.streams import BLOCK, Lanes

Amount = Literal["cost", "net_cost", "profit"]

Step = str | int
"""A key in the results, or the number of a period."""
Place = tuple[Step, ...]

_TOP, _MISSES = "top", "misses"
"""A ratio is kept as three rows: one of these, its bottom, and their sum."""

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
    transfers: Array
    """What the firms paid each other, by replication."""
    carried: Array
    """Like `costs`: the worth of the change in stock. It has no rows where that is all nothing."""
    exact: bool
    """Nothing was random, so the one replication is the answer."""
    ongoing: bool
    """Whether some rule runs for the long run, so that stock left at the end has a worth."""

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
        if path in self._rows:
            return self.moments.estimate(self._rows[path], self.exact)
        misses = (*path, _MISSES) in self._rows
        top = self._rows[*path, _MISSES if misses else _TOP]
        ratio = self.moments.ratio(top, top + 1, top + 2, self.exact)
        return share_left(ratio) if ratio and misses else ratio

    def figure(self, *path: Step) -> Estimate:
        """The estimate of a figure that every replication has."""
        estimate = self.estimate(*path)
        assert estimate is not None
        return estimate

    def total(self, figure: Amount, agent: str | None = None) -> Estimate:
        return mean_of(self.values(figure, agent), self.exact)

    def values(self, figure: Amount, agent: str | None = None) -> Array:
        """The cost or profit of an agent, or of the chain, by replication."""
        if figure == "net_cost":
            return self.values("cost", agent) - (self.transfers if agent is None else 0)
        table = self.costs if figure == "cost" else self.profits
        return self._of(table, agent)

    def fair_profit(self, agent: str | None = None) -> Array:
        """Profit, with the change in stock counted at its worth."""
        profit = self.values("profit", agent)
        return profit + self._of(self.carried, agent) if len(self.carried) else profit

    def _of(self, table: Array, agent: str | None) -> Array:
        return np.asarray(table.sum(axis=0) if agent is None else table[self._places[agent]])


def joined(parts: list[Outcome]) -> Outcome:
    first = parts[0]
    return Outcome(
        first.paths,
        reduce(add, (part.moments for part in parts)),
        first.agents,
        np.hstack([part.costs for part in parts]),
        np.hstack([part.profits for part in parts]),
        np.hstack([part.transfers for part in parts]),
        np.hstack([part.carried for part in parts]),
        first.exact,
        first.ongoing,
    )


def difference(figure: Amount, agent: str | None, case: Outcome, against: Outcome) -> Array:
    """`case` minus `against`, replication by replication."""
    return paired(
        case.values(figure, agent), against.values(figure, agent), case.exact or against.exact
    )


def gain(agent: str | None, case: Outcome, against: Outcome) -> Array:
    """The difference in profit, with none from free opening stock or from emptied shelves."""
    if case.ongoing or against.ongoing:
        return paired(
            case.fair_profit(agent), against.fair_profit(agent), case.exact or against.exact
        )
    return difference("profit", agent, case, against)


def mean_gain(agent: str | None, case: Outcome, against: Outcome) -> Estimate:
    return mean_of(gain(agent, case, against), case.exact and against.exact)


def paired(a: Array, b: Array, exact: bool) -> Array:
    """`a` minus `b` over the replications that both have. An exact run pairs with them all."""
    if exact:
        return a - b
    shared = min(len(a), len(b))
    return a[:shared] - b[:shared]


def mean_difference(figure: Amount, agent: str | None, case: Outcome, against: Outcome) -> Estimate:
    return mean_of(difference(figure, agent, case, against), case.exact and against.exact)


def divide(chain: Chain, seed: int, replications: int) -> list[Lanes]:
    """The batches of a run. They depend on the chain alone, never on the number of workers."""
    size = max(BLOCK, _CELLS // len(chain.sites) // BLOCK * BLOCK)
    size = min(size, batch_size(chain))
    size = 1 if chain.exact_events else lanes_that_fit(chain, size)
    if size > BLOCK:
        size -= size % BLOCK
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

    books = simulate(chain, lanes, tick)
    rows = _rows(books.figures)
    agents = list(chain.agents)
    priced = any(np.any(rate) for s in chain.sites for rate in (s.unit_cost, s.order_cost, s.price))
    carried = [books.carried[name] for name in agents] if priced else []
    return Outcome(
        paths=list(rows),
        moments=_moments(list(rows.values())),
        agents=agents,
        costs=np.array([rows[name, "cost"] for name in agents]),
        profits=np.array([rows[name, "profit"] for name in agents]),
        transfers=books.transfers,
        carried=np.array(carried).reshape(len(carried), lanes.count),
        exact=not chain.random,
        ongoing=any(not isinstance(s.policy, PlansAhead | HoldsNothing) for s in chain.sites),
    )


def _rows(figures: dict[Place, Figure]) -> dict[Place, Array]:
    rows = {}
    for path, figure in figures.items():
        if isinstance(figure, Ratio):
            rows[*path, _MISSES if figure.misses else _TOP] = figure.top
            rows[*path, "bottom"] = figure.bottom
            rows[*path, "sum"] = figure.top + figure.bottom
        else:
            rows[path] = figure
    return rows
