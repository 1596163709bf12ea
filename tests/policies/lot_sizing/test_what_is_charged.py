"""Plans weigh all that the simulator charges. Every figure here can be checked by hand."""

import numpy as np
import pytest
from helpers import agent, base_stock, only_case, series, shop, solved, supplier, verdicts

import stockpact
from stockpact.policies.lot_sizing import dp

METHODS = pytest.mark.parametrize("method", ["auto", "milp"])


def lots(method="auto", **keys):
    return {"type": "lot_sizing", "method": method, **keys}


def optimum(scenario, figure="cost"):
    case = only_case(scenario)
    assert case["analytic"]["status"] == "optimal"
    assert verdicts(case) == {"agrees"}
    assert case["analytic"][figure] == pytest.approx(case["simulated"][figure]["mean"], rel=1e-13)
    return case["analytic"][figure]


def orders(scenario, name="shop"):
    return solved(scenario)["agents"][name]["decisions"]["orders"]


def made_to_order(control="centralized", shops=("shop",), method="auto", **keys):
    costs = {"order_cost": 5, "holding_cost": 1, "source": "plant", "demand": series(*[10] * 6)}
    agents = {name: agent(lots(method), **costs) for name in shops}
    plant = supplier("make_to_order", order_cost=200, **keys)
    return {"control": control, "agents": agents | {"plant": plant}}


@METHODS
def test_a_central_plan_counts_the_setups_of_a_source_that_makes_to_order(method):
    assert optimum(made_to_order(method=method)) == 355
    assert orders(made_to_order(method=method)) == [60, 0, 0, 0, 0, 0]
    assert optimum(made_to_order("independent", method=method)) == 1230


def test_its_customers_share_those_setups():
    assert optimum(made_to_order(shops=("shop", "stall"))) == 200 + 2 * 155


def test_its_limit_unit_cost_and_lead_time_count_too():
    assert optimum(made_to_order(max_order=30)) == 2 * (205 + 30)
    assert optimum(made_to_order(unit_cost=[20, 0, 0, 0, 0, 0])) == 2 * 205 + 200 + 100
    for waiting in (0, 2):
        chain = made_to_order(lead_time=1, backorder_cost=waiting)
        chain["agents"]["shop"]["initial_stock"] = 10
        assert optimum(chain) == 205 + 100 + 50 * waiting


def test_a_line_of_sources_that_make_to_order():
    chain = made_to_order(source="mill")
    chain["agents"]["mill"] = supplier("make_to_order", order_cost=70)
    assert optimum(chain) == 425
    chain["agents"]["mill"] = supplier("lot_sizing", order_cost=70, max_order=30, holding_cost=1)
    assert optimum(chain) == 2 * (275 + 30)


def test_a_central_plan_is_not_optimal_with_a_neighbour_outside_it():
    chain = made_to_order()
    chain["agents"]["stall"] = agent(base_stock(5), source="plant", demand=series(*[5] * 6))
    found = solved(chain)
    assert found["status"] != "optimal"
    assert any("stall follows its own policy" in note for note in found["notes"])


def sharing(**keys):
    products = {"x": {"demand": series(10, 10)}, "y": {"demand": series(10, 10), **keys}}
    return shop("lot_sizing", None, order_cost=100, holding_cost=1, products=products)


def test_products_share_a_production_rate():
    chain = sharing()
    for rate, cost in ((20, 400), (30, 310), (40, 220)):
        chain["agents"]["shop"]["production_rate"] = rate
        assert optimum(chain) == cost


def test_each_unit_takes_its_hours():
    chain = sharing(hours=2)
    chain["agents"]["shop"]["production_rate"] = 40
    assert optimum(chain) == 310
    chain["agents"]["shop"]["production_rate"] = 25
    with pytest.raises(stockpact.InfeasibleError, match="production_rate of 25"):
        stockpact.solve(chain)


