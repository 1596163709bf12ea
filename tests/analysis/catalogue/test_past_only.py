"""A backtest decides from the past alone, as `plan` would have, and as a plain loop does."""

import math

import numpy as np
import pandas as pd
import pytest
from catalogues import by_item, made_up, store
from helpers import base_stock, supplier

import stockpact
from stockpact.analysis.catalogue import items as catalogue

LEARNERS = ["last_four", "adaptive"]
SALES, HOLDOUT = made_up(), 8
FLAGS = pd.DataFrame(np.random.default_rng(1).random(SALES.shape) > 0.1, SALES.index, SALES.columns)
TERMS = pd.DataFrame(
    {"part": SALES.index, "lead_time": [1, 2, 0, 3, 2, 2], "order_multiple": [1, 1, 2, 1, 5, 1]}
)


def backtest(policy, sales=SALES, keys=None, **options):
    return stockpact.backtest(store(policy, **keys or {}), sales, holdout=HOLDOUT, **options)


@pytest.mark.parametrize("policy", [*LEARNERS, "base_stock", "forecast_order_up_to"])
@pytest.mark.parametrize("kept", [0, 5])
def test_changing_the_future_changes_no_earlier_order(policy, kept):
    sales, flags = SALES.copy(), FLAGS.copy()
    sales.iloc[:, kept - HOLDOUT :] = 3 * sales.iloc[:, kept - HOLDOUT :] + 7.5
    sales.iloc[-1, kept - HOLDOUT] = 0  # more demand changes no order of an item that sold out
    flags.iloc[:, kept - HOLDOUT :] = True
    before = backtest(policy, in_stock=FLAGS, items=TERMS)
    after = backtest(policy, sales, in_stock=flags, items=TERMS)
    for old, new in zip(by_item(before).values(), by_item(after).values(), strict=True):
        assert old["orders"][: kept + 1] == new["orders"][: kept + 1]
        assert old["opening"] == new["opening"]
        assert old["cover_rule"]["level"] == new["cover_rule"]["level"]
    assert old["orders"] != new["orders"]
    covers = [r.to_dict()["summary"]["against_moving_cover"]["cover"] for r in (before, after)]
    assert covers[0] == covers[1]


@pytest.mark.parametrize("policy", LEARNERS)
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"shortage": "backorder", "backorder_cost": 1, "min_order": 4},
        {"order_calendar": {"every": 3, "on": [2]}, "max_order": 60, "order_cost": 2},
    ],
)
def test_plan_gives_the_order_that_backtest_places(policy, keys):
    """The stock is carried from week to week here, as a user would."""
    # The terms do not bear on the forecasts, so once is enough to go back a whole season.
    sales, flags = (frame.iloc[:, -24:] if keys else frame for frame in (SALES, FLAGS))
    tested = by_item(backtest(policy, sales, keys, in_stock=flags, items=TERMS))
    on_hand = np.array([row["opening"]["on_hand"] for row in tested.values()])
    due = np.array([(row["opening"]["due"] + [0.0] * 4)[:4] for row in tested.values()])
    assert tested["P0"]["opening"]["period"] == sales.columns[-HOLDOUT]
    for week, now in enumerate(range(sales.shape[1] - HOLDOUT, sales.shape[1])):
        items = TERMS.assign(on_hand=on_hand, **{f"due_{n + 1}": due[:, n] for n in range(4)})
        past = {"history": sales.iloc[:, :now], "in_stock": flags.iloc[:, :now], "items": items}
        orders = stockpact.plan(store(policy, **keys), **past).table()["order"]
        assert list(orders) == [row["orders"][week] for row in tested.values()]
        due[np.arange(len(due)), TERMS["lead_time"]] += orders
        on_hand = on_hand + due[:, 0] - sales.iloc[:, now].to_numpy()
        on_hand = on_hand if "shortage" in keys else np.maximum(on_hand, 0)
        due = np.column_stack([due[:, 1:], np.zeros(len(due))])
    assert sum(sum(row["orders"]) for row in tested.values()) > 0


def moving_cover(name, cover, periods, measured, opens_full=False):
    """The cost of the last `measured` of these periods."""
    sales, seen = SALES.loc[name].to_numpy(), SALES.where(FLAGS).loc[name].to_numpy()
    stock, coming, costs = None, [0, 0], []
    for now in periods:
        recent = [x for x in seen[max(now - 13, 0) : now] if not math.isnan(x)]
        level = math.ceil(cover * sum(recent) / max(len(recent), 1) - 1e-9)
        stock = level * opens_full if stock is None else stock
        coming.append(max(level - stock - sum(coming), 0))
        stock += coming.pop(0) - sales[now]
        costs.append(max(-stock, 0.2 * stock))
        stock = max(stock, 0)
    return sum(costs[-measured:])


