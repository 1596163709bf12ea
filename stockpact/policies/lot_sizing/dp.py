"""Exact dynamic programs for one or two stages without capacities.

Demand is cut into *items*, served first come, first served. Each item takes one dispatch and one
production run, neither earlier than the item before it took, and a setup is paid whenever either
changes. A shortest path through (run, dispatch) pairs then costs O(T²) an item: O(T³) in all for
two stages, and O(T²) for one, which has no runs to choose.
"""

import numpy as np

from stockpact.arrays import Array, Indices, compiled
from stockpact.policies.lot_sizing.lots import Lots, tidy

SETUP, UNIT, HOLDING, BACKORDER = range(4)
LONGEST_PAIR = 600
"""Periods for two stages: the way back through the program takes T³/2 bytes."""

_NEW_DISPATCH, _BEST_DISPATCH, _NEW_RUN, _BEST_RUN = 1, 2, 4, 8


def shape_obstacle(lots: Lots, periods: int) -> str | None:
    """Why the program cannot even plan `periods` of this problem with its limits lifted, if so."""
    first, *others = lots.stages
    if len(others) > 1 or (others and first.sources != ((1, 1.0),)):
        return "it covers one agent, or one customer with its one source"
    if first.may_backlog and first.shortage.any():
        return "it cannot weigh a shortage_cost against planned backlog"
    if others and others[0].demand.any():
        return "the supplier has other demand too"
    if others and periods > LONGEST_PAIR:
        return f"it covers two stages for at most {LONGEST_PAIR} periods"
    return None


def obstacle(lots: Lots) -> str | None:
    """Why the program would miss the optimum of this problem with its limits lifted, if so."""
    if reason := shape_obstacle(lots, lots.periods):
        return reason
    first, *others = lots.stages
    if lots.whole and (np.any(first.demand % 1) or np.any(free_supply(lots) % 1)):
        return "whole units do not fit fractional demand or stock"
    if others and others[0].free < 0:
        return "the supplier opens with a backlog"
    if has_surplus(lots):
        return "it may pay to pass on opening stock that is never sold"
    return None


def has_surplus(lots: Lots) -> bool:
    """Whether a supplier may gain by shipping opening stock for which there is no demand."""
    first, supplier = lots.stages[0], lots.stages[-1]
    if supplier is first or supplier.free <= 0:
        return False
    spare = supplier.free > max(first.demand.sum() - first.free, 0)
    cheaper = first.lead or any(first.holding < supplier.holding)
    return bool(first.unit.min() < 0 or (spare and cheaper))


def cost_table(lots: Lots) -> Array:
    return np.array([[s.setup, s.unit, s.holding, s.backorder] for s in lots.stages])


def free_supply(lots: Lots) -> Array:
    free = np.array([stage.receipts for stage in lots.stages])
    free[:, 0] += [stage.opening for stage in lots.stages]
    return free


def solve(lots: Lots, costs: Array | None = None) -> Array:
    """The best orders with all limits lifted. What cannot be on time comes as early as it can."""
    first, orders = lots.stages[0], np.zeros((len(lots.stages), lots.periods))
    leads = np.array([stage.lead for stage in lots.stages])
    costs = cost_table(lots) if costs is None else costs
    plan(costs, leads, first.may_backlog, first.demand, free_supply(lots), orders)
    return tidy(orders, float(orders.max()))


@compiled
def _items(demand: Array, free: Array, made_from: int) -> tuple[Array, Indices, Indices]:
    """Each item's size, its due period, and when free supply has it ready (−1: it is made)."""
    periods = len(demand)
    size = np.empty(2 * periods)
    due, ready = np.empty(2 * periods, np.int64), np.empty(2 * periods, np.int64)
    dust = 1e-9 + 1e-13 * demand.sum()
    count, lot, uncovered = 0, 0, -free[0].sum()
    left = free[1, 0] if len(free) > 1 else np.inf
    for t in range(periods):
        uncovered += demand[t]
        while uncovered > dust:
            while left <= dust and lot < min(made_from, periods - 1):
                lot += 1
                left += free[1, lot]
            size[count] = uncovered if left <= dust else min(uncovered, left)
            due[count], ready[count] = t, -1 if left <= dust else lot
            left -= 0.0 if left <= dust else size[count]
            uncovered -= size[count]
            count += 1
    return size[:count], due[:count], ready[:count]


