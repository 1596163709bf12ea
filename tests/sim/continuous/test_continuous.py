import numpy as np
import pytest
from helpers import agent, base_stock, near, normal, only_case, poisson, shop, supplier
from scipy import integrate, stats

import stockpact

TOP = {"clock": "continuous", "horizon": 60, "warmup": 3}
CYCLE = {"type": "order_up_to", "review": 0.5, "level": 95}


def seen(scenario, **options):
    return only_case(scenario, **options)["simulated"]["agents"]["shop"]


def test_a_reorder_point_is_met_at_the_exact_time():
    policy = {"type": "reorder_quantity", "reorder_point": 3, "quantity": 5}
    keys = {"holding_cost": 20, "backorder_cost": 150, "order_cost": 100, "lead_time": 2}
    found = seen(shop(policy, poisson(1.5), TOP | {"horizon": 2000}, **keys), replications=30)
    assert near(found["cost_rate"], 107.92358)


def test_lost_sales_follow_erlangs_formula_whatever_the_lead_times_law():
    lead = {"type": "gamma", "mean": 1, "sd": 0.8}
    scenario = shop(
        base_stock(4), poisson(3), TOP | {"horizon": 200}, lead_time=lead, shortage="lost"
    )
    lost = stats.poisson.pmf(4, 3) / stats.poisson.cdf(4, 3)
    assert near(seen(scenario, replications=30)["fill_rate"], 1 - lost)


def test_steady_demand_runs_a_saw_tooth():
    policy = {"type": "reorder_quantity", "reorder_point": 10, "quantity": 40}
    found = seen(shop(policy, normal(100, 0), TOP | {"horizon": 40}, lead_time=0.2))
    assert found["mean_stock"]["mean"] == pytest.approx(30**2 / 80)
    assert found["mean_backlog"]["mean"] == pytest.approx(10**2 / 80)


@pytest.mark.parametrize(
    ("demand", "law"),
    [
        (normal(100, 30), lambda t: stats.norm(100 * t, 30 * t**0.5)),
        ({"type": "gamma", "mean": 100, "sd": 50}, lambda t: stats.gamma(4 * t, scale=25)),
        (poisson(100), lambda t: stats.poisson(100 * t)),
    ],
)
def test_backlog_on_a_calendar_matches_quadrature(demand, law):
    def backlog(time):
        return law(time).sf(np.arange(95.5, 900)).sum()

    found = seen(shop(CYCLE, demand, TOP, lead_time=0.4))
    assert near(
        found["mean_backlog"],
        integrate.fixed_quad(np.vectorize(backlog), 0.4, 0.9, n=12)[0] / 0.5,
        0.005,
    )
    assert near(found["units_short"], 120 * (backlog(0.9) - backlog(0.4)))


@pytest.mark.parametrize("shortage", ["backorder", "lost"])
def test_results_hardly_depend_on_the_time_step(shortage):
    keys = {"lead_time": 0.4, "holding_cost": 1, "backorder_cost": 9, "shortage_cost": 2}
    scenario = shop(CYCLE, normal(100, 30), TOP, shortage=shortage, **keys)
    usual, fine = (seen(scenario, set=step)["cost"]["mean"] for step in ({}, {"time_step": 0.002}))
    assert usual == pytest.approx(fine, rel=0.002)


def test_random_lead_times_on_a_calendar_keep_littles_law():
    lead = {"type": "lognormal", "mean": 0.4, "sd": 0.2}
    found = seen(
        shop(CYCLE, normal(100, 30), TOP | {"horizon": 20}, lead_time=lead, transit_cost=1)
    )
    assert near(found["components"]["transit"], 20 * 100 * 0.4)


def test_a_trace_is_the_replication_that_ran():
    options = {"case": "vmi", "set": {"horizon": 10}}
    model = stockpact.build_model("order-up-to", replications=5, **options)
    model.run_model()
    trace = stockpact.trace("order-up-to", replication=4, **options).query("measured")
    costs = trace.groupby("agent").cost.sum().tolist()
    assert costs == pytest.approx([firm.cost[3] for firm in model.agents])


def test_a_supplier_that_produces_to_order_is_a_queue():
    agents = {
        "shop": agent(base_stock(50), demand=poisson(2), source="plant"),
        "plant": supplier("make_to_order", production_rate=4),
    }
    found = seen({"agents": agents, **TOP, "horizon": 150}, replications=20)
    # M/D/1 at half load holds 0.75 orders on average.
    assert near(found["mean_stock"], 50 - 0.75)


