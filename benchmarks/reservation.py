"""Twelve months of the apparel example with 50 samples, against PuLP building each month anew."""

import sys
import time
from pathlib import Path

from timing import best_of, report

import stockpact
from stockpact.agents.model import simulate
from stockpact.policies.reservation.program import Program
from stockpact.sim.streams import Lanes

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from reservation_oracle import solve_window

spent, windows = [], []


def timed(method):
    def call(self, *arguments):
        start = time.perf_counter()
        method(self, *arguments)
        spent.append(time.perf_counter() - start)
        if method.__name__ == "update":
            windows.append(arguments[0])

    return call


if __name__ == "__main__":
    chain = stockpact.build_model("apparel", set={"agents.brand.policy.samples": 50}).chain
    terms = chain.sites[0].policy._brief.terms
    simulate(chain, Lanes(0, 0, 1))
    Program.__init__, Program.update = timed(Program.__init__), timed(Program.update)
    ours = best_of(lambda: [simulate(chain, Lanes(0, n, 1)) for n in range(3)], repeats=1)
    theirs = best_of(lambda: [solve_window(terms, window) for window in windows], repeats=1)
    report("seconds a replication", ours / 3)
    report("percent of it spent building and updating the LP", 100 * sum(spent) / ours, at_most=10)
    report("speed, over PuLP solving the same windows", theirs / ours, at_least=2)
