"""A formula allows for a term exactly, or gives way to simulation."""

import numpy as np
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
from scipy import stats

import stockpact
from stockpact import InputError

COSTS = {"holding_cost": 1, "backorder_cost": 9}
WEEKLY = {"every": 7, "on": [1]}
SEASON = [0.5, 1, 2, 0.5]
QUICK = {"horizon": 84, "replications": 200}


def decisions(analytic):
    return analytic["agents"]["shop"]["decisions"]


def cost_rates(means, days, lead, order_cost=0):
    """Of each level from 0 to 199, under Poisson demand. `means` and `days` cover one cycle."""
    cycle, levels, units = len(means), np.arange(200), np.arange(400)
    spare = levels[:, None] - units
    costs, total = np.maximum(spare, -9 * spare), 0

    def since_an_order(last, until):
        while last % cycle not in days:
            last -= 1
        return sum(means[period % cycle] for period in range(last, until + 1))

    for period in range(cycle):
        total += costs @ stats.poisson.pmf(units, since_an_order(period - lead, period))
        if period in days:
            total += order_cost * (1 - np.exp(-since_an_order(period - 1, period - 1)))
    return total / cycle


def test_one_order_day_a_week():
    top = {"horizon": 700}
    found = solved(shop("base_stock", poisson(10), top, order_calendar=WEEKLY, **COSTS))
    assert (found["status"], decisions(found)["level"]) == ("optimal", 69)
    assert found["cost_rate"] == pytest.approx(35.24, abs=0.005)


@pytest.mark.parametrize(
    ("season", "on", "lead"),
    [(SEASON, None, 0), (SEASON, None, 5), (None, [2, 3], 2), (SEASON, [3], 1), ([0, 3], [1], 4)],
)
def test_base_stock_is_exact_beside_order_days_and_seasons(season, on, lead):
    demand = poisson(4) | ({"season": season} if season else {})
    keys = {"order_calendar": {"every": 3, "on": on}} if on else {}
    keys |= COSTS | {"lead_time": lead, "order_cost": 5}
    case = only_case(shop("base_stock", demand, QUICK, **keys))
    days = [day for day in range(12) if not on or day % 3 + 1 in on]
    rates = cost_rates(4 * np.resize(season or [1], 12), days, lead, order_cost=5)
    found = case["analytic"]
    assert (found["status"], decisions(found)["level"]) == ("optimal", rates.argmin())
    assert found["cost_rate"] == pytest.approx(rates.min())
    assert near(case["simulated"]["cost_rate"], rates.min())


def test_prices_and_transit_are_right_over_a_part_of_a_season():
    keys = {"lead_time": 2, "unit_cost": 3, "price": 7, "transit_cost": 0.5, "shortage_cost": 2}
    demand, top = normal(50, 8, season=SEASON), {"horizon": 10, "replications": 2000}
    case = only_case(shop("base_stock", demand, top, order_calendar=WEEKLY, **keys, **COSTS))
    assert verdicts(case) == {"agrees"}
    assert near(case["simulated"]["profit"], case["analytic"]["profit"])


def test_order_up_to_takes_the_best_review_that_meets_the_order_days():
    keys = COSTS | {"order_calendar": {"every": 3, "on": [1]}, "order_cost": 60, "lead_time": 1}
    case = only_case(shop("order_up_to", poisson(4), QUICK, **keys))
    rates = {r: cost_rates([4] * r, [0], 1, order_cost=60) for r in (3, 6, 9, 12)}
    review = min(rates, key=lambda r: rates[r].min())
    found = decisions(case["analytic"])
    assert (found["review"], found["level"]) == (review, rates[review].argmin())
    assert case["analytic"]["cost_rate"] == pytest.approx(rates[review].min())
    assert near(case["simulated"]["cost_rate"], rates[review].min())


def test_a_review_that_misses_every_order_day_is_refused():
    policy, days = {"type": "order_up_to", "review": 2}, {"every": 4, "on": [2]}
    with pytest.raises(InputError, match=r"policy\.review.*order_calendar"):
        stockpact.load(shop(policy, poisson(4), QUICK, order_calendar=days, **COSTS))


TERMS = {
    "min_order": 30,
    "order_multiple": 12,
    "shelf_life": 3,
    "price_breaks": [{"from": 20, "unit_cost": 1}],
    "joint_order_cost": 9,
}
RULES = [
    base_stock(20),
    {"type": "min_max", "reorder_point": 10, "level": 30},
    {"type": "reorder_quantity", "reorder_point": 10, "quantity": 24},
    {"type": "order_up_to", "review": 2, "level": 30},
]


