"""Value iteration from the manual's order of events, over whole states, with no shortcuts.

It reads an agent's keys as a scenario file has them, and shares no code with the product.
"""

import itertools
import math
from collections import Counter

import numpy as np
from scipy.sparse import csr_array

_OVERDRAWN = 1e4
"""Per unit of backlog beyond the floor."""


def _laws(demand):
    """Empirical values; a season's factors must be whole."""
    values = demand["values"]
    return [
        {value: count / len(values) for value, count in Counter(v * f for v in values).items()}
        for f in demand.get("season", [1])
    ]


def _bill(terms, size):
    steps = [{"from": 0, "unit_cost": terms.get("unit_cost", 0)}, *terms.get("price_breaks", [])]

    def price_at(amount):
        return [step["unit_cost"] for step in steps if amount >= step["from"]][-1]

    if terms.get("discount") == "incremental":
        return sum(map(price_at, range(size)))
    return size * price_at(size)


def _purchases(keys, largest):
    """Every allowed order, as (lead time, size) for each source, with its cost."""
    sources = [keys | own for own in keys.get("terms", {"outside": {}}).values()]
    sizes = [
        [0]
        + [
            size
            for size in range(1, largest + 1)
            if size >= terms.get("min_order", 0) and size % terms.get("order_multiple", 1) == 0
        ]
        for terms in sources
    ]
    for order in itertools.product(*sizes):
        if sum(order) > keys.get("max_order", math.inf):
            continue
        cost = keys.get("joint_order_cost", 0) * any(order)
        for terms, size in zip(sources, order, strict=True):
            cost += _bill(terms, size) + terms.get("order_cost", 0) * (size > 0)
            cost += keys.get("transit_cost", 0) * terms.get("lead_time", 0) * size
        leads = [terms.get("lead_time", 0) for terms in sources]
        yield list(zip(leads, order, strict=True)), cost


def _period(keys, shelf, owed, arrival, demand, floor):
    """The shelf lists its units by age. Returns it with the backlog, and the period's cost."""
    shelf, wanted = [shelf[0] + arrival, *shelf[1:]], owed + demand
    ages = range(len(shelf))
    for age in ages if keys.get("issue") == "newest" else reversed(ages):
        sold = min(shelf[age], wanted)
        shelf[age] -= sold
        wanted -= sold
    shortage = keys.get("shortage", "backorder")
    miss = keys.get("shortage_cost", 0) + keys.get("price", 0) * (shortage == "lost")
    cost, owed = miss * min(wanted, demand), wanted * (shortage == "backorder")
    if "shelf_life" in keys:
        cost += shelf.pop() * (keys.get("waste_cost", 0) - keys.get("salvage_value", 0))
        shelf.insert(0, 0)
    cost += keys.get("holding_cost", 0) * sum(shelf) + keys.get("backorder_cost", 0) * owed
    return tuple(shelf), min(owed, floor), cost + _OVERDRAWN * max(owed - floor, 0)


def optimum(keys, top, largest, floor=0):
    """The least cost a period, with lost sales at their price and salvage taken off."""
    laws, purchases = _laws(keys["demand"]), list(_purchases(keys, largest))
    calendar = keys.get("order_calendar", {"every": 1, "on": [1]})
    cycle = math.lcm(len(laws), calendar["every"])
    leads = [lead for lead, _ in purchases[0][0]]
    means = [sum(value * chance for value, chance in law.items()) for law in laws]
    start = (0, (0,) * keys.get("shelf_life", 1), 0, (0,) * max(leads))
    states, numbers, ordered = [start], {start: 0}, {}
    firsts, choices, prices, moves, costs = [], [], [], [], []

    def number(state):
        if state not in numbers:
            numbers[state] = len(states)
            states.append(state)
        return numbers[state]

    def after_ordering(phase, shelf, owed, due):
        if (key := (phase, shelf, owed, due)) not in ordered:
            ordered[key] = len(costs)
            costs.append(0.0)
            for demand, chance in laws[phase % len(laws)].items():
                left, waiting, cost = _period(keys, shelf, owed, due[0], demand, floor)
                costs[-1] += chance * cost
                following = number(((phase + 1) % cycle, left, waiting, due[1:]))
                moves.append((chance, ordered[key], following))
        return ordered[key]

    for phase, shelf, owed, due in states:
        firsts.append(len(choices))
        ahead = sum(means[(phase + k) % len(laws)] for k in range(min(leads) + 1))
        ceiling = min(top, keys.get("max_stock", math.inf) + ahead + 1e-9)
        is_open = phase % calendar["every"] + 1 in calendar["on"]
        room = max(ceiling - sum(shelf) + owed - sum(due), 0) * is_open
        for order, price in purchases:
            if sum(size for _, size in order) <= room:
                coming = [*due, 0]
                for lead, size in order:
                    coming[lead] += size
                choices.append(after_ordering(phase, shelf, owed, tuple(coming)))
                prices.append(price)

    chances, rows, columns = zip(*moves, strict=True)
    matrix = csr_array((chances, (rows, columns)), shape=(len(costs), len(states)))
    costs, prices, choices = map(np.array, (costs, prices, choices))
    values = np.zeros(len(states))
    for _ in range(100_000):
        rise = np.minimum.reduceat(prices + (costs + matrix @ values)[choices], firsts) - values
        if np.ptp(rise) < 1e-8:
            return float(rise.mean())
        values += (rise - rise[0]) / 2
    raise AssertionError("the plain value iteration did not settle")
