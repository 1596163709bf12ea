"""The textbook optima, each checked by simulation."""

import itertools

import pytest
from helpers import agent, base_stock, near, normal, only_case, poisson, shop, solved, verdicts

LONG = {"horizon": 1500, "warmup": 60}
FLOWING = {"clock": "continuous", "horizon": 1500, "warmup": 20, "replications": 30}


def decisions(analytic):
    return [value for one in analytic["agents"].values() for value in one["decisions"].values()]


@pytest.mark.parametrize(
    ("policy", "mean", "costs", "top", "best", "rate", "digits"),
    [
        ("min_max", 6, (1, 4, 5, 0), LONG, [4, 10], 8.034112, 6),
        ("min_max", 10, (1, 9, 64, 0), LONG, [6, 40], 35.022, 3),
        ("reorder_quantity", 1.5, (20, 150, 100, 2), FLOWING, [3, 5], 107.92358, 5),
    ],
)
def test_textbook_reorder_points(policy, mean, costs, top, best, rate, digits):
    keys = dict(
        zip(("holding_cost", "backorder_cost", "order_cost", "lead_time"), costs, strict=True)
    )
    case = only_case(shop(policy, poisson(mean), top, **keys))
    assert decisions(case["analytic"]) == best
    assert round(case["analytic"]["cost_rate"], digits) == rate
    assert near(case["simulated"]["cost_rate"], rate)


@pytest.mark.parametrize(
    ("policy", "demand", "top"),
    [
        ("min_max", normal(50, 12), LONG),
        ("min_max", {"type": "negative_binomial", "mean": 2, "sd": 3}, LONG),
        ("min_max", poisson(2), FLOWING),
        ("reorder_quantity", poisson(7), LONG),
        ("reorder_quantity", {"type": "gamma", "mean": 20, "sd": 15}, LONG),
        ("base_stock", poisson(1), FLOWING),
    ],
)
def test_other_optima_beat_their_neighbours_and_hold_in_simulation(policy, demand, top):
    keys = {
        "holding_cost": 1,
        "backorder_cost": 6,
        "shortage_cost": 2,
        "order_cost": 80,
        "lead_time": 2,
    }
    scenario = shop(policy, demand, top, **keys)
    case = only_case(scenario)
    assert near(case["simulated"]["cost"], case["analytic"]["cost"], 2e-4)
    assert "differs" not in verdicts(case)
    best = case["analytic"]["agents"]["shop"]["decisions"]
    for moves in itertools.product((-1, 0, 1), repeat=len(best)):
        other = {key: value + move for (key, value), move in zip(best.items(), moves, strict=True)}
        assert solved(scenario, set={"agents.shop.policy": other})["cost"] >= case["analytic"][
            "cost"
        ] * (1 - 1e-6)
    for key, value in best.items():
        partly = solved(scenario, set={f"agents.shop.policy.{key}": value})
        assert partly["cost"] == pytest.approx(case["analytic"]["cost"], rel=1e-5)


def test_steady_demand_gives_the_order_quantity_with_backorders():
    keys = {"holding_cost": 1, "backorder_cost": 3, "order_cost": 150, "lead_time": 1}
    found = solved(shop("reorder_quantity", normal(100, 0), FLOWING, **keys))
    assert decisions(found) == pytest.approx([50, 200], abs=0.3)
    assert found["cost_rate"] == pytest.approx(150, rel=1e-5)


def three_stages(policy, **middle):
    agents = {
        "shop": agent(
            policy, demand=normal(5, 1), source="depot", holding_cost=7, backorder_cost=37.12
        ),
        "depot": agent(policy, source="plant", lead_time=1, holding_cost=4, **middle),
        "plant": agent(policy, lead_time=2, holding_cost=2),
    }
    return {"agents": agents, "control": "centralized", "horizon": 500, "warmup": 10}


def test_clark_and_scarf():
    case = only_case(three_stages("echelon_base_stock"))
    assert decisions(case["analytic"]) == pytest.approx([6.49, 12.02, 22.71], abs=0.01)
    assert case["analytic"]["cost_rate"] == pytest.approx(17.66, abs=0.005)
    assert near(case["simulated"]["cost_rate"], case["analytic"]["cost_rate"])
    assert verdicts(case) == {"agrees"}


def test_local_levels_under_one_planner_are_the_same_policy():
    local, echelon = (only_case(three_stages(p)) for p in ("base_stock", "echelon_base_stock"))
    assert local["simulated"]["cost"] == pytest.approx(echelon["simulated"]["cost"])


def test_stock_in_transit_can_be_charged():
    # Textbooks also charge 4 × 5 for the shop's order, since they count a period of lead time more.
    case = only_case(three_stages("echelon_base_stock", transit_cost=2))
    assert case["analytic"]["cost_rate"] + 4 * 5 == pytest.approx(47.66, abs=0.005)
    assert verdicts(case) == {"agrees"}


