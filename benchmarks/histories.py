"""Reading made-up sales histories."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import best_of, report

from stockpact.histories.options import Options
from stockpact.histories.reading import read_history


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


def catalogue(items, folder):
    """156 weeks of sales, with a row an item and with a row an item and week."""
    weeks = pd.date_range("2022-01-03", periods=156, freq="7D", name="Week").strftime("%Y-%m-%d")
    names = pd.Index([f"P{number}" for number in range(items)], name="SKU")
    sales = pd.DataFrame(np.random.default_rng(0).poisson(9, (items, 156)), names, weeks)
    sales.to_csv(folder / "wide.csv")
    sales.rename_axis(columns="Week").stack().rename("Sales").to_csv(folder / "long.csv")
    return folder / "wide.csv", folder / "long.csv"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        files = [order_lines(rows, Path(name)) for rows in (100_000, 1_000_000)]
        short, long = best_of(
            *(partial(read_history, file, Options(per="week")) for file in files), repeats=3
        )
        report("seconds to read a million order lines", long)
        report("time for ten times the rows", long / short, at_most=13)
        for file in catalogue(30_000, Path(name)):
            own, bare = best_of(
                partial(read_history, file, Options()), partial(pd.read_csv, file), repeats=2
            )
            report(f"seconds to read 30,000 items by 156 weeks, {file.stem}", own)
            report("time over that of pandas.read_csv", own / bare)
