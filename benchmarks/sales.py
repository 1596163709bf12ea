"""`adaptive` against the moving cover on sales files, at the last cut-off and at earlier ones.

    python benchmarks/sales.py FILE HOLDOUT [OPTION=VALUE ...]

The options are the reader's, as Python names them. Items with a gap in their record are left out.
"""

import sys

import pandas as pd
from timing import report

import stockpact
from stockpact.histories.options import Options
from stockpact.histories.reading import read_history

SHOP = {
    "role": "retailer",
    "lead_time": 2,
    "holding_cost": 0.2,
    "shortage": "lost",
    "shortage_cost": 1,
    "policy": {"type": "adaptive"},
}


def complete_rows(file, options):
    history = read_history(file, Options(**options))
    names = history.item_columns or ["item"]
    keys = pd.MultiIndex.from_tuples([history.keys[name] for name in history.series], names=names)
    return pd.DataFrame(history.table(), keys, history.labels()).dropna()


if __name__ == "__main__":
    file, holdout = sys.argv[1], int(sys.argv[2])
    sales = complete_rows(file, dict(option.split("=") for option in sys.argv[3:]))
    for earlier in (0, holdout // 2, holdout):
        seen = sales.iloc[:, : sales.shape[1] - earlier].reset_index()
        found = stockpact.backtest({"agents": {"shop": SHOP}}, seen, holdout=holdout).to_dict()
        own, rule = found["summary"]["cost"], found["summary"]["moving_cover"]["cost"]
        what = f"{len(sales):,} items, ending {earlier} periods early: cost, over the rule's"
        report(what, own["mean"] / rule["mean"])
