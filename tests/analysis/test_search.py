"""Searched parameters, against published optima, exact formulas and grids."""

import itertools

import numpy as np
import pytest
from helpers import agent, base_stock, near, normal, only_case, poisson, run, shop, solved, supplier
from scipy import stats

import stockpact
from stockpact.papers import optima
from stockpact.policies.protocols import Measured, Yardstick

LONG = {"horizon": 1000, "replications": 400}
UNIFORM = {"type": "empirical", "values": [0, 1, 2, 3, 4]}


def decisions(case):
    return {name: own["decisions"] for name, own in case["analytic"]["agents"].items()}


def lost_sales(policy, penalty=4, lead_time=4, **keys):
    keys |= {"shortage": "lost", "shortage_cost": penalty, "holding_cost": 1}
    return shop(policy, poisson(5), LONG, lead_time=lead_time, **keys)


def depot(control="centralized", shops="base_stock", top="base_stock"):
    keys = {"source": "depot", "lead_time": 1, "holding_cost": 2, "backorder_cost": 18}
    agents = {name: agent(shops, demand=poisson(4), **keys) for name in "ab"}
    agents["depot"] = supplier(top, lead_time=2, holding_cost=1)
    return {"horizon": 300, "control": control, "agents": agents}


def two_sources(policy):
    terms = {"far": {"lead_time": 3}, "near": {"lead_time": 0, "unit_cost": 10}}
    keys = {"source": list(terms), "terms": terms, "holding_cost": 5, "backorder_cost": 95}
    chain = shop(policy, UNIFORM, LONG, **keys)
    chain["agents"] |= {name: supplier("make_to_order") for name in terms}
    return chain


@pytest.mark.parametrize(
    ("chain", "best", "cost"),
    [
        # Zipkin (2008), Xin (2021), and Bijvank, Bhulai and Huh (2015).
        (lost_sales("base_stock"), {"level": 25}, 5.20),
        (lost_sales("capped_base_stock"), {"level": 26, "cap": 5}, 4.798),
        (lost_sales("min_max", 14, 2, order_cost=5), {"reorder_point": 17, "level": 23}, 11.62),
    ],
)
def test_lost_sales_rules_reach_their_published_best(chain, best, cost):
    case = only_case(chain)
    assert decisions(case)["shop"] == best
    assert near(case["simulated"]["cost_rate"], cost, 0.001)
    assert case["analytic"]["found_by"] == "simulation"
    assert case["analytic"]["status"] != "optimal"


def test_the_dual_index_reaches_its_published_best():
    # Böttcher, Asikis and Fragkos (2023).
    seen = only_case(two_sources("dual_index"))["simulated"]["agents"]["shop"]
    assert near(seen["cost_rate"], 20.48, 0.003)


@pytest.mark.parametrize(
    ("policy", "lead_time", "level", "purchases"),
    [
        ({"level": 12, "fast_level": -99, "cap": 99}, 3, 12, 0),
        ({"level": 0, "fast_level": 3, "cap": 0}, 0, 3, 20),
    ],
)
def test_a_dual_index_on_one_source_is_base_stock(policy, lead_time, level, purchases):
    keys = {"lead_time": lead_time, "holding_cost": 5, "backorder_cost": 95}
    exact = solved(shop(base_stock(level), UNIFORM, LONG, **keys))["cost_rate"]
    seen = only_case(two_sources({"type": "dual_index", **policy}))["simulated"]["agents"]["shop"]
    assert near(seen["cost_rate"], exact + purchases)


def test_solve_run_and_sweep_find_the_same_and_solve_measures_it():
    chain = lost_sales("base_stock")
    (case,) = stockpact.solve(chain).to_dict()["cases"].values()
    assert decisions(case) == {"shop": {"level": 25}}
    assert near(case["simulated"]["cost_rate"], 5.20, 0.001)
    swept = stockpact.sweep(chain, {"agents.shop.lead_time": [1, 4]}).to_dict()["rows"]
    for row, cost in zip(swept, (4.16, 5.20), strict=True):
        assert near(row["cases"]["base"]["simulated"]["cost_rate"], cost, 0.001)


def test_a_yardstick_keeps_the_parameters_that_were_searched():
    @stockpact.register_policy("measured_against_itself")
    class Vain(stockpact.Policy, Measured):
        def order(self, state):
            return 12 - state.position

        def yardsticks(self):
            return [Yardstick("value_of_nothing", {}, better=True)]

    keys = {"lead_time": 1, "holding_cost": 1, "backorder_cost": 9}
    chain = shop("measured_against_itself", poisson(4), {"horizon": 50}, source="depot", **keys)
    chain["agents"]["depot"] = supplier("base_stock", **keys | {"max_order": 5})
    case = only_case(chain, replications=20)
    assert case["analytic"]["found_by"] == "simulation"
    assert case["simulated"]["agents"]["shop"]["value_of_nothing"]["high"] == 0


