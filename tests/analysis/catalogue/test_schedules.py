"""When a plan orders, and when its order arrives."""

import numpy as np
import pandas as pd
import pytest
from catalogues import by_item, made_up, store
from helpers import base_stock, supplier

import stockpact

EVERY_THIRD = {"type": "order_up_to", "review": 3, "level": 70}


def flat(weeks=20):
    return made_up(1, weeks) * 0 + 10


def planned(scenario, sales, on_hand=0):
    items = pd.DataFrame([{"part": "P0", "on_hand": on_hand}])
    return by_item(stockpact.plan(scenario, sales, items=items))["P0"]


def test_reviews_count_from_the_files_first_period():
    rows = [planned(store(EVERY_THIRD), flat(weeks)) for weeks in range(18, 22)]
    assert [row["order"] for row in rows] == [70, 0, 0, 70]
    assert f"the next review that may order is {flat(22).columns[-1]}" in rows[1]["reason"]


@pytest.mark.parametrize("holdout", [6, 7, 8])
def test_a_backtest_reviews_in_the_periods_that_a_plan_does(holdout):
    row = by_item(stockpact.backtest(store(EVERY_THIRD), flat(30), holdout=holdout))["P0"]
    assert [order > 0 for order in row["orders"]] == [n % 3 == 0 for n in range(30 - holdout, 30)]


@pytest.mark.parametrize("policy", ["adaptive", base_stock(80)])
def test_an_order_waits_for_a_source_that_holds_nothing(policy):
    scenario = store(policy, lead_time=1, source="plant")
    scenario["agents"]["plant"] = supplier("make_to_order", lead_time=3)
    row = planned(scenario, flat(), on_hand=40)
    direct = planned(store(policy, lead_time=4), flat(), on_hand=40)
    assert row["arrives"] == flat(25).columns[-1]
    assert row["projected_stock"][:4] == [30, 20, 10, 0]
    assert row["order"] == direct["order"] > 0


def test_whole_units_stay_whole_between_two_sources():
    scenario = store(base_stock(15), source=["east", "west"])
    scenario["agents"] |= {name: supplier("make_to_order") for name in ("east", "west")}
    assert planned(scenario, flat())["by_source"] == {"east": 8, "west": 7}


def test_a_whole_wish_leaves_no_part_of_a_unit_beside_a_sources_multiple():
    scenario = store(base_stock(25), source=["east", "west"], terms={"east": {"order_multiple": 6}})
    scenario["agents"] |= {name: supplier("make_to_order") for name in ("east", "west")}
    assert planned(scenario, flat())["by_source"] == {"east": 18, "west": 12}


@pytest.mark.parametrize(
    ("policy", "keys"),
    [(EVERY_THIRD, {}), (base_stock(70), {"order_calendar": {"every": 3, "on": [1]}})],
)
def test_a_skipped_period_moves_no_order_day(policy, keys):
    sales = flat(30)
    sales.iloc[0, 19] = None
    row = by_item(stockpact.backtest(store(policy, **keys), sales, holdout=9))["P0"]
    assert [order > 0 for order in row["orders"]] == [True, False, False] * 3


def two_ways(policy, **keys):
    """The same wait of 2 periods, at a source that makes to order and on the road."""
    near = {"near": supplier("make_to_order")} if policy == "dual_index" else {}
    for making in (2, 0):
        terms = {"far": {"lead_time": 3 - making}} | {n: {"unit_cost": 0.3} for n in near}
        scenario = store(policy, lead_time=0, source=["far", *near], terms=terms, **keys)
        scenario["agents"] |= near | {"far": supplier("make_to_order", lead_time=making)}
        yield scenario


