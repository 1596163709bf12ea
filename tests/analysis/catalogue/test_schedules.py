"""When a plan orders, and when its order arrives."""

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
