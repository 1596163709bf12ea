"""The base-stock example on one core, against a bare compiled loop and two other simulators."""

import numba
import numpy as np
from timing import best_of, report

import stockpact

REPLICATIONS, PERIODS, LEVEL = 8192, 1010, 344.39


@numba.njit
def bare_loop(generator):
    """The same system with nothing but its cost: the limit for any engine."""
    costs = np.zeros(REPLICATIONS)
    for replication in range(REPLICATIONS):
        net, first, second, cost = LEVEL, 0.0, 0.0, 0.0
        for _ in range(PERIODS):
            order = max(LEVEL - (net + first + second), 0.0)
            net += first - max(100 + 20 * generator.standard_normal(), 0.0)
            first, second = second, order
            cost += max(net, 0.0) + 9 * max(-net, 0.0)
        costs[replication] = cost
    return costs


def ours():
    stockpact.run("base-stock", replications=REPLICATIONS, jobs=1)


def deepbullwhip():
    from deepbullwhip import EchelonConfig, VectorizedSupplyChain

    demand = np.random.default_rng(0).normal(100, 20, (REPLICATIONS, PERIODS))
    shop = EchelonConfig("shop", 2, holding_cost=1, backorder_cost=9, service_level=0.9)
    VectorizedSupplyChain([shop]).simulate(
        demand, np.full_like(demand, 100), np.full_like(demand, 20)
    )


def stockpyl():
    """One replication only: all of them would take half an hour."""
    from stockpyl.sim import simulation
    from stockpyl.supply_chain_network import single_stage_system

    network = single_stage_system(
        holding_cost=1,
        stockout_cost=9,
        shipment_lead_time=3,
        demand_type="N",
        mean=100,
        standard_deviation=20,
        policy_type="BS",
        base_stock_level=LEVEL,
    )
    simulation(network, PERIODS, rand_seed=1, progress_bar=False)


if __name__ == "__main__":
    generator = np.random.Generator(np.random.SFC64(0))
    engine, bare = best_of(ours, lambda: bare_loop(generator), repeats=15)
    report("million periods a second", REPLICATIONS * PERIODS / engine / 1e6)
    report("time, over a bare compiled loop's", engine / bare, at_most=1.55)
    report("speed, over deepbullwhip's", best_of(deepbullwhip, repeats=3) / engine, at_least=5)
    speed = best_of(stockpyl, repeats=3) * REPLICATIONS / engine
    report("speed, over stockpyl's", speed, at_least=5000)
