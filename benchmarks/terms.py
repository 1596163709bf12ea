"""What order terms cost a run that has them, and one that has none. Run it in a clone."""

import tempfile
import time
from functools import partial

import numpy as np
from paths import LOST_SALES, depot
from timing import best_of, report
from versions import ROOT, seconds, unpack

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
            timed = partial(seconds, clock="process_time")
            turns = [[timed(code, "run", scenario) for code in (ROOT, folder)] for _ in range(2)]
            now, then = np.min(turns, axis=0)
            report(f"{name}: CPU time, over an engine without terms", now / then, at_most=1.1)
    for name, keys in TERMS.items():
        scenario = LOST_SALES | {"agents": {"shop": LOST_SALES["agents"]["shop"] | keys}}
        runs = (partial(stockpact.run, each, jobs=1) for each in (scenario, LOST_SALES))
        with_term, without = best_of(*runs, repeats=3, clock=time.process_time)
        report(f"{name}: CPU time, over none", with_term / without)
