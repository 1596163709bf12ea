import numpy as np
import pytest
from helpers import base_stock, near, normal, only_case, poisson, run, series, shop
from scipy import stats

import stockpact
from stockpact.analysis.experiments.sweeping import parse_values
from stockpact.analysis.montecarlo.estimates import worst_mean
from stockpact.analysis.montecarlo.warmup import mser
from stockpact.analysis.records.encoding import to_json
from stockpact.papers import cooperation

SHORT = {"horizon": 100}


def test_the_first_papers_tables_by_sweep():
    rows = list(cooperation.rows())
    assert [row for row in rows if row.verdict == "mismatch"] == []
    assert sum(row.where in ("Table 8", "Table 10") for row in rows) == 9


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("5:1:-2", [5, 3, 1]),
        ("lost,backorder", ["lost", "backorder"]),
        ("[1, 2],[3]", [[1, 2], [3]]),
    ],
)
def test_values_to_vary(text, values):
    assert parse_values(text, "key") == values


def test_a_sweep_is_a_grid_of_runs(cli):
    axes = "--vary", "agents.shop.lead_time=0,1", "--vary", "horizon=10:20:10"
    rows = cli("sweep", "base-stock", *axes, "--json").json["rows"]
    assert len(rows) == 4
    assert rows[2]["cases"] == run("base-stock", set=rows[2]["set"])["cases"]


@pytest.mark.parametrize("vary", ["horizon=1:1e9:1", "horizon=1:5:0", "horizn=1,2", "horizon=5,-1"])
def test_a_bad_grid_is_refused_before_any_work(cli, vary):
    assert cli("sweep", "base-stock", "--vary", vary).status == 2


def shocked(name, scenario="base-stock", **options):
    rows = stockpact.stress(scenario, shocks=name, **options).to_dict()["rows"]
    return {row["level"]: row["cases"]["base"] for row in rows}


def newsvendor(mean, sd):
    z = (344.394 - mean) / sd
    return 344.394 - mean + 10 * sd * (stats.norm.pdf(z) - z * stats.norm.sf(z))


@pytest.mark.parametrize(
    ("shock", "level", "mean", "sd"),
    [
        ("noise", 0.2, 300, 2400**0.5),
        ("bias", 0.1, 330, 1.1 * 1200**0.5),
        ("delay", 1, 400, 40),
        ("autocorrelation", 0.6, 300, 20 * (3 + 4 * 0.6 + 2 * 0.36) ** 0.5),
    ],
)
def test_decisions_stay_while_the_world_changes(shock, level, mean, sd):
    case = shocked(shock, set=SHORT)[level]
    assert case["analytic"]["agents"]["shop"]["decisions"]["level"] == pytest.approx(
        344.39, abs=0.01
    )
    assert near(case["simulated"]["cost_rate"], newsvendor(mean, sd))


def test_a_users_own_shock():
    own = {"stress.wild": {"vary": "agents.shop.demand.sd", "levels": [25]}}
    assert near(
        shocked("wild", set=SHORT | own)[25]["simulated"]["cost_rate"], newsvendor(300, 25 * 3**0.5)
    )


def test_an_outage_holds_deliveries_back():
    scenario = shop(base_stock(10), series(*[10] * 5), outage={"start": 2, "length": 2})
    assert stockpact.trace(scenario).received.tolist() == [0, 0, 0, 30, 10]


@pytest.mark.parametrize("demand", [poisson(5), normal(5, 0), normal(5, 1)])
def test_surprises_in_continuous_time_change_demand_as_stated(demand):
    lots = {"type": "reorder_quantity", "reorder_point": 0, "quantity": 20}
    policy = {"type": "order_up_to", "review": 0.7, "level": 9} if demand.get("sd") else lots
    surprise = {"noise": 0.3, "bias": 0.2, "spike": {"start": 3.5, "length": 2, "size": 4}}
    scenario = shop(
        policy,
        demand,
        {"clock": "continuous", "horizon": 10, "replications": 200},
        surprise=surprise,
    )
    assert near(only_case(scenario)["simulated"]["agents"]["shop"]["demand"], 5 * 1.2 * (10 + 8))


def test_wild_noise_in_the_run_in_keeps_no_customer_away():
    lots = {"type": "reorder_quantity", "reorder_point": 0, "quantity": 20}
    top = {"clock": "continuous", "horizon": 4, "replications": 4000}
    scenario = shop(lots, poisson(5), top, surprise={"noise": 1.0, "bias": -0.5})
    assert near(only_case(scenario)["simulated"]["agents"]["shop"]["demand"], 5 * 0.5 * 4)


