"""Each term on a case small enough to work out by hand."""

import numpy as np
import pytest
from helpers import agent, normal, only_case, series, shop, solved, supplier

import stockpact
from stockpact.policies.solving import solve_chain

THREE, FOUR = series(10, 10, 10), series(10, 10, 10, 10)
BIKES = {
    "bike": {
        "demand": series(0, 10, 0, 10),
        "components": {"frame": 1, "wheel": 2},
        "order_cost": 30,
        "holding_cost": 2,
    },
    "frame": {"order_cost": 5, "holding_cost": 1},
    "wheel": {"order_cost": 50, "holding_cost": 0.5, "lead_time": 1},
}
PAIR = {"x": {"demand": series(10, 10)}, "y": {"demand": series(10, 10)}}
SETUP, PRICED = {"order_cost": 5, "holding_cost": 1}, {"unit_cost": 5, "holding_cost": 0.5}
CASES = {
    "components": ({"products": BIKES}, 125),
    "joint_order_cost": ({"products": PAIR, "joint_order_cost": 100, "holding_cost": 1}, 120),
    "min_order": ({"demand": THREE, "min_order": 30, **SETUP}, 35),
    # 16 and 16 leave 6, 12 and 2 in stock.
    "order_multiple": ({"demand": THREE, "order_multiple": 16, **SETUP}, 30),
    "order_calendar": ({"demand": FOUR, "order_calendar": {"every": 2}, **SETUP}, 30),
    "initial_orders": (
        {"demand": FOUR, "initial_stock": 10, "initial_orders": [0, 10], "lead_time": 2, **SETUP},
        10,
    ),
    "price_breaks": (
        {"demand": THREE, "price_breaks": [{"from": 30, "unit_cost": 4}], **PRICED},
        135,
    ),
    "incremental": (
        {"demand": THREE, "price_breaks": [{"from": 10, "unit_cost": 4}], "discount": "incremental"}
        | PRICED,
        145,
    ),
    "shelf_life": ({"demand": FOUR, "shelf_life": 2, "order_cost": 100, "holding_cost": 1}, 220),
}


def alone(case, **policy):
    return {"agents": {"shop": agent({"type": "lot_sizing", **policy}, **CASES[case][0])}}


def assert_costs(scenario, cost):
    """In the plan and in the simulation. Returns the shop's decisions."""
    result = only_case(scenario)
    assert result["analytic"]["status"] == "optimal"
    assert result["analytic"]["cost"] == pytest.approx(cost)
    assert result["simulated"]["cost"]["mean"] == pytest.approx(cost)
    return result["analytic"]["agents"]["shop"]["decisions"]


@pytest.mark.parametrize("replan", ["never", "rolling"])
@pytest.mark.parametrize("case", CASES)
def test_a_term_by_itself(case, replan):
    assert_costs(alone(case, replan=replan), CASES[case][1])


@pytest.mark.parametrize("case", CASES)
def test_the_plan_says_that_it_honours_the_terms(case):
    chain = stockpact.load(alone(case)).built["base"].chain
    plans = solve_chain(chain).plans
    assert any(plan.honours for plan in plans.values())
    assert all(plans[site.id].honours == set(site.terms_used) for site in chain.sites)


def test_a_season_is_planned_for():
    scenario = shop("lot_sizing", normal(10, 0, season=[2, 0]), {"horizon": 4}, **SETUP)
    assert assert_costs(scenario, 10)["orders"] == [20, 0, 20, 0]


@pytest.mark.parametrize(("issue", "cost"), [("oldest", 0), ("newest", 12)])
def test_the_order_of_issue_settles_the_waste(issue, cost):
    keys = {"initial_orders": [4, 4], "shelf_life": 2, "waste_cost": 2, "unit_cost": 1}
    assert_costs(shop("lot_sizing", series(0, 4, 4), issue=issue, **keys), cost)


def two_sources(**keys):
    far = {"lead_time": 1, "unit_cost": 1, "min_order": 20}
    buyer = agent("lot_sizing", demand=THREE, source=["near", "far"], terms={"far": far}, **keys)
    sellers = {name: supplier("make_to_order") for name in ("near", "far")}
    return {"agents": {"shop": buyer | {"unit_cost": 3, "holding_cost": 1}, **sellers}}


