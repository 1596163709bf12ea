"""Simulation has the last word on rankings, deals and best responses."""

import pytest
from helpers import agent, base_stock, near, only_case, poisson, run, series, shop, solved, supplier

import stockpact

NASH = {"protocol": "nash", "between": ["first", "second"]}


def pair(**depot):
    costs = {"lead_time": 1, "holding_cost": 2, "backorder_cost": 20}
    return {
        "horizon": 200,
        "warmup": 20,
        "agents": {
            "shop": agent("base_stock", source="depot", demand=poisson(10), **costs),
            "depot": supplier("base_stock", lead_time=2, holding_cost=1, backorder_cost=1) | depot,
        },
    }


def two_shops(policy):
    costs = {"lead_time": 1, "holding_cost": 2, "backorder_cost": 19}
    own = agent(policy, source="depot", demand=poisson(5), **costs)
    return {
        "horizon": 200,
        "warmup": 20,
        "agents": {
            "a": own,
            "b": own,
            "depot": supplier(base_stock(36), lead_time=3, holding_cost=1),
        },
        "cases": {"first": {}, "second": {"agents.depot.policy.level": 20}},
        "negotiation": NASH,
    }


def test_a_shop_answers_its_depots_shortages():
    cases = {"first": {}, "second": {"control": "centralized"}}
    found = run(pair() | {"cases": cases, "negotiation": NASH})
    apart = found["cases"]["first"]
    own = apart["analytic"]["agents"]["shop"]
    assert (own["decisions"]["level"], round(own["cost_rate"], 2)) == (29, 20.43)
    assert near(apart["simulated"]["agents"]["shop"]["cost_rate"], own["cost_rate"])
    assert (found["negotiation"]["basis"], round(found["negotiation"]["surplus"])) == (
        "analytic",
        226,
    )
    assert near(found["negotiation"]["simulated_surplus"], 226.14)


def test_a_searched_response_equals_the_exact_one():
    """`min_max` with s = S − 1 is base stock, but no formula knows the depot's delays for it."""
    depot = {"type": "min_max", "reorder_point": 19, "level": 20}
    found = solved(pair(policy=depot))
    assert found["agents"]["shop"]["decisions"]["level"] == 29
    assert (found["found_by"], found["formula_holds"]) == ("simulation", False)
    assert found["status"] != "optimal"


def test_lost_sales_get_zipkins_best_level():
    keys = {"shortage": "lost", "shortage_cost": 4, "lead_time": 4, "holding_cost": 1}
    case = only_case(shop("base_stock", poisson(5), {"horizon": 300}, **keys))
    assert case["analytic"]["agents"]["shop"]["decisions"]["level"] == 25
    assert near(case["simulated"]["cost_rate"], 5.20, slack=0.001)


def test_no_deal_is_struck_on_a_formula_that_assumes_an_ample_depot():
    found = run(two_shops(base_stock(14)))
    deal = found["negotiation"]
    assert (deal["basis"], deal["agreed"]) == ("simulated", None)
    assert deal["simulated_surplus"]["mean"] == pytest.approx(-12_100, rel=0.02)
    assert found["conclusion"].startswith("No deal: the chain loses")


def test_shops_that_may_answer_a_lean_depot_soften_its_loss():
    found = run(two_shops("base_stock"))
    levels = [c["analytic"]["agents"]["a"]["decisions"]["level"] for c in found["cases"].values()]
    assert 14 <= levels[0] < levels[1]
    assert found["negotiation"]["agreed"] is None
    assert -1000 < found["negotiation"]["simulated_surplus"]["high"] < 0


def test_formulas_can_be_forced_but_the_conclusion_does_not_follow_them():
    found = run(two_shops(base_stock(14)), set={"negotiation.basis": "analytic"})
    assert round(found["negotiation"]["surplus"]) == 1273
    assert found["conclusion"].startswith("The formulas mislead")


def test_solve_ranks_nothing_by_a_formula_that_fails():
    found = stockpact.solve(two_shops(base_stock(14))).to_dict()
    assert found["negotiation"] is None and "stockpact run" in found["conclusion"]


def test_a_basis_without_a_formula_is_refused():
    chain = two_shops({"type": "forecast_order_up_to"})
    with pytest.raises(stockpact.InputError, match=r"negotiation\.basis.*has no formula"):
        stockpact.solve(chain, set={"negotiation.basis": "analytic"})


def test_a_plan_under_noise_is_not_optimal_and_its_deal_is_simulated():
    found = run(
        "shirts", set={"agents.shop.demand.noise.cv": 0.3, "agents.shop.backorder_cost": 40}
    )
    assert {case["analytic"]["status"] for case in found["cases"].values()} == {"feasible"}
    assert found["negotiation"]["basis"] == "simulated"


