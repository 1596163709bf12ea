"""The exact long-run figures of base stock under Poisson demand, by summing its masses."""

import numpy as np
from scipy import special


def beyond(mean, level):
    """The expected demand beyond a level."""
    counts = np.arange(int(level) + 1, int(level + mean + 20 * mean**0.5 + 40))
    masses = np.exp(special.xlogy(counts, mean) - mean - special.gammaln(counts + 1))
    return float((counts - level) @ masses)


def exact(scenario):
    shop = scenario["agents"]["shop"]
    mean, lead, level = shop["demand"]["mean"], shop["lead_time"], shop["policy"]["level"]
    owed = beyond(mean * (lead + 1), level)
    held = level - mean * (lead + 1) + owed
    costs = {"holding": shop["holding_cost"] * held, "backorder": shop["backorder_cost"] * owed}
    fill_rate = 1 - (owed - beyond(mean * lead, level)) / mean
    figures = {"total": sum(costs.values()), "mean_stock": held, "fill_rate": fill_rate}
    return {"shop": costs | figures}


def scaled(term, factor):
    """One of the exact terms alone, off by a factor."""
    return lambda scenario: {"shop": {term: factor * exact(scenario)["shop"][term]}}


def scenario(horizon=20, **policy):
    shop = {
        "role": "retailer",
        "demand": {"type": "poisson", "mean": 4},
        "lead_time": 1,
        "holding_cost": 1,
        "backorder_cost": 9,
        "policy": {"type": "base_stock", **policy},
    }
    return {"horizon": horizon, "agents": {"shop": shop}}
