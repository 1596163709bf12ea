"""Seasons and trends, against the made-up means that gave the sales."""

import tomllib

import numpy as np
import pandas as pd
import pytest

import stockpact
from stockpact.histories.fitting import caveats, fit_model

YEAR = np.array([0.5, 0.6, 0.9, 1, 1.2, 1.1, 0.7, 0, 1, 1.2, 1.6, 2.2])
WEEK = np.array([0.8, 0.8, 0.9, 1, 1.5, 2, 0])


def fit(values, spacing="MS"):
    sales = pd.DataFrame(values, pd.date_range("2001-01-01", periods=len(values), freq=spacing))
    return stockpact.fit(sales.rename(columns="Part {}".format))


def fitted(values, spacing="MS"):
    (item,) = fit(values, spacing).to_dict()["series"].values()
    return item


def scenario(demand, **top):
    shop = {"role": "retailer", "demand": demand, "price": 1, "backorder_cost": 9}
    return {"agents": {"shop": shop | {"policy": {"type": "base_stock", "level": 5000}}}, **top}


@pytest.mark.parametrize(
    ("draw", "law"),
    [
        (lambda rng, f: rng.poisson(15 * f), {"type": "poisson", "mean": 15}),
        (lambda rng, f: rng.normal(200, 20, len(f)) * f, {"type": "normal", "mean": 200, "sd": 20}),
        (
            lambda rng, f: rng.poisson(rng.gamma(4, 3, len(f)) * f),
            {"type": "negative_binomial", "mean": 12, "sd": 48**0.5},
        ),
    ],
)
def test_the_law_and_its_season_are_recovered_from_the_next_period_on(draw, law):
    model = fitted(draw(np.random.default_rng(0), np.resize(YEAR, 12 * 200 + 5)))["model"]
    assert model.pop("season") == pytest.approx(np.roll(YEAR, -5), rel=0.12, abs=0.001)
    assert model == {k: v if k == "type" else pytest.approx(v, rel=0.05) for k, v in law.items()}


def test_daily_sales_have_a_week_and_a_year():
    days = np.arange(1095 + 364)
    means = np.resize(WEEK, len(days)) * (30 + 20 * np.cos(2 * np.pi * days / 365.25))
    item = fitted(np.random.default_rng(0).poisson(means[:1095]), "D")
    assert list(item["caveats"]) == ["season"]
    ahead = item["model"]["mean"] * np.array(item["model"]["season"])
    assert ahead == pytest.approx(means[1095:], rel=0.1, abs=0.05)


def test_a_trend_gives_the_last_level_and_a_series_that_goes_on():
    means = (100 + 2 * np.arange(72)) * np.resize(YEAR, 72)
    sales = means[:60] * np.random.default_rng(0).normal(1, 0.02, 60)
    item = fitted(sales)
    assert item["model"]["mean"] == pytest.approx(218, rel=0.02)
    assert item["trend"]["model"]["values"] == pytest.approx(means[60:], rel=0.05, abs=0.01)
    assert item["steady_model"] == fit_model(sales).model


def test_the_slope_is_mostly_inside_its_interval():
    sales = np.random.default_rng(0).poisson(np.linspace(20, 79, 60), (200, 60))
    trends = [item["trend"] for item in fit(sales.T).to_dict()["series"].values()]
    assert np.mean([trend["low"] < 1 < trend["high"] for trend in trends]) > 0.92


def test_after_a_step_the_level_is_the_new_one():
    sales = np.random.default_rng(0).normal(np.repeat([50, 100], [40, 60]), 5)
    assert fitted(sales)["model"]["mean"] == pytest.approx(100, rel=0.04)


def test_a_launch_is_no_season():
    rng = np.random.default_rng(0)
    for week in range(40, 70, 3):
        item = fitted(rng.poisson(np.repeat([0, 30], [week, 105 - week])), "7D")
        assert list(item["caveats"]) == ["trend"]
        assert item["model"]["mean"] == pytest.approx(30, rel=0.2)


def test_an_item_that_ends_early_keeps_its_dates():
    sales = np.resize(100 * YEAR, (2, 48)).T.copy()
    sales[-5:, 1] = np.nan
    for item in fit(sales).to_dict()["series"].values():
        assert item["model"]["season"] == pytest.approx(YEAR, abs=0.005)


@pytest.mark.parametrize(("unit", "count"), [("month", 36), ("week", 156), ("day", 800)])
def test_noise_seldom_passes_for_a_season_or_a_trend(unit, count):
    rng, size = np.random.default_rng(0), (100, count)
    noise = [rng.normal(100, 15, size), rng.poisson(0.3, size), rng.lognormal(3, 1, size)]
    assert np.mean([bool(caveats(series, unit)) for series in np.vstack(noise)]) <= 0.03


def test_what_is_printed_runs_with_the_means_that_it_states(cli, tmp_path):
    sales = (100 + 2 * np.arange(48)) * np.resize(YEAR, 48)
    months = pd.period_range("2020-01", periods=48, freq="M")
    pd.DataFrame({"Month": months, "Qty": sales}).to_csv(tmp_path / "sales.csv", index=False)
    lines = [x for x in cli("fit", tmp_path / "sales.csv").out.splitlines() if "demand = " in x]
    totals = 194 * 12, (196 + 2 * np.arange(12)) @ YEAR
    for line, total in zip(lines, totals, strict=True):
        document = scenario(tomllib.loads(line)["demand"], horizon=12, replications=20)
        (case,) = stockpact.run(document).to_dict()["cases"].values()
        assert case["simulated"]["agents"]["shop"]["revenue"]["mean"] == pytest.approx(
            total, rel=0.01
        )


@pytest.mark.filterwarnings("error")
def test_any_series_gives_models_that_a_scenario_takes():
    rng = np.random.default_rng(0)
    for _ in range(150):
        count, cycle = rng.choice([9, 14, 24, 40, 110]), rng.choice([1, 4, 7, 12, 52])
        season = np.resize(rng.choice([0, 0, 1, 2, 30], cycle), count)
        means = season * np.maximum(np.linspace(*rng.uniform(-1, 2, 2), count), 0)
        means = means * 10.0 ** rng.integers(-4, 7)
        sales = rng.poisson(means).astype(float) if rng.random() < 0.6 else means
        sales[2:][rng.random(count - 2) < rng.choice([0, 0.4])] = np.nan
        sales[count // 3 : rng.choice([0, count // 2, count - 2])] = np.nan
        item = fitted(sales, rng.choice(["D", "B", "7D", "MS", "QS"]))
        for model in (item["model"], item.get("trend", item)["model"]):
            stockpact.load(scenario(model, horizon=2))