@pytest.mark.parametrize(
    ("keys", "ratio"),
    [
        ({"window": 4}, 2.5),
        ({"forecast": "exponential_smoothing", "smoothing": 0.3}, 1 + 1.2 + 0.72 / 1.7),
    ],
)
def test_the_bullwhip_ratios_of_chen_and_others(keys, ratio):
    scenario = shop({"type": "forecast_order_up_to", **keys}, normal(100, 10), LONG, lead_time=1)
    assert near(only_case(scenario)["simulated"]["agents"]["shop"]["bullwhip"], ratio, 0.002)


def two_stages(policy="base_stock", upstream="base_stock", **keys):
    costs = {"lead_time": 1, "holding_cost": 2, "backorder_cost": 20}
    store = agent(policy, demand=poisson(10), source="depot", **costs)
    depot = agent(upstream, "supplier", **{"lead_time": 2, "holding_cost": 1} | keys)
    return {"horizon": 200, "warmup": 20, "agents": {"store": store, "depot": depot}}


@pytest.mark.parametrize("policy", ["base_stock", "echelon_base_stock"])
def test_one_planner_weighs_a_suppliers_own_backorder_cost(policy):
    costs = {"backorder_cost": 5, "holding_cost": 2}
    best = solved(two_stages(policy, policy, **costs), set={"control": "centralized"})
    grid = (
        solved(two_stages(base_stock(store), base_stock(depot), **costs))["cost"]
        for store, depot in itertools.product(range(22, 33), range(16, 27))
    )
    assert best["cost"] == pytest.approx(min(grid))
    assert best["cost"] <= solved(two_stages(**costs))["cost"]
    assert best["status"] == "feasible"


def test_a_supplier_whose_shortages_are_free_is_pointed_out():
    assert "costs depot nothing" in " ".join(solved(two_stages())["notes"])
    assert not solved(two_stages(backorder_cost=5))["notes"]


def test_a_formula_that_needs_an_ample_source_proves_nothing_without_one():
    chain = two_stages(upstream=base_stock(30))
    chain["agents"]["other"] = chain["agents"]["store"]
    assert solved(chain)["status"] == "feasible"
    chain["agents"]["depot"] = agent("make_to_order", "supplier")
    assert solved(chain)["status"] == "optimal"


@pytest.mark.parametrize("policy", ["base_stock", "min_max", "order_up_to"])
def test_customers_allow_for_the_lead_time_of_a_supplier_that_makes_to_order(policy):
    case = only_case(two_stages(policy, "make_to_order"), replications=4000)
    alone = shop(policy, poisson(10), LONG, lead_time=3, holding_cost=2, backorder_cost=20)
    assert decisions(case["analytic"]) == decisions(solved(alone))
    assert verdicts(case) == {"agrees"}


def test_lots_of_whole_packs_visit_only_some_positions():
    packs = {"type": "empirical", "values": [0, 12, 24]}
    costs = {"holding_cost": 1, "backorder_cost": 9, "order_cost": 40}

    def lots(**keys):
        return shop({"type": "reorder_quantity", **keys}, packs, LONG, **costs)

    # The position is 24, 36 or 48, and every third period has an order.
    assert solved(lots(reorder_point=12, quantity=36))["cost_rate"] == pytest.approx(40 / 3 + 24)
    for keys in ({}, {"reorder_point": 10, "quantity": 36}, {"reorder_point": 5, "quantity": 30}):
        assert verdicts(only_case(lots(**keys))) == {"agrees"}
    grid = itertools.product(range(0, 25, 2), range(12, 61, 3))
    least = min(solved(lots(reorder_point=r, quantity=q))["cost"] for r, q in grid)
    assert (solved(lots())["cost"], solved(lots())["status"]) == (pytest.approx(least), "optimal")
    assert solved(lots(quantity=36))["status"] == "feasible"


@pytest.mark.parametrize("shortage", ["lost", "outsource"])
@pytest.mark.parametrize("order_cost", [1, 4])
def test_stocking_nothing_saves_the_orders_too(shortage, order_cost):
    keys = {"holding_cost": 1, "order_cost": order_cost, "shortage_cost": 5, "shortage": shortage}
    best, *given = (
        solved(shop(policy, poisson(0.5), LONG, **keys))["cost"]
        for policy in ("base_stock", *map(base_stock, range(4)))
    )
    assert best == pytest.approx(min(given))


def test_demand_far_beyond_the_span_orders_every_period():
    policy = {"type": "reorder_quantity", "reorder_point": 5, "quantity": 10}
    vast = {"type": "uniform", "low": 0, "high": 1e12}
    found = solved(shop(policy, vast, LONG, order_cost=1))
    assert found["cost_rate"] == pytest.approx(1, abs=1e-3)
