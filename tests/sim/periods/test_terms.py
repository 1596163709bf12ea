from typing import ClassVar

import numpy as np
import pandas as pd
import plain_simulator
import pytest
from helpers import agent, base_stock, near, only_case, poisson, run, series, shop, supplier
from mixtures import mixture

import stockpact
from stockpact import InputError

LOTS = {"type": "reorder_quantity", "reorder_point": 200, "quantity": 100}
MAKE = {"type": "make_to_order"}


def trace(scenario):
    return stockpact.trace(scenario)


def orders(scenario):
    return trace(scenario)["order"].tolist()


@pytest.mark.parametrize("seed", range(60))
def test_mixed_terms_run_as_a_plain_simulator_has_it(seed):
    scenario, index = mixture(seed), ["period", "agent", "product"]
    seen = trace(scenario).set_index(index).sort_index()
    plain = pd.DataFrame(plain_simulator.Run(scenario).rows).set_index(index).sort_index().fillna(0)
    pd.testing.assert_frame_equal(
        seen.reindex(columns=plain.columns, fill_value=0), plain, check_dtype=False, atol=1e-6
    )


@pytest.mark.parametrize("seed", range(100, 124))
def test_goods_and_money_are_conserved_under_noise(seed):
    scenario = mixture(seed)
    sites = {
        (name, product): table | own
        for name, table in scenario["agents"].items()
        for product, own in table.get("products", {"": {}}).items()
    }
    for table in scenario["agents"].values():
        for own in (table, *table.get("products", {}).values()):
            own |= {"demand": poisson(6)} if "demand" in own else {}
            if own.get("lead_time"):
                own["lead_time"] = {"type": "uniform", "low": 0, "high": 3}
            if own.get("shortage") == "outsource":
                own["shortage"] = "lost"
    results = stockpact.run(scenario, replications=1)
    rows = trace(scenario).assign(units_wasted=lambda rows: rows.get("units_wasted", 0))
    sums = rows.groupby(["agent", "product"]).sum(numeric_only=True)
    last = rows.groupby(["agent", "product"]).last()
    for site, keys in sites.items():
        flows = sums.loc[site]
        left = keys["initial_stock"] + flows.received - flows.shipped - flows.units_wasted
        assert left == pytest.approx(last.on_hand[site], abs=1e-6)
    (case,) = results.to_dict()["cases"].values()
    chain = case["simulated"]
    paid = sum(sums.purchase_cost[site] for site, keys in sites.items() if keys.get("source"))
    assert chain["cost"]["mean"] - chain["net_cost"]["mean"] == pytest.approx(paid)
    assert chain["profit"]["mean"] == pytest.approx(sums.revenue.sum() - sums.cost.sum())


@pytest.mark.parametrize(
    ("stock", "limits", "order"),
    [
        (194, {"max_stock": 250}, 0),
        (140, {"max_stock": 250}, 100),
        (-150, {"max_order": 250}, 200),
        (-150, {"production_rate": 399}, 300),
        (-150, {"max_order": 250, "order_multiple": 30}, 210),
        (-150, {"max_order": 205, "order_multiple": 30}, 120),
    ],
)
def test_a_limit_never_breaks_a_lot(stock, limits, order):
    assert orders(shop(LOTS, series(0), initial_stock=stock, **limits)) == [order]


def test_a_stock_limit_never_breaks_a_lot_in_continuous_time():
    top = {"clock": "continuous", "horizon": 60}
    rows = trace(shop(LOTS, poisson(5), top, initial_stock=194, max_stock=250))
    assert set(rows["order"]) == {0, 100}


def test_a_limit_on_two_sources_leaves_each_a_whole_order():
    terms = {"a": {"order_multiple": 12}, "b": {"min_order": 20}}
    keys = {"source": ["a", "b"], "terms": terms, "max_order": 35, "initial_stock": 0}
    agents = {"shop": agent(base_stock(100), demand=series(0), **keys)}
    rows = trace({"agents": agents | {"a": supplier(MAKE), "b": supplier(MAKE)}})
    assert rows["shipped"].tolist() == [0, 24, 0]


