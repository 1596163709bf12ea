"""The adaptive policy, against textbook filters, brute force and rules that know the demand."""

import itertools

import numpy as np
import pandas as pd
import pytest
from catalogues import by_item, made_up, store
from helpers import normal, only_case, poisson, shop
from scipy import stats

import stockpact
from stockpact.policies.adaptive import bank, paths, tracking
from stockpact.policies.adaptive.curves import curves_of
from stockpact.policies.adaptive.projection import Stock, project
from stockpact.policies.adaptive.terms import Frame


def table(rows, freq="7D"):
    rows = np.asarray(rows, dtype=float)
    dates = pd.date_range("2020-01-01", periods=rows.shape[1], freq=freq).strftime("%Y-%m-%d")
    return pd.DataFrame(rows, pd.Index([f"P{n}" for n in range(len(rows))], name="part"), dates)


def planned(sales, on_hand=0, policy="adaptive", **keys):
    items = pd.DataFrame({"on_hand": on_hand}, sales.index)
    return list(by_item(stockpact.plan(store(policy, **keys), sales, items=items)).values())


def summary(sales, holdout, policy="adaptive", **keys):
    return stockpact.backtest(store(policy, **keys), sales, holdout=holdout).to_dict()["summary"]


def test_a_level_filter_settles_at_the_textbook_gain():
    """Muth (1960): a random walk in noise is forecast best by exponential smoothing."""
    steps = np.array(bank._LEVEL_STEPS)
    gains = bank.bank_for(()).gains[-1, : len(steps), bank.LEVEL]
    assert gains == pytest.approx((np.sqrt(steps**2 + 4 * steps) - steps) / 2, rel=1e-4)


def test_a_seasonal_filter_gives_the_gaussian_conditional_mean():
    season, count, step, shape = 4, 11, bank._LEVEL_STEPS[1], bank._SHAPES[2]
    filters, times = bank._filters(1, rivals=False), np.arange(count + 1)
    earlier, phase = np.minimum.outer(times, times), np.ix_(times % season, times % season)
    drift = 1 + earlier * bank._SEASON_DRIFT / season
    joint = bank._UNKNOWN + step * earlier + bank._seasonal(shape, season)[phase] * drift
    values = np.random.default_rng(0).uniform(1, 3, count)
    expected = joint[-1, :-1] @ np.linalg.solve(joint[:-1, :-1] + np.eye(count), values)

    filled = bank.bank_for((season,))
    tracker = tracking.new_tracker(filled, 1)
    state = tracker.states[0, filters.index(bank._Filter(step, 0.0, (shape,)))]
    for age, value in enumerate(values):
        surprise = value - state[bank.LEVEL] - state[filled.slots[age, 0]]
        state += filled.gains[age, filters.index(bank._Filter(step, 0.0, (shape,)))] * surprise
    assert state[bank.LEVEL] + state[filled.slots[count, 0]] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("periods", [1, 3, 12, 50])
def test_the_paths_have_the_normal_laws_tails(periods):
    shocks, weights = paths.paths_for(periods)
    sums = shocks[:, 1].sum(axis=0) / np.sqrt(periods)
    assert np.abs(shocks[:, 1] @ weights).max() < 1e-9
    for score in (0, 1.5, 3):
        loss = stats.norm.pdf(score) - score * stats.norm.sf(score)
        assert np.maximum(sums - score, 0) @ weights == pytest.approx(loss, rel=0.06)


@pytest.mark.parametrize("seed", range(5))
def test_a_curves_lowest_point_is_that_of_brute_force(seed):
    rng = np.random.default_rng(seed)
    needs, weights = rng.lognormal(1, 1.5, (1, 2, 30)) - 2, rng.dirichlet(np.ones(30))
    over, under = rng.uniform(0.1, 1, 2), rng.uniform(0.5, 9, 2)
    curves = curves_of(needs, list(over[:, None]), list(under[:, None]), weights)
    sizes = np.append(needs[needs > 0], 0)
    gaps = sizes[:, None, None] - needs
    costs = np.maximum(over[:, None] * gaps, -under[:, None] * gaps).sum(axis=1) @ weights
    assert curves.lowest()[0] == sizes[costs.argmin()]
    assert curves.at(curves.lowest())[0] == pytest.approx(costs.min())


