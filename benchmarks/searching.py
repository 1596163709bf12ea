"""What it costs to leave parameters out."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from timing import best_of, report

import stockpact

SHOP = """
horizon = 1000
replications = 200
[agents.shop]
role = "retailer"
demand = { type = "poisson", mean = 5 }
shortage = "lost"
shortage_cost = 4
lead_time = 4
holding_cost = 1
"""


def command(path, policy):
    keys = ", ".join(f"{key} = {json.dumps(value)}" for key, value in policy.items())
    path.write_text(f"{SHOP}policy = {{ {keys} }}\n")
    words = [sys.executable, "-m", "stockpact", "run", str(path)]
    return lambda: subprocess.run(words, check=True, stdout=subprocess.DEVNULL)


def one_site(folder):
    for rule, given in (
        ("base_stock", {"level": 25}),
        ("capped_base_stock", {"level": 26, "cap": 5}),
        ("min_max", {"reorder_point": 24, "level": 25}),
    ):
        searched, plain = best_of(
            command(folder / "searched.toml", {"type": rule}),
            command(folder / "given.toml", {"type": rule, **given}),
        )
        report(f"{rule}: time searched, over given", searched / plain, at_most=2)


def depot(shops=50):
    """Made up, with no two shops alike."""
    draw = np.random.default_rng(1)
    common = {"policy": {"type": "base_stock"}}
    agents = {
        f"shop{number}": common
        | {
            "role": "retailer",
            "source": "depot",
            "demand": {"type": "poisson", "mean": round(draw.uniform(1, 12), 1)},
            "lead_time": int(draw.integers(1, 4)),
            "holding_cost": round(draw.uniform(1.5, 3), 1),
            "backorder_cost": round(draw.uniform(10, 40)),
        }
        for number in range(shops)
    }
    agents["depot"] = common | {"role": "supplier", "lead_time": 3, "holding_cost": 1}
    return {"horizon": 300, "replications": 200, "control": "centralized", "agents": agents}


def net_cost(chain, levels):
    given = {f"agents.{name}.policy.level": level for name, level in levels.items()}
    (case,) = stockpact.run(chain, set=given, seed=7, jobs=1).to_dict()["cases"].values()
    return case["simulated"]["net_cost"]["mean"]


def network():
    chain, start = depot(), time.perf_counter()
    (case,) = stockpact.run(chain).to_dict()["cases"].values()
    report("A depot and 50 shops, centralized: seconds", time.perf_counter() - start, at_most=60)
    levels = {name: own["decisions"]["level"] for name, own in case["analytic"]["agents"].items()}
    moved = (levels | {name: levels[name] + step} for name in levels for step in (1, -1))
    saving = 1 - min(net_cost(chain, each) for each in moved) / net_cost(chain, levels)
    report("  the most that one step of one level saves, in %", 100 * saving, at_most=0.3)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        one_site(Path(name))
    network()
