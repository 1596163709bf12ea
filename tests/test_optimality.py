"""Generated chains: nothing beats what is called optimal, and right formulas rarely differ.

STOCKPACT_THOROUGH=100 makes it a hundred times as large.
"""

import os
import random

from helpers import agent, supplier
from scipy import stats

import stockpact
from stockpact.analysis.validation import FALSE_ALARMS

CHAINS = 30 * int(os.environ.get("STOCKPACT_THOROUGH", "1"))


def demand(pick):
    mean = pick.choice([0.6, 4, 30])
    return pick.choice(
        [
            {"type": "poisson", "mean": mean},
            {"type": "normal", "mean": mean, "sd": mean * pick.choice([0.05, 0.3, 0.8])},
            {"type": "gamma", "mean": mean, "sd": mean * 0.7},
            {"type": "negative_binomial", "mean": mean, "sd": mean + 1},
            {"type": "uniform", "low": 0, "high": 2 * mean},
            {"type": "empirical", "values": pick.choice([[0, 0, 6, 12], [1, 2, 2, 9], [0.5, 3.2]])},
            {"type": "ar1", "mean": mean, "sd": mean / 6, "rho": 0.7},
        ]
    )


def chain(seed):
    """A shop, alone or behind suppliers, in a form for which some formula is exact."""
    pick = random.Random(seed)
    shape = pick.choice(["alone", "alone", "alone", "unstocked", "line", "line"])
    own = {
        "demand": demand(pick),
        "lead_time": pick.choice([0, 1, 3]),
        "holding_cost": pick.choice([0.5, 2]),
        "backorder_cost": pick.choice([3, 20]),
        "order_cost": pick.choice([0, 8, 60]),
        "unit_cost": pick.choice([0, 5]),
        "shortage_cost": pick.choice([0, 0, 6]),
        "price": pick.choice([0, 12]),
    }
    rule = "base_stock"
    independent = own["demand"]["type"] != "ar1"
    if shape != "line":
        rule = pick.choice(
            ["base_stock", "order_up_to", *["min_max", "reorder_quantity"] * independent]
        )
        twist = pick.random()
        if twist < 0.3 and independent and rule in ("base_stock", "order_up_to"):
            own["lead_time"] = {"type": "empirical", "values": pick.choice([[0, 2], [1, 2, 7]])}
        elif twist < 0.5 and rule == "base_stock" and shape == "alone":
            own |= {
                "lead_time": 0,
                "shortage": pick.choice(["lost", "outsource"]),
                "shortage_cost": 9,
            }
    elif not independent:
        own["demand"] = {"type": "poisson", "mean": 7}
    agents, control = {"shop": agent(rule, **own)}, "independent"
    if shape == "unstocked":
        agents["shop"]["source"] = "s0"
        agents["s0"] = supplier("make_to_order", lead_time=pick.choice([0, 2]))
    if shape == "line":
        control, below = pick.choice(["independent", "centralized"]), "shop"
        for index in range(pick.choice([1, 2])):
            agents[below]["source"] = below = f"s{index}"
            agents[below] = supplier(
                "base_stock",
                lead_time=pick.choice([1, 2]),
                holding_cost=pick.choice([0.2, 1, 3]),
                backorder_cost=pick.choice([0, 0, 2]),
            )
    return {"horizon": pick.choice([13, 52]), "seed": seed, "control": control, "agents": agents}


def neighbours(decisions):
    for name, own in decisions.items():
        for key, value in own.items():
            step = max(round(abs(value) * 0.03), 1) if value % 1 == 0 else abs(value) * 0.03
            for moved in (value - step, value + step):
                changed = own | {key: moved}
                sound = changed.get("reorder_point", -1e9) <= changed.get("level", 1e9)
                if sound and (moved > 0 or key in ("level", "reorder_point")):
                    yield name, decisions | {name: changed}


def check(seed):
    """Whether a term differs, and the comparisons; None if nothing is called optimal."""
    scenario = chain(seed)
    try:
        (case,) = stockpact.run(scenario, jobs=1).to_dict()["cases"].values()
    except stockpact.InputError as error:
        assert "no sensible minimum" in error.message
        return None
    if case["analytic"]["status"] != "optimal":
        return None
    decisions = {
        name: {key: value for key, value in own["decisions"].items() if key != "safety_factor"}
        for name, own in case["analytic"]["agents"].items()
    }
    rivals = [(None, decisions), *neighbours(decisions)]
    cases = {
        str(index): {f"agents.{name}.policy": own for name, own in tried.items()}
        for index, (_, tried) in enumerate(rivals)
    }
    comparisons = stockpact.run(scenario | {"cases": cases}, jobs=1).to_dict()["comparisons"]
    for row in comparisons:
        judge = None if scenario["control"] == "centralized" else rivals[int(row["case"])][0]
        if row["agent"] == judge:
            # Five standard errors: a thorough run makes ten thousand of these comparisons.
            allowed = 5 * row["gain"]["se"] + 1e-4 * abs(case["analytic"]["cost"]) + 1e-9
            assert row["gain"]["mean"] <= allowed, (seed, rivals[int(row["case"])])
    return any(row["verdict"] == "differs" for row in case["validation"])


def test_optima_are_unbeaten_and_their_formulas_hold():
    judged = {seed: differs for seed in range(CHAINS) if (differs := check(seed)) is not None}
    assert len(judged) > 0.7 * CHAINS
    alarms = [seed for seed, differs in judged.items() if differs]
    assert len(alarms) <= stats.binom.ppf(0.99, len(judged), FALSE_ALARMS), alarms
