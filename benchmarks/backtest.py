"""A catalogue's backtest on one core, against the first release's. Run it in a clone.

Name a sales file, or it makes up 2,674 spare parts.
"""

import json
import subprocess
import sys
import tarfile
import tempfile
from io import BytesIO
from pathlib import Path

import numpy as np
import pandas as pd
from timing import report

ROOT, RELEASE = Path(__file__).parents[1], "ffb2455"
PARTS, MONTHS = 2674, 51

TIMED = """
import json, sys
import stockpact
from timing import best_of

scenario, sales = json.loads(sys.argv[1]), sys.argv[2]
print(best_of(lambda: stockpact.backtest(scenario, sales, jobs=1), repeats=3))
"""


def spare_parts(folder):
    """A row a part, with demand in about one month of four."""
    rng, path = np.random.default_rng(0), folder / "parts.csv"
    sold = rng.random((PARTS, MONTHS)) < rng.uniform(0.1, 0.4, (PARTS, 1))
    sizes = 1 + rng.poisson(rng.gamma(1, 1, (PARTS, 1)), (PARTS, MONTHS))
    months = pd.date_range("2020-01", periods=MONTHS, freq="MS").strftime("%b-%y")
    names = pd.Index([f"P{part}" for part in range(PARTS)], name="Part")
    pd.DataFrame(sold * sizes, names, months).to_csv(path)
    return path


def shop(policy, **keys):
    costs = {"lead_time": 1, "holding_cost": 1, "backorder_cost": 9, **keys}
    return {"agents": {"shop": {"role": "retailer", "policy": {"type": policy}, **costs}}}


def unpack_release(folder):
    archive = subprocess.check_output(["git", "archive", RELEASE, "stockpact"], cwd=ROOT)
    with tarfile.open(fileobj=BytesIO(archive)) as files:
        files.extractall(folder, filter="data")


def seconds(code, scenario, sales):
    """In a process of its own, which imports the `stockpact` in the folder `code`."""
    script = f"import sys; sys.path[:0] = [{str(code)!r}, {str(ROOT / 'benchmarks')!r}]{TIMED}"
    command = [sys.executable, "-c", script, json.dumps(scenario), str(sales)]
    return float(subprocess.check_output(command))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        unpack_release(folder)
        sales = sys.argv[1] if len(sys.argv) > 1 else spare_parts(Path(folder))
        for policy, keys in (("base_stock", {}), ("min_max", {"order_cost": 20})):
            now, then = (seconds(code, shop(policy, **keys), sales) for code in (ROOT, folder))
            report(f"{policy}: seconds", now)
            report(f"{policy}: speed, over the first release's", then / now, at_least=5)
