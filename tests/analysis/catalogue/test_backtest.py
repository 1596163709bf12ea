import numpy as np
import pandas as pd
import pytest
from helpers import agent, supplier
from scipy import stats

import stockpact

COSTS = {"lead_time": 1, "holding_cost": 1, "backorder_cost": 9}
SALES = pd.DataFrame(
    np.random.default_rng(3).poisson([[3], [8]], (2, 24)),
    pd.Index(["A", "B"], name="part"),
    pd.period_range("2023-01", periods=24, freq="M"),
)


def backtest(policy="base_stock", sales=SALES, keys=None, **options):
    scenario = {"agents": {"shop": agent(policy, **COSTS | (keys or {}))}}
    return stockpact.backtest(scenario, sales, **options).to_dict()


def replayed(level, sales, holdout):
    """With a lead time of 1, the level less two periods of demand is what is left."""
    net = level - (sales[-holdout:] + sales[-holdout - 1 : -1])
    short = np.minimum(np.maximum(-net, 0), sales[-holdout:])
    return (np.maximum(net, 0) + 9 * np.maximum(-net, 0)).sum(), 1 - short.sum() / sales[
        -holdout:
    ].sum()


def test_each_item_is_optimised_on_its_past_and_replayed_beside_the_rule():
    document = backtest()
    for row, sales in zip(document["items"], SALES.to_numpy(), strict=True):
        mean, level = sales[:18].mean(), row["decisions"]["level"]
        assert row["model"] == {"type": "poisson", "mean": pytest.approx(mean, rel=1e-5)}
        assert level == stats.poisson.ppf(0.9, 2 * mean)
        for side, its_level in ((row, level), (row["cover_rule"], np.ceil(3 * mean))):
            found = side["cost"]["mean"], side["fill_rate"]["mean"]
            assert found == pytest.approx(replayed(its_level, sales, 6))
    assert document["summary"]["cost"]["mean"] == sum(r["cost"]["mean"] for r in document["items"])


@pytest.mark.parametrize(
    "policy", ["min_max", "lot_sizing", {"type": "lot_sizing", "replan": "rolling"}]
)
def test_the_held_out_periods_reach_no_decision(policy, brief_search):
    busier = SALES.copy()
    busier.iloc[:, -6:] += 50
    calm, busy = (backtest(policy, sales, {"order_cost": 20})["items"] for sales in (SALES, busier))
    assert [row["decisions"] for row in calm] == [row["decisions"] for row in busy]
    assert all(row["fill_rate"]["mean"] < 0.5 for row in busy)


def test_an_item_that_cannot_be_handled_is_listed_and_the_rest_go_on():
    sales = SALES.astype(float)
    sales.loc["new"], sales.loc["dead"] = [np.nan] * 21 + [1, 2, 3], 0
    document = backtest("min_max", sales)
    assert [row["item"] for row in document["items"]] == ["A", "B"]
    new, dead = document["failed"]
    assert "3 periods" in new["reason"] and "no demand" in dead["reason"]


def test_items_left_out_for_one_reason_share_a_row(cli, tmp_path):
    sales = SALES.astype(float)
    for number in range(5):
        sales.loc[f"new{number}"] = [np.nan] * 21 + [1, 2, 3]
    sales.to_csv(tmp_path / "sales.csv")
    shown = " ".join(cli("backtest", "base-stock", "sales.csv").out.split())
    assert shown.count("too few") == 1 and "new0, new1, new2 and 2 more" in shown


def test_random_lead_times_in_a_chain_give_intervals():
    lead_time = {"type": "uniform", "low": 0, "high": 3}
    shop = agent("base_stock", source="hub", **COSTS | {"lead_time": lead_time})
    scenario = {"agents": {"shop": shop, "hub": supplier("base_stock", **COSTS)}}
    cost = stockpact.backtest(scenario, SALES, holdout=8).to_dict()["summary"]["cost"]
    assert cost["low"] < cost["mean"] < cost["high"]


def test_the_command_gives_a_row_an_item(cli, tmp_path):
    SALES.to_csv(tmp_path / "sales.csv")
    assert cli("backtest", "base-stock", "sales.csv", "--cover", 2, "--out", "out").status == 0
    table = pd.read_csv(tmp_path / "out/items.csv", index_col="item")
    assert (
        table["cover_rule.level"].to_dict()
        == np.ceil(2 * SALES.iloc[:, :18].mean(axis=1)).to_dict()
    )
    assert "periods" in cli("backtest", "display", "sales.csv").err
