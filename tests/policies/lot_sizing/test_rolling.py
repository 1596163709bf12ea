import numpy as np
import pytest
from helpers import near, only_case, series, shop, solved, supplier, verdicts
from scipy import stats

import stockpact

CASES = ["independent", "vmi", "centralized"]
NOISE = {"agents.shop.demand.noise.cv": 0.3}
LEADS = {
    "agents.shop": {"lead_time": 1, "initial_stock": 150},
    "agents.plant": {"lead_time": 2, "initial_stock": 180},
}


def rolling(names=("shop", "plant"), **keys):
    return {f"agents.{name}.policy": {"replan": "rolling", **keys} for name in names}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("extra", [{}, LEADS])
def test_with_no_noise_and_a_full_window_replanning_changes_nothing(case, extra):
    fixed = only_case("vmi", case=case, set=extra)["analytic"]
    again = only_case("vmi", case=case, set=extra | rolling())
    assert again["simulated"]["cost"]["mean"] == pytest.approx(fixed["cost"])
    assert again["analytic"]["status"] == "optimal"


@pytest.mark.parametrize("case", CASES)
def test_a_short_window_is_priced_as_it_will_be_played(case):
    found = only_case("vmi", case=case, set=rolling(window=2))
    assert verdicts(found) == {"agrees"}
    assert found["analytic"]["status"] == "feasible"


@pytest.mark.parametrize("case", CASES)
def test_replanning_beats_a_fixed_plan_under_noise(case):
    settings = NOISE | {"agents.shop.backorder_cost": 10}
    fixed, again = (
        only_case("vmi", case=case, set=settings | more)["simulated"] for more in ({}, rolling())
    )
    assert again["cost"]["high"] < fixed["cost"]["low"]


@pytest.mark.parametrize("case", ["independent", "centralized"])
@pytest.mark.parametrize("extra", [{}, LEADS])
def test_compiled_replanning_equals_a_milp_each_period(case, extra):
    # Uneven costs leave no ties, so the two methods must give the same orders.
    uneven = {
        "agents.plant.holding_cost": np.linspace(0.9, 1.13, 12),
        "agents.shop.order_cost": 51.7,
    }
    costs = [
        only_case(
            "vmi",
            case=case,
            replications=4,
            set=extra | NOISE | uneven | rolling(window=6, method=m),
        )
        for m in ("auto", "milp")
    ]
    assert costs[0]["simulated"]["cost"] == pytest.approx(costs[1]["simulated"]["cost"])


def test_safety_stock_with_free_orders_is_a_base_stock_policy():
    policy = {"type": "lot_sizing", "replan": "rolling", "window": 4, "safety_stock": 15}
    demand = series(*[100] * 30, noise={"sd": 10})
    case = only_case(
        shop(policy, demand, {"warmup": 3}, lead_time=1, initial_stock=120, holding_cost=1)
    )
    assert near(case["simulated"]["agents"]["shop"]["in_stock_rate"], stats.norm.cdf(15 / 200**0.5))


def test_infeasible_replications_carry_on_at_full_capacity_and_are_counted():
    policy = {"type": "lot_sizing", "replan": "rolling"}
    scenario = shop(policy, series(100, 100, noise={"sd": 10}), max_order=105, holding_cost=1)
    seen = only_case(scenario, replications=300)["simulated"]["agents"]["shop"]
    assert near(seen["infeasible"], stats.norm.sf(0.5))
    for replication in range(1, 6):
        trace = stockpact.trace(scenario, replication=replication)
        assert trace.order[1] == pytest.approx(min(trace.demand[0], 105))


def test_lost_sales_are_not_ordered_again():
    policy = {"type": "lot_sizing", "replan": "rolling"}
    demand = series(*[100] * 8, noise={"sd": 30})
    scenario = shop(policy, demand, lead_time=2, initial_stock=200, holding_cost=1, shortage="lost")
    assert all(
        stockpact.trace(scenario, replication=n).order.max() <= 100 + 1e-6 for n in range(1, 9)
    )


def test_rolling_vmi_under_faint_noise_keeps_the_limit_and_makes_use_of_it():
    plan = solved("vmi", case="vmi", set={"vmi.backlog_limit": 55})["agents"]["plant"]["cost"]
    settings = {"agents.shop.demand.noise.sd": 0.001, "vmi.backlog_limit": 55} | rolling()
    shop, plant = only_case("vmi", case="vmi", set=settings)["simulated"]["agents"].values()
    assert 12 * shop["mean_backlog"]["mean"] == pytest.approx(55, abs=0.01)
    assert plant["cost"]["mean"] == pytest.approx(plan, abs=0.1)