def _plant(wheels, shortage):
    products = {
        "bike": {"demand": series(5, 0), "components": {"frame": 1, "wheel": 2}},
        "frame": {"initial_stock": 9},
        "wheel": {"initial_stock": wheels, "shortage": shortage, "shortage_cost": 10},
    }
    products["bike"] |= {"initial_stock": 0, "policy": base_stock(5), "shortage": "lost"}
    return {"agents": {"plant": agent(base_stock(-99), products=products)}}


@pytest.mark.parametrize(
    ("shortage", "made", "waiting", "short"),
    [("backorder", 3, 2, 4), ("lost", 3, 0, 4), ("outsource", 5, 0, 3)],
)
def test_a_unit_starts_only_with_all_its_parts(shortage, made, waiting, short):
    rows = trace(_plant(7, shortage)).query("period == 1").set_index("product")
    assert rows["received"]["bike"] == made
    assert rows["on_order"]["bike"] == waiting
    assert rows["on_hand"]["frame"] == 9 - made
    assert rows["shortage_cost"]["wheel"] == 10 * short
    assert rows["on_order"]["frame"] == 0


def test_a_firm_s_service_leaves_out_what_it_asks_of_its_own_parts():
    plant = only_case(_plant(7, "backorder"))["simulated"]["agents"]["plant"]
    assert (plant["demand"]["mean"], plant["fill_rate"]["mean"]) == (5, 0.6)


@pytest.mark.parametrize(("rationing", "made"), [("proportional", [2, 4]), ("priority", [4, 2])])
def test_products_share_a_short_part_as_customers_would(rationing, made):
    products = {
        name: {"demand": series(0), "components": {"screw": 1}, "policy": base_stock(level)}
        for name, level in (("a", 4), ("b", 8))
    }
    products["screw"] = {"initial_stock": 6}
    plant = agent(base_stock(-99), products=products, initial_stock=0, rationing=rationing)
    assert trace({"agents": {"plant": plant}})["received"].tolist() == [*made, 0]


def test_a_one_period_shelf_life_is_the_newsvendor():
    from scipy import stats

    keys = {"shelf_life": 1, "shortage": "lost", "waste_cost": 2, "holding_cost": 1}
    seen = only_case(shop(base_stock(12), poisson(10), {"horizon": 50}, **keys))["simulated"]
    left = sum((12 - k) * stats.poisson.pmf(k, 10) for k in range(12))
    assert near(seen["agents"]["shop"]["units_wasted"], 50 * left)
    assert near(seen["cost"], 2 * 50 * left)


@stockpact.register_policy("watching_ages")
class Watching(stockpact.Policy):
    seen: ClassVar[list] = []

    def order(self, state):
        self.seen.append((state.stock_by_age.copy(), state.due(9), state.on_hand, state.on_order))
        return 7


def test_a_policy_sees_its_stock_by_age_and_what_is_due():
    keys = {"shelf_life": 3, "initial_stock": 10, "initial_orders": [4, 0, 0, 5], "lead_time": 2}
    model = stockpact.build_model(shop("watching_ages", series(3, 3, 3), **keys), replications=1)
    Watching.seen.clear()
    for _ in range(3):
        model.step()
    ages, due, _, _ = zip(*Watching.seen, strict=True)
    assert [rows[:, 0].tolist() for rows in ages] == [[10, 0, 0], [0, 11, 0], [0, 0, 8]]
    assert [rows[:4, 0].tolist() for rows in due] == [[4, 0, 0, 5], [0, 7, 5, 0], [7, 12, 0, 0]]


def test_what_a_source_makes_to_order_is_due_once_it_is_made():
    top = {"horizon": 12, "warmup": 0}
    scenario = shop("watching_ages", poisson(7), top, source="plant", lead_time=1, initial_stock=0)
    scenario["agents"]["plant"] = supplier(MAKE, lead_time=2, source="mill")
    scenario["agents"]["mill"] = supplier(MAKE, lead_time=2)
    model = stockpact.build_model(scenario, replications=3)
    Watching.seen.clear()
    for _ in range(12):
        model.step()
    for period, (_, due, _, _) in enumerate(Watching.seen):
        assert due[:, 0].tolist() == [7 * (5 - period <= ahead < 5) for ahead in range(9)]


