"""Random chains with three or more terms, in the form that the plain simulator takes."""

import copy
import random

from helpers import normal, poisson, series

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


def sites_of(scenario):
    """The table of each product, or of an agent without any, by its path."""
    return {
        f"agents.{name}" + (f".products.{product}" if product else ""): own
        for name, table in scenario["agents"].items()
        for product, own in table.get("products", {"": table}).items()
    }


def _block(pick):
    """Shops so alike that they can share arrays."""
    agents = _depot(pick)
    del agents["b"]
    for name in "bc":
        agents[name] = copy.deepcopy(agents["a"]) | {"holding_cost": pick.choice([1, 2])}
    return agents


def _line(pick):
    shop = {"role": "retailer", "source": "depot"} | _keys(pick, sells=True) | _shortage(pick)
    return {"shop": shop, "depot": {"role": "supplier"} | _keys(pick, 2)}


def _vary(pick, keys):
    """A season, a cost of transit and a further rule, each now and then."""
    if "demand" in keys and pick.random() < 0.4:
        keys["demand"] = normal(pick.choice([4, 7]), 0, season=[0, 1, 2.5][pick.randrange(2) :])
    if pick.random() < 0.2:
        keys["transit_cost"] = 0.25
    level = keys["policy"].get("level", 25)
    others = [
        {"type": "capped_base_stock", "level": level, "cap": level / 2},
        {"type": "order_up_to", "level": level, "review": 3},
        {"type": "make_to_order"},
    ]
    if "terms" in keys:
        others = 3 * [{"type": "dual_index", "level": 45, "fast_level": 9, "cap": 8}]
    keys["policy"] = pick.choice([*others, *3 * [keys["policy"]]])


def _contract(pick, keys):
    rising = [0.5 + period / 10 for period in range(PERIODS)]
    if pick.random() < 0.6:
        keys.setdefault("shelf_life", 3)
        keys["buyback_price"] = pick.choice([1, 1.25, rising])
    if "demand" in keys and pick.random() < 0.6:
        keys["revenue_share"] = pick.choice([0.25, 0.4])
        keys["price"] = pick.choice([8, [8 + each for each in rising]])


def with_contracts(seed):
    """Still certain, and with given parameters; now with contracts, seasons and more rules."""
    pick = random.Random(f"contracts {seed}")
    agents = (_plant, _depot, _two_sources, _block, _line)[seed % 5](pick)
    scenario, alike = {"horizon": PERIODS, "agents": agents}, pick.random()
    for keys in sites_of(scenario).values():
        own = random.Random(alike) if "c" in agents and keys.get("source") else pick
        _vary(own, keys)
        if "source" in keys:
            _contract(own, keys)
        if "c" in agents and "revenue_share" in keys:
            keys["revenue_share"] = pick.choice([0, 0.1, 0.3])
        keys.setdefault("salvage_value", pick.choice([0, 0.3]))
    if "depot" in agents and pick.random() < 0.3:
        agents["depot"] |= {"production_rate": 40, "hours": 2}
    if pick.random() < 0.3:
        scenario |= {"warmup": 3, "horizon": PERIODS - 3}
    return scenario


def steady(node):
    """Each list of costs becomes one number."""
    for key, value in node.items():
        if isinstance(value, dict):
            steady(value)
        elif isinstance(value, list) and len(value) == PERIODS and key != "values":
            node[key] = value[2]


def _lone(pick):
    return {"shop": {"role": "retailer"} | _keys(pick, sells=True) | _shortage(pick)}


_TO_DECIDE = [
    *({"type": name} for name in ("base_stock", "min_max", "reorder_quantity", "lot_sizing")),
    *({"type": name} for name in ("capped_base_stock", "echelon_base_stock", "adaptive")),
    *({"type": name, "fill_rate": 0.9} for name in ("base_stock", "min_max", "adaptive")),
    *({"type": name, "service_level": 0.8} for name in ("capped_base_stock", "adaptive")),
    *2 * [{"type": "dynamic_program", "time_limit": 2}, {"type": "adaptive", "caution": 0.5}],
    {"type": "order_up_to", "review": 2},
    {"type": "forecast_order_up_to", "window": 3},
]
_OPTIONAL = [
    *("min_order", "order_multiple", "order_calendar", "initial_orders", "max_order"),
    *("price_breaks", "transit_cost", "order_cost"),
]


