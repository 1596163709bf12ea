"""What a plan leads to if the forecast comes true, by the simulator's rules.

No solver uses this, so it is the judge of them all.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from stockpact.arrays import TINY, Array, positive
from stockpact.policies.lot_sizing.shelves import Shelf
from stockpact.policies.lot_sizing.stage import Stage, customers, sequence, tidy, users


@dataclass
class Flows:
    """Arrays have a row a stage and an entry a period."""

    orders: Array
    """As placed: a stage that makes to order places its own, whatever the plan says."""
    stock: Array
    backlog: Array
    short: Array
    """Units not served on time, whether they then wait or not."""
    waiting: Array
    """The market's part of the backlog."""
    waste: Array
    owed: dict[tuple[int, int], Array] = field(default_factory=dict)
    """The rest of it, by customer and source."""
    let_down: bool = False
    """Whether an order is cancelled, lacks its parts, or comes from outside and has to wait."""


def play(stages: Sequence[Stage], orders: Array) -> Flows:
    size = float(orders.max())
    if not any(stage.follows or stage.shelf_life for stage in stages):
        net = _net_stock(stages, orders, size)
        short = [index for index, row in enumerate(net) if row.min() < 0]
        if all(_only_the_market_waits(stages, index) for index in short):
            backlog = positive(-net) + 0.0
            late = np.minimum(backlog, [stage.demand for stage in stages])
            return Flows(orders, positive(net) + 0.0, backlog, late, backlog, np.zeros(net.shape))
    flows = _Run(stages, orders).flows
    size = max(size, *(float(stage.demand.max()) for stage in stages))
    tables = flows.orders, flows.stock, flows.backlog, flows.short, flows.waiting, flows.waste
    for table in (*tables, *flows.owed.values()):
        table[:] = tidy(table, size)
    return flows


def _only_the_market_waits(stages: Sequence[Stage], index: int) -> bool:
    stage = stages[index]
    supplies = np.any(stage.committed) or customers(stages, index) or users(stages, index)
    return stage.unmet == "backorder" and not supplies


def _net_stock(stages: Sequence[Stage], orders: Array, size: float) -> Array:
    """On hand − backlog at the end of each period, if all orders are shipped at once."""
    change = np.array([stage.receipts - stage.demand for stage in stages])
    change[:, 0] += [stage.opening for stage in stages]
    move(stages, orders, change)
    return tidy(np.cumsum(change, axis=1), size)


def move(stages: Sequence[Stage], orders: Array, change: Array) -> None:
    """Add to `change` what orders bring and take. The last two axes are stage and period."""
    periods = orders.shape[-1]
    for index, stage in enumerate(stages):
        if not stage.routed:
            place = index if stage.host is None else stage.host
            change[..., place, stage.lead :] += orders[..., index, : max(periods - stage.lead, 0)]
        for source, share in stage.draws:
            change[..., source, :] -= share * orders[..., index, :]


class _Run:
    """Period by period: customers order first, and sources ship first."""

    def __init__(self, stages: Sequence[Stage], orders: Array) -> None:
        self._stages = stages
        self.flows = Flows(orders.copy(), *np.zeros((5, *orders.shape)))
        self._arrivals = np.array([stage.receipts for stage in stages], dtype=float)
        self._stock = [max(stage.opening, 0.0) for stage in stages]
        self._position = [stage.free for stage in stages]
        self._market = [stage.market for stage in stages]
        self._committed = [stage.by_period(stage.committed) for stage in stages]
        self._customers = [
            sorted(customers(stages, index), key=lambda pair: stages[pair[0]].priority)
            for index in range(len(stages))
        ]
        self._users = [users(stages, index) for index in range(len(stages))]
        self._shelves = {i: Shelf(stage) for i, stage in enumerate(stages) if stage.shelf_life}
        self._sequence = sequence(stages)
        # What each stage owes its customers, in order of priority, and last the market.
        self._owed = [
            [0.0] * len(served) + [max(-stage.opening, 0.0)]
            for stage, served in zip(stages, self._customers, strict=True)
        ]
        for index, served in enumerate(self._customers):
            self.flows.owed |= {(other, index): np.zeros(orders.shape[1]) for other, _ in served}
        for period in range(orders.shape[1]):
            self._order(period)
            for index in reversed(self._sequence):
                self._close(index, period)

    def _order(self, t: int) -> None:
        orders, hours_left = self.flows.orders, {stage.name: stage.rate for stage in self._stages}
        for index in self._sequence:
            stage, takers = self._stages[index], self._customers[index] + self._users[index]
            asked = sum(share * orders[other, t] for other, share in takers)
            self._position[index] -= asked + self._committed[index][t]
            if stage.follows:
                room = hours_left[stage.name] / stage.hours
                wish = min(-self._position[index], stage.max_order[t], room)
                orders[index, t] = wish if wish > TINY + 1e-13 * asked else 0.0
            hours_left[stage.name] -= stage.hours * orders[index, t]
            self._position[index] += orders[index, t] - self._market[index][t]
            if not stage.routed:
                outside = 1 - sum(share for _, share in stage.sources)
                self._send(index, t, outside * orders[index, t])

    def _send(self, index: int, t: int, units: float) -> None:
        stage = self._stages[index]
        if (due := t + stage.lead) < self._arrivals.shape[1]:
            self._arrivals[index if stage.host is None else stage.host, due] += units

    def _close(self, index: int, t: int) -> None:
        stage, flows, served = self._stages[index], self.flows, self._customers[index]
        committed, market = self._committed[index][t], self._market[index][t]
        before = self._owed[index]
        asked = [share * flows.orders[other, t] for other, share in served]
        self._stock[index] += self._arrivals[index, t]
        had, lacking = self._stock[index], 0.0
        if self._users[index]:
            used = sum(units * flows.orders[user, t] for user, units in self._users[index])
            (lacking,) = self._ration(index, [used])
            flows.let_down |= stage.unmet != "outsource" and lacking > 1e-7 + 1e-10 * used
        owed = self._ration(index, before)
        *unmet, outside = self._ration(index, [*asked, committed])
        refused = sum(unmet) + outside
        unmet += self._ration(index, [market])
        flows.short[index, t] = lacking + refused + unmet[-1]
        if stage.unmet == "backorder":
            owed = [old + new for old, new in zip(owed, unmet, strict=True)]
        else:
            self._position[index] += flows.short[index, t]
        if refused > 1e-7 + 1e-10 * (sum(asked) + committed) and stage.unmet != "outsource":
            flows.let_down |= stage.unmet == "lost" or bool(committed > 0)
        for place, (other, _) in enumerate(served):
            self._send(other, t, before[place] + asked[place] - owed[place])
            flows.owed[other, index][t] = owed[place]
        self._owed[index] = owed
        if index in self._shelves:
            flows.waste[index, t] = self._shelves[index].expire(had, self._stock[index])
            self._stock[index] -= flows.waste[index, t]
        flows.stock[index, t], flows.backlog[index, t] = self._stock[index], sum(owed)
        flows.waiting[index, t] = owed[-1]

    def _ration(self, index: int, claims: list[float]) -> list[float]:
        """Meet claims from a stage's stock, and return what is left of each."""
        stock, total = self._stock[index], sum(claims)
        self._stock[index] = max(stock - total, 0.0)
        if total <= stock or total <= 0:
            return [0.0] * len(claims)
        if not self._stages[index].by_priority:
            return [claim * (total - stock) / total for claim in claims]
        left = []
        for claim in claims:
            left.append(max(claim - stock, 0.0))
            stock = max(stock - claim, 0.0)
        return left
