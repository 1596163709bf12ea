"""Waste and shortages are judged at the price that the decider really pays."""

import numpy as np
import pytest
from helpers import agent, poisson, series, shop, solved, supplier
from scipy import stats

import stockpact

RULES = ["base_stock", "min_max", "reorder_quantity", "order_up_to", "capped_base_stock"]
BREAD = {"price": 9, "shelf_life": 1, "shortage": "lost"}


def pair(policy, control, plant, **keys):
    chain = shop(policy, poisson(5), {"horizon": 10, "control": control}, source="plant", **keys)
    chain["agents"]["plant"] = supplier("make_to_order", **plant)
    return chain


def decisions(chain, name="shop", **options):
    return solved(chain, **options)["agents"][name]["decisions"]


@pytest.mark.parametrize(
    ("control", "plant", "unit_cost", "paid"),
    [("independent", {"cost_factor": 2}, 1, 2), ("centralized", {"unit_cost": 5}, 0, 5)],
)
def test_salvage_above_a_price_that_is_not_paid_is_no_gain(control, plant, unit_cost, paid):
    chain = pair("base_stock", control, plant, unit_cost=unit_cost, salvage_value=1.5, **BREAD)
    assert decisions(chain)["level"] == stats.poisson.ppf((9 - paid) / (9 - 1.5), 5)


@pytest.mark.parametrize("policy", [*RULES, "dynamic_program", "adaptive"])
@pytest.mark.parametrize(
    ("control", "plant"),
    [("independent", {"cost_factor": 0.25}), ("centralized", {"unit_cost": 1})],
)
def test_waste_that_pays_is_refused_alike_by_every_family(policy, control, plant):
    keys = BREAD | {"unit_cost": 4, "salvage_value": 2, "holding_cost": 0.1}
    with pytest.raises(stockpact.InputError, match=r"shop.salvage_value: makes up for"):
        stockpact.load(pair(policy, control, plant, **keys))


def test_waste_pays_even_where_shortages_are_free():
    keys = BREAD | {"price": 0, "unit_cost": 1, "salvage_value": 2}
    with pytest.raises(stockpact.InputError, match="salvage_value: makes up for"):
        stockpact.load(shop("base_stock", poisson(5), {"horizon": 10}, **keys))


def test_parts_count_towards_what_waste_costs():
    loaf = BREAD | {"demand": poisson(5), "salvage_value": 3, "components": {"flour": 2}}
    flour = {"unit_cost": 2, "holding_cost": 1}
    bakery = agent("base_stock", products={"loaf": loaf, "flour": flour})
    stockpact.load({"horizon": 10, "agents": {"bakery": bakery}})
    flour["unit_cost"] = 1
    with pytest.raises(stockpact.InputError, match="salvage_value: makes up for"):
        stockpact.load({"horizon": 10, "agents": {"bakery": bakery}})


def test_waste_that_pays_only_up_to_a_dearer_break_has_an_optimum():
    keys = BREAD | {"unit_cost": 1, "salvage_value": 2, "discount": "incremental"}
    breaks = [{"from": 20, "unit_cost": 5}]
    found = solved(shop("dynamic_program", poisson(2), {"horizon": 1}, price_breaks=breaks, **keys))
    assert found["profit"] == pytest.approx(9 * 2 + 2 * 18 - 20)


def test_a_transfer_price_does_not_make_a_planner_give_up_sales():
    keys = {"shortage": "lost", "shortage_cost": 8, "unit_cost": 9, "holding_cost": 1}
    found = decisions(pair("order_up_to", "centralized", {"unit_cost": 1}, **keys))
    assert (found["review"], found["level"]) == (1, stats.poisson.ppf(7 / 8, 5))


@pytest.mark.parametrize("policy", RULES[:4])
def test_a_sale_that_is_cheaper_lost_than_bought_is_explained(policy):
    keys = {"shortage_cost": 3, "unit_cost": 5, "holding_cost": 1, "order_cost": 4}
    try:
        (text,) = solved(shop(policy, poisson(5), {"horizon": 10}, shortage="lost", **keys))[
            "notes"
        ]
    except stockpact.InputError as error:
        text = str(error)
    assert "saves the 5 that the unit costs to buy. Raise price or shortage_cost" in text


def test_a_producer_counts_the_purchase_that_outsourcing_saves():
    def supplier_at(unit_cost, level=None):
        keys = {"unit_cost": unit_cost, "policy": {"level": level}}
        found = solved("order-up-to", case="independent", set={"agents.supplier": keys})
        return found["status"], found["agents"]["supplier"]

    status, best = supplier_at(7)
    levels = best["decisions"]["level"] + np.array([-300, -10, 10, 300])
    assert status == "optimal"
    assert all(supplier_at(7, level)[1]["cost"] > best["cost"] for level in levels)
    assert supplier_at(9)[0] == "feasible"


def test_the_coordinating_price_allows_for_a_cost_factor():
    plain, doubled = (
        solved("display", case="centralized", set={"agents.vendor.cost_factor": factor})
        for factor in (1, 2)
    )
    prices = [found["agents"]["store"]["coordinating_price"] for found in (plain, doubled)]
    assert prices[0] == pytest.approx(2 * prices[1])


def test_a_dispatch_share_of_a_joint_order_cost_is_not_called_idle():
    chain = shop("lot_sizing", series(5, 5), source="plant", joint_order_cost=8, holding_cost=1)
    chain["agents"]["plant"] = supplier("lot_sizing")
    chain |= {"control": "vmi", "vmi": {"dispatch_share": 0.25}}
    assert not stockpact.load(chain).warnings
    assert solved(chain)["agents"]["plant"]["components"]["dispatch"] == 2
