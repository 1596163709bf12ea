"""A shop with goods that last a day, its maker, and their profits by plain summation."""

import numpy as np
from helpers import agent, poisson, supplier
from scipy import stats


def stall(policy="base_stock", **keys):
    shop = {"source": "maker", "demand": poisson(12), "price": 9, "unit_cost": 7}
    shop |= {"shelf_life": 1, "salvage_value": 0.5, "shortage": "lost"}
    maker = supplier("make_to_order", unit_cost=2.5, salvage_value=0.5)
    return {"horizon": 20, "agents": {"shop": agent(policy, **shop | keys), "maker": maker}}


def newsvendor(unit_cost=7, buyback_price=0, revenue_share=0, salvage=0.5):
    """The shop's best level, and a period's profit of the shop and of the maker."""
    levels, demand = np.arange(60), np.arange(200)
    sold = np.minimum(levels[:, None], demand) @ stats.poisson.pmf(demand, 12)
    left = levels - sold
    shop = (1 - revenue_share) * 9 * sold + (buyback_price or salvage) * left - unit_cost * levels
    chain = 9 * sold + salvage * left - 2.5 * levels
    best = int(np.argmax(shop))
    return best, shop[best], chain[best] - shop[best]
