import re

import numpy as np
import pandas as pd
import pytest
from catalogues import made_up, store
from helpers import agent, base_stock, supplier

import stockpact
from stockpact.reports.layout import blocks

COSTS = {"holding_cost": 1, "backorder_cost": 9}


def sales(*rows):
    months = pd.period_range("2023-01", periods=len(rows[0]), freq="M")
    return pd.DataFrame(rows, pd.Index([f"P{n}" for n in range(len(rows))], name="part"), months)


def backtest(level, history, cover=2, **keys):
    scenario = {"agents": {"shop": agent(base_stock(level), **COSTS | keys)}}
    return stockpact.backtest(scenario, history, holdout=4, cover=cover).conclusion


@pytest.mark.parametrize(
    ("level", "keys", "answer"),
    [
        (15, {}, "the base_stock policy costs 20 less than the rule of 2 periods of cover: 20 at"),
        (30, {}, "the rule of 2 periods of cover costs 40 less than the base_stock policy: 40 at"),
        (30, {"price": 5}, "cover earns 40 more than the base_stock policy: 160 at"),
        (20, {}, "costs the same as"),
    ],
)
def test_a_backtest_names_the_better_policy_and_its_lead(level, keys, answer):
    """Demand is 10, so each of the 4 periods holds the level less 10."""
    text = backtest(level, sales([10] * 12), **keys)
    assert answer in text and not re.search(r" -\d", text)


def test_a_backtest_says_whether_the_lead_is_noise():
    alike = backtest(40, sales(*([mean] * 12 for mean in (9, 10, 11, 10))))
    assert "the rule on 4" in alike and "is beyond noise" in alike and " -" not in alike
    mixed = backtest(25, sales([10] * 12, [14] * 12))
    assert "better on 1 and the rule on 1" in mixed and "cannot be told from noise" in mixed
    assert "may be chance" in backtest(15, sales([10] * 12))


def test_a_policy_that_wins_by_free_shortages_is_shown_up():
    history = sales([10] * 12)
    assert "a shortage costs nothing" in backtest(5, history, backorder_cost=0)
    assert "a shortage costs nothing" not in backtest(9.5, history)


@pytest.mark.parametrize("price", [0, 12])
def test_what_the_firms_pay_each_other_is_no_cost_of_the_chain(price):
    def tested(unit_cost):
        shop = agent(base_stock(15), source="hub", unit_cost=unit_cost, price=price, **COSTS)
        hub = supplier(base_stock(30), unit_cost=2, holding_cost=1)
        scenario = {"agents": {"shop": shop, "hub": hub}}
        return stockpact.backtest(scenario, sales([10] * 12), holdout=4)

    free, paid = tested(0), tested(7)
    summary = paid.to_dict()["summary"]
    assert summary["net_cost"] == free.to_dict()["summary"]["cost"]
    assert summary["cost"]["mean"] == summary["net_cost"]["mean"] + 7 * 40
    assert summary["profit"]["mean"] == price * 40 - summary["net_cost"]["mean"]
    assert paid.conclusion == free.conclusion
    assert [b.rows for b in blocks(paid.record)] == [b.rows for b in blocks(free.record)]


def test_fit_says_what_a_reader_would_see():
    assert "is erratic" in stockpact.fit([1, 50, 3, 200, 7, 2, 90, 4]).conclusion
    assert "is without demand." in stockpact.fit([0] * 8).conclusion
    assert "a trend, and its level is now 39" in stockpact.fit(list(range(10, 40))).conclusion
    text = stockpact.fit(sales([5] * 12, list(range(10, 22)), [np.nan] * 11 + [1])).conclusion
    assert "a trend in 1" in text and "1 item is left out" in text


@pytest.mark.parametrize("price", [0, 5])
def test_a_backtests_chart_has_as_many_winners_as_its_conclusion(price):
    result = stockpact.backtest(store("base_stock", unit_cost=2, price=price), made_up(12, 30))
    _, dots = next(iter(result.figures().values())).data
    leads = [(y - x) * (1 if price else -1) for x, y in zip(dots.x, dots.y, strict=True)]
    assert f"does better on {sum(lead > 1e-6 for lead in leads)} " in result.conclusion
    assert leads == pytest.approx(result.table("items")["saving"].tolist())
