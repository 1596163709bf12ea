"""Replications in batches, and what is kept of them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from operator import add
from typing import Literal, NamedTuple

import numpy as np

from stockpact.analysis.montecarlo.estimates import Moments, mean_of, share_left
from stockpact.analysis.records.estimate import Estimate
from stockpact.arrays import Array, nonzero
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


class _Index(NamedTuple):
    rows: dict[Place, int]
    branches: dict[Place, dict[Step, None]]


@lru_cache(maxsize=2)
def _index_of(paths: tuple[Place, ...]) -> _Index:
    """The variants of a chain share one."""
    branches: dict[Place, dict[Step, None]] = {}
    for path in paths:
        for depth, step in enumerate(path):
            branches.setdefault(path[:depth], {})[step] = None
    return _Index({path: row for row, path in enumerate(paths)}, branches)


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
    def _index(self) -> _Index:
        return _index_of(tuple(self.paths))

    @cached_property
    def _places(self) -> dict[str, int]:
        return {agent: place for place, agent in enumerate(self.agents)}

    def names_under(self, *path: Step) -> list[str]:
        """The keys that follow `path` in the results."""
        return [str(step) for step in self._index.branches.get(path, ())]

    def estimate(self, *path: Step) -> Estimate | None:
        """None for a ratio that no replication defines."""
        if path in self._index.rows:
            return self.moments.estimate(self._index.rows[path], self.exact)
        misses = (*path, _MISSES) in self._index.rows
        top = self._index.rows[*path, _MISSES if misses else _TOP]
        ratio = self.moments.ratio(top, top + 1, top + 2, self.exact)
        return share_left(ratio) if ratio and misses else ratio

    def figure(self, *path: Step) -> Estimate:
        """The estimate of a figure that every replication has."""
        estimate = self.estimate(*path)
        assert estimate is not None
        return estimate

    def mean(self, *path: Step) -> float:
        """The same figure alone, for work that needs no interval."""
        return float(self.moments.mean.item(self._index.rows[path]))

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
    if len(parts) == 1:
        return first
    # A batch keeps no worth of stock if none of its variants has any.
    valued = all(len(part.carried) for part in parts)
    return Outcome(
        first.paths,
        reduce(add, (part.moments for part in parts)),
        first.agents,
        np.hstack([part.costs for part in parts]),
        np.hstack([part.profits for part in parts]),
        np.hstack([part.transfers for part in parts]),
        np.hstack([part.carried if valued else part.carried[:0] for part in parts]),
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
    size = lanes_that_fit(chain, size)
    if size > BLOCK:
        size -= size % BLOCK
    lookahead = min(math.ceil(chain.steps), 32 if len(chain.sites) <= 32 else 8)
    return [
        Lanes(seed, first, min(size, replications - first), lookahead)
        for first in range(0, replications, size)
    ]


def _moments(rows: list[Array], replications: int) -> Moments:
    """A row for each variant of each figure. A few at a time, since the arithmetic takes copies."""
    step = max(_CELLS // len(rows[0]), 1)
    parts = [
        Moments.of(np.array(rows[first : first + step]).reshape(-1, replications))
        for first in range(0, len(rows), step)
    ]
    return Moments(*np.hstack([(part.count, part.mean, part.scatter) for part in parts]))


def run_batch(
    chain: Chain,
    lanes: Lanes,
    tick: Callable[[float], None] | None = None,
    variants: Sequence[Chain] = (),
) -> Outcome:
    """With `variants`, the outcome holds them all side by side, for `by_variant` to take apart."""
    # Mesa is slow to import, and `solve` never gets here.
    from stockpact.agents.model import simulate

    books = simulate(chain, lanes, tick, variants)
    rows = _rows(books.figures)
    agents = list(chain.agents)
    carried = np.array([books.carried[name] for name in agents])
    sites = (site for each in (chain, *variants) for site in each.sites)
    valued = any(nonzero(rate) for s in sites for rate in (s.unit_cost, s.order_cost, s.price))
    return Outcome(
        paths=list(rows),
        moments=_moments(list(rows.values()), lanes.count),
        agents=agents,
        costs=np.array([rows[name, "cost"] for name in agents]),
        profits=np.array([rows[name, "profit"] for name in agents]),
        transfers=books.transfers,
        carried=carried if valued else carried[:0],
        exact=not chain.random,
        ongoing=any(not isinstance(s.policy, PlansAhead | HoldsNothing) for s in chain.sites),
    )


def by_variant(outcome: Outcome, count: int) -> list[Outcome]:
    moments, width = outcome.moments, outcome.replications // count
    parts = []
    for variant in range(count):
        rows, lanes = slice(variant, None, count), slice(variant * width, (variant + 1) * width)
        parts.append(
            Outcome(
                paths=outcome.paths,
                agents=outcome.agents,
                exact=outcome.exact,
                ongoing=outcome.ongoing,
                moments=Moments(moments.count[rows], moments.mean[rows], moments.scatter[rows]),
                costs=outcome.costs[:, lanes],
                profits=outcome.profits[:, lanes],
                transfers=outcome.transfers[lanes],
                carried=outcome.carried[:, lanes],
            )
        )
    return parts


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
