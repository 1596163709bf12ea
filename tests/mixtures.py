"""Random chains with three or more terms, in the form that the plain simulator takes."""

import random

from helpers import series

PERIODS = 14


def _policy(pick, scale):
    level = scale * pick.choice([8, 20, 35])
    return pick.choice(
        [
            {"type": "base_stock", "level": level},
            {"type": "min_max", "reorder_point": level / 2, "level": level},
            {"type": "reorder_quantity", "reorder_point": level / 2, "quantity": 6 * scale},
        ]
    )


def _breaks(pick):
    return [{"from": 24, "unit_cost": 1.5}, {"from": 12, "unit_cost": 2}][: pick.choice([1, 2])]


def _terms(pick):
    choices = [
        {"min_order": pick.choice([5, 13])},
        {"order_multiple": pick.choice([4, 2.5])},
        {"order_calendar": {"every": 4, "on": pick.choice([[1], [2, 4]])}},
        {"initial_orders": pick.choice([[7], [0, 9, 0, 0, 4]])},
        {"price_breaks": _breaks(pick), "discount": pick.choice(["all_units", "incremental"])},
        {
            "shelf_life": pick.choice([1, 2, 4]),
            "issue": pick.choice(["oldest", "newest"]),
            "waste_cost": 2,
            "salvage_value": [0.1 * period for period in range(PERIODS)],
        },
    ]
    return {
        key: value
        for term in pick.sample(choices, pick.randint(3, 5))
        for key, value in term.items()
    }


def _keys(pick, scale=1, sells=False):
    keys = {
        "policy": _policy(pick, scale),
        "lead_time": pick.choice([0, 0, 1, 3]),
        "initial_stock": pick.choice([0, 11, 30]),
        "order_cost": pick.choice([0, 7]),
        "unit_cost": pick.choice([3, [3 + period % 2 for period in range(PERIODS)]]),
        "holding_cost": pick.choice([0.5, 1]),
        "backorder_cost": 4,
        "shortage_cost": 1,
        **_terms(pick),
    }
    if sells:
        keys["demand"] = series(*(pick.choice([0, 3, 5, 9, 14]) for _ in range(PERIODS)))
        keys["price"] = 8
    if pick.random() < 0.4:
        keys["max_order"] = pick.choice([17, 26])
    return keys


def _shortage(pick):
    return {"shortage": pick.choice(["backorder", "backorder", "lost", "outsource"])}


def _plant(pick):
    """A bike of a frame and wheels, which are of spokes. Spokes also go straight into the bike."""
    products = {
        "bike": _keys(pick, sells=True) | {"components": {"frame": 1, "wheel": 2, "spoke": 1}},
        "frame": _keys(pick) | {"source": "mill"},
        "wheel": _keys(pick, 2, sells=pick.random() < 0.5) | {"components": {"spoke": 3}},
        "spoke": _keys(pick, 6),
    }
    joint = pick.choice([0, 11])
    mill = {"role": "supplier", "products": {"frame": _keys(pick) | _shortage(pick)}}
    return {
        "plant": {"role": "manufacturer", "products": products, "joint_order_cost": joint},
        "mill": mill,
    }


def _depot(pick):
    shops = {
        name: {"role": "retailer", "source": "depot", "priority": place}
        | _keys(pick, sells=True)
        | _shortage(pick)
        for place, name in enumerate("ab")
    }
    depot = {"role": "supplier", "cost_factor": 1.2} | _keys(pick, 2, sells=pick.random() < 0.3)
    depot["rationing"] = pick.choice(["priority", "proportional"])
    return shops | {"depot": depot | _shortage(pick)}


def _two_sources(pick):
    shop = {"role": "retailer", "source": ["far", "near"], "split": [2, 1]}
    shop |= _keys(pick, sells=True) | _shortage(pick)
    shop.pop("max_order", None)
    shop["terms"] = {
        "far": {"lead_time": 4, "order_multiple": 6, "price_breaks": _breaks(pick)},
        "near": {"lead_time": 0, "unit_cost": 5, "order_cost": 2, "min_order": 3},
    }
    sources = {
        name: {"role": "supplier"} | _keys(pick) | _shortage(pick) for name in shop["source"]
    }
    return {"shop": shop} | sources


def mixture(seed):
    pick = random.Random(seed)
    return {"horizon": PERIODS, "agents": (_plant, _depot, _two_sources)[seed % 3](pick)}