def test_continuous_review_of_brownian_demand_is_refused():
    with pytest.raises(stockpact.InputError, match="Poisson or steady"):
        stockpact.load(shop(base_stock(5), normal(5, 1), TOP))


def test_a_limit_cuts_each_order():
    """Cut to one unit, an order follows every customer: that is base stock at r + 1."""
    lots = {"type": "min_max", "reorder_point": 4, "level": 14}
    top = TOP | {"horizon": 100, "warmup": 0}
    keys = {"lead_time": 1.5, "holding_cost": 1, "backorder_cost": 9, "initial_stock": 5}
    cut = only_case(shop(lots, poisson(2), top, max_order=1, **keys))
    plain = only_case(shop(base_stock(5), poisson(2), top, **keys))
    assert cut["simulated"]["cost"] == pytest.approx(plain["simulated"]["cost"])
    assert not cut["analytic"]["formula_holds"]


@pytest.mark.parametrize("demand", [poisson(2), normal(2, 0)])
def test_a_limit_of_one_lot_changes_nothing(demand):
    lots = {"type": "reorder_quantity", "reorder_point": 10, "quantity": 4}
    free, limited = (
        seen(shop(lots, demand, TOP | {"horizon": 100}, lead_time=5, **limit))
        for limit in ({}, {"max_order": 4})
    )
    for figure in ("mean_stock", "mean_backlog", "order_count"):
        assert limited[figure]["mean"] == pytest.approx(free[figure]["mean"])


def test_a_supplier_splits_what_it_wants_into_orders_within_its_limit():
    lots = {"type": "reorder_quantity", "reorder_point": 5, "quantity": 10}
    depots = []
    for limit in ({}, {"max_order": 4}):
        agents = {
            "shop": agent(lots, demand=poisson(2), source="depot", lead_time=1),
            "depot": supplier(base_stock(30), lead_time=1, **limit),
        }
        case = only_case({"agents": agents, **TOP, "horizon": 100})
        depots.append(case["simulated"]["agents"]["depot"])
    free, limited = depots
    assert limited["mean_stock"] == pytest.approx(free["mean_stock"])
    assert limited["order_count"]["mean"] == pytest.approx(3 * free["order_count"]["mean"])


def test_a_stock_limit_trims_orders_and_reports_what_chance_adds():
    top = TOP | {"horizon": 100}
    found = seen(shop(base_stock(50), poisson(2), top | {"warmup": 40}, lead_time=1.5, max_stock=4))
    # The position is held at 4 + 2 × 1.5, and the stock is that less the lead time's demand.
    units = np.arange(8)
    chances = stats.poisson.pmf(units, 3)
    assert near(found["mean_stock"], (7 - units) @ chances)
    assert near(found["stock_over_limit"], 100 * np.maximum(3 - units, 0) @ chances)


def test_a_limit_below_steady_demands_lot_orders_in_smaller_ones():
    lots = {"type": "min_max", "reorder_point": 0, "level": 100}
    found = seen(shop(lots, normal(10, 0), TOP | {"horizon": 40, "warmup": 20}, max_order=20))
    assert (found["order_count"]["mean"], found["mean_stock"]["mean"]) == pytest.approx((20, 10))


def test_a_seller_serves_its_market_and_another_agent():
    """Both streams are Poisson, so the hub is a base-stock site that meets their sum."""
    agents = {
        "shop": agent(base_stock(3), demand=poisson(1), source="hub"),
        "hub": supplier(base_stock(6), demand=poisson(2), lead_time=1.5, price=1),
    }
    hub = only_case({"agents": agents, **TOP, "horizon": 100})["simulated"]["agents"]["hub"]
    units = np.arange(60)
    chances = stats.poisson.pmf(units, 4.5)
    assert near(hub["mean_stock"], np.maximum(6 - units, 0) @ chances)
    assert near(hub["mean_backlog"], np.maximum(units - 6, 0) @ chances)
    assert near(hub["fill_rate"], stats.poisson.cdf(5, 4.5))
    assert near(hub["revenue"], 200)


def test_exact_events_run_many_replications_in_one_model():
    scenario = shop(base_stock(5), poisson(2), TOP | {"horizon": 10}, lead_time=1, holding_cost=1)
    model = stockpact.build_model(scenario, replications=4)
    model.run_model()
    trace = stockpact.trace(scenario, replication=3).query("measured")
    assert model.firms["shop"].cost[2] == pytest.approx(trace.cost.sum())
    assert only_case(scenario)["replications"] == 1000