@METHODS
def test_a_sale_that_is_not_worth_a_setup_is_let_go(method):
    costs = {"price": 10, "unit_cost": 6, "order_cost": 100, "holding_cost": 20}
    chain = shop(lots(method), series(100, 0, 0, 0, 0, 2), shortage="lost", **costs)
    assert optimum(chain, "profit") == 300
    assert solved(chain)["agents"]["shop"]["decisions"]["lost"] == [0, 0, 0, 0, 0, 2]


@METHODS
@pytest.mark.parametrize("shortage", ["lost", "outsource"])
def test_a_sale_is_given_up_only_at_a_stated_cost(shortage, method):
    costs = {"order_cost": 100, "holding_cost": 60, "shortage": shortage}
    assert optimum(shop(lots(method), series(50, 2), **costs)) == 200
    assert optimum(shop(lots(method), series(50, 2), shortage_cost=7, **costs)) == 114
    with pytest.raises(stockpact.InfeasibleError):
        stockpact.solve(shop(lots(method), series(50, 2), lead_time=1, **costs))


@METHODS
def test_stock_cannot_be_kept_from_one_customer_for_a_dearer_one(method):
    costs = {"price": [1, 50], "unit_cost": 5, "max_order": [99, 0], "shortage": "lost"}
    assert optimum(shop(lots(method), series(10, 10), **costs), "profit") == 510 - 100


@METHODS
@pytest.mark.parametrize(("price", "planned"), [([10, 15], [0, 20]), ([15, 10], [20, 0])])
def test_backlog_moves_revenue_to_the_period_of_delivery(price, planned, method):
    costs = {"order_cost": 100, "holding_cost": 2, "backorder_cost": 1, "price": price}
    chain = shop(lots(method), series(10, 10), **costs)
    assert orders(chain) == planned
    assert optimum(chain, "profit") == (190 if planned[1] else 130)


def two_firms(control, **keys):
    chain = shop("lot_sizing", series(50, 2), {"control": control}, source="plant", holding_cost=60)
    chain["agents"]["plant"] = supplier("lot_sizing", order_cost=100, holding_cost=60, **keys)
    return chain


@pytest.mark.parametrize("control", ["independent", "vmi", "centralized"])
def test_a_supplier_outsources_what_is_not_worth_a_setup(control):
    assert optimum(two_firms(control, shortage="outsource", shortage_cost=7)) == 114


def test_a_supplier_that_would_gain_by_being_late_is_not_called_optimal():
    assert optimum(two_firms("independent", backorder_cost=3)) == 200
    found = solved(two_firms("independent", backorder_cost=1))
    assert (found["status"], found["cost"]) == ("feasible", 200)


@pytest.mark.parametrize("limit", [{}, {"max_order": 1000}, {"max_order": 1e12, "max_stock": 1e12}])
@METHODS
def test_a_prohibitive_cost_hides_no_other(method, limit):
    demand = series(150, 137, 111, 123, 90, 155, 139, 21)
    holding = [2, 2, 2, 1e12, 2, 2, 2, 2]
    chain = shop(lots(method), demand, order_cost=147, holding_cost=holding, **limit)
    assert optimum(chain) == 1071


@METHODS
def test_nor_does_a_huge_cost_that_must_be_paid(method):
    chain = shop(lots(method), series(90, 120, 80, 70), order_cost=500, holding_cost=2)
    for keys in ({"unit_cost": 1e12}, {"order_cost": [1e12, 500, 500, 500]}):
        chain["agents"]["shop"] |= keys
        assert orders(chain) == [210, 0, 150, 0]


@METHODS
def test_nor_does_a_huge_opening_stock(method):
    chain = shop(lots(method), series(90, 120, 80, 70), order_cost=500, holding_cost=2)
    chain["agents"]["shop"]["source"] = "plant"
    chain["agents"]["plant"] = supplier("lot_sizing", initial_stock=1e12, order_cost=9)
    assert optimum(chain | {"control": "centralized"}) == 1380


def test_a_retailers_huge_cost_is_still_no_concern_of_its_vendor():
    settings = {"vmi.stock_limit": 200, "vmi.backlog_limit": 0}
    usual, huge = (
        solved("vmi", case="vmi", set=settings | {"agents.shop.holding_cost": cost})
        for cost in (3, 1e12)
    )
    assert huge["status"] == "optimal"
    assert huge["agents"]["plant"]["cost"] == pytest.approx(usual["agents"]["plant"]["cost"])