@pytest.mark.parametrize(("lost", "life"), list(itertools.product([True, False], [0, 2, 3])))
def test_the_projection_agrees_with_a_shelf_of_single_units(lost, life):
    rng, lead = np.random.default_rng(life), 3
    demand, due = rng.poisson(3, (1, lead + 1, 40)), rng.poisson(3, (1, lead + 2))
    by_age = rng.poisson(3, (1, life or 1))
    frame = Frame((0, 0, 0, 1), (1,), life, False, lost, False, False, ())
    stock = Stock(by_age.sum(axis=1) * 1.0, due * 1.0, by_age * 1.0)
    needs = project(frame, np.full(40, lead), demand * 1.0, np.zeros(1, dtype=int), stock, 1)
    for path, need in zip(demand[0].T, needs[0, 0], strict=True):
        shelf, owed = list(np.repeat(np.arange(life or 1), by_age[0])[::-1]), 0
        for period in range(lead):
            shelf += [0] * due[0, period]
            wanted = owed + path[period]
            shelf, owed = shelf[wanted:], 0 if lost else max(wanted - len(shelf), 0)
            shelf = [age + 1 for age in shelf if not life or age + 1 < life]
        assert need == owed + path[lead] - len(shelf) - due[0, lead]


def test_a_steady_demand_is_met_exactly():
    (row,) = planned(table([[12] * 30]), on_hand=30)
    assert (row["forecast"], row["order"]) == (12, 6)


def test_each_items_own_season_is_foreseen():
    rng = np.random.default_rng(1)
    means = 200 * np.tile(rng.lognormal(0, 0.6, (4, 12)), 5)
    for row, truth in zip(planned(table(rng.poisson(means[:, :48]), "MS")), means, strict=True):
        assert row["forecasts"] == pytest.approx(truth[48:51], rel=0.2)


def test_a_new_item_borrows_the_catalogues_peak():
    rng, peak = np.random.default_rng(2), np.where(np.arange(108) % 52 == 3, 3.0, 1.0)
    sales = rng.poisson(20 * peak[:105], (30, 105)) * 1.0
    sales[0, :80] = 0
    usual, _, at_peak = planned(table(sales))[0]["forecasts"]
    assert usual == pytest.approx(20, rel=0.2)
    assert at_peak > 1.7 * usual


def test_trends_and_dead_items_are_followed():
    rng, weeks = np.random.default_rng(3), np.arange(80)
    rising, dead, never = planned(
        table([rng.poisson(50 * 1.03**weeks), 30 * (weeks < 60), weeks * 0])
    )
    assert rising["forecast"] == pytest.approx(50 * 1.03**80, rel=0.08)
    assert (dead["order"], never["order"]) == (0, 0)


def test_the_unit_of_measure_does_not_matter():
    sales = table(np.random.default_rng(4).gamma(5, 2, (3, 40)))
    small, large = ([row["order"] for row in planned(sales * scale)] for scale in (1e-3, 1e5))
    assert np.array(small) * 1e8 == pytest.approx(large, rel=0.02)


def test_it_beats_the_moving_cover_on_a_seasonal_catalogue():
    found = summary(made_up(items=14, weeks=130), 26)
    assert found["cost"]["mean"] < 0.95 * found["moving_cover"]["cost"]["mean"]


@pytest.mark.parametrize("keys", [{}, {"order_cost": 20}])
def test_a_fill_rate_is_met_on_sales_that_it_has_not_seen(keys):
    sales = table(np.random.default_rng(5).negative_binomial(4, 0.3, (30, 100)))
    found = summary(sales, 50, {"type": "adaptive", "fill_rate": 0.95}, shortage_cost=0, **keys)
    assert found["fill_rate"]["mean"] == pytest.approx(0.95, abs=0.015)