@pytest.mark.parametrize("policy", RULES, ids=lambda policy: policy["type"])
@pytest.mark.parametrize("key", TERMS)
def test_a_formula_gives_no_costs_beside_a_term_that_it_leaves_out(policy, key):
    plain = shop(policy, poisson(5), QUICK, unit_cost=2, **COSTS)
    assert solved(plain)["cost"] is not None
    found = solved(plain, set={f"agents.shop.{key}": TERMS[key]})
    assert (found["status"], found["cost"]) == ("none", None)
    assert any(key in note for note in found["notes"])


def test_simulation_finds_the_level_under_a_multiple():
    """The position is spread evenly over a level and the 11 units above it."""
    found = solved(shop("base_stock", poisson(5), QUICK, order_multiple=12, **COSTS))
    rates = np.convolve(cost_rates([5], [0], 0), np.full(12, 1 / 12), "valid")
    assert found["found_by"] == "simulation"
    assert decisions(found)["level"] == rates.argmin()


@pytest.mark.parametrize(
    ("keys", "allowed"),
    [
        ({"max_order": 20}, range(1, 21)),
        ({"order_multiple": 14, "max_order": 30}, [14, 28]),
        ({"max_stock": 8, "shortage": "lost", "price": 40}, range(1, 14)),
        ({"unit_cost": 30, "price_breaks": [{"from": 70, "unit_cost": 10}]}, range(70, 80)),
    ],
)
def test_a_searched_lot_fits_the_limits_and_terms(keys, allowed, brief_search):
    """Left alone, the lot would be about 34."""
    found = solved(shop("reorder_quantity", poisson(5), QUICK, order_cost=100, **COSTS, **keys))
    assert decisions(found)["quantity"] in allowed


@pytest.mark.parametrize(
    ("limit", "most"), [("max_order", 24), ("production_rate", 24), ("max_stock", 14)]
)
def test_a_lot_gets_a_warning_just_if_it_never_fits(limit, most):
    for value, fits in ((most, True), (most - 1, False)):
        keys = {limit: value, "shortage": "lost", "price": 5, "lead_time": 1}
        scenario = shop(RULES[2], poisson(5), {"horizon": 20}, **keys)
        warnings = " ".join(stockpact.load(scenario).warnings)
        assert stockpact.trace(scenario)["order"].any() == fits
        assert (f"quantity is 24, but agents.shop.{limit} allows at most 23" in warnings) != fits


def test_a_part_keeps_stock_for_the_product_that_it_goes_into():
    products = {
        "bike": {"demand": poisson(3), "components": {"wheel": 2}, "policy": base_stock(6)} | COSTS,
        "wheel": {"holding_cost": 0.2, "backorder_cost": 4, "lead_time": 1},
    }
    plant = agent("base_stock", "manufacturer", products=products)
    case = only_case({"agents": {"plant": plant}, **QUICK})
    assert case["analytic"]["status"] == "none"
    assert case["simulated"]["agents"]["plant"]["fill_rate"]["mean"] > 0.9


def test_a_supplier_is_not_priced_on_the_market_s_demand_if_a_minimum_bunches_it():
    agents = {
        "shop": agent(base_stock(12), demand=poisson(5), source="depot", min_order=40, **COSTS),
        "depot": supplier("base_stock", lead_time=1, holding_cost=1, backorder_cost=50),
    }
    found = solved({"agents": agents, **QUICK})
    assert found["cost"] is None
    assert found["agents"]["depot"]["decisions"]["level"] >= 40


def test_a_steady_start_is_spread_over_the_cycle_of_a_multiple():
    top = {"horizon": 2, "replications": 3000}
    case = only_case(shop(base_stock(4), poisson(5), top, order_multiple=60, **COSTS))
    assert near(case["simulated"]["cost_rate"], cost_rates([5], [0], 0)[4:64].mean())


@pytest.mark.parametrize("key", TERMS)
def test_reservation_refuses_a_term_by_name(key):
    with pytest.raises(InputError, match=f"reservation cannot plan with {key}"):
        stockpact.load("one-booking", set={f"agents.brand.{key}": TERMS[key]})


@pytest.mark.parametrize("key", TERMS)
def test_a_display_refuses_a_term_by_name(key):
    buyer = next(iter(stockpact.load("display").to_dict()["agents"]))
    with pytest.raises(InputError, match=f"{key}.*cannot be honoured"):
        stockpact.load("display", set={f"agents.{buyer}.{key}": TERMS[key]})