def test_the_level_at_which_cases_change_rank_is_named():
    cases = {"cases.lean": {}, "cases.safe": {"agents.shop.policy.level": 385}}
    points = stockpact.stress("base-stock", shocks="bias", set=SHORT | cases).to_dict()[
        "breakpoints"
    ]
    assert points == [
        {"shock": "bias", "level": 0.1, "event": "rank", "detail": "'safe' overtakes 'lean'"}
    ]


def test_the_level_at_which_a_deal_stops_paying_is_named():
    own = {"stress.rent": {"vary": "agents.shop.holding_cost", "levels": [7, 8, 9, 10]}}
    document = stockpact.stress("shirts", shocks="rent", set=own).to_dict()
    assert [(p["level"], p["event"]) for p in document["breakpoints"]] == [(9, "deal")]
    assert [row["negotiation"]["chance_worse_off"]["shop"]["mean"] for row in document["rows"]] == [
        0,
        0,
        0,
        1,
        1,
    ]


def test_the_mean_of_the_worst_five_percent():
    estimate = worst_mean(np.random.default_rng(0).normal(size=20_000), 0.05, False)
    assert near(to_json(estimate), 2.0627)


@pytest.mark.parametrize("start", [{}, {"agents.shop.policy.level": 200}])
def test_tune_finds_the_base_stock_level(start):
    found = stockpact.tune("base-stock", "shop", set=start).to_dict()
    assert found["decisions"]["level"] == pytest.approx(344.39, rel=0.01)
    assert near(found["cost_rate"], 60.79)
    assert found["cost_rate"]["mean"] not in [t["cost_rate"]["mean"] for t in found["trials"]]


def test_tune_finds_two_whole_parameters():
    policy = {"type": "min_max", "reorder_point": 12, "level": 25}
    scenario = shop(
        policy,
        poisson(10),
        {"horizon": 400, "warmup": 20},
        holding_cost=1,
        backorder_cost=9,
        order_cost=64,
    )
    found = stockpact.tune(scenario, "shop", jobs=1).to_dict()["decisions"]
    exact = only_case(scenario, set={"agents.shop.policy": found})["analytic"]["cost_rate"]
    assert exact == pytest.approx(35.022, rel=0.002)


def test_tune_meets_a_fill_rate_target_and_no_more():
    found = stockpact.tune("base-stock", "shop", fill_rate=0.998, set={"horizon": 300}).to_dict()
    assert found["fill_rate"]["mean"] == pytest.approx(0.998, abs=3e-4)


def test_precision_runs_until_the_interval_is_tight():
    document = run("base-stock", set=SHORT, precision=0.002)
    cost = document["cases"]["base"]["simulated"]["cost"]
    assert 0.0015 < cost["high"] / cost["mean"] - 1 <= 0.002
    assert document["replications"] > 1000


def test_intervals_cover_the_truth_about_95_percent_of_the_time():
    scenario = stockpact.load("base-stock", set={"horizon": 200}, replications=60)
    found = [only_case(scenario, seed=seed)["simulated"]["cost_rate"] for seed in range(200)]
    assert 0.92 <= np.mean([rate["low"] <= 60.794 <= rate["high"] for rate in found]) <= 0.98


def test_mser_drops_a_transient():
    noise = np.random.default_rng(0).normal(size=400)
    assert 20 <= mser(noise + 10 * (np.arange(400) < 20)) <= 30
    assert mser(np.ones(50)) == 0


def test_an_automatic_warm_up_removes_the_start():
    document = run(
        "base-stock", set={"warmup": "auto", "horizon": 30, "agents.shop.initial_stock": 2000}
    )
    assert 17 <= document["warmup"] <= 60
    assert near(document["cases"]["base"]["simulated"]["cost_rate"], 60.794)


def test_tune_finds_the_level_from_far_away():
    far = {"horizon": 200, "agents.shop.policy.level": 100_000}
    found = stockpact.tune("base-stock", "shop", set=far).to_dict()
    assert found["decisions"]["level"] == pytest.approx(344.39, rel=0.01)


def test_sweep_names_the_cell_that_is_refused():
    with pytest.raises(stockpact.InputError, match=r"In the cell horizon = 9"):
        stockpact.sweep("shirts", {"horizon": [5, 9]})