@pytest.mark.parametrize("event", [{"outage": {"start": 9}}, {"surprise": {"bias": 0.2}}])
def test_nothing_is_optimal_for_a_chain_with_a_surprise(event):
    keys = {"holding_cost": 1, "backorder_cost": 9}
    calm, shocked = (
        solved(shop("base_stock", poisson(9), {"horizon": 50}, **keys, **extra))
        for extra in ({}, event)
    )
    assert (calm["status"], shocked["status"]) == ("optimal", "feasible")
    assert calm["agents"]["shop"]["decisions"] == shocked["agents"]["shop"]["decisions"]


def test_the_winner_must_beat_every_case_and_not_only_the_first():
    cases = {
        name: {"agents.shop.policy.level": x} for name, x in (("a", 0), ("b", 14), ("c", 14.01))
    }
    top = {"horizon": 20, "replications": 20, "cases": cases}
    # P(D ≤ 14) is 11/12, so the cost is flat from 14 to 15.
    chain = shop("base_stock", poisson(10), top, holding_cost=1, backorder_cost=11)
    assert "too close to tell apart" in stockpact.run(chain).conclusion
    swept = stockpact.sweep(chain | {"cases": {}}, {"agents.shop.policy.level": [0, 14, 14.01]})
    assert "too close to tell apart" in swept.conclusion


def test_a_case_that_its_decider_dislikes_is_not_called_best():
    cases = {"saa": {}, "overbook": {"agents.brand.policy.uplift": 0.2}}
    text = stockpact.run(
        "one-booking", set={"cases": cases, "agents.brand.policy.samples": 200}
    ).conclusion
    assert "is best" not in text and "but brand, who decides, earns" in text


def test_what_firms_pay_each_other_is_no_cost_to_the_chain():
    own = {"demand": series(10, 10, 10, 10), "unit_cost": 10, "order_cost": 8, "holding_cost": 1}
    chain = {
        "agents": {
            "shop": agent("lot_sizing", source="plant", **own),
            "plant": supplier("lot_sizing", order_cost=50, holding_cost=1),
        }
    }
    result = stockpact.run(chain)
    (case,) = result.to_dict()["cases"].values()
    assert (case["analytic"]["cost"], case["analytic"]["net_cost"]) == (542, 142)
    assert case["simulated"]["net_cost_rate"]["mean"] == 35.5
    assert "costs the chain 142" in result.conclusion
    swept = stockpact.sweep(chain, {"agents.shop.unit_cost": [0, 5, 10]})
    assert swept.conclusion == "The chain pays the same, 142, in every cell."


COSTS = {"lead_time": 1, "holding_cost": 1, "backorder_cost": 9}


def test_a_short_horizon_does_not_win():
    cases = {"short": {"horizon": 10, "agents.shop.lead_time": 3}, "long": {}}
    chain = shop("base_stock", poisson(10), {"horizon": 60, "cases": cases}, **COSTS)
    result = stockpact.solve(chain)
    found = result.to_dict()
    short, long = (case["analytic"]["cost_rate"] for case in found["cases"].values())
    assert found["ranking"]["lead"]["gain"]["mean"] == pytest.approx(10 * (short - long))
    assert found["ranking"]["horizon"] == 10
    assert result.conclusion.startswith("'long' is best")
    assert "scaled to 10 periods" in result.conclusion
    swept = stockpact.sweep(chain, {"agents.shop.holding_cost": [1]}, simulate=False)
    assert f"{long:.3f} a period, at" in swept.conclusion and "'long'" in swept.conclusion


def test_missing_a_target_does_not_win():
    policy = {"type": "base_stock", "fill_rate": 0.95}
    top = {"horizon": 30, "replications": 50}
    chain = shop(policy, poisson(10), top, lead_time=1, holding_cost=1, shortage="lost")
    result = stockpact.run(chain | {"cases": {"small": {"agents.shop.max_order": 5}, "big": {}}})
    assert result.conclusion.startswith("'big' is the only case that meets its targets")
    assert result.to_dict()["ranking"]["missing_targets"] == [{"case": "small"}]
    swept = stockpact.sweep(chain, {"agents.shop.max_order": [5, 30]})
    assert "max_order = 30" in swept.conclusion and "1 of 2 would miss a target" in swept.conclusion


@pytest.mark.parametrize("terms", [{}, {"stock_limit": 200}])
def test_a_vendor_cannot_sell_waste_without_end(terms):
    keys = {"shelf_life": 1, "price": 5, "unit_cost": 3, "shortage": "lost", "source": "farm"}
    chain = shop("base_stock", poisson(6), {"horizon": 40, "control": "vmi", "vmi": terms}, **keys)
    chain["agents"]["farm"] = supplier("make_to_order", unit_cost=1)
    # Alone it orders the 2/5 quantile. At 10 units 4.08 a day expire, and at 11 it is 5.03.
    level = solved(chain)["agents"]["shop"]["decisions"]["level"]
    assert level == (10 if terms else 5)
