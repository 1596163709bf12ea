"""A catalogue's backtest on one core, against the first release's. Run it in a clone.

Name a sales file, or it makes up 2,674 spare parts.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from timing import report
from versions import ROOT, seconds, unpack

RELEASE = "ffb2455"
PARTS, MONTHS = 2674, 51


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


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        unpack(RELEASE, folder)
        sales = sys.argv[1] if len(sys.argv) > 1 else spare_parts(Path(folder))
        for policy, keys in (("base_stock", {}), ("min_max", {"order_cost": 20})):
            arguments = shop(policy, **keys), str(sales)
            now, then = (seconds(code, "backtest", *arguments) for code in (ROOT, folder))
            report(f"{policy}: seconds", now)
            report(f"{policy}: speed, over the first release's", then / now, at_least=5)
