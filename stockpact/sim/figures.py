"""What a run's ledgers come to, lane by lane."""

from typing import NamedTuple

import numpy as np

from stockpact.arrays import Array
from stockpact.sim import ledger as rows
from stockpact.sim.ledger import Ledger


class Ratio(NamedTuple):
    """A figure that is a total over a total. A mean of each lane's own ratio would be biased."""

    top: Array
    bottom: Array
    misses: bool = False
    """Whether `top` counts failures, and the figure is the share that did not fail."""


Figure = Array | Ratio
Figures = dict[str, Figure]
_SERVICE = {"demand", "units_short", "mean_backlog", "fill_rate", "service_level"}
_SERVICE |= {"in_stock_rate", "bullwhip"}


def tally(ledger: Ledger, time: float, scale: float) -> Figures:
    """A ledger's figures, in a form that adds up over products.

    `time` is how long it was kept, and totals are multiplied by `scale`.
    Cost components are keyed "components.NAME".
    """
    sums, components, revenue = ledger.sums, ledger.costs(), ledger.revenue()
    cost = sum(components.values(), np.zeros(ledger.lanes))
    totals = {
        "cost": cost,
        "profit": revenue - cost,
        "revenue": revenue,
        **{f"components.{name}": amount for name, amount in components.items()},
        **ledger.counters,
        "order_count": sums[rows.ORDERS],
        "demand": sums[rows.DEMAND],
        "units_short": sums[rows.SHORT],
    }
    means = {"mean_stock": sums[rows.STOCK], "mean_backlog": sums[rows.BACKLOG], **ledger.means}
    in_stock = Ratio(sums[rows.STOCKOUTS], np.full(ledger.lanes, float(time)), misses=True)
    cycles = Ratio(sums[rows.SHORT_CYCLES], sums[rows.CYCLES], misses=True)
    return {
        **{name: total * scale for name, total in totals.items()},
        **{name: total / time for name, total in means.items()},
        "fill_rate": Ratio(sums[rows.SHORT], sums[rows.DEMAND], misses=True),
        "service_level": in_stock if ledger.cycle_is_a_period else cycles,
        "in_stock_rate": in_stock,
        "bullwhip": Ratio(ledger.scatter(rows.ORDERED, time), ledger.scatter(rows.DEMAND, time)),
    }


def within(figures: Figures, lanes: slice) -> Figures:
    return {
        name: Ratio(x.top[lanes], x.bottom[lanes], x.misses) if isinstance(x, Ratio) else x[lanes]
        for name, x in figures.items()
    }


def without_service(figures: Figures) -> Figures:
    return {name: figure for name, figure in figures.items() if name not in _SERVICE}


def summed(parts: list[Figures]) -> Figures:
    total = dict(parts[0])
    for part in parts[1:]:
        for name, figure in part.items():
            total[name] = _added(total[name], figure) if name in total else figure
    return total


def _added(a: Figure, b: Figure) -> Figure:
    if isinstance(a, Ratio) and isinstance(b, Ratio):
        return Ratio(a.top + b.top, a.bottom + b.bottom, a.misses)
    assert not isinstance(a, Ratio) and not isinstance(b, Ratio)
    return a + b