def test_a_planner_finds_the_levels_of_a_depot_and_its_shops():
    # The best of a grid; 17 at the depot costs 0.4% more.
    levels = {"a": {"level": 13}, "b": {"level": 13}, "depot": {"level": 16}}
    assert decisions(only_case(depot())) == levels
    astray = depot("independent", base_stock(30), base_stock(2))
    assert stockpact.tune(astray).to_dict()["decisions"] == levels


def test_tuning_a_whole_line_reaches_clark_and_scarfs_optimum():
    def line(*policies):
        keys = {"demand": poisson(6), "lead_time": 1, "holding_cost": 3, "backorder_cost": 30}
        agents = {
            "shop": agent(policies[0], source="depot", **keys),
            "depot": supplier(policies[1], source="plant", lead_time=2, holding_cost=1.5),
            "plant": supplier(policies[2], lead_time=1, holding_cost=0.5),
        }
        return {"horizon": 200, "control": "centralized", "agents": agents}

    optimum = solved(line(*["base_stock"] * 3))
    found = stockpact.tune(line(*map(base_stock, (5, 40, 0)))).to_dict()["decisions"]
    priced = solved(line(*(base_stock(found[n]["level"]) for n in ("shop", "depot", "plant"))))
    assert optimum["status"] == "optimal"
    assert priced["cost"] <= 1.003 * optimum["cost"]


def test_a_planner_prices_goods_at_what_they_cost_the_chain():
    keys = {"price": 10, "unit_cost": 8, "shelf_life": 1, "salvage_value": 1, "shortage": "lost"}
    chain = shop("base_stock", poisson(40), {"horizon": 50}, source="bakery", **keys)
    chain["agents"]["bakery"] = supplier("make_to_order", unit_cost=3)
    for control, cost in (("independent", 8), ("centralized", 3)):
        level = solved(chain | {"control": control})["agents"]["shop"]["decisions"]["level"]
        assert level == stats.poisson.ppf((10 - cost) / (10 - 1), 40)


def test_a_vendor_picks_its_best_of_a_grid_within_the_customers_limits():
    keys = {"lead_time": 1, "holding_cost": 1, "backorder_cost": 9, "order_cost": 8}
    top = {"horizon": 400, "replications": 200, "control": "vmi"}
    chain = shop("min_max", poisson(3), top, source="vendor", **keys)
    chain["agents"]["vendor"] = supplier("make_to_order")
    chain["vmi"] = {"stock_limit": 7 * 400, "backlog_limit": 0.2 * 400}
    seen = only_case(chain)["simulated"]["agents"]
    assert seen["shop"]["mean_stock"]["low"] <= 7 and seen["shop"]["mean_backlog"]["low"] <= 0.2

    def orders_if_allowed(low, high):
        policy = {"type": "min_max", "reorder_point": low, "level": high}
        own = only_case(shop(policy, poisson(3), top | {"control": "independent"}, **keys))
        own = own["simulated"]["agents"]["shop"]
        allowed = own["mean_stock"]["mean"] <= 7 and own["mean_backlog"]["mean"] <= 0.2
        return own["components"]["order"]["mean"] if allowed else float("inf")

    least = min(itertools.starmap(orders_if_allowed, itertools.product(range(4, 8), range(14, 20))))
    assert near(seen["vendor"]["cost"], least)


@pytest.mark.slow
def test_answers_that_go_round_in_a_circle_are_said_not_to_settle():
    keys = {"lead_time": 1, "holding_cost": 1, "backorder_cost": 9, "order_cost": 10}
    chain = shop("min_max", poisson(5), {"horizon": 50}, source="depot", **keys)
    chain["agents"]["depot"] = supplier(
        "min_max", lead_time=2, holding_cost=0.5, order_cost=60, backorder_cost=2
    )
    assert any("did not settle" in note for note in solved(chain)["notes"])


@pytest.mark.parametrize("figure", ["fill_rate", "service_level"])
@pytest.mark.parametrize("shortage", ["backorder", "lost"])
def test_a_target_is_met_and_one_unit_less_misses_it(figure, shortage):
    def outcome(policy):
        keys = {"lead_time": 2, "holding_cost": 1, "shortage": shortage}
        return only_case(shop(policy, poisson(5), LONG, **keys))

    case = outcome({"type": "base_stock", figure: 0.95})
    below = outcome(base_stock(decisions(case)["shop"]["level"] - 1))
    served = [each["simulated"]["agents"]["shop"][figure] for each in (below, case)]
    assert served[0]["high"] < 0.95 <= served[1]["high"]
    (curve,) = case["service_curves"]
    for measure in ("service", "cost_rate"):
        means = [point[measure]["mean"] for point in curve["points"]]
        assert len(means) > 3 and means == sorted(means)


