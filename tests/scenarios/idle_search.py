"""Generated scenarios strewn with optional keys, and their figures with a key removed."""

import copy
import random

import generating

import stockpact

AGENT_KEYS = {
    "priority": [1, -2],
    "price": [9],
    "cost_factor": [1.5],
    "hours": [2],
    "flexibility": [0.3],
    "flexibility_cost": [2],
    "transit_cost": [0.5],
    "outage": [{"start": 30}, {"start": 8}, {"start": 2.2, "length": 0.5}],
    "surprise": [{"autocorrelation": 0.5}, {"bias": 0.3}, {"spike": {"start": 9, "size": 1}}],
}
TYPED_KEYS = {
    "normal": {"negative": "return"},
    "forecast": {"reach": 7, "growth": 2, "rule": "sd"},
    "forecast_order_up_to": {"smoothing": 0.5, "forecast": "exponential_smoothing"},
    "order_up_to": {"service_level": 0.8, "method": "paper"},
    "lot_sizing": {"window": 6, "search": "subgradient", "method": "lagrangian"},
}
TOP_KEYS = {"time_step": 0.25, "vmi": {"dispatch_share": 0.5, "stock_limit": 400}}


def strewn(seed):
    pick, document = random.Random(f"idle {seed}"), generating.scenario(seed)
    for agent in document["agents"].values():
        agent["policy"] = dict(agent["policy"])
        agent |= {key: pick.choice(v) for key, v in AGENT_KEYS.items() if pick.random() < 0.2}
        for table in (agent["policy"], agent.get("demand", {})):
            extra = TYPED_KEYS.get(table.get("type"), {})
            table |= {key: value for key, value in extra.items() if pick.random() < 0.5}
    return document | {key: value for key, value in TOP_KEYS.items() if pick.random() < 0.3}


def without(document, path):
    node = document = copy.deepcopy(document)
    for step in path[:-1]:
        node = node[step]
    node[path[-1]] = None
    return _dropped(document)


def _dropped(node):
    if not isinstance(node, dict):
        return node
    return {key: _dropped(value) for key, value in node.items() if value is not None}


def figures(document):
    """Every number that is planned or simulated, by its path. A cost of 0 may be left unlisted."""
    cases = stockpact.run(document, jobs=1).to_dict()["cases"]
    parts = {name: [case["analytic"], case["simulated"]] for name, case in cases.items()}
    return dict(_numbers(parts, ()))


def _numbers(node, path):
    if isinstance(node, dict | list):
        for key, value in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _numbers(value, (*path, key))
    elif isinstance(node, int | float) and abs(node) > 1e-9:
        yield path, node