def test_what_is_due_adds_up_behind_a_short_source_with_a_random_lead_time():
    keys = {"source": "depot", "lead_time": {"type": "uniform", "low": 0, "high": 4}}
    scenario = shop("watching_ages", poisson(7), {"horizon": 12, "warmup": 0}, shelf_life=2, **keys)
    scenario["agents"]["depot"] = supplier(base_stock(9), lead_time=2)
    model = stockpact.build_model(scenario, replications=20)
    Watching.seen.clear()
    for _ in range(12):
        model.step()
    for ages, due, on_hand, on_order in Watching.seen:
        np.testing.assert_allclose(ages.sum(axis=0), on_hand, atol=1e-9)
        np.testing.assert_allclose(due.sum(axis=0), on_order, atol=1e-9)


def test_terms_give_the_same_figures_alone_and_side_by_side():
    keys = {"shelf_life": 3, "waste_cost": 1, "price_breaks": [{"from": 15, "unit_cost": 1}]}
    scenario = shop(base_stock(20), poisson(6), {"horizon": 30, "warmup": 0}, unit_cost=2, **keys)
    cases = [{}, {"min_order": 15}, {"order_multiple": 4, "initial_orders": [0, 8]}]
    cases.append({"waste_cost": 5, "unit_cost": 3})
    scenario["cases"] = {str(n): {"agents": {"shop": case}} for n, case in enumerate(cases)}
    together = run(scenario, replications=30)["cases"]
    for name, case in together.items():
        assert case["simulated"] == only_case(scenario, case=name, replications=30)["simulated"]


def _products(**made_of):
    products = {name: {"components": parts} for name, parts in made_of.items()}
    return {"products": products}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"min_order": 30, "max_order": 20}, ["shop.min_order", "shop.max_order"]),
        ({"min_order": 30, "max_stock": 20}, ["shop.min_order", "shop.max_stock"]),
        ({"order_multiple": 30, "production_rate": 20}, ["order_multiple", "production_rate"]),
        (
            {"min_order": 19, "order_multiple": 6, "max_order": 20},
            ["min_order", "order_multiple", "max_order", "24"],
        ),
        ({"order_calendar": {"every": 7, "on": [8]}}, ["order_calendar", "`on`", "`every`"]),
        ({"price_breaks": [{"from": 5, "unit_cost": 1}] * 2}, ["price_breaks", "two prices"]),
        ({"price_breaks": [{"form": 5, "unit_cost": 1}]}, ["price_breaks[0].form", "'from'"]),
        ({"terms": {"far": {"lead_time": 1}}}, ["terms.far", "source"]),
        ({"components": {"x": 1}}, ["shop.components", "products"]),
        (_products(a={"b": 1}, b={"c": 1}, c={"a": 2}), ["circle", "b is made from c"]),
        (_products(a={"a": 1}), ["a is made from a"]),
        (_products(bike={"weel": 1}, wheel={}), ["bike.components", "'wheel'"]),
    ],
)
def test_terms_that_contradict_each_other_are_refused(keys, words):
    with pytest.raises(InputError) as refusal:
        stockpact.load(shop(base_stock(5), series(1, 2), **keys))
    assert all(word in str(refusal.value) for word in words), refusal.value


@pytest.mark.parametrize(
    "keys",
    [{"min_order": 3}, {"shelf_life": 2}, {"joint_order_cost": 1}, {"initial_orders": [1]}],
    ids=str,
)
def test_the_continuous_clock_refuses_what_it_cannot_honour(keys):
    with pytest.raises(InputError, match=f"shop.{next(iter(keys))}.*continuous"):
        stockpact.load(
            shop(base_stock(5), poisson(1), {"clock": "continuous", "horizon": 9}, **keys)
        )
