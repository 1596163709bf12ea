"""What order terms cost a run that has them, and one that has none. Run it in a clone."""

import tempfile
import time
from functools import partial

import numpy as np
from paths import LOST_SALES, depot
from timing import best_of, report
from versions import ROOT, cpu_seconds, unpack

import stockpact

WITHOUT_TERMS = "f610348"
"""The last commit whose engine knew no terms."""

PLAIN = {
    "one shop": LOST_SALES,
    "one replication": LOST_SALES | {"replications": 1},
    "a depot and 200 shops": depot(np.linspace(4, 6, 200).tolist()),
}
TERMS = {
    "min_order and order_multiple": {"min_order": 8, "order_multiple": 4},
    "order_calendar": {"order_calendar": {"every": 7, "on": [1, 4]}},
    "price_breaks": {"unit_cost": 2, "price_breaks": [{"from": 8, "unit_cost": 1}]},
    "shelf_life = 5": {"shelf_life": 5},
}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        unpack(WITHOUT_TERMS, folder)
        for name, scenario in PLAIN.items():
            now, then = np.transpose(cpu_seconds((ROOT, folder), scenario))
            low, median, high = np.quantile(now / then, [0.25, 0.5, 0.75])
            report(f"{name}: CPU time, over an engine without terms", median, at_most=1.1)
            print(f"  quartiles {low:.2f} and {high:.2f}")
    for name, keys in TERMS.items():
        scenario = LOST_SALES | {"agents": {"shop": LOST_SALES["agents"]["shop"] | keys}}
        runs = (partial(stockpact.run, each, jobs=1) for each in (scenario, LOST_SALES))
        with_term, without = best_of(*runs, repeats=3, clock=time.process_time)
        report(f"{name}: CPU time, over none", with_term / without)
