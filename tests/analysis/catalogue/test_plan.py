import numpy as np
import pandas as pd
import pytest
from catalogues import by_item, last_four, made_up, store
from helpers import base_stock, supplier
from scipy import stats

import stockpact

SALES = made_up()


def stock(**columns):
    return pd.DataFrame({"part": SALES.index, "on_hand": 0} | columns)


def flat(units, weeks=20):
    return made_up(1, weeks) * 0 + units


def one(scenario, sales, **columns):
    items = pd.DataFrame([{"part": "P0"} | columns])
    return by_item(stockpact.plan(scenario, sales, items=items))["P0"]


def test_a_learning_policy_orders_from_each_items_own_stock_and_terms():
    leads, on_hand, due = [0, 1, 2, 3, 4, 2], [0, 1, 50, 3, 4, 5], [0, 0, 1, 2, 0, 7]
    items = stock(lead_time=leads, on_hand=on_hand, due_2=due, unit_cost=2.5)
    planned = by_item(stockpact.plan(store(), SALES, items=items))
    for n, (name, sales) in enumerate(SALES.iterrows()):
        mean = sales[-4:].mean()
        level = np.ceil((leads[n] + 1) * mean + SALES.iloc[:, -1].mean() / 10)
        row = planned[name]
        assert row["order"] == max(level - on_hand[n] - due[n], 0)
        assert (row["forecast"], row["value"]) == (mean, 2.5 * row["order"])
        arrives = pd.Timestamp(SALES.columns[-1]) + pd.Timedelta(weeks=leads[n] + 1)
        assert row["arrives"] == str(arrives.date())


def test_a_scenario_that_names_no_policy_gets_adaptive():
    unnamed, targeted = store(), store({"fill_rate": 0.999})
    del unnamed["agents"]["shop"]["policy"]
    plain, named, high = (stockpact.plan(s, SALES) for s in (unnamed, store("adaptive"), targeted))
    assert by_item(plain) == by_item(named) and high.to_dict()["policy"] == "adaptive"
    assert high.table()["order"].sum() > plain.table()["order"].sum()


def test_another_policy_is_fitted_to_the_whole_history():
    scenario = store("base_stock", shortage="backorder", shortage_cost=0, backorder_cost=1.8)
    sales = made_up(1)
    row = one(scenario, sales, on_hand=-2, due_1=1)
    level = stats.poisson.ppf(0.9, 3 * sales.to_numpy().mean())
    assert (row["decisions"], row["order"]) == ({"level": level}, level + 1)
    assert row["forecast"] == pytest.approx(sales.to_numpy().mean(), rel=1e-5)


def test_a_plan_of_lots_starts_from_the_items_stock():
    keys = {"lead_time": 1, "holding_cost": 1, "order_cost": 45, "shortage_cost": 100}
    orders = [one(store("lot_sizing", **keys), flat(10), on_hand=n)["order"] for n in (10, 30)]
    assert orders == [30, 0]


def test_a_rule_with_a_memory_sees_the_last_sales():
    sales = flat(10)
    sales.iloc[0, -4:] = 20, 30, 20, 30
    row = one(store("forecast_order_up_to"), sales, on_hand=5, due_1=10)
    assert row["order"] == pytest.approx(3 * 25 - 15)


@pytest.mark.parametrize(
    ("columns", "order", "words"),
    [
        ({}, 6, "asks for 6, to leave about 1 at the end of"),
        ({"on_hand": 12}, 19, "That runs about 8 short before the order arrives"),
        ({"min_order": 20}, 20, "the minimum order raises that to 20"),
        ({"order_multiple": 4}, 8, "the order multiple raises that to 8"),
        ({"max_order": 5, "order_multiple": 2}, 4, "a limit cuts that to 4"),
        ({"max_order": 0, "min_order": 2}, 0, "a limit cuts that to 0"),
        ({"on_hand": 40}, 0, "about 10 at the end of 2023-06-05, and the policy asks for no more"),
    ],
)
def test_the_engine_applies_the_terms_and_the_reason_names_them(columns, order, words):
    row = one(store(), flat(10), **{"on_hand": 25} | columns)
    assert row["order"] == order and words in row["reason"]