def test_the_plan_chooses_among_sources():
    decisions = assert_costs(two_sources(), 30 + 20 + 10)
    assert decisions["orders_from_near"] == [10, 0, 0]
    assert decisions["orders_from_far"] == [20, 0, 0]


def test_a_split_that_is_given_is_kept():
    decisions = assert_costs(two_sources(split=[0.25, 0.75]), 30 + 30 + 20 + 10)
    assert decisions["orders_from_far"] == [30, 0, 0]


@pytest.mark.parametrize("case", sorted(set(CASES) - {"initial_orders", "incremental"}))
def test_a_forced_dynamic_program_names_the_term_that_it_cannot_keep(case):
    with pytest.raises(stockpact.InputError, match=f'"dp" does not apply.*{case}'):
        solved(alone(case, method="dp"))


def test_a_forced_lagrangian_names_the_term_that_it_cannot_keep():
    agents = alone("min_order", method="lagrangian")["agents"]
    agents["shop"]["source"], agents["plant"] = "plant", supplier("lot_sizing", **SETUP)
    with pytest.raises(stockpact.InputError, match=r'"lagrangian" does not apply.*min_order'):
        solved({"control": "vmi", "agents": agents})


@pytest.mark.parametrize("seed", range(8))
def test_the_methods_agree_on_orders_under_way(seed):
    rng = np.random.default_rng(seed)
    keys = {"initial_orders": rng.integers(0, 9, 2 + seed % 3).tolist(), "lead_time": 2}
    demand = series(*rng.integers(0, 9, 10).tolist())
    auto, milp = (
        solved(shop({"type": "lot_sizing", "method": m}, demand, backorder_cost=3, **SETUP, **keys))
        for m in ("auto", "milp")
    )
    assert auto["cost"] == pytest.approx(milp["cost"])


@pytest.mark.parametrize(
    ("keys", "period", "blamed"),
    [
        ({"min_order": 22, "max_stock": 12}, 3, "min_order|max_stock"),
        ({"order_calendar": {"every": 3, "on": [2]}}, 1, "order_calendar"),
        ({"order_calendar": {"every": 3}, "shelf_life": 2}, 3, "shelf_life"),
    ],
)
def test_an_impossible_plan_names_the_period_and_the_term(keys, period, blamed):
    with pytest.raises(stockpact.InfeasibleError, match=f"period {period}, given .*({blamed})"):
        solved(shop("lot_sizing", THREE, **keys))


@pytest.mark.parametrize(
    ("keys", "idle"),
    [
        ({"shelf_life": 1, "order_calendar": {"every": 2}}, {"min_order": 5}),
        ({"min_order": 15, "max_stock": 5}, {"max_order": 90}),
        ({"order_multiple": 7, "max_order": 12}, {"shelf_life": 2}),
        ({"order_calendar": {"every": 2}, "max_order": 15}, {"order_multiple": 5}),
        ({"order_calendar": {"every": 2}, "max_stock": 5}, {"min_order": 5}),
    ],
)
def test_terms_that_fail_only_together_are_all_named(keys, idle):
    for key, value in keys.items():
        assert solved(shop("lot_sizing", FOUR, **{key: value}, **idle))["status"] == "optimal"
    with pytest.raises(stockpact.InfeasibleError) as error:
        solved(shop("lot_sizing", FOUR, **keys, **idle))
    assert {key for key in keys | idle if f"shop's {key}" in str(error.value)} == set(keys)


@pytest.mark.parametrize(
    ("case", "prices"),
    [
        ("min_order", [0, 1, 2]),
        ("price_breaks", [4, 4.5, 5]),
        ("shelf_life", [0, 1, 0, 1]),
        # There are units to spare, which are then held for less time.
        ("order_multiple", [-3, -2, -1]),
    ],
)
def test_shadow_prices(case, prices):
    assert solved(alone(case), sensitivity=True)["agents"]["shop"]["shadow_prices"] == prices


