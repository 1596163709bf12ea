"""Running many items' chains side by side, and noting what one agent orders."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stockpact.analysis.montecarlo.packing import packed
from stockpact.arrays import Array
from stockpact.policies.rhythms import longest_gap
from stockpact.sim.chain.chain import Chain
from stockpact.sim.course import Course
from stockpact.sim.figures import Ratio, summed, tally
from stockpact.sim.ledger import Ledger
from stockpact.sim.periods.network import PeriodicNetwork
from stockpact.sim.streams import Lanes


class Totals(NamedTuple):
    """Each has an entry a replication. Money is the chain's, and the rest the agent's."""

    cost: Array
    profit: Array
    net_cost: Array
    worth: Array
    """The profit with the change in stock, so that running the shelves down gains nothing."""
    mean_stock: Array
    short: Array
    demand: Array
    short_cycles: Array
    cycles: Array


class Played(NamedTuple):
    """One chain's measured periods."""

    totals: Totals
    orders: Array
    """By period, in the first replication. So are the next two."""
    on_hand: float
    """When measuring starts. Negative is a backlog."""
    due: Array


def play(chains: Sequence[Chain], batches: Sequence[list[Lanes]], agent: str) -> list[Played]:
    """Each chain in its own `batches` of replications. No figure depends on the other chains."""
    parts: list[list[Played]] = [[] for _ in chains]
    for members, lanes in packed(chains, batches):
        played = _play_pack([chains[member] for member in members], lanes, agent)
        for member, part in zip(members, played, strict=True):
            parts[member].append(part)
    return list(map(_joined, parts))


def _joined(parts: list[Played]) -> Played:
    if len(parts) == 1:
        return parts[0]
    return parts[0]._replace(totals=Totals(*np.hstack([part.totals for part in parts])))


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
    pipelines = [each.pipelines for each in network.stepped]
    reach = sum(max(len(pipeline.due(0)) for pipeline in own) for own in pipelines) + 1
    reach += sum(longest_gap(site) - 1 for site in chain.sites)
    on_hand, due = point.net[firsts].tolist(), point.due(reach)[:, firsts].T.copy()
    course.advance(course.end)
    course.finish()
    totals = [figure.reshape(len(chains), -1) for figure in _totals(course, point.ledger)]
    network.release()
    by_chain = map(Totals._make, zip(*totals, strict=True))
    return list(map(Played, by_chain, orders[chain.measured].T, on_hand, due))


def _totals(course: Course, agents_ledger: Ledger) -> Totals:
    """Of all lanes."""
    ledgers, time = [each.ledger for each in course.network.stepped], course.chain.horizon
    tallies = [tally(ledger, time, 1.0) for ledger in ledgers]
    whole, own = summed(tallies), tallies[ledgers.index(agents_ledger)]
    cost, profit = np.asarray(whole["cost"]), np.asarray(whole["profit"])
    units, cycles = own["fill_rate"], own["service_level"]
    assert isinstance(units, Ratio) and isinstance(cycles, Ratio)
    carried = course.carry_over.by_point(lots_count=False).values()
    return Totals(
        cost=cost,
        profit=profit,
        net_cost=cost - np.sum([ledger.transfers() for ledger in ledgers], axis=0),
        worth=profit + np.sum([*carried], axis=0),
        mean_stock=np.asarray(own["mean_stock"]),
        short=units.top,
        demand=units.bottom,
        short_cycles=cycles.top,
        cycles=cycles.bottom,
    )