@pytest.mark.parametrize("policy", ["last_four", base_stock(50)])
def test_order_days_count_from_the_files_first_period(policy):
    scenario = store(policy, order_calendar={"every": 4, "on": [2]})
    rows = [one(scenario, flat(10, weeks), on_hand=0) for weeks in range(20, 24)]
    assert [row["order"] > 0 for row in rows] == [False, True, False, False]
    assert "not an order day; the next is 2023-05-29" in rows[0]["reason"]


@pytest.mark.parametrize(
    ("keys", "projected"),
    [
        ({}, [0, 12, 7]),
        ({"shortage": "backorder"}, [-6, 6, 1]),
        ({"shelf_life": 1}, [0, 0, 0]),
    ],
)
def test_stock_is_projected_on_the_forecast(keys, projected):
    row = one(store(**keys), flat(10), on_hand=4, due_2=22)
    assert (row["order"], row["projected_stock"]) == (5, projected)


def test_an_order_is_valued_and_shared_on_its_sources_terms():
    terms = {"far": {"lead_time": 3, "price_breaks": [{"from": 20, "unit_cost": 1}]}}
    scenario = store(source=["near", "far"], split=[1, 3], unit_cost=2, terms=terms)
    scenario["agents"] |= {name: supplier(base_stock(99)) for name in ("near", "far")}
    result = stockpact.plan(scenario, flat(10), set={"agents.shop.initial_stock": 1})
    line = result.table("orders").iloc[0].to_dict()
    assert line == {
        "part": "P0",
        "order": 40,
        "arrives": "2023-06-12",
        "value": 10 * 2 + 30 * 1,
        "from near": 10,
        "from far": 30,
    }


@pytest.mark.parametrize("policy", ["last_four", "base_stock"])
def test_sales_while_out_of_stock_reach_no_forecast(policy):
    flags, other = SALES >= 0, SALES.copy()
    flags.iloc[:, -3:-1], other.iloc[:, -3:-1] = False, 0
    first, second = (
        by_item(stockpact.plan(store(policy), sales, in_stock=flags)) for sales in (SALES, other)
    )
    assert first == second
    if policy == "last_four":
        assert first["P5"]["forecast"] == last_four(SALES.where(flags).loc["P5"].to_numpy(), 60)


def test_selecting_an_item_does_not_change_its_order():
    whole = by_item(stockpact.plan(store(), SALES))
    assert by_item(stockpact.plan(store(), SALES, select="P0")) == {"P0": whole["P0"]}


def test_unknown_stock_is_never_assumed_in_silence():
    bare = stockpact.plan(store(), SALES)
    assert "as if it had none" in bare.warnings[0] and "nothing is in stock" in bare.conclusion
    assert (
        "Nothing is taken to be on order"
        in stockpact.plan(store(), SALES, items=stock()).warnings[0]
    )
    assert stockpact.plan(store(), SALES, items=stock(due_1=0)).warnings == []
    items = stock(on_hand=[1, None, 1, 1, 1, 1], due_1=0).replace({"P2": "Q2"})
    result = stockpact.plan(store(), SALES, items=items)
    document = result.to_dict()
    assert [row["item"] for row in document["failed"]] == ["P1", "P2", "Q2"]
    assert document["unlisted"] == ["P2"] and len(document["items"]) == 4
    assert all(any(name in text for text in result.warnings) for name in ("P1", "P2", "Q2"))


def test_an_item_whose_records_stopped_long_ago_gets_no_order():
    sales = SALES.copy()
    sales.iloc[4, -3:] = sales.iloc[5, -4:] = np.nan
    result = stockpact.plan(store(), sales, items=stock(due_1=0))
    (failed,) = result.to_dict()["failed"]
    assert failed["item"] == "P5" and f"no record after {SALES.columns[-5]}" in failed["reason"]
    assert by_item(result)["P4"]["order"] > 0 and "'P4'" in result.warnings[-1]
    assert not stockpact.plan(store(), sales, gaps="zero").to_dict()["failed"]


