"""An item's parameters are searched where its formula is far off, and the output says which."""

import numpy as np
import pandas as pd
import pytest
from catalogues import by_item, made_up, store
from helpers import only_case, poisson, supplier
from scipy import stats

import stockpact

SALES = made_up(1) * 0 + np.random.default_rng(0).permutation([2, 8, 5, 3, 7, 5] * 10)
"""Fitted as Poisson, with a mean of 5."""
EMPTY = pd.DataFrame([{"part": "P0", "on_hand": 0}])
BACKORDERS = {"shortage": "backorder", "shortage_cost": 0, "backorder_cost": 1.8}


def planned(scenario):
    results = stockpact.plan(scenario, SALES, items=EMPTY)
    document = results.to_dict()
    return by_item(results)["P0"], " ".join(document["notes"] + document["warnings"])


def simulated(policy, **keys):
    scenario = store(policy, demand=poisson(5), **keys) | {"horizon": 500, "replications": 200}
    return only_case(scenario)["simulated"]["agents"]["shop"]


def test_a_rule_without_a_formula_is_searched_until_it_meets_its_target():
    keys = BACKORDERS | {"backorder_cost": 0}
    row, said = planned(store({"type": "forecast_order_up_to", "fill_rate": 0.99}, **keys))
    assert "not proven best" in said
    stock = row["decisions"]["safety_stock"]
    rules = [{"type": "forecast_order_up_to", "safety_stock": stock - less} for less in (0, 2)]
    enough, too_little = (simulated(rule, **keys)["fill_rate"]["mean"] for rule in rules)
    assert enough > 0.989 > too_little


@pytest.mark.parametrize(("control", "cost"), [("independent", 6), ("centralized", 1)])
def test_a_newsvendor_orders_for_the_costs_of_whoever_decides(control, cost):
    keys = {"lead_time": 0, "holding_cost": 0, "shortage_cost": 0, "shelf_life": 1}
    scenario = store("base_stock", price=10, unit_cost=6, source="farm", **keys)
    scenario["agents"]["farm"] = supplier("make_to_order", unit_cost=1)
    row, _ = planned(scenario | {"control": control})
    assert row["order"] == stats.poisson.ppf(1 - cost / 10, 5)


def test_a_target_that_nothing_reaches_is_a_warning(brief_search):
    _, said = planned(store({"type": "base_stock", "fill_rate": 0.99}, max_order=4))
    assert "For 1 item ('P0'): Nothing that was tried reaches" in said


@pytest.mark.parametrize(
    ("lead_time", "penalty", "level"), [(1, 4, 12), (2, 4, 16), (4, 4, 25), (2, 19, 21), (4, 9, 28)]
)
def test_plain_lost_sales_get_a_level_near_the_best_without_a_search(lead_time, penalty, level):
    """The best levels are those of Zipkin's (2008) test bed, with Poisson demand of mean 5."""
    keys = {"lead_time": lead_time, "holding_cost": 1, "shortage_cost": penalty}
    row, said = planned(store("base_stock", **keys))
    assert abs(row["decisions"]["level"] - level) <= 1
    assert "approximate formula and were not searched" in said


def test_an_exact_formula_needs_no_note():
    assert "formula" not in planned(store("base_stock", **BACKORDERS))[1]


def test_a_policy_that_learns_says_that_it_does_not_order_for_a_vendor():
    scenario = store(source="farm") | {"control": "vmi"}
    scenario["agents"]["farm"] = supplier("make_to_order")
    assert "still orders for the costs of shop" in planned(scenario)[1]


@pytest.mark.parametrize(("low", "high"), [(29, 31), (24, 36), (20, 40)])
def test_a_dynamic_program_gets_a_law_of_whole_numbers(low, high):
    sales = SALES * 0 + np.random.default_rng(0).permutation([low, high] * 30)
    scenario = store("dynamic_program", lead_time=0, **BACKORDERS)
    order = by_item(stockpact.plan(scenario, sales, items=EMPTY))["P0"]["order"]
    variance = sales.to_numpy().var(ddof=1)
    spread = stats.nbinom(30**2 / (variance - 30), 30 / variance)
    assert order == {31: 31, 36: stats.poisson.ppf(0.9, 30), 40: spread.ppf(0.9)}[high]


def test_a_dynamic_program_refuses_sales_in_parts_of_a_unit():
    with pytest.raises(stockpact.InputError, match="has sales in parts of a unit"):
        stockpact.plan(store("dynamic_program"), SALES + 0.5)


@pytest.mark.parametrize("replan", ["never", "rolling"])
def test_a_backtest_says_when_it_keeps_one_schedule(replan):
    results = stockpact.backtest(store({"type": "lot_sizing", "replan": replan}), SALES)
    assert any("keeps one schedule" in w for w in results.warnings) == (replan == "never")
