"""Public test beds with known optima: lost sales, two sources and perishables."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import gammaincinv

from stockpact.api import load, solve
from stockpact.papers.reading import analytic_of, present
from stockpact.papers.rows import Row
from stockpact.papers.rule_costs import exact_cost

Keys = dict[str, Any]

# By the cost of a lost sale, for lead times 1 to 4. The capped costs are our own.
OPTIMAL = {
    4: "4.04 4.40 4.60 4.73",
    9: "5.44 6.09 6.53 6.84",
    19: "6.68 7.66 8.36 8.89",
    39: "7.84 9.11 10.04 10.79",
}
_BASE_STOCK = {
    4: "4.16 4.64 4.98 5.20",
    9: "5.55 6.32 6.86 7.27",
    19: "6.73 7.84 8.60 9.23",
    39: "7.86 9.19 10.22 11.06",
}
_CAPPED = {
    4: "4.065 4.406 4.631 4.798",
    9: "5.481 6.119 6.616 6.912",
    19: "6.688 7.721 8.401 8.954",
    39: "7.842 9.133 10.085 10.893",
}
# The backorder cost, the slow lead time, the fast price and the optimum.
_TWO_SOURCES = (
    (495, 2, 5, "16.77"),
    (495, 2, 10, "19.73"),
    (495, 2, 20, "23.07"),
    (95, 3, 10, "20.34"),
)
_SEARCH = 0.003
_SEARCHED = (
    "found by simulation, then priced exactly; it must be within 0.3% of the best of its kind"
)


def scenario(shop: Keys, policy: str) -> Keys:
    agents = {"shop": {"role": "retailer", "policy": {"type": policy}, **shop}}
    for name in shop.get("source", ()):
        agents[name] = {"role": "supplier", "policy": {"type": "make_to_order"}}
    return {"horizon": 1000, "agents": agents}


def lost_sales(shortage_cost: float, lead_time: int) -> Keys:
    return {
        "demand": {"type": "poisson", "mean": 5},
        "shortage": "lost",
        "holding_cost": 1,
        "shortage_cost": shortage_cost,
        "lead_time": lead_time,
    }


def two_sources(backorder_cost: float, lead_time: int, unit_cost: float) -> Keys:
    return {
        "demand": {"type": "empirical", "values": [0, 1, 2, 3, 4]},
        "source": ["far", "near"],
        "terms": {"far": {"lead_time": lead_time}, "near": {"unit_cost": unit_cost}},
        "holding_cost": 5,
        "backorder_cost": backorder_cost,
    }


def optimum(shop: Keys) -> float:
    found = analytic_of(solve(scenario(shop, "dynamic_program")))
    return present(found.agents["shop"].cost_rate)


def _searched(shop: Keys, policy: str) -> float:
    """The cost of the parameters that the product finds when they are left out."""
    decisions = analytic_of(solve(scenario(shop, policy))).agents["shop"].decisions
    (case,) = load(scenario(shop, "dynamic_program")).built.values()
    return exact_cost(case.chain, decisions)


def lost_sales_rows() -> Iterator[Row]:
    for cost in OPTIMAL:
        shops = [lost_sales(cost, lead_time) for lead_time in range(1, 5)]
        best, plain, capped = (", ".join(t[cost].split()) for t in (OPTIMAL, _BASE_STOCK, _CAPPED))
        where = f"Zipkin, p = {cost}"
        yield Row(where, "optimum", best, list(map(optimum, shops)), within=0)
        found = [_searched(shop, "base_stock") for shop in shops]
        yield Row(where, "base_stock", plain, found, reason=_SEARCHED, within=_SEARCH)
        found = [_searched(shop, "capped_base_stock") for shop in shops]
        yield Row(where, "capped_base_stock", None, found, capped, _SEARCHED, within=_SEARCH)
    shop, where = lost_sales(14, 2) | {"order_cost": 5}, "Bijvank et al."
    yield Row(where, "optimum", "11.46", optimum(shop), within=0)
    searched = _searched(shop, "min_max")
    yield Row(where, "min_max", "11.62", searched, reason=_SEARCHED, within=_SEARCH)


def two_sources_rows() -> Iterator[Row]:
    for backorder_cost, lead_time, unit_cost, best in _TWO_SOURCES:
        shop = two_sources(backorder_cost, lead_time, unit_cost)
        where = f"b = {backorder_cost}, lead time {lead_time}, price {unit_cost}"
        yield Row(where, "optimum", best, optimum(shop), within=0)
    searched = _searched(shop, "dual_index")
    yield Row(where, "dual_index", None, searched, "20.48", _SEARCHED, within=_SEARCH)


def perishables_rows() -> Iterator[Row]:
    # With a mean of 4 and an sd of 2, the gamma law has shape 4 and scale 1.
    values = gammaincinv(4, (np.arange(20_000) + 0.5) / 20_000).round()
    shop = {
        "demand": {"type": "empirical", "values": values.tolist()},
        "shortage": "lost",
        "lead_time": 1,
        "shelf_life": 2,
        "max_order": 10,
        "unit_cost": 3,
        "holding_cost": 1,
        "shortage_cost": 5,
        "waste_cost": 7,
    }
    cost, where = optimum(shop), "shelf life 2, oldest first"
    yield Row(where, "optimum, a period", None, cost, "14.95", within=0)
    discounted = cost * (1 - 0.99**365) / (1 - 0.99)
    yield Row(where, "over 365 days, discounted at 0.99", "1457", discounted, within=0)
