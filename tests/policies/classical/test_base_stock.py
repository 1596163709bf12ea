import pytest
from helpers import (
    agent,
    base_stock,
    near,
    normal,
    only_case,
    poisson,
    shop,
    solved,
    supplier,
    verdicts,
)

LONG = {"horizon": 400, "warmup": 30}


def test_the_newsvendor_optimum_holds_in_simulation():
    case = only_case("base-stock")
    assert case["analytic"]["agents"]["shop"]["decisions"]["level"] == pytest.approx(
        344.39, abs=0.005
    )
    assert case["analytic"]["cost_rate"] == pytest.approx(60.79, abs=0.005)
    assert near(case["simulated"]["cost_rate"], case["analytic"]["cost_rate"])
    assert near(case["simulated"]["agents"]["shop"]["in_stock_rate"], 0.9)


@pytest.mark.parametrize(
    "keys",
    [
        {"demand": poisson(3), "order_cost": 2},
        {"demand": normal(5, 5)},
        {"demand": {"type": "gamma", "mean": 10, "sd": 8}, "shortage_cost": 4},
        {"demand": {"type": "ar1", "mean": 100, "sd": 10, "rho": 0.6}},
        {"demand": poisson(8), "lead_time": {"type": "uniform", "low": 1, "high": 4}},
        {"demand": normal(50, 9), "lead_time": poisson(2), "transit_cost": 0.1},
        {"demand": poisson(8), "lead_time": 0, "shortage": "lost", "price": 9, "unit_cost": 3},
    ],
)
def test_the_formula_agrees_with_simulation_and_its_level_is_best(keys):
    keys = {"lead_time": 2, "holding_cost": 1, "backorder_cost": 9} | keys
    scenario = shop("base_stock", top=LONG, **keys)
    case = only_case(scenario)
    assert verdicts(case) == {"agrees"}
    assert near(case["simulated"]["profit"], case["analytic"]["profit"])
    level = case["analytic"]["agents"]["shop"]["decisions"]["level"]
    for other in (level - 1, level + 1):
        worse = solved(scenario, set={"agents.shop.policy.level": other})
        assert worse["profit"] <= case["analytic"]["profit"]


def test_a_line_is_priced_exactly_though_its_supplier_runs_short():
    costs = {"holding_cost": 1, "backorder_cost": 5, "lead_time": 2}
    agents = {
        "shop": agent(base_stock(20), demand=poisson(5), source="depot", **costs),
        "depot": supplier(base_stock(8), **costs),
    }
    assert verdicts(only_case({"agents": agents, **LONG})) == {"agrees"}


def test_no_formula_is_claimed_for_lost_sales_with_a_lead_time():
    keys = {"lead_time": 2, "holding_cost": 1, "shortage_cost": 9, "shortage": "lost"}
    analytic = solved(shop("base_stock", poisson(5), LONG, **keys))
    assert (analytic["status"], analytic["cost"]) == ("none", None)


def test_fractional_observations_are_priced_exactly():
    demand = {"type": "empirical", "values": [0.5, 3.2]}
    keys = {"lead_time": 1, "holding_cost": 1, "backorder_cost": 9}
    found = solved(shop("base_stock", demand, {"horizon": 1}, **keys))["agents"]["shop"]
    assert found["decisions"]["level"] == pytest.approx(6.4)
    assert found["components"] | {"holding": 0} == pytest.approx(
        dict.fromkeys(found["components"], 0)
    )
    assert (
        solved(shop("min_max", demand, {"horizon": 9}, order_cost=9, **keys))["status"]
        == "feasible"
    )
