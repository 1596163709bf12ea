"""A sweep of few cells on two workers, against one. The workers are started beforehand."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from distributed import LocalCluster
from timing import best_of, report

import stockpact


def simulating(**where):
    vary = {"agents.shop.holding_cost": [1, 2, 3, 4]}
    stockpact.sweep("base-stock", vary, set={"horizon": 10_000}, replications=4096, **where)


def solving(**where):
    """No formula knows this depot's delays, so each cell's level is found by a search."""
    costs = {"lead_time": 2, "holding_cost": 1, "backorder_cost": 9}
    shop = {"role": "retailer", "source": "depot", "policy": {"type": "base_stock"}, **costs}
    shop["demand"] = {"type": "poisson", "mean": 8}
    rule = {"type": "min_max", "reorder_point": 12, "level": 30}
    agents = {"shop": shop, "depot": {"role": "supplier", "policy": rule, **costs}}
    vary = {"agents.shop.backorder_cost": [9, 10]}
    stockpact.sweep({"horizon": 1000, "agents": agents}, vary, replications=10, **where)


def arithmetic(_):
    """Work that shares nothing, to show what a second core can give on this machine."""
    rows = np.ones((32, 8192))
    for _ in range(4000):
        np.maximum(rows * 1.0, 0.0, out=rows)


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        one, two = best_of(*(lambda m=m: list(m(arithmetic, range(2))) for m in (map, pool.map)))
    report("plain arithmetic: speed of two processes over one", one / two)
    options = {"host": "127.0.0.1", "dashboard_address": None}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as cluster:
        places = {"jobs": 1}, {"jobs": 2}, {"scheduler": cluster.scheduler_address}
        for sweep in (simulating, solving):
            one, two, dask = best_of(*(partial(sweep, **where) for where in places), repeats=3)
            report(f"mostly {sweep.__name__}: speed of two jobs over one", one / two, at_least=1.6)
            report(f"mostly {sweep.__name__}: of two Dask workers", one / dask, at_least=1.6)
