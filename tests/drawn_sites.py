"""Small made-up sites for `dynamic_program`, with every term that it takes, drawn by seed."""

import random

from helpers import shop, supplier


def _terms(draw, lead_time):
    terms = {"lead_time": lead_time, "unit_cost": draw.choice([0, 1, 3])}
    optional = {
        "order_cost": draw.choice([2, 9]),
        "min_order": draw.choice([2, 3, 5]),
        "order_multiple": draw.choice([2, 3]),
    }
    terms |= {key: value for key, value in optional.items() if draw.random() < 0.25}
    if terms["unit_cost"] and draw.random() < 0.3:
        cheaper = terms["unit_cost"] * draw.choice([0.3, 0.8])
        terms["price_breaks"] = [{"from": draw.choice([3, 4, 7]), "unit_cost": cheaper}]
        terms["discount"] = draw.choice(["all_units", "incremental"])
    return terms


def site(seed):
    """An agent's keys."""
    draw = random.Random(seed)
    values = draw.choice(
        [[0, 1, 2], [0, 1, 1, 2], [0, 0, 1, 3], [1, 2, 3], [0, 2, 4], [0, 0, 0, 1]]
    )
    keys = {
        "demand": {"type": "empirical", "values": values},
        "holding_cost": draw.choice([0.5, 1, 2]),
        "shortage": draw.choice(["backorder", "backorder", "lost", "lost", "outsource"]),
    }
    if keys["shortage"] == "backorder":
        keys |= {"backorder_cost": draw.choice([1, 4, 19]), "shortage_cost": draw.choice([0, 3])}
    else:
        keys |= {"shortage_cost": draw.choice([4, 9, 30]), "price": draw.choice([0, 5])}
    if draw.random() < 0.35:
        leads = draw.choice([(1, 0), (2, 0), (1, 2), (1, 1), (0, 0), (3, 1)])
        keys["source"] = ["one", "other"]
        keys["terms"] = {"one": _terms(draw, leads[0]), "other": _terms(draw, leads[1])}
    else:
        keys |= _terms(draw, draw.choice([0, 1, 2, 3]))
    if draw.random() < 0.35:
        keys |= {"shelf_life": draw.choice([1, 2, 3]), "issue": draw.choice(["oldest", "newest"])}
        keys |= {"waste_cost": draw.choice([1, 4]), "salvage_value": draw.choice([0, 0.5])}
    if draw.random() < 0.15:
        keys["demand"]["season"] = draw.choice([[1, 2], [1, 0, 1]])
    optional = {
        "order_calendar": draw.choice([{"every": 2, "on": [2]}, {"every": 3, "on": [1, 2]}]),
        "max_order": draw.choice([6, 8] if keys["shortage"] == "backorder" else [1, 3, 6]),
        "max_stock": draw.choice([3, 6]),
        "joint_order_cost": 3,
        "transit_cost": 0.25,
    }
    return keys | {key: value for key, value in optional.items() if draw.random() < 0.15}


def scenario_of(keys, policy="dynamic_program", **top):
    scenario = shop(policy, top={"horizon": 600, **top}, **keys)
    scenario["agents"] |= {name: supplier("make_to_order") for name in keys.get("source", ())}
    return scenario
