"""Running many items' chains side by side, and noting what one agent orders."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stockpact.analysis.montecarlo.packing import packed
from stockpact.arrays import Array
from stockpact.sim import ledger as rows
from stockpact.sim.chain.chain import Chain
from stockpact.sim.course import Course
from stockpact.sim.periods.network import PeriodicNetwork
from stockpact.sim.streams import Lanes


class Played(NamedTuple):
    """One chain's measured periods."""

    totals: Array
    """A column a replication. The rows are named by the properties."""
    orders: Array
    """By period, in the first replication. So are the next two."""
    on_hand: float
    """When measuring starts. Negative is a backlog."""
    due: Array

    @property
    def cost(self) -> Array:
        return np.asarray(self.totals[0])

    @property
    def profit(self) -> Array:
        return np.asarray(self.totals[1])

    @property
    def net_cost(self) -> Array:
        return np.asarray(self.totals[2])

    @property
    def mean_stock(self) -> Array:
        return np.asarray(self.totals[3])

    @property
    def short(self) -> Array:
        return np.asarray(self.totals[4])

    @property
    def demand(self) -> Array:
        return np.asarray(self.totals[5])

    @property
    def short_cycles(self) -> Array:
        return np.asarray(self.totals[6])

    @property
    def cycles(self) -> Array:
        return np.asarray(self.totals[7])

    @property
    def worth(self) -> Array:
        """The profit with the change in stock, so that running the shelves down gains nothing."""
        return np.asarray(self.profit + self.totals[8])


def play(chains: Sequence[Chain], batches: Sequence[list[Lanes]], agent: str) -> list[Played]:
    """Each chain in its own `batches` of replications. No figure depends on the other chains."""
    parts: list[list[Played]] = [[] for _ in chains]
    for members, lanes in packed(chains, batches):
        played = _play_pack([chains[member] for member in members], lanes, agent)
        for member, part in zip(members, played, strict=True):
            parts[member].append(part)
    return [
        own[0]._replace(totals=np.hstack([part.totals for part in own])) if own[1:] else own[0]
        for own in parts
    ]


def _play_pack(chains: list[Chain], lanes: Lanes, agent: str) -> list[Played]:
    # Mesa is slow to import, and `plan` needs none of it.
    from stockpact.agents.model import ChainModel

    chain = chains[0]
    course = Course(chain, lanes, chains[1:])
    network = course.network
    assert isinstance(network, PeriodicNetwork)
    point, firsts = network.points[agent, ""], slice(None, None, lanes.count)
    orders = np.zeros((chain.periods, len(chains)))

    def note(period: int, by_source: Sequence[Array]) -> None:
        orders[period] = sum(order[firsts] for order in by_source)

    point.purchasing.on_order.append(note)
    ChainModel(course)
    if chain.warmup:
        course.advance(chain.warmup)
    point.now = chain.warmup
    reach = max(len(pipeline.due(0)) for pipeline in point.pipelines) + 1
    on_hand, due = point.net[firsts].tolist(), point.due(reach)[:, firsts].T.copy()
    course.advance(course.end)
    course.finish()
    ledgers = [each.ledger for each in network.stepped]
    costs = [sum(ledger.costs().values(), np.zeros(network.width)) for ledger in ledgers]
    cost, sums = np.sum(costs, axis=0), point.ledger.sums
    cycles = sums[rows.SHORT_CYCLES], sums[rows.CYCLES]
    if point.ledger.cycle_is_a_period:
        cycles = sums[rows.STOCKOUTS], np.full(network.width, chain.horizon)
    totals = np.array(
        [
            cost,
            np.sum(
                [each.revenue() - own for each, own in zip(ledgers, costs, strict=True)], axis=0
            ),
            cost - np.sum([ledger.transfers() for ledger in ledgers], axis=0),
            sums[rows.STOCK] / chain.horizon,
            sums[rows.SHORT],
            sums[rows.DEMAND],
            *cycles,
            np.sum([*course.carry_over.by_point(lots_count=False).values()], axis=0),
        ]
    ).reshape(-1, len(chains), lanes.count)
    network.release()
    measured = orders[chain.measured].T
    return [Played(totals[:, n], measured[n], on_hand[n], due[n]) for n in range(len(chains))]
