"""Whole runs away from the plain base-stock example, against bare loops and other simulators."""

import random
import sys
from functools import partial

import numba
import numpy as np
import simpy
from scipy import stats
from timing import best_of, report

import stockpact


def poisson_table(mean):
    """Cumulative chances, and for each 1/1024 the first value that can come there."""
    below = stats.poisson.cdf(np.arange(int(mean + 12 * mean**0.5 + 12)), mean)
    below[-1] = 2
    return below, np.searchsorted(below, np.arange(1024) / 1024, side="right")


@numba.njit(inline="always")
def draw(generator, below, guide):
    u = generator.random()
    k = guide[int(u * 1024)]
    while u >= below[k]:
        k += 1
    return k


def seller(mean, policy, **keys):
    demand = {"type": "poisson", "mean": mean}
    return {"role": "retailer", "demand": demand, "holding_cost": 1, "policy": policy, **keys}


def base_stock(level):
    return {"type": "base_stock", "level": level}


LOST_SALES = {
    "horizon": 5000,
    "warmup": 0,
    "replications": 8192,
    "agents": {"shop": seller(5, base_stock(25), shortage="lost", shortage_cost=4, lead_time=4)},
}


@numba.njit
def bare_lost_sales(generator, below, guide):
    costs = np.zeros(8192)
    for replication in range(8192):
        stock, a, b, c, d, cost = 25.0, 0.0, 0.0, 0.0, 0.0, 0.0
        for _ in range(5000):
            order = max(25 - (stock + a + b + c + d), 0.0)
            stock, a, b, c, d = stock + a, b, c, d, order
            demand = draw(generator, below, guide)
            sold = min(demand, stock)
            stock -= sold
            cost += stock + 4 * (demand - sold)
        costs[replication] = cost
    return costs


def dynaplex():
    """The same work, ready to run: its compiling is left out of the time, as ours is."""
    from dynaplex import PolicyComparer
    from dynaplex.modelling import DiscreteDist
    from dynaplex.models.lost_sales import BaseStockPolicy, LostSalesMDP

    # Without the flag it caps each order, which is another policy.
    problem = LostSalesMDP(
        4.0, 1.0, 4, DiscreteDist.poisson(5.0), bound_order_size_to_max_system_inv=True
    )
    policy = BaseStockPolicy(problem, 25)
    comparer = PolicyComparer(
        problem, number_of_trajectories=8192, warmup_time=0, horizon=5000, workers=1
    )
    return lambda: comparer.assess(policy)


def lost_sales(generator):
    table = poisson_table(5)
    ours, bare, peer = best_of(
        lambda: stockpact.run(LOST_SALES, jobs=1),
        lambda: bare_lost_sales(generator, *table),
        dynaplex(),
        repeats=9,
    )
    report("lost sales: million periods a second", 8192 * 5000 / ours / 1e6)
    report("lost sales: time, over a bare loop's", ours / bare, at_most=2.5)
    report("lost sales: speed, over DynaPlex's", peer / ours, at_least=1.5)


SHOPS = 1000


def depot(means):
    agents = {
        f"shop{index}": seller(mean, base_stock(14), source="depot", lead_time=1, backorder_cost=9)
        for index, mean in enumerate(means)
    }
    level = 10.2 * len(means)
    agents["depot"] = {
        "role": "supplier",
        "lead_time": 2,
        "holding_cost": 0.5,
        "policy": base_stock(level),
    }
    return {"horizon": 730, "warmup": 0, "replications": 100, "agents": agents}


@numba.njit
def bare_depot(generator, below, guide):
    """Rationing in proportion, old orders first."""
    costs = np.zeros(100)
    for replication in range(100):
        net, coming, owed, asked = (
            np.full(SHOPS, 14.0),
            np.zeros(SHOPS),
            np.zeros(SHOPS),
            np.zeros(SHOPS),
        )
        stock, first, second, old, new, cost = 10.2 * SHOPS, 0.0, 0.0, 0.0, 0.0, 0.0
        for _ in range(730):
            stock, first, second = stock + first, second, new
            old_share = min(stock / old, 1.0) if old else 1.0
            stock -= old * old_share
            new_share = min(stock / new, 1.0) if new else 1.0
            stock -= new * new_share
            old, new = old * (1 - old_share) + new * (1 - new_share), 0.0
            for shop in range(SHOPS):
                sent = owed[shop] * old_share + asked[shop] * new_share
                owed[shop] += asked[shop] - sent
                asked[shop] = draw(generator, below, guide)
                net[shop] += coming[shop] - asked[shop]
                coming[shop] = sent
                new += asked[shop]
                cost += max(net[shop], 0.0) + 9 * max(-net[shop], 0.0)
            cost += 0.5 * stock
        costs[replication] = cost
    return costs


def shops(generator):
    table, alike, unlike = poisson_table(5), depot([5] * SHOPS), depot(np.linspace(4, 6, SHOPS))
    ours, bare, mixed = best_of(
        lambda: stockpact.run(alike, jobs=1),
        lambda: bare_depot(generator, *table),
        lambda: stockpact.run(unlike, jobs=1),
        repeats=3,
    )
    report("a depot and 1,000 shops: seconds", ours)
    report("a depot and 1,000 shops: time, over a bare loop's", ours / bare, at_most=8)
    report("the same, each shop with its own mean demand", mixed / bare, at_most=8)


EVENTS = {
    "clock": "continuous",
    "horizon": 200,
    "warmup": 0,
    "replications": 1000,
    "agents": {"shop": seller(10, base_stock(25), lead_time=2, backorder_cost=9)},
}


def simpy_script(seed):
    clock, pick = simpy.Environment(), random.Random(seed)
    net, cost, since = 25, 0.0, 0.0

    def move(change):
        nonlocal net, cost, since
        cost += (max(net, 0) + 9 * max(-net, 0)) * (clock.now - since)
        net, since = net + change, clock.now

    def delivery():
        yield clock.timeout(2)
        move(1)

    def customers():
        while True:
            yield clock.timeout(pick.expovariate(10))
            move(-1)
            clock.process(delivery())

    clock.process(customers())
    clock.run(until=200)
    return cost


def events(_):
    """The script runs a tenth of the replications, and its time is scaled up."""
    ours, script = best_of(
        lambda: stockpact.run(EVENTS, jobs=1),
        lambda: [simpy_script(n) for n in range(100)],
        repeats=3,
    )
    report("exact events: million customers a second", 2 / ours)
    report("exact events: speed, over a plain SimPy script's", 10 * script / ours, at_least=20)


def candidates(_):
    levels = {"agents.shop.policy.level": np.linspace(15, 35, 200)}
    for horizon in (5000, 1000):
        one = LOST_SALES | {"horizon": horizon}
        many, alone = best_of(
            partial(stockpact.sweep, one, levels, replications=100, jobs=1),
            partial(stockpact.run, one, replications=20_000, jobs=1),
        )
        what = f"200 candidates, {horizon:,} periods: time, over as many lanes of one"
        report(what, many / alone, at_most=1.5)


if __name__ == "__main__":
    for part in (lost_sales, shops, events, candidates):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part(np.random.Generator(np.random.SFC64(0)))
