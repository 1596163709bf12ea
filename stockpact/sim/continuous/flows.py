"""The compiled bookkeeping of demand in continuous time."""

import numpy as np

from stockpact.arrays import TINY, Array, compiled
from stockpact.sim.ledger import BACKLOG, DEMAND, SHORT, SOLD, STOCK, STOCKOUTS

WAITS, LOST, OUTSOURCED = range(3)
SHORTAGES = {"backorder": WAITS, "lost": LOST, "outsource": OUTSOURCED}


@compiled
def drain(
    demand: Array,
    peak: Array,
    span: float,
    smooth: bool,
    shortage: int,
    net: Array,
    position: Array,
    sums: Array,
) -> None:
    """Serve the demand of one step, whose running total was at most `peak` within it.

    Units short are counted net of returns, so their number does not grow as steps shrink.
    """
    for i in range(len(net)):
        before = net[i]
        missed = 0.0 if shortage == WAITS else max(peak[i] - max(before, 0.0), 0.0)
        after = before - demand[i] + missed
        late = max(-after, 0.0) - max(-before, 0.0)
        stock = (max(before, 0.0) + max(after, 0.0)) / 2
        out = ((before < -TINY) + (after < -TINY)) / 2 + (missed / peak[i] if missed > 0 else 0.0)
        end = before - demand[i]
        if smooth and before * end < 0 and (shortage == WAITS or peak[i] == demand[i]):
            # The stock crosses zero within the step.
            share = max(before, end) / abs(demand[i])
            stock, out = share * max(before, end) / 2, 1 - share
        owed = stock - (before + after) / 2 if shortage == WAITS else max(-before, 0.0)
        net[i] = after
        position[i] += after - before
        sums[DEMAND, i] += demand[i]
        sums[SOLD, i] += demand[i] - late - (missed if shortage == LOST else 0.0)
        sums[SHORT, i] += late + missed
        sums[STOCK, i] += stock * span
        sums[BACKLOG, i] += owed * span
        sums[STOCKOUTS, i] += min(out, 1.0) * span


@compiled
def customers(
    times: Array, now: float, until: float, shortage: int, net: Array, position: Array, sums: Array
) -> None:
    """Serve one lane's customers, who come at `times` and want one unit each."""
    for index in range(len(times) + 1):
        time = times[index] if index < len(times) else until
        sums[STOCK, 0] += max(net[0], 0.0) * (time - now)
        sums[BACKLOG, 0] += max(-net[0], 0.0) * (time - now)
        sums[STOCKOUTS, 0] += (net[0] <= TINY) * (time - now)
        now = time
        if index < len(times):
            served = min(max(net[0], 0.0), 1.0)
            taken = 1.0 if shortage == WAITS else served
            net[0] -= taken
            position[0] -= taken
            sums[DEMAND, 0] += 1
            sums[SHORT, 0] += 1 - served
            sums[SOLD, 0] += 1.0 if shortage == OUTSOURCED else served


@compiled
def brownian_peak(demand: Array, variance: float, uniforms: Array) -> Array:
    """Draw the highest point of a Brownian path from 0 to `demand`."""
    peak: Array = (demand + np.sqrt(demand**2 - 2 * variance * np.log1p(-uniforms))) / 2
    return peak
