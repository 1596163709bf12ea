"""Exact dynamic programs for one or two stages without capacities.

Demand is cut into *items*, served first come, first served. Each item takes one dispatch and one
production run, neither earlier than the item before it took, and a setup is paid whenever either
changes. A shortest path through (run, dispatch) pairs then costs O(T²) an item: O(T³) in all for
two stages, and O(T²) for one, which has no runs to choose. An item may also be given up.

Costs are summed outwards from an item's own period. Differences of running totals would be as
fast, but one huge cost would wipe out the digits of all that follow it.
"""

import numpy as np

from stockpact.arrays import Array, Indices, compiled, inner, positive
from stockpact.policies.lot_sizing.lots import Lots
from stockpact.policies.lot_sizing.stage import tidy

SETUP, UNIT, HOLDING, BACKORDER, MISSING = range(5)
LONGEST_PAIR = 600
"""Periods for two stages: the way back through the program takes T³/2 bytes."""

_NEW_DISPATCH, _BEST_DISPATCH, _NEW_RUN, _BEST_RUN, _GIVEN_UP = 1, 2, 4, 8, 16


def shape_obstacle(lots: Lots, periods: int) -> str | None:
    """Why the program cannot even plan `periods` of this problem with its limits lifted, if so."""
    first, *others = lots.stages
    if lots.terms:
        return f"it cannot take {lots.terms[0]}"
    if len(others) > 1 or (others and first.sources != ((1, 1.0),)):
        return "it covers one agent, or one customer with its one source"
    if first.may_backlog and first.shortage.any():
        return "it cannot weigh a shortage_cost against planned backlog"
    if others and others[0].demand.any():
        return "the supplier has other demand too"
    if others and (others[0].follows or others[0].may_backlog or others[0].may_miss):
        return "it covers a supplier that fills every order from stock"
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
    if any(stage.receipts.any() for stage in lots.stages):
        return "it cannot take initial_orders"
    if others and others[0].free < 0:
        return "the supplier opens with a backlog"
    if others and others[0].free > 0 and first.may_miss:
        return "it cannot weigh giving up a sale against the supplier's opening stock"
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
    return np.array(
        [[s.setup, s.unit, s.holding, s.waiting, s.by_period(s.missing)] for s in lots.stages]
    )


def free_supply(lots: Lots) -> Array:
    free = np.array([stage.receipts for stage in lots.stages])
    free[:, 0] += [stage.opening for stage in lots.stages]
    return free


def solve(lots: Lots, costs: Array | None = None) -> Array:
    """The best orders with all limits lifted. What cannot be on time comes as early as it can."""
    return _planned(lots, cost_table(lots) if costs is None else costs)[0]


def solve_and_value(lots: Lots) -> tuple[Array, float]:
    """The same, and the least cost, for a problem with nothing on its way.

    The program may hold stock back from one sale for a dearer one, which the simulator does not.
    Its cost is then only a bound.
    """
    first = lots.stages[0]
    orders, value = _planned(lots, cost_table(lots))
    unsold = positive(tidy(first.free - np.cumsum(first.demand), first.free))
    value += float(first.holding @ unsold)
    for supplier in lots.stages[1:]:
        value += supplier.holding.sum() * max(supplier.free - orders[0].sum(), 0.0)
    return orders, float(value)


