"""Reading and backtesting made-up sales histories."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import best_of, report

import stockpact
from stockpact.histories.options import Options
from stockpact.histories.reading import read_history

PARTS, MONTHS = 2674, 51


def order_lines(rows, folder):
    """Three years of orders, unsorted. Items and order numbers grow with the rows."""
    rng, path = np.random.default_rng(0), folder / f"orders-{rows}.csv"
    days = pd.date_range("2022-01-01", "2024-12-31").strftime("%d/%m/%Y")
    lines = {
        "Order": np.arange(rows),
        "Date": rng.choice(days, rows),
        "SKU": np.char.add("P", rng.integers(rows // 1000, size=rows).astype(str)),
        "Quantity": rng.integers(1, 50, rows),
    }
    pd.DataFrame(lines).to_csv(path, index=False)
    return path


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
    with tempfile.TemporaryDirectory() as name:
        files = [order_lines(rows, Path(name)) for rows in (100_000, 1_000_000)]
        short, long = best_of(
            *(partial(read_history, file, Options(per="week")) for file in files), repeats=3
        )
        report("seconds to read a million order lines", long)
        report("time for ten times the rows", long / short, at_most=13)
        parts = spare_parts(Path(name))
        for policy, keys in (("base_stock", {}), ("min_max", {"order_cost": 20})):
            taken = best_of(partial(stockpact.backtest, shop(policy, **keys), parts), repeats=1)
            report(f"seconds to backtest {PARTS:,} parts with {policy}", taken, at_most=60)