def test_a_part_under_another_policy_is_not_called_optimal():
    frame = BIKES["frame"] | {"policy": {"type": "base_stock", "level": 20}}
    found = solved({"agents": {"shop": agent("lot_sizing", products=BIKES | {"frame": frame})}})
    assert found["status"] != "optimal"
    assert any("follows its own policy" in note for note in found["notes"])


def test_salvage_above_the_price_is_not_called_optimal():
    found = solved(shop("lot_sizing", THREE, shelf_life=1, unit_cost=1, salvage_value=2))
    assert found["status"] == "feasible"
    assert any("salvage_value" in note for note in found["notes"])


@pytest.mark.parametrize("replan", ["never", "rolling"])
@pytest.mark.parametrize(
    ("keys", "cost", "of_u"),
    [
        ({"split": [0.5, 0.5], "terms": {"u": {"unit_cost": 4}, "v": {"unit_cost": 1}}}, 165, 15),
        ({"terms": {"u": {"unit_cost": 4}, "v": {"unit_cost": 1}}, "order_cost": 25}, 115, 0),
        ({"split": [0.5, 0.5], "min_order": 20}, 130, 20),
        # Each half is rounded up by itself.
        ({"split": [0.5, 0.5], "order_multiple": 16}, 98, 16),
    ],
)
def test_each_source_plans_for_its_own_orders(keys, cost, of_u, replan):
    keys = {"demand": THREE, "source": ["u", "v"], "holding_cost": 1, "order_cost": 15} | keys
    sellers = {name: supplier("make_to_order", unit_cost=1) for name in "uv"}
    scenario = {
        "agents": {"shop": agent({"type": "lot_sizing", "replan": replan}, **keys), **sellers}
    }
    assert_costs(scenario, cost)
    assert solved(scenario)["agents"]["u"]["cost"] == pytest.approx(of_u)


def with_breaks(*steps, **keys):
    breaks = [{"from": start, "unit_cost": price} for start, price in steps]
    return {"unit_cost": 2, "price_breaks": breaks, **SETUP, **keys}


@pytest.mark.parametrize("far", [1e4, 1e9, 1e12])
@pytest.mark.parametrize(
    ("near", "price", "keys", "cost"),
    [
        ([], 1, {}, 100),
        ([], 0, {}, 100),
        ([], 3, {}, 100),
        ([], 0, {"discount": "incremental"}, 100),
        ([], 1, {"holding_cost": 0}, 85),
        ([], 0, {"holding_cost": 0, "max_stock": 10}, 90),
        ([], 1, {"shelf_life": 2, "salvage_value": 0.5}, 100),
        ([], 1, {"order_multiple": 20}, 110),
        ([(20, 1)], 0.5, {}, 70),
    ],
)
def test_a_break_out_of_reach_changes_nothing(far, near, price, keys, cost):
    assert_costs(shop("lot_sizing", FOUR, **with_breaks(*near, (far, price), **keys)), cost)


def test_a_far_break_that_pays_is_reached():
    keys = with_breaks((10_000, 0.001), holding_cost=0)
    assert assert_costs(shop("lot_sizing", FOUR, **keys), 15)["orders"] == [10_000, 0, 0, 0]


@pytest.mark.parametrize("control", ["independent", "centralized", "vmi"])
@pytest.mark.parametrize("policy", [{}, {"replan": "rolling", "window": 2}])
def test_a_break_out_of_reach_changes_nothing_in_a_chain(control, policy):
    def cost(keys):
        planner = {"type": "lot_sizing", **policy}
        buyer = agent(planner, demand=FOUR, source="plant", **keys)
        agents = {"shop": buyer, "plant": supplier(planner, **keys)}
        return only_case({"control": control, "agents": agents})["simulated"]["cost"]["mean"]

    assert cost(with_breaks((1e9, 1))) == pytest.approx(cost({"unit_cost": 2, **SETUP}))


def test_a_break_out_of_reach_at_one_of_two_sources():
    scenario = two_sources()
    scenario["agents"]["shop"]["terms"]["far"]["price_breaks"] = [{"from": 1e9, "unit_cost": 0.5}]
    assert_costs(scenario, 60)