@compiled
def plan(
    costs: Array, leads: Indices, may_backlog: bool, demand: Array, free: Array, orders: Array
) -> None:
    """Write the best plan to `orders`. `free` is what each stage gets without ordering.

    Column c is the dispatch of period c − 1, row r the run that arrives in period r − 1;
    0 stands for none yet.
    """
    orders[:] = 0.0
    periods, paired, lead = len(demand), len(costs) > 1, leads[0]
    made_from, last = leads[1] if paired else 0, periods - lead
    if last <= 0:
        return
    size, due, ready = _items(demand, free, made_from)
    rows = last + 1 if paired else 1
    held, owed, waited = np.zeros(periods + 1), np.zeros(periods + 1), np.zeros(periods + 1)
    for t in range(periods):
        held[t + 1] = held[t] + costs[0, HOLDING, t]
        owed[t + 1] = owed[t] + costs[0, BACKORDER, t]
        waited[t + 1] = waited[t] + (costs[1, HOLDING, t] if paired else 0.0)
    dispatch, run, making = np.full(last + 1, np.inf), np.full(rows, np.inf), np.zeros(rows)
    dispatch[1:] = costs[0, SETUP, :last]
    for r in range(made_from + 1, rows):
        run[r] = costs[1, SETUP, r - 1 - made_from]
        making[r] = costs[1, UNIT, r - 1 - made_from] - waited[r - 1]
    value = np.full((rows, last + 1), np.inf)
    value[0, 0] = 0.0
    marks = np.empty((len(size), rows, last + 1), np.uint8)
    sending = np.empty(last + 1)
    count = used_rows = used_columns = 0
    for i in range(len(size)):
        earliest = made_from if ready[i] < 0 else ready[i]
        if earliest >= last:
            break
        used_columns = last + 1 if may_backlog else max(due[i] - lead, earliest) + 2
        used_rows = used_columns if ready[i] < 0 else 1
        sending[: earliest + 1] = np.inf
        for s in range(earliest, used_columns - 1):
            timing = max(held[due[i]] - held[s + lead], owed[s + lead] - owed[due[i]])
            sending[s + 1] = size[i] * (costs[0, UNIT, s] + waited[s] + timing)
        making[0] = np.inf if ready[i] < 0 else 0.0
        _serve(value, marks[i], dispatch, sending[:used_columns], run, making[:used_rows], size[i])
        count += 1
    if count:
        # Of equal plans take the one that orders latest.
        end = int(value[:used_rows, :used_columns].ravel()[::-1].argmin())
        r, c = used_rows - 1 - end // used_columns, used_columns - 1 - end % used_columns
        _walk_back(marks[:count], size, r, c, made_from, orders)


@compiled
def _serve(
    value: Array,
    marks: Array,
    dispatch: Array,
    sending: Array,
    run: Array,
    making: Array,
    size: float,
) -> None:
    """Serve one more item: keep the dispatch or pay for a new one, and likewise the run."""
    best_run = np.full(len(sending), np.inf)
    for r in range(len(making)):
        best_dispatch, setup, made = np.inf, run[r], size * making[r]
        for column in range(r, len(sending)):
            c = np.uint64(column)  # spares the check for a negative index
            kept, switched, earlier = value[r, c], best_dispatch + dispatch[c], best_run[c]
            sent = min(kept, switched)
            marks[r, c] = (
                _NEW_DISPATCH * (switched <= kept)
                + _BEST_DISPATCH * (kept <= best_dispatch)
                + _NEW_RUN * (earlier + setup <= sent)
                + _BEST_RUN * (sent <= earlier)
            )
            best_dispatch = min(best_dispatch, kept)
            best_run[c] = min(earlier, sent)
            value[r, c] = min(sent, earlier + setup) + made + sending[c]


@compiled
def _walk_back(marks: Array, size: Array, r: int, c: int, made_from: int, orders: Array) -> None:
    for i in range(len(marks) - 1, -1, -1):
        orders[0, c - 1] += size[i]
        if r > 0:
            orders[1, r - 1 - made_from] += size[i]
        if marks[i, r, c] & _NEW_RUN:
            r -= 1
            while not marks[i, r, c] & _BEST_RUN:
                r -= 1
        if marks[i, r, c] & _NEW_DISPATCH:
            c -= 1
            while not marks[i, r, c] & _BEST_DISPATCH:
                c -= 1