@pytest.mark.parametrize("policy", ["dynamic_program", "dual_index"])
def test_a_wait_at_the_source_gives_the_orders_of_a_lead_time(policy):
    sales = made_up(1, 40) * 0 + np.random.default_rng(2).poisson(3, 40)
    making, driving = two_ways(policy)
    if policy == "dual_index":
        for scenario in (making, driving):
            scenario["agents"]["shop"]["policy"] |= {"level": 15, "fast_level": 5, "cap": 4}
    rows = [by_item(stockpact.backtest(s, sales))["P0"] for s in (making, driving)]
    assert rows[0]["orders"] == rows[1]["orders"] and rows[0]["opening"] == rows[1]["opening"]
    items = pd.DataFrame([{"part": "P0", "on_hand": 1, "due_1": 1, "due_2": 3, "due_3": 4}])
    rows = [by_item(stockpact.plan(s, sales, items=items))["P0"] for s in (making, driving)]
    assert rows[0]["order"] == rows[1]["order"] > 0
    assert rows[0]["projected_stock"] == rows[1]["projected_stock"]


def test_a_fast_sources_delivery_is_no_shortage():
    policy = {"type": "dual_index", "level": 50, "fast_level": 25, "cap": 30}
    terms = {"near": {"lead_time": 0}}
    scenario = store(policy, source=["far", "near"], terms=terms)
    scenario["agents"] |= {name: supplier("make_to_order") for name in ("far", "near")}
    row = planned(scenario, flat())
    assert row["by_source"] == {"far": 25, "near": 25} and "short" not in row["reason"]


def test_sales_lost_after_stock_expires_are_a_shortage():
    row = planned(store(base_stock(60), shelf_life=1), flat(), on_hand=30)
    assert "runs about 10 short before the order arrives" in row["reason"]


def from_plant(policy, lead_time, wait, **keys):
    scenario = store(policy, lead_time=lead_time, source="plant")
    scenario["agents"]["plant"] = supplier("make_to_order", lead_time=wait, **keys)
    return scenario


def test_the_simple_rules_allow_for_a_sources_wait():
    def summary(lead_time, wait):
        scenario = from_plant("base_stock", lead_time, wait)
        return stockpact.backtest(scenario, made_up(3, 40)).to_dict()["summary"]

    waited, direct = summary(1, 2), summary(3, 0)
    for rule in ("cover_rule", "moving_cover"):
        assert waited[rule]["cost"]["mean"] == pytest.approx(direct[rule]["cost"]["mean"])


@pytest.mark.parametrize("holdout", [6, 7, 8])
def test_an_opening_lists_what_waits_for_the_sources_order_day(holdout):
    scenario = from_plant(base_stock(90), 1, 1, order_calendar={"every": 3})
    row = by_item(stockpact.backtest(scenario, flat(30), holdout=holdout))["P0"]
    assert row["opening"]["on_hand"] + sum(row["opening"]["due"]) + row["orders"][0] == 90


@pytest.mark.parametrize("policy", ["lot_sizing", "forecast_order_up_to", "dynamic_program"])
@pytest.mark.parametrize("every", [1, 3])
def test_a_wait_that_a_policy_leaves_out_is_warned_of(policy, every):
    days = {"order_calendar": {"every": every}} if every > 1 else {}
    items = pd.DataFrame([{"part": "P0", "on_hand": 40}])
    plan = stockpact.plan(from_plant(policy, 0, 1, **days), flat(), items=items)
    assert any("a wait of up to 2 periods" in text for text in plan.warnings) == bool(days)
    assert any("Nothing is taken to be on order" in text for text in plan.warnings)


def test_a_reason_names_the_minimum_that_raises_one_sources_share():
    scenario = store(base_stock(20), source=["far", "near"], min_order=10)
    scenario["agents"] |= dict.fromkeys(("far", "near"), supplier("make_to_order"))
    assert "13; the minimum order raises that to 20" in planned(scenario, flat(), 7)["reason"]


def test_a_dynamic_program_orders_whole_units_between_its_steps():
    scenario = store("dynamic_program", lead_time=0)
    assert planned(scenario, flat() + 2, on_hand=5)["order"] == 7
