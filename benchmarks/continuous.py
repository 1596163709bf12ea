"""The optimisers of the two continuous-time models, and a run of the (R,S) example."""

from timing import best_of, report

import stockpact
from stockpact.policies.solving import solve_chain

if __name__ == "__main__":
    for name in ("order-up-to", "display"):
        for case in stockpact.load(name).built.values():
            taken = best_of(lambda case=case: solve_chain(case.chain))
            report(f"{name}, {case.name}: milliseconds to solve", 1000 * taken, at_most=50)
    report(
        "order-up-to: seconds to run",
        best_of(lambda: stockpact.run("order-up-to"), repeats=3),
        at_most=5,
    )
