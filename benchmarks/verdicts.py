"""How often `validate` gives any wrong verdict in a grid: python benchmarks/verdicts.py [SEEDS]"""

import runpy
import sys
from pathlib import Path

import stockpact

known = runpy.run_path(str(Path(__file__).parents[1] / "tests/poisson_formula.py"))
MEAN, LEAD, LEVEL = (f"agents.shop.{key}" for key in ("demand.mean", "lead_time", "policy.level"))
TRIALS = {
    # At the very edge of the tolerance, either verdict would be wrong for a formula a hair away.
    "one term at the edge of the tolerance": (
        known["scaled"]("backorder", 1.05),
        {MEAN: [0.5, 1, 2, 4], LEAD: [0, 1, 2]},
        0.05,
        {"agrees", "differs"},
    ),
    "five exact terms, rare shortages, no tolerance": (
        known["exact"],
        {MEAN: [1, 2, 3], LEVEL: [6, 9, 12, 16]},
        0.0,
        {"differs"},
    ),
}

if __name__ == "__main__":
    seeds = int(sys.argv[1]) if sys.argv[1:] else 300
    for name, (formula, vary, tolerance, wrong) in TRIALS.items():
        alarms = 0
        for seed in range(seeds):
            sizes = {"replications": 30, "budget": 1920, "seed": seed, "jobs": 1}
            result = stockpact.validate(
                known["scenario"](), formula, vary, tolerance=tolerance, **sizes
            )
            alarms += any(row["verdict"] in wrong for row in result.to_dict()["rows"])
        print(f"{name}: a wrong verdict in {alarms} of {seeds} grids", flush=True)
