"""The dynamic program on one window of every replication, compiled."""

import numpy as np

from stockpact.arrays import Array, Indices, compiled, inner
from stockpact.policies.lot_sizing import dp

_PASSES = 10


def plan_lanes(
    costs: Array, leads: Indices, may_backlog: bool, demand: Array, free: Array, budgets: Array
) -> Array:
    """Orders by lane, stage and period.

    `budgets` holds the stock and the backlog that a lane's new orders may cause; it is empty
    unless a vendor manages the stock.
    """
    orders = np.zeros(free.shape)
    if not len(budgets):
        _unlimited(costs, leads, may_backlog, demand, free, orders)
        return orders
    mean = demand.mean(axis=1)
    starts = (costs[:, dp.SETUP].max() + 1e-9) / (mean + 1e-9) + costs[1, dp.HOLDING].max()
    scratch = costs.copy(), np.zeros(free.shape[1:]), np.zeros((3, 2))
    _within(costs, leads, may_backlog, demand, free, budgets, starts, orders, *scratch)
    return orders


@compiled
def _unlimited(
    costs: Array, leads: Indices, may_backlog: bool, demand: Array, free: Array, orders: Array
) -> None:
    for lane in range(len(free)):
        dp.plan(costs, leads, may_backlog, demand[lane], free[lane], orders[lane])


@compiled
def _within(
    costs: Array,
    leads: Indices,
    may_backlog: bool,
    demand: Array,
    free: Array,
    budgets: Array,
    starts: Array,
    best: Array,
    priced: Array,
    orders: Array,
    search: Array,
) -> None:
    """Each lane's cheapest plan within budget that a short search over the two prices meets."""
    prices, factors, directions = search[0], search[1], search[2]
    for lane in range(len(free)):
        budget, start, least = budgets[lane], starts[lane], np.inf
        for k in range(2):
            prices[k], factors[k], directions[k] = start / 4, 4.0, 0.0
        for attempt in range(_PASSES if max(budget[0], budget[1]) > 0 else 1):
            for k in range(2):
                # The first pass is just in time, which is within any budget that can be kept.
                price = 1e6 * start if attempt == 0 or budget[k] <= 0 else prices[k]
                for t in range(demand.shape[1]):
                    priced[0, dp.HOLDING + k, t] = costs[0, dp.HOLDING + k, t] + price
            dp.plan(priced, leads, may_backlog, demand[lane], free[lane], orders)
            cost, stock, backlog = _measure(costs, leads, demand[lane], free[lane], orders)
            over = (stock > budget[0] + 1e-7, backlog > budget[1] + 1e-7)
            if attempt == 0 or (cost < least and not (over[0] or over[1])):
                least = cost
                for t in range(demand.shape[1]):
                    best[lane, 0, t], best[lane, 1, t] = orders[0, t], orders[1, t]
            for k in range(2 if attempt else 0):
                direction = 1.0 if over[k] else -1.0
                factors[k] **= 0.5 if direction == -directions[k] else 1.0
                prices[k] *= factors[k] ** direction
                directions[k] = direction


@inner
def _measure(
    costs: Array, leads: Indices, demand: Array, free: Array, orders: Array
) -> tuple[float, float, float]:
    """A pair's cost, and the stock and backlog that were in the planner's hands."""
    cost = stock = backlog = bare = net = upstream = 0.0
    for t in range(len(demand)):
        bare += free[0, t] - demand[t]
        net += free[0, t] - demand[t] + (orders[0, t - leads[0]] if t >= leads[0] else 0.0)
        upstream += free[1, t] - orders[0, t] + (orders[1, t - leads[1]] if t >= leads[1] else 0.0)
        stock += max(net, 0.0) - max(bare, 0.0)
        backlog += max(-net, 0.0) if t >= leads[0] else 0.0
        cost += costs[1, dp.HOLDING, t] * upstream + costs[0, dp.HOLDING, t] * max(net, 0.0)
        cost += costs[0, dp.BACKORDER, t] * max(-net, 0.0)
        for k in range(2):
            cost += costs[k, dp.SETUP, t] * (orders[k, t] > 0) + costs[k, dp.UNIT, t] * orders[k, t]
    return cost, stock, backlog