def pair(control, shop_keys, plant_keys, policy="lot_sizing"):
    demand = series(81, 54, 69, 15, 93, 160, 39, 57, 90, 55, 55, 64)
    replanning = {"type": "lot_sizing", "replan": "rolling"}
    costs = {"order_cost": 50, "holding_cost": 3} | shop_keys
    chain = shop(replanning, demand, {"control": control}, source="plant", **costs)
    costs = {"order_cost": 500, "holding_cost": 1} | plant_keys
    chain["agents"]["plant"] = supplier(replanning if policy == "lot_sizing" else policy, **costs)
    return chain


def assert_faint_noise_costs_little(chain, path="agents.shop.demand.noise.sd"):
    planned = solved(chain)["agents"]
    seen = only_case(chain, set={path: 0.001}, replications=50)["simulated"]["agents"]
    for name, firm in planned.items():
        assert seen[name]["cost"]["mean"] == pytest.approx(firm["cost"], abs=0.5)


@pytest.mark.parametrize("control", CASES)
@pytest.mark.parametrize(
    ("shop_keys", "plant_keys"),
    [
        ({"backorder_cost": 1}, {}),
        ({}, {}),
        ({"max_order": 120}, {"max_order": 220, "max_stock": 150}),
        ({"lead_time": 1, "initial_stock": 150}, {"lead_time": 2, "initial_stock": 180}),
        ({"shortage": "lost", "price": 3, "lead_time": 1}, {}),
        ({"policy": {"type": "lot_sizing", "replan": "rolling", "window": 4}}, {}),
    ],
)
def test_as_noise_fades_the_cost_is_the_plans(control, shop_keys, plant_keys):
    shop_keys = dict(shop_keys)
    policy = shop_keys.pop("policy", None)
    chain = pair(control, shop_keys, plant_keys)
    chain["agents"]["shop"]["policy"] = policy or chain["agents"]["shop"]["policy"]
    assert_faint_noise_costs_little(chain)


@pytest.mark.parametrize("keys", [{}, {"max_order": 150}, {"initial_stock": 135}])
def test_no_trifle_costs_a_setup_at_a_source_that_makes_to_order(keys):
    assert_faint_noise_costs_little(pair("centralized", {}, keys, "make_to_order"))


@pytest.mark.parametrize("control", CASES)
@pytest.mark.parametrize("window", [2, 4])
def test_products_that_share_a_rate_are_replanned_together(control, window):
    products = {"x": {"demand": series(5, 10, 10, 10)}, "y": {"demand": series(5, 10, 10, 10)}}
    chain = pair(control, {"products": products, "order_cost": 1}, {"production_rate": 25})
    del chain["agents"]["shop"]["demand"]
    chain["agents"]["plant"]["policy"] = {"type": "lot_sizing", "window": window}
    chain["agents"]["plant"]["policy"]["replan"] = "rolling"
    assert verdicts(only_case(chain)) == {"agrees"}
    assert_faint_noise_costs_little(chain, "agents.shop.products.x.demand.noise.sd")


@pytest.mark.parametrize("case", ["independent", "centralized"])
def test_a_plan_that_has_strayed_pays_no_setup_for_a_trifle(case):
    shock = {"agents.shop.surprise.spike": {"start": 1, "length": 1, "size": 0.3}} | rolling()
    quiet, noisy = (
        only_case("vmi", case=case, set=shock | more, replications=50)["simulated"]["cost"]["mean"]
        for more in ({}, {"agents.shop.demand.noise.sd": 0.001})
    )
    assert noisy == pytest.approx(quiet, abs=0.5)


def test_replanning_gives_up_a_sale_that_is_not_worth_a_setup():
    policy = {"type": "lot_sizing", "replan": "rolling"}
    demand = series(100, 100, 0, 0, 8, noise={"cv": 0.1})
    costs = {"price": 10, "unit_cost": 6, "order_cost": 100, "holding_cost": 20}
    seen = only_case(shop(policy, demand, shortage="lost", **costs))["simulated"]["agents"]["shop"]
    assert seen["order_count"]["mean"] == 2
    assert seen["infeasible"]["mean"] == 0


@pytest.mark.parametrize("case", ["independent", "centralized"])
def test_capacities_hold_under_noise(case):
    settings = NOISE | rolling(("shop", "factory"))
    trace = stockpact.trace("shirts", case=case, set=settings, replication=2)
    assert (trace.groupby("agent").order.max() <= [110, 115]).all()


def test_replanning_moves_a_suppliers_surplus_to_the_cheaper_shelf():
    chain = shop("lot_sizing", series(10, 0, 0, 0), order_cost=5, holding_cost=1, source="plant")
    chain["agents"]["plant"] = supplier(
        "lot_sizing", initial_stock=60, order_cost=50, holding_cost=4
    )
    case = only_case(chain, set={"control": "centralized"} | rolling())
    assert case["simulated"]["cost"]["mean"] == pytest.approx(5 + 4 * 50)