def with_chance(seed):
    """Random demand, parameters left to the product, any control, and now and then talks."""
    pick = random.Random(f"chance {seed}")
    scenario = with_contracts(pick.choice([0, 1, 2, 3, 4, 4, 4]) + 5 * seed)
    if pick.random() < 0.15:
        scenario["agents"] = _lone(pick)
    if pick.random() < 0.8:
        steady(scenario)
    sites, rule = sites_of(scenario), pick.choice(_TO_DECIDE)
    kept, cold = pick.choice([0.1, 0.4, 0.9]), pick.random() < 0.8
    demand = poisson(pick.choice([2, 4])) | pick.choice([{}, {}, {"season": [0.5, 1.5]}])
    for keys in sites.values():
        for key in _OPTIONAL:
            if pick.random() > kept:
                keys.pop(key, None)
        if not cold:
            keys.pop("initial_orders", None)
            del keys["initial_stock"]
        if "demand" in keys:
            keys["demand"] = pick.choice([*4 * [demand], normal(5, 1.5), keys["demand"]])
        if "terms" in keys and pick.random() < 0.5:
            keys["policy"] = {"type": "dual_index"} | pick.choice([{}, {"fill_rate": 0.9}])
        elif pick.random() < (0.85 if "demand" in keys else 0.3):
            keys["policy"] = pick.choice([rule, rule, pick.choice(_TO_DECIDE)])
        elif pick.random() < 0.5:
            keys["policy"] = {"type": "make_to_order"}
        if keys["policy"]["type"] == "dynamic_program" and pick.random() < 0.9:
            keys |= {"demand": demand} if "demand" in keys else {}
            keys |= {"order_multiple": 2} if "order_multiple" in keys else {}
        keys["shortage_cost"] = 5 if keys.get("shortage", "backorder") != "backorder" else 1
    scenario["control"] = pick.choice(["independent", "independent", "vmi", "centralized"])
    buyers = [path for path, keys in sites.items() if "source" in keys and "demand" in keys]
    if buyers and pick.random() < 0.3:
        path = pick.choice(buyers)
        terms = {f"{path}.revenue_share": [0.1, 0.5], f"{path}.unit_cost": [2.5]}
        talks = pick.choice([{}, {"protocol": "take_it_or_leave_it", "leader": path.split(".")[1]}])
        talks |= pick.choice([{}, {"over": terms}, {"over": terms, "basis": "simulated"}])
        scenario["negotiation"] = {"protocol": "nash", "between": ["now", "deal"]} | talks
        scenario["cases"] = {"now": {}, "deal": {"control": pick.choice(["independent", "vmi"])}}
    return copy.deepcopy(scenario) | {"replications": 24}


def with_formulas(seed):
    """Contracts in chains so plain that a formula or a plan mostly claims their figures."""
    pick = random.Random(f"formulas {seed}")
    rule = pick.choice(2 * ["dynamic_program", "lot_sizing"] + ["base_stock", "min_max"])
    planned = rule == "lot_sizing"
    shop = {"role": "retailer", "policy": {"type": rule}, "price": 8, "unit_cost": 3}
    shop |= {"holding_cost": 0.5, "lead_time": pick.choice([0, 0, 1]), "order_cost": 4}
    shop["demand"] = series(*pick.choices([0, 3, 5], k=6)) if planned else poisson(2)
    shop |= pick.choice([{"backorder_cost": 4}, {"shortage": "lost"}])
    if rule == "base_stock":
        shop["order_cost"] = 0
    life = pick.choice([1, 2]) if planned or rule == "dynamic_program" else 1
    choices = [
        {"revenue_share": 0.3},
        {"shelf_life": life, "buyback_price": pick.choice([0, 1, 1]), "waste_cost": 0.25},
        {"order_multiple": 4},
        {"min_order": 5},
        {"price_breaks": [{"from": 6, "unit_cost": 2}]},
        {"salvage_value": 0.5, "transit_cost": 0.2},
    ]
    for term, chance in zip(choices, [0.6, 0.6, 0.25, 0.2, 0.3, 0.3], strict=True):
        shop |= term if pick.random() < chance else {}
    shop["source"] = ["mill", "farm"][: pick.choice([1, 1, 2])]
    if len(shop["source"]) == 2:
        shop |= pick.choice([{}, {"split": [3, 1]}, {"terms": {"farm": {"unit_cost": 4}}}])
    agents = {"shop": shop}
    for name in shop["source"]:
        agents[name] = {"role": "supplier", "policy": {"type": "make_to_order"}, "unit_cost": 1}
        agents[name] |= {
            "salvage_value": pick.choice([0, 0.4]),
            "cost_factor": pick.choice([1, 1.2]),
        }
        if planned and pick.random() < 0.7:
            agents[name] |= {"policy": {"type": rule}, "order_cost": 9, "holding_cost": 0.2}
    if pick.random() < 0.25:
        agents["twin"] = copy.deepcopy(shop) | {"revenue_share": 0.1}
    control = pick.choice(["independent", "independent", "vmi", "centralized"])
    return {"horizon": 6, "control": control, "replications": 400, "agents": agents}