@pytest.mark.parametrize("policy", ["last_four", "base_stock"])
def test_the_moving_cover_is_what_a_plain_loop_finds(policy):
    result, first = backtest(policy, in_stock=FLAGS), SALES.shape[1] - HOLDOUT

    def before(cover):
        return sum(moving_cover(name, cover, range(first), first) for name in SALES.index)

    summary = result.to_dict()["summary"]
    cover = summary["against_moving_cover"]["cover"]
    assert before(cover) == pytest.approx(min(map(before, np.arange(1, 100) / 10)))
    periods = range(first - 6, first + HOLDOUT)
    costs = [moving_cover(n, cover, periods, HOLDOUT, policy == "base_stock") for n in SALES.index]
    assert [r["moving_cover"]["cost"]["mean"] for r in by_item(result).values()] == pytest.approx(
        costs
    )
    assert summary["moving_cover"]["cost"]["mean"] == pytest.approx(sum(costs))
    assert summary["moving_cover"].keys() == summary["cover_rule"].keys()


def test_the_cover_is_sought_beyond_its_first_range():
    """Rare large sales, with dear shortages, need far more than the lead time's cover."""
    sales = made_up(1, 80) * 0 + np.tile([0] * 11 + [60], 7)[:80]
    summary = backtest("last_four", sales, {"shortage_cost": 100}).to_dict()["summary"]
    assert summary["against_moving_cover"]["cover"] > 6  # where the first range ends


def test_the_stock_at_the_end_of_the_history_stays_out_of_the_replay():
    result = backtest("last_four", items=TERMS.assign(on_hand=500, due_1=70))
    assert by_item(result) == by_item(backtest("last_four", items=TERMS))
    assert any("does not use on_hand, due_1" in note for note in result.to_dict()["notes"])


def test_a_skipped_period_keeps_its_place_in_time():
    sales = SALES.copy()
    sales.iloc[5, -3] = np.nan
    row = by_item(backtest("last_four", sales))["P5"]
    assert (row["holdout"], len(row["orders"])) == (HOLDOUT, HOLDOUT + 1)
    assert row["demand"] == sales.iloc[5, -HOLDOUT - 1 :].sum()


@pytest.mark.parametrize("policy", LEARNERS)
def test_behind_a_source_that_never_fails_a_learner_does_as_alone(policy):
    scenario = store(policy, source="hub")
    scenario["agents"]["hub"] = supplier(base_stock(10_000))
    behind = by_item(stockpact.backtest(scenario, SALES, holdout=HOLDOUT))
    assert behind == by_item(backtest(policy))


@pytest.mark.parametrize("policy", LEARNERS)
def test_a_random_lead_time_gives_every_rule_an_interval(policy):
    keys = {"lead_time": {"type": "uniform", "low": 1, "high": 3}}
    summary = backtest(policy, keys=keys, replications=20).to_dict()["summary"]
    for side in (summary, summary["cover_rule"], summary["moving_cover"]):
        assert side["cost"]["low"] < side["cost"]["mean"] < side["cost"]["high"]


def test_a_backtest_says_when_the_moving_rule_wins():
    rising = made_up(3, 40) * 0 + np.arange(10, 50)
    text = backtest("base_stock", rising).conclusion
    assert text.startswith("A simple rule wins.") and "13-period mean" in text.split(". ")[1]


@pytest.mark.parametrize("command", [stockpact.plan, stockpact.backtest])
def test_tasks_workers_and_a_cluster_give_the_same_figures(command, monkeypatch):
    from distributed import LocalCluster

    inputs = {"scenario": store(LEARNERS[-1]), "history": SALES, "items": TERMS}
    whole = command(**inputs, jobs=1).to_dict()
    monkeypatch.setattr(catalogue, "_ITEMS_SIDE_BY_SIDE", 4)
    assert command(**inputs, jobs=2).to_dict() == whole
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, processes=False, protocol="tcp", **local) as cluster:
        assert command(**inputs, scheduler=cluster.scheduler_address).to_dict() == whole


def test_a_unit_cost_that_every_rule_pays_alike_moves_no_saving():
    """With backorders all demand is bought in the end, whatever is on the shelf by then."""
    keys = {"shortage": "backorder", "shortage_cost": 0, "backorder_cost": 2}
    free, dear = (
        by_item(stockpact.backtest(store(unit_cost=price, **keys), made_up(), holdout=8))
        for price in (0, 50)
    )
    for name, row in free.items():
        for key in ("saving", "moving_saving"):
            assert dear[name][key]["mean"] == pytest.approx(row[key]["mean"], abs=1e-6)
