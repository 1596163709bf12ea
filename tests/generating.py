"""Random scenarios that mix the parts freely, and random damage to scenarios."""

import copy
import random

PERIODS = 8


def _demand(pick, continuous):
    mean = pick.choice([0.4, 6, 40])
    values = [pick.choice([0, 3, 12, 30.5]) for _ in range(PERIODS)]
    flowing = [
        {"type": "normal", "mean": mean, "sd": mean * pick.choice([0, 0.2, 0.8])},
        {"type": "poisson", "mean": min(mean, 6)},
        {"type": "gamma", "mean": mean, "sd": mean / 2},
    ]
    periodic = [
        {"type": "series", "values": values},
        {"type": "series", "values": values, "noise": {"cv": 0.3}},
        {"type": "forecast", "values": values, "cv": 0.2},
        {"type": "normal", "mean": mean, "sd": mean, "negative": "return"},
        {"type": "lognormal", "mean": mean, "sd": mean / 2},
        {"type": "negative_binomial", "mean": mean, "sd": mean + 1},
        {"type": "uniform", "low": 0, "high": mean},
        {"type": "ar1", "mean": mean, "sd": mean / 4, "rho": 0.6},
    ]
    return pick.choice(flowing if continuous else flowing + periodic)


def _policy(pick, continuous):
    level = pick.choice([0, 15, 90])
    anywhere = [
        ("base_stock", {"level": level}),
        ("min_max", {"reorder_point": level - 10, "level": level}),
        ("reorder_quantity", {"reorder_point": level, "quantity": 25}),
        ("order_up_to", {"review": 2, "level": level}),
        ("order_up_to", {"service_level": 0.9}),
        ("make_to_order", {}),
    ]
    periodic = [
        ("echelon_base_stock", {"level": level}),
        ("forecast_order_up_to", {"window": 3}),
        ("lot_sizing", {"safety_stock": 2}),
        ("lot_sizing", {"whole_units": True}),
        ("lot_sizing", {"replan": "rolling", "window": 5}),
    ]
    name, keys = pick.choice(anywhere if continuous else anywhere + periodic)
    return {"type": name, **(keys if pick.random() < 0.6 else {})}


def _agent(pick, continuous, role):
    agent = {"role": role, "policy": _policy(pick, continuous), "holding_cost": pick.choice([1, 3])}
    optional = {
        "order_cost": (0.7, [5, 80]),
        "unit_cost": (0.6, [2, 7]),
        "backorder_cost": (0.7, [1, 12]),
        "shortage_cost": (0.3, [4, 20]),
        "transit_cost": (0.1, [0.5]),
        "lead_time": (0.5, [1, 2, {"type": "uniform", "low": 0, "high": 2}]),
        "initial_stock": (0.5, [-5, 0, 70, 150]),
        "shortage": (0.3, ["lost", "outsource"]),
        "rationing": (0.3, ["priority"]),
        "outage": (0.1, [{"start": 3, "length": 2}]),
        "surprise": (0.1, [{"noise": 0.3}, {"bias": 0.2}, {"random_delay": 1}]),
        "max_order": (0.15 * (not continuous), [0, 20, 100]),
        "max_stock": (0.15 * (not continuous), [10, 200]),
    }
    return agent | {
        key: pick.choice(values)
        for key, (chance, values) in optional.items()
        if pick.random() < chance
    }


TERMS = {
    "min_order": [4, 18],
    "order_multiple": [2.5, 6],
    "order_calendar": [{"every": 3, "on": [2]}, {"every": 4, "on": [1, 4]}],
    "price_breaks": [[{"from": 15, "unit_cost": 1}]],
    "shelf_life": [1, 3],
    "initial_orders": [[0, 12]],
    "joint_order_cost": [9],
}


def with_terms(document, seed):
    """`document` with order terms, shelf lives and seasons strewn over its agents."""
    pick, document = random.Random(f"terms {seed}"), copy.deepcopy(document)
    for agent in document["agents"].values():
        agent |= {key: pick.choice(values) for key, values in TERMS.items() if pick.random() < 0.3}
        if "shelf_life" in agent:
            agent |= {"waste_cost": 2, "issue": pick.choice(["oldest", "newest"])}
        if "mean" in agent.get("demand", {}) and pick.random() < 0.3:
            agent["demand"]["season"] = [0.5, 1, 1.5]
        if len(agent.get("source", ())) == 2 and pick.random() < 0.5:
            agent["terms"] = {"depot": {"lead_time": 2, "unit_cost": 1, "order_multiple": 5}}
    return document


def scenario(seed):
    """One or two shops, and up to two suppliers in a line or side by side."""
    pick = random.Random(seed)
    continuous = pick.random() < 0.25
    shops = [f"shop{i}" for i in range(pick.choice([1, 1, 2]))]
    suppliers = ["depot", "plant"][: pick.choice([0, 1, 1, 2])]
    agents = {name: _agent(pick, continuous, "retailer") for name in shops}
    agents |= {name: _agent(pick, continuous, "supplier") for name in suppliers}
    side_by_side = pick.random() < 0.3
    for name in shops:
        agents[name] |= {"demand": _demand(pick, continuous), "price": pick.choice([0, 15])}
        agents[name]["source"] = suppliers if side_by_side else suppliers[:1]
    if len(suppliers) == 2 and not side_by_side:
        agents["depot"]["source"] = "plant"
    control = pick.choice(["independent"] * 3 + ["vmi", "centralized"])
    if control != "independent" and pick.random() < 0.7:
        for agent in agents.values():
            agent["policy"] = agents[shops[0]]["policy"]
    clock = "continuous" if continuous else "periods"
    top = {"clock": clock, "horizon": PERIODS, "control": control, "replications": 3}
    return top | {"agents": agents}


ODDITIES = [
    *(0, -1, 0.5, 1, 2, 1e-300, 1e-9, 1e9, 1e12, 1e300, 2**70, float("nan"), float("inf"), True),
    *("", "auto", "lost", "shop", "vmi", "continuous", "<b>", [], [1], [[1]], ["x"], {}, {"x": 1}),
    *({"type": "normal"}, {"type": "history", "file": "none.csv"}, {"type": "lot_sizing"}),
]


def damaged(document, seed):
    """`document` with one or two keys dropped, misspelt, or given an odd value."""
    pick, document = random.Random(seed), copy.deepcopy(document)
    for _ in range(pick.choice([1, 1, 2])):
        table, key = pick.choice(list(_places(document)))
        action = pick.random()
        if action < 0.15:
            del table[key]
        elif action < 0.2 and isinstance(table, dict):
            table[key + "s"] = table.pop(key)
        else:
            table[key] = copy.deepcopy(pick.choice(ODDITIES))
    return document


def _places(node):
    for key in node if isinstance(node, dict) else range(min(len(node), 2)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from _places(node[key])