def _planned(lots: Lots, costs: Array) -> tuple[Array, float]:
    first, orders = lots.stages[0], np.zeros((len(lots.stages), lots.periods))
    leads = np.array([stage.lead for stage in lots.stages])
    value = plan(costs, leads, first.may_backlog, first.demand, free_supply(lots), orders)
    return tidy(orders, float(orders.max())), value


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
) -> float:
    """Write the best plan to `orders`, and return what its items cost.

    `free` is what each stage gets without ordering. Column c is the dispatch of period c − 1,
    row r the run that arrives in period r − 1; 0 stands for none yet.
    """
    orders[:] = 0.0
    periods, paired, lead = len(demand), len(costs) > 1, leads[0]
    made_from, last = leads[1] if paired else 0, max(periods - lead, 0)
    size, due, ready = _items(demand, free, made_from)
    rows = last + 1 if paired else 1
    dispatch, run = np.full(last + 1, np.inf), np.full(rows, np.inf)
    # Loops, since copying one array to another takes Numba seconds to compile.
    for c in range(last):
        dispatch[c + 1] = costs[0, SETUP, c]
    for r in range(made_from + 1, rows):
        run[r] = costs[1, SETUP, r - 1 - made_from]
    cheapest = costs[1, UNIT].min() if paired else 0.0
    made, from_stock = _supply_costs(costs, made_from, rows, last, cheapest)
    value = np.full((rows, last + 1), np.inf)
    value[0, 0] = 0.0
    marks = np.empty((len(size), rows, last + 1), np.uint8)
    sending, best_run, total = np.empty(last + 1), np.empty(last + 1), 0.0
    count = used_rows = used_columns = 0
    for i in range(len(size)):
        earliest = made_from if ready[i] < 0 else ready[i]
        missing = costs[0, MISSING, due[i]]
        if earliest >= last:
            total += size[i] * missing
            continue
        used_columns = last + 1 if may_backlog else max(due[i] - lead, earliest) + 2
        used_rows = used_columns if ready[i] < 0 else 1
        _sending_costs(costs, due[i], earliest, lead, missing == np.inf, sending, used_columns)
        if paired and ready[i] >= 0:
            for c in range(used_columns):
                sending[c] += from_stock[c]
            # Stock that is not sold stays on the supplier's shelf.
            missing += from_stock[-1]
        # What every choice pays is taken out, so that it cannot drown their differences.
        common = cheapest if ready[i] < 0 else 0.0
        floor = missing - common
        for c in range(used_columns):
            floor = sending[c] if sending[c] < floor else floor
        total += size[i] * (floor + common)
        for c in range(used_columns):
            sending[c] = size[i] * (sending[c] - floor)
        if ready[i] < 0 and made[0, 0] == 0:
            made[0] = np.inf  # from here on, every item needs a run
        given_up, used = size[i] * (missing - common - floor), (used_rows, used_columns)
        _serve(value, marks[i], dispatch, sending, run, made, best_run, used, size[i], given_up)
        count += 1
    if not count:
        return total
    # Of equal plans take the one that orders latest.
    r = c = 0
    for row in range(used_rows):
        for column in range(used_columns):
            if value[row, column] <= value[r, c]:
                r, c = row, column
    _walk_back(marks[:count], size, r, c, made_from, orders)
    return float(total + value[r, c])


@compiled
def _supply_costs(
    costs: Array, made_from: int, rows: int, last: int, cheapest: float
) -> tuple[Array, Array]:
    """What a unit costs the supplier by each dispatch: from each run, and from its own stock."""
    made, from_stock = np.zeros((rows, last + 1)), np.zeros(costs.shape[2] + 2)
    if len(costs) > 1:
        for t in range(costs.shape[2]):
            from_stock[t + 2] = from_stock[t + 1] + costs[1, HOLDING, t]
        for r in range(made_from + 1, rows):
            made[r, r] = costs[1, UNIT, r - 1 - made_from] - cheapest
            for c in range(r + 1, last + 1):
                made[r, c] = made[r, c - 1] + costs[1, HOLDING, c - 2]
    return made, from_stock


@inner
def _sending_costs(
    costs: Array, due: int, earliest: int, lead: int, may_wait: bool, sending: Array, columns: int
) -> None:
    """What a unit that is due in one period costs the first stage, by its dispatch."""
    for c in range(columns):
        sending[c] = np.inf
    timing = 0.0
    for s in range(due - lead, earliest - 1, -1):
        sending[s + 1] = costs[0, UNIT, s] + timing
        timing += costs[0, HOLDING, s + lead - 1]
    timing = 0.0
    for arrival in range(due + 1, columns - 1 + lead if may_wait else 0):
        timing += costs[0, BACKORDER, arrival - 1]
        if arrival - lead >= earliest:
            sending[arrival - lead + 1] = costs[0, UNIT, arrival - lead] + timing


@inner
def _serve(
    value: Array,
    marks: Array,
    dispatch: Array,
    sending: Array,
    run: Array,
    made: Array,
    best_run: Array,
    used: tuple[int, int],
    size: float,
    given_up: float,
) -> None:
    """Serve one more item: keep the dispatch or pay for a new one, and likewise the run."""
    rows, columns = used
    for column in range(columns):
        best_run[column] = np.inf
    for r in range(rows):
        best_dispatch, setup = np.inf, run[r]
        for column in range(r, columns):
            c = np.uint64(column)  # spares the check for a negative index
            kept, switched, earlier = value[r, c], best_dispatch + dispatch[c], best_run[c]
            sent = min(kept, switched)
            served = min(sent, earlier + setup) + size * made[r, c] + sending[c]
            marks[r, c] = (
                _NEW_DISPATCH * (switched <= kept)
                + _BEST_DISPATCH * (kept <= best_dispatch)
                + _NEW_RUN * (earlier + setup <= sent)
                + _BEST_RUN * (sent <= earlier)
                + _GIVEN_UP * (kept + given_up < served)
            )
            best_dispatch = min(best_dispatch, kept)
            best_run[c] = min(earlier, sent)
            value[r, c] = min(served, kept + given_up)


@inner
def _walk_back(marks: Array, size: Array, r: int, c: int, made_from: int, orders: Array) -> None:
    for i in range(len(marks) - 1, -1, -1):
        if marks[i, r, c] & _GIVEN_UP:
            continue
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
