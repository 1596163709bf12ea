"""The order of events in a period, against published figures and a plain scalar simulator."""

import numpy as np
import pytest
from helpers import PATH, agent, base_stock, near, normal, only_case, series, shop, supplier
from hypothesis import given
from hypothesis import strategies as st

import stockpact


@pytest.mark.parametrize(
    ("policy", "opening", "cost"),
    [
        (base_stock(30), {}, 511),
        ({"type": "min_max", "reorder_point": 20, "level": 50}, {}, 436),
        (
            {"type": "reorder_quantity", "reorder_point": 20, "quantity": 25},
            {"initial_stock": 45},
            576,
        ),
    ],
)
def test_fixed_path_costs_match_stockpyl(policy, opening, cost):
    scenario = shop(
        policy, series(*PATH), lead_time=1, holding_cost=1, backorder_cost=10, **opening
    )
    assert only_case(scenario)["simulated"]["cost"]["mean"] == cost


def scalar_line(demand, levels, leads, limits):
    """Net stock by period and stage of a base-stock line with backorders, market first."""
    stages = range(len(levels))
    stock, owed, position = list(levels), [0] * len(levels), list(levels)
    arrivals = np.zeros((len(levels), len(demand) + max(leads)))
    history = []
    for t, sold in enumerate(demand):
        orders = []
        for i in stages:
            position[i] -= orders[-1] if i else 0
            orders.append(min(levels[i] - position[i], limits[i]))
            position[i] += orders[i]
        shipped = orders[-1]
        for i in reversed(stages):
            arrivals[i, t + leads[i]] += shipped
            stock[i] += arrivals[i, t]
            owed[i] += orders[i - 1] if i else sold
            shipped = min(stock[i], owed[i])
            stock[i], owed[i] = stock[i] - shipped, owed[i] - shipped
        position[0] -= sold
        history.append(np.subtract(stock, owed))
    return np.array(history)


@given(
    st.lists(st.integers(0, 30), min_size=1, max_size=15),
    st.lists(
        st.tuples(st.integers(0, 50), st.integers(0, 3), st.integers(0, 40)), min_size=1, max_size=4
    ),
)
def test_a_line_moves_goods_as_a_scalar_simulator_does(demand, stages):
    agents = {
        f"s{i}": agent(base_stock(level), lead_time=lead, max_order=limit, source=f"s{i + 1}")
        for i, (level, lead, limit) in enumerate(stages)
    }
    agents["s0"]["demand"] = series(*demand)
    del agents[f"s{len(stages) - 1}"]["source"]
    trace = stockpact.trace({"agents": agents})
    net = (trace.on_hand - trace.backlog).to_numpy().reshape(len(demand), -1)
    assert net.tolist() == scalar_line(demand, *zip(*stages, strict=True)).tolist()


@pytest.mark.parametrize(
    ("rationing", "shipped"), [("proportional", [10, 30]), ("priority", [0, 40])]
)
def test_a_short_supplier_rations(rationing, shipped):
    keys = {"source": "hub", "initial_stock": 0, "demand": series(0)}
    agents = {
        "a": agent(base_stock(20), priority=2, **keys),
        "b": agent(base_stock(60), priority=1, **keys),
        "hub": supplier(base_stock(40), lead_time=5, rationing=rationing),
    }
    assert stockpact.trace({"agents": agents}).received.tolist() == [*shipped, 0]


@pytest.mark.parametrize(
    ("shortage", "revenue", "backlog", "bought"),
    [("backorder", 36, 5, 15), ("lost", 26, 0, 10), ("outsource", 36, 0, 10)],
)
def test_what_becomes_of_a_shortage(shortage, revenue, backlog, bought):
    scenario = shop(
        base_stock(10), series(15, 3), shortage=shortage, price=2, unit_cost=1, shortage_cost=7
    )
    seen = only_case(scenario)["simulated"]["agents"]["shop"]
    assert seen["revenue"]["mean"] == revenue
    assert seen["mean_backlog"]["mean"] == backlog / 2
    assert seen["components"]["purchase"]["mean"] == bought
    assert seen["components"]["shortage"]["mean"] == 35
    assert seen["fill_rate"]["mean"] == pytest.approx(13 / 18)
    assert (seen["in_stock_rate"]["mean"], seen["order_count"]["mean"]) == (0.5, 1)


def test_an_opening_backlog_is_served_first():
    trace = stockpact.trace(shop(base_stock(5), series(4, 4), initial_stock=-6, max_order=8))
    assert trace.backlog.tolist() == [2, 0]
    assert trace.units_short.tolist() == [2, 0]


def test_an_order_limit_of_zero_means_zero():
    scenario = shop(base_stock(9), series(3, 3, 3), initial_stock=0, max_order=[0, 4, 0])
    assert stockpact.trace(scenario).order.tolist() == [0, 4, 0]


def test_stock_that_noise_pushes_over_the_limit_is_kept_and_reported():
    scenario = shop(
        base_stock(500), normal(100, 20), {"horizon": 50}, max_stock=30, initial_stock=0
    )
    seen = only_case(scenario)["simulated"]["agents"]["shop"]
    assert near(seen["stock_over_limit"], 50 * 20 / np.sqrt(2 * np.pi))


def test_reviews_fall_on_multiples_of_the_cycle():
    policy = {"type": "order_up_to", "review": 3, "level": 20}
    trace = stockpact.trace(shop(policy, series(*[2] * 7), initial_stock=0))
    assert trace.order.tolist() == [20, 0, 0, 6, 0, 0, 6]


def test_costs_may_change_by_period_and_the_warm_up_is_not_measured():
    scenario = shop(base_stock(10), series(1, 2, 3), {"warmup": 1}, holding_cost=[100, 2, 3])
    assert only_case(scenario)["simulated"]["cost"]["mean"] == 2 * 8 + 3 * 7