def test_a_dynamic_program_that_miscounts_is_not_believed(monkeypatch):
    monkeypatch.setattr(dp, "solve_and_value", lambda lots: (np.array([[360.0, 0, 0, 0]]), 1380))
    chain = shop("lot_sizing", series(90, 120, 80, 70), order_cost=500, holding_cost=2)
    assert optimum(chain) == 1380


def test_shadow_prices_count_a_source_that_makes_to_order():
    found = solved(made_to_order(unit_cost=4), sensitivity=True)["agents"]["shop"]
    assert found["shadow_prices"] == [4, 5, 6, 7, 8, 9]


@pytest.mark.parametrize("control", ["centralized", "independent"])
@pytest.mark.parametrize("kind", ["overlapping batches", "prices by period"])
def test_a_wait_that_is_no_lead_time_is_not_planned_as_one(control, kind):
    keys = {"source": "plant", "holding_cost": 5, "backorder_cost": 9}
    agents = {"a": agent("lot_sizing", demand=series(0, 0, 10, 0), **keys)}
    if kind == "prices by period":
        agents["a"]["unit_cost"] = [1, 1, 5, 5]
    else:
        agents["b"] = agent("lot_sizing", demand=series(0, 0, 0, 10), **keys)
    agents["plant"] = supplier("make_to_order", lead_time=2, order_cost=1)
    case = only_case({"control": control, "agents": agents})
    if control == "centralized":
        assert case["analytic"]["cost"] == case["simulated"]["cost"]["mean"] == 51
    else:
        assert case["analytic"]["status"] != "optimal"
        assert any("wait for plant" in note for note in case["analytic"]["notes"])


def test_a_plan_that_weighs_a_warmup_is_not_called_best_for_the_rest():
    """One order of 40 in the warm-up would cost the measured periods 30, not 35."""
    table = agent("lot_sizing", demand=series(10, 10, 10, 10), order_cost=25, holding_cost=1)
    found = only_case({"warmup": 1, "agents": {"shop": table}})["analytic"]
    assert (found["status"], found["cost"], found["bound"]) == ("feasible", 35, None)


def test_small_demands_beside_huge_ones_get_their_own_orders():
    table = agent("lot_sizing", demand=series(1e7, 1, 1, 1, 1e7), order_cost=25, holding_cost=30)
    found = only_case({"agents": {"shop": table | {"max_order": 1e7}}})["analytic"]
    assert (found["status"], found["cost"]) == ("optimal", 5 * 25)


@pytest.mark.parametrize("never", [0, 1e12])
def test_a_huge_cost_that_no_plan_meets_does_not_stall_the_search(never):
    """The depot's opening stock covers all demand, so the plant is never asked."""
    policy = {"type": "lot_sizing", "time_limit": 20}
    store = agent(policy, source="depot", demand=series(1, 4, 8, 6, 0, 2), order_cost=27.9)
    store |= {"holding_cost": 1.1, "backorder_cost": 4, "shortage_cost": 4.5}
    store |= {"price": [12.3, 2.4, 6.2, 7.7, 11.4, 3.7]}
    depot = supplier("make_to_order", source="plant", initial_stock=24, max_order=19)
    depot |= {"order_cost": [10, 9.4, 9.3, 12.6, 8.6, 30.7], "holding_cost": 0.1}
    depot |= {"backorder_cost": [0.9, 1.8, 3.6, 1.5, 0.7, 1.9]}
    plant = supplier(policy, order_cost=[37.5, 26, 19.6, 29.7, 5, 14.1], holding_cost=1.9)
    plant |= {"shortage_cost": [0, 0, 0, never, never, never]}
    agents = {"shop": store, "depot": depot, "plant": plant}
    found = solved({"control": "centralized", "agents": agents})
    assert (found["status"], found["cost"]) == ("optimal", pytest.approx(78.4))