def test_the_command_writes_orders_that_a_buyer_can_send(cli, tmp_path):
    sales = made_up(3).reset_index(drop=True)
    sales.insert(0, "Store", ["007", "007", "012"])
    sales.insert(1, "Product", ["=1+1", "b", "b"])
    sales.to_csv(tmp_path / "sales.csv", index=False)
    (tmp_path / "stock.csv").write_text("product,store,Left\n=1+1,7,0\nb,7,999\nb,12,0\n")
    done = cli(
        *("plan", "base-stock", "sales.csv", "--items", "stock.csv", "--rename", "Left=on_hand"),
        *("--set", "agents.shop.order_multiple=1", "--out", "out"),
    )
    assert done.status == 0 and "of 2 of the 3 items" in " ".join(done.out.split())
    header, *lines = (tmp_path / "out/orders.csv").read_text().splitlines()
    assert header == "Store,Product,order,arrives,value"
    assert [line.split(",")[:2] for line in lines] == [["007", "'=1+1"], ["012", "b"]]
    saved = stockpact.load_result(tmp_path / "out")
    assert len(saved.table()) == 3 and len(saved.table("orders")) == 2


def test_a_partial_week_is_planned_and_not_learnt_from():
    days = pd.date_range("2023-01-04", "2023-03-14").strftime("%Y-%m-%d")
    sales = pd.DataFrame([[20] * len(days), [np.nan] * (len(days) - 1) + [3]], ["A", "New"], days)
    sales = sales.rename_axis("part")
    planned = stockpact.plan(store(), sales, per="week").to_dict()
    assert planned["periods"][0] == "2023-03-13" and planned["items"][0]["forecast"] == 140
    assert "unfinished week, 2023-03-13" in " ".join(planned["warnings"])
    assert planned["failed"] == [{"item": "New", "reason": "has no record in a whole period"}]
    tested = stockpact.backtest(store(), sales, per="week", holdout=2).to_dict()
    assert tested["items"][0]["opening"]["period"] == "2023-02-27"
    assert "part of its last week" in " ".join(tested["warnings"])


@pytest.mark.parametrize("key", ["min_order", "order_multiple", "order_cost"])
def test_the_reason_for_no_order_names_the_term_only_where_it_is_why(key):
    sales = pd.concat([flat(100), flat(100).rename({"P0": "P1"})])
    items = pd.DataFrame({"part": ["P0", "P1"], "on_hand": [0, 5000]})
    free = by_item(stockpact.plan(store("adaptive"), sales, items=items))["P0"]["order"]
    held = by_item(stockpact.plan(store("adaptive", **{key: 2000}), sales, items=items))
    assert held["P0"]["order"] == held["P1"]["order"] == 0
    assert f"But for the {key} of 2,000, it would order {free:.0f}." in held["P0"]["reason"]
    assert key not in held["P1"]["reason"]


def test_the_reason_names_a_minimum_that_does_not_fit():
    row = one(store(max_stock=30), flat(10), on_hand=25, min_order=500)
    assert row["order"] == 0 and "no room for the min_order of 500" in row["reason"]


def test_a_target_is_not_promised():
    plain, aiming = (
        " ".join(stockpact.plan(store(policy), made_up(1, 12)).to_dict()["notes"])
        for policy in ("adaptive", {"type": "adaptive", "fill_rate": 0.8})
    )
    assert "a fill_rate of 0.8, which is no promise" in aiming and "promise" not in plain


def test_perishable_lots_are_planned_to_the_end_or_else_named():
    keys = {"lead_time": 1, "holding_cost": 0.5, "backorder_cost": 4, "order_cost": 4}
    keys |= {"unit_cost": 3, "shelf_life": 1, "order_multiple": 4, "min_order": 5}
    mill = {"role": "supplier", "policy": {"type": "lot_sizing"}, "unit_cost": 1, "order_cost": 9}

    def warnings(**policy):
        shop = {"role": "retailer", "source": "mill", "policy": {"type": "lot_sizing", **policy}}
        agents = {"shop": shop | keys, "mill": mill | {"holding_cost": 0.2}}
        result = stockpact.plan({"control": "centralized", "agents": agents}, made_up(1, 20))
        return " ".join(result.to_dict()["warnings"])

    assert "time_limit" not in warnings()
    assert "within time_limit for 1 item" in warnings(time_limit=1e-6)
