"""The computational study of Erdoğdu (2009), chapter 5, on newly drawn demand.

The thesis does not list its demand series, so its figures can be matched only in kind.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from stockpact.analysis.sections import Document, analytic
from stockpact.policies.solving import solve_chain
from stockpact.scenarios.scenario import load_scenario

HORIZONS = (12, 40, 50, 60)
_SETUPS = [(50, k) for k in (150, 500, 1000, 2500)] + [(150, k) for k in (150, 500, 1000)]


@dataclass(frozen=True)
class Instance:
    periods: int
    sd: int
    sample: int
    dispatch: int
    setup: int
    holding: int
    backorder: int

    def scenario(self, control: str = "vmi", **policy: Any) -> Document:
        generator = np.random.default_rng([self.periods, self.sd, self.sample])
        demand = np.maximum(generator.normal(100, self.sd, self.periods), 0).round()
        shop = {
            "role": "retailer",
            "source": "plant",
            "demand": {"type": "series", "values": demand.tolist()},
            "order_cost": self.dispatch,
            "holding_cost": 3,
            "backorder_cost": self.backorder,
            "policy": {"type": "lot_sizing"},
        }
        plant = {
            "role": "manufacturer",
            "order_cost": self.setup,
            "holding_cost": self.holding,
            "policy": {"type": "lot_sizing", **policy},
        }
        return {"control": control, "agents": {"shop": shop, "plant": plant}}

    def solve(self, control: str = "vmi", **policy: Any) -> Document:
        return analytic(
            solve_chain(load_scenario(self.scenario(control, **policy), {}).built["base"].chain)
        )


def instances(periods: int, samples: int | None = None) -> list[Instance]:
    """42 parameter sets by 2 variances, on 10 series each at 12 periods and on 1 beyond."""
    count = samples or (10 if periods == 12 else 1)
    grid = itertools.product((10, 70), range(count), _SETUPS, (1, 3), (1, 6, 15))
    return [Instance(periods, sd, sample, *setups, h, b) for sd, sample, setups, h, b in grid]


def measure(instance: Instance) -> Document:
    """One row of the study."""
    apart, managed, together = map(instance.solve, ("independent", "vmi", "centralized"))
    fast = instance.solve(method="lagrangian")
    slow = instance.solve(method="lagrangian", search="subgradient")
    shop, plant = managed["agents"]["shop"], managed["agents"]["plant"]
    best, limits = plant["cost"], plant["vmi"]["limits"]["shop"]
    return {
        **asdict(instance),
        "proven": managed["status"] == "optimal",
        "retailer_apart": apart["agents"]["shop"]["cost"],
        "retailer": shop["cost"],
        "manufacturer_apart": apart["agents"]["plant"]["cost"],
        "manufacturer": best,
        "retailer_saving": 1 - shop["cost"] / apart["agents"]["shop"]["cost"],
        "manufacturer_saving": 1 - best / apart["agents"]["plant"]["cost"],
        "independent_gap": apart["cost"] / together["cost"] - 1,
        "vmi_gap": managed["cost"] / together["cost"] - 1,
        "binding": all(sum(shop["decisions"][key]) > limits[key] - 1e-6 for key in limits),
        "lower_gap": 1 - fast["bound"] / best,
        # Against the bound, so that an unproven optimum cannot flatter the heuristic.
        "upper_gap": fast["agents"]["plant"]["cost"] / managed["bound"] - 1,
        "subgradient_lower_gap": 1 - slow["bound"] / best,
        "subgradient_upper_gap": slow["agents"]["plant"]["cost"] / managed["bound"] - 1,
    }


def summary(rows: list[Document]) -> list[Document]:
    """Means, and the worst of each bound, by horizon."""
    shares = [key for key in rows[0] if key.endswith(("_saving", "_gap"))]
    return [
        {
            "periods": periods,
            "instances": len(part),
            "proven": sum(row["proven"] for row in part),
            **{key: float(np.mean([row[key] for row in part])) for key in shares},
            **{f"worst_{key}": max(row[key] for row in part) for key in shares[-4:]},
        }
        for periods in sorted({row["periods"] for row in rows})
        if (part := [row for row in rows if row["periods"] == periods])
    ]


def findings(rows: list[Document]) -> Iterator[tuple[str, bool, str]]:
    """Each conclusion of the thesis, whether it holds here, and the evidence."""

    def always(claim: str, test: Callable[[Document], bool]) -> tuple[str, bool, str]:
        count = sum(map(test, rows))
        return claim, count == len(rows), f"in {count} of {len(rows)} instances"

    def trend(claim: str, key: str, by: str, sign: int, **fixed: int) -> tuple[str, bool, str]:
        part = [row for row in rows if fixed.items() <= row.items()]
        levels = sorted({row[by] for row in part})
        means = [np.mean([row[key] for row in part if row[by] == level]) for level in levels]
        shown = (f"{m:.1%}" if key.endswith(("_saving", "_gap")) else f"{m:,.0f}" for m in means)
        evidence = f"mean {', '.join(shown)} at {by} {', '.join(map(str, levels))}"
        return claim, bool(np.all(sign * np.diff(means) > 0)), evidence

    yield always("the retailer always gains", lambda row: row["retailer_saving"] > 0)
    yield always("the manufacturer always loses", lambda row: row["manufacturer_saving"] < 0)
    yield always(
        "centralized is never worse", lambda r: min(r["vmi_gap"], r["independent_gap"]) > -1e-9
    )
    yield always("both limits always bind", lambda row: row["binding"])
    same: dict[tuple[int, ...], set[float]] = {}
    for row in rows:
        key = tuple(row[k] for k in ("periods", "sd", "sample", "dispatch", "holding", "backorder"))
        same.setdefault(key, set()).add(round(row["retailer"], 3))
    steady = sum(len(costs) == 1 for costs in same.values())
    evidence = f"in {steady} of {len(same)} groups"
    yield "the production setup cost never moves the retailer's cost", steady == len(same), evidence
    yield trend(
        "the manufacturer loses less as setups get dearer",
        "manufacturer_saving",
        "setup",
        1,
        dispatch=50,
    )
    yield trend("variance raises the retailer's cost", "retailer", "sd", 1)
    yield trend("variance lowers the manufacturer's cost", "manufacturer", "sd", -1)
    yield trend("VMI nears centralized as backlog gets dearer", "vmi_gap", "backorder", -1)