def test_a_target_costs_no_more_than_the_best_of_a_grid():
    keys = {"lead_time": 1, "holding_cost": 1, "order_cost": 12, "shortage": "lost"}
    chain = shop({"type": "min_max", "fill_rate": 0.97}, poisson(3), LONG, **keys)
    found = only_case(chain)["simulated"]["agents"]["shop"]
    chain["agents"]["shop"]["policy"] = {"type": "min_max"}
    grid = {
        "agents.shop.policy.reorder_point": [4, 5, 6, 7],
        "agents.shop.policy.level": [*range(10, 19)],
    }
    cells = [
        row["cases"]["base"]["simulated"]["agents"]["shop"]
        for row in stockpact.sweep(chain, grid).to_dict()["rows"]
    ]
    least = min(cell["cost"]["mean"] for cell in cells if cell["fill_rate"]["low"] >= 0.97)
    assert found["fill_rate"]["high"] >= 0.97
    assert found["cost"]["mean"] <= 1.003 * least


def test_a_target_out_of_reach_is_a_warning():
    policy = {"type": "base_stock", "fill_rate": 0.99}
    keys = {"lead_time": 1, "holding_cost": 1, "max_order": 8, "shortage": "lost"}
    warnings = run(shop(policy, poisson(10), {"horizon": 50}, **keys))["warnings"]
    assert any("agents.shop.policy.fill_rate" in warning for warning in warnings)


def test_a_backlog_without_end_is_a_warning():
    keys = {"lead_time": 2, "holding_cost": 1, "backorder_cost": 5}
    for cap, warned in ((4, True), (6, False)):
        policy = {"type": "capped_base_stock", "level": 20, "cap": cap}
        warnings = run(shop(policy, poisson(5), {"horizon": 50}, **keys))["warnings"]
        assert any("cannot order enough" in warning for warning in warnings) == warned


def test_a_lot_under_steady_demand_lasts_the_best_number_of_periods():
    keys = {"order_cost": 800, "shortage": "lost", "shortage_cost": 9, "holding_cost": 1}
    chain = shop("reorder_quantity", normal(100, 5), {"horizon": 365}, lead_time=2, **keys)
    # The best of a grid. A lot for five periods is a local minimum, 2.3% dearer.
    assert near(only_case(chain)["simulated"]["cost_rate"], 362.41, 0.003)


def test_a_cap_that_does_nothing_is_lowered_until_it_pays():
    chain = optima.scenario(optima.two_sources(495, 2, 5), "dual_index")
    assert solved(chain)["agents"]["shop"]["decisions"]["cap"] == 2


@pytest.mark.parametrize("rule", ["min_max", "reorder_quantity"])
def test_a_price_break_can_make_ordering_pay(rule):
    keys = {"holding_cost": 0.05, "order_cost": 5, "price": 5, "unit_cost": 5.5, "shortage": "lost"}

    def profit(policy, unit_cost):
        breaks = [{"from": 50, "unit_cost": unit_cost}]
        chain = shop(policy, poisson(10), LONG, lead_time=1, price_breaks=breaks, **keys)
        return only_case(chain)["simulated"]["profit_rate"]["mean"]

    given = {"type": "reorder_quantity", "reorder_point": 24, "quantity": 50}
    assert profit(rule, 3) >= 0.997 * profit(given, 3) > 0
    assert profit(rule, 5.2) == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(("start", "price"), [(30, 5), (26, 6.5), (60, 2)])
def test_a_newsvendor_finds_a_distant_price_break(start, price):
    levels, demand = np.arange(80), np.arange(100)
    sold = np.minimum.outer(levels, demand) @ stats.poisson.pmf(demand, 20)
    profits = 10 * sold - levels * np.where(levels >= start, price, 7)
    keys = {"price": 10, "unit_cost": 7, "shelf_life": 1, "shortage": "lost"}
    breaks = [{"from": start, "unit_cost": price}]
    chain = shop("base_stock", poisson(20), {"horizon": 20}, price_breaks=breaks, **keys)
    assert solved(chain)["agents"]["shop"]["decisions"]["level"] == profits.argmax()
    chain["agents"]["shop"]["salvage_value"] = price + 0.2
    with pytest.raises(stockpact.InputError, match="salvage_value: makes up for"):
        solved(chain)
