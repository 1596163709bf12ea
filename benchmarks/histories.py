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


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        files = [order_lines(rows, Path(name)) for rows in (100_000, 1_000_000)]
        short, long = best_of(
            *(partial(read_history, file, Options(per="week")) for file in files), repeats=3
        )
        report("seconds to read a million order lines", long)
        report("time for ten times the rows", long / short, at_most=13)
