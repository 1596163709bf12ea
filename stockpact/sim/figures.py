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


def figures_of(ledgers: list[Ledger], time: float, scale: float = 1.0) -> dict[str, Figure]:
    """Every figure of the ledgers together.

    `time` is how long they were kept, and totals are multiplied by `scale`.
    Cost components are keyed "components.NAME".
    """
    sums = np.sum([ledger.sums for ledger in ledgers], axis=0)
    totals: dict[str, Array] = {"revenue": np.sum([x.revenue() for x in ledgers], axis=0)}
    means: dict[str, Array] = {"mean_stock": sums[rows.STOCK], "mean_backlog": sums[rows.BACKLOG]}
    cost = np.zeros(ledgers[0].lanes)
    for ledger in ledgers:
        for name, amount in ledger.costs().items():
            cost += amount
            totals[f"components.{name}"] = totals.get(f"components.{name}", 0) + amount
        for table, counters in ((totals, ledger.counters), (means, ledger.means)):
            for name, counter in counters.items():
                table[name] = table.get(name, 0) + counter
        if ledger.cycle_is_a_period:
            sums[rows.CYCLES] += time
            sums[rows.SHORT_CYCLES] += ledger.sums[rows.STOCKOUTS]
    totals = {"cost": cost, "profit": totals["revenue"] - cost, **totals}
    totals["order_count"] = sums[rows.ORDERS]
    totals["demand"] = sums[rows.DEMAND]
    totals["units_short"] = sums[rows.SHORT]
    return {
        **{name: total * scale for name, total in totals.items()},
        **{name: total / time for name, total in means.items()},
        "fill_rate": Ratio(sums[rows.SHORT], sums[rows.DEMAND], misses=True),
        "service_level": Ratio(sums[rows.SHORT_CYCLES], sums[rows.CYCLES], misses=True),
        "in_stock_rate": 1 - sums[rows.STOCKOUTS] / (time * len(ledgers)),
        "bullwhip": Ratio(
            np.sum([x.scatter(rows.ORDERED, time) for x in ledgers], axis=0),
            np.sum([x.scatter(rows.DEMAND, time) for x in ledgers], axis=0),
        ),
    }
