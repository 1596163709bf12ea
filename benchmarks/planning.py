"""`plan` on made-up catalogues, each in a process of its own: time, memory and growth."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from timing import report

ITEMS, WEEKS = 30_000, 156
SCENARIO = """
[agents.shop]
role = "retailer"
lead_time = 2
holding_cost = 0.2
shortage = "lost"
shortage_cost = 1
"""


def catalogue(folder, count):
    """Slow and fast items with a season, and an items file with each one's stock and terms."""
    rng = np.random.default_rng(0)
    weeks = pd.date_range("2021-01-04", periods=WEEKS, freq="7D").strftime("%Y-%m-%d")
    levels = rng.lognormal(0.5, 1.2, count)
    season = 1 + rng.uniform(0, 0.5, (count, 1)) * np.sin(np.arange(WEEKS) * 2 * np.pi / 52.18)
    names = pd.Index([f"P{item}" for item in range(count)], name="Part")
    pd.DataFrame(rng.poisson(levels[:, None] * season), names, weeks).to_csv(folder / "sales.csv")
    items = {
        "on_hand": rng.poisson(levels),
        "due_1": rng.poisson(levels),
        "lead_time": rng.integers(1, 4, count),
        "unit_cost": rng.uniform(0.1, 0.5, count).round(2),
        "order_multiple": rng.choice([1, 1, 6, 12], count),
    }
    pd.DataFrame(items, names).to_csv(folder / "items.csv")
    (folder / "shop.toml").write_text(SCENARIO)


def planned(folder, out, *flags):
    """The seconds and peak megabytes of the whole command, with its report."""
    command = [sys.executable, "-m", "stockpact", "plan", "shop.toml", "sales.csv"]
    command += ["--items", "items.csv", "--out", out, *flags, *sys.argv[1:]]
    start = time.perf_counter()
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - start, usage.ru_maxrss / 1024


if __name__ == "__main__":
    from distributed import LocalCluster

    with tempfile.TemporaryDirectory() as name:
        folder, seconds = Path(name), {}
        # The first run only compiles.
        for count in (100, ITEMS // 4, ITEMS):
            catalogue(folder, count)
            seconds[count], megabytes = planned(folder, "here", "--jobs", "1")
        report(f"{ITEMS:,} items on one core: seconds", seconds[ITEMS], at_most=60)
        report("Peak memory, MB", megabytes, at_most=2000)
        report("Time, over a quarter's", seconds[ITEMS] / seconds[ITEMS // 4], at_most=4.4)
        report("The report's size, MB", (folder / "here/report.html").stat().st_size / 1e6)
        local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
        local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
        with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
            taken, _ = planned(folder, "there", "--scheduler", cluster.scheduler_address)
        report("On a Dask cluster of two workers: seconds", taken, at_most=60)
        here, there = ((folder / out / "items.csv").read_bytes() for out in ("here", "there"))
        assert here == there, "the cluster's plan differs"