def test_a_lot_is_the_economic_order_quantity_and_a_good_price_break_is_taken():
    steady, keys = table([[10] * 30]), {"lead_time": 0, "shortage_cost": 50, "order_cost": 36}
    assert planned(steady, **keys)[0]["order"] == np.sqrt(2 * 36 * 10 / 0.2)
    for price, order in ((1, 200), (4.99, 60)):
        breaks = {"unit_cost": 5, "price_breaks": [{"from": 200, "unit_cost": price}]}
        assert planned(steady, **keys, **breaks)[0]["order"] == order


@pytest.mark.parametrize(
    ("known", "keys"),
    [
        ("base_stock", {"backorder_cost": 9}),
        ("min_max", {"backorder_cost": 9, "order_cost": 64}),
        ("base_stock", {"backorder_cost": 9, "order_calendar": {"every": 7, "on": [1, 4]}}),
    ],
)
def test_in_a_scenario_it_comes_near_the_optimum_that_knows_the_demand(known, keys):
    keys, top = keys | {"lead_time": 2, "holding_cost": 1}, {"horizon": 140, "replications": 64}
    best, learnt = (
        only_case(shop(policy, poisson(5), top, **keys))["simulated"]["cost_rate"]
        for policy in (known, {"type": "adaptive", "caution": 0})
    )
    assert best["low"] < learnt["mean"] < 1.15 * best["mean"]


def test_it_follows_a_demand_that_the_plan_did_not_expect():
    top, costs = {"horizon": 100, "replications": 32}, {}
    for name, policy in {"fixed": "base_stock", "own": {"type": "adaptive", "caution": 0}}.items():
        scenario = shop(policy, normal(50, 10), top, lead_time=2, holding_cost=1, backorder_cost=9)
        worst = stockpact.stress(scenario, shocks="bias").to_dict()["rows"][-1]
        costs[name] = worst["cases"]["base"]["simulated"]["cost"]
    assert costs["own"]["high"] < costs["fixed"]["low"] / 2


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"shortage_cost": 0}, "shortage_cost: leaves nothing to lose"),
        ({"holding_cost": 0}, "holding_cost: is 0"),
        ({"lead_time": 500}, "lead_time: adaptive would have to forecast 501 periods"),
    ],
)
def test_what_it_cannot_decide_is_refused(keys, words):
    with pytest.raises(stockpact.InputError, match=words):
        planned(made_up(), **keys)


def test_a_rule_that_misses_the_target_does_not_win():
    scenario = store({"type": "adaptive", "fill_rate": 0.95}, shortage_cost=0)
    sales = table(np.random.default_rng(6).poisson(8, (12, 80)))
    found = stockpact.backtest(scenario, sales, holdout=30, cover=1).to_dict()
    assert found["summary"]["moving_cover"]["fill_rate"]["mean"] == pytest.approx(0.95, abs=0.02)
    assert "rule of 1 period of cover costs" in found["conclusion"]
    assert "but reaches only a fill rate of" in found["conclusion"]


def test_a_random_lead_time_gets_its_safety_stock():
    sales, lead = table(np.random.default_rng(7).poisson(100, (2, 100))), normal(3, 1)
    keys = {"lead_time": lead, "shortage": "backorder", "holding_cost": 1, "backorder_cost": 9}
    learnt, fitted = (summary(sales, 40, p, **keys)["cost"] for p in ("adaptive", "base_stock"))
    assert learnt["mean"] < 1.15 * fitted["mean"]


def test_a_step_is_followed_without_overshooting():
    sales = np.random.default_rng(8).poisson([[10] * 90 + [100] * 8])
    assert planned(table(sales))[0]["forecasts"] == pytest.approx([100] * 3, rel=0.25)
