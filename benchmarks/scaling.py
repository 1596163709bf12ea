"""Cores, memory, and how time grows with the size of a run."""

import resource
import subprocess
import sys

from timing import best_of, report

import stockpact


def hub(retailers):
    costs = {"lead_time": 1, "holding_cost": 1, "backorder_cost": 9}
    shop = {"role": "retailer", "source": "hub", "policy": {"type": "base_stock", "level": 230}}
    shop |= costs | {"demand": {"type": "normal", "mean": 100, "sd": 20}}
    centre = {
        "role": "supplier",
        "policy": {"type": "base_stock", "level": 105 * retailers},
        **costs,
    }
    return {
        "horizon": 200,
        "agents": {f"shop{i}": shop for i in range(retailers)} | {"hub": centre},
    }


def base_stock(horizon, replications, jobs=1):
    stockpact.run("base-stock", set={"horizon": horizon}, replications=replications, jobs=jobs)


if __name__ == "__main__":
    million = ["run", "base-stock", "--replications", "1000000", "--jobs", "1", "--json"]
    subprocess.run(
        [sys.executable, "-m", "stockpact", *million], check=True, stdout=subprocess.DEVNULL
    )
    report(
        "MB for a million replications",
        resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024,
        at_most=1000,
    )
    for what, small, large in (
        ("replications", lambda: base_stock(1000, 16_384), lambda: base_stock(1000, 163_840)),
        ("horizon", lambda: base_stock(2000, 8192), lambda: base_stock(20_000, 8192)),
        (
            "retailers",
            lambda: stockpact.run(hub(100), jobs=1),
            lambda: stockpact.run(hub(1000), jobs=1),
        ),
    ):
        short, long = best_of(small, large, repeats=3)
        report(f"time for ten times the {what}", long / short, at_most=13)
    one, two = best_of(*(lambda n=n: base_stock(20_000, 262_144, n) for n in (1, 2)), repeats=1)
    report("speed of two jobs over one, their start included", one / two, at_least=1.7)
