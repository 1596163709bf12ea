import numpy as np
import pytest
from helpers import only_case, run, verdicts
from scipy import stats

import stockpact
from stockpact.analysis.montecarlo.estimates import Moments, chance_of, quantiles_of

SHORT = {"horizon": 50}
TWO = SHORT | {"cases.best": {}, "cases.low": {"agents.shop.policy.level": 340}}


def test_intervals_of_joined_batches_are_students():
    values = np.random.default_rng(0).normal(1e6, 3, 50)
    joined = Moments.of(values[None, :20]) + Moments.of(values[None, 20:])
    estimate = joined.estimate(0, False)
    expected = stats.t.interval(0.95, 49, values.mean(), stats.sem(values))
    assert (estimate.low, estimate.high) == pytest.approx(expected, abs=1e-8)


def test_chances_have_wilsons_interval():
    estimate = chance_of(np.arange(40) < 3, False)
    expected = stats.binomtest(3, 40).proportion_ci(method="wilson")
    assert (estimate.low, estimate.high) == pytest.approx(tuple(expected))


def test_quantile_intervals_cover():
    samples = np.random.default_rng(1).normal(size=(400, 500))
    found = [quantiles_of(sample, (0.9,), False)["90%"] for sample in samples]
    assert 0.93 <= np.mean([q.low <= stats.norm.ppf(0.9) <= q.high for q in found]) <= 0.99


def test_cases_share_their_demand_so_differences_are_sharp():
    document = run("base-stock", set=TWO)
    best, low = (case["simulated"] for case in document["cases"].values())
    assert best["agents"]["shop"]["demand"] == low["agents"]["shop"]["demand"]
    change = document["comparisons"][0]["cost"]
    assert change["mean"] == pytest.approx(low["cost"]["mean"] - best["cost"]["mean"])
    assert change["se"] < best["cost"]["se"] / 3


def test_a_case_does_not_depend_on_the_others():
    assert run("base-stock", set=TWO)["cases"]["low"] == only_case(
        "base-stock", set=TWO, case="low"
    )


def test_a_trace_is_the_replication_that_ran():
    model = stockpact.build_model("base-stock", set=SHORT, replications=1500)
    model.run_model()
    trace = stockpact.trace("base-stock", set=SHORT, replication=1300)
    assert trace[trace.measured].cost.sum() == pytest.approx(model.firms["shop"].cost[1299])


def test_validation_sees_a_formula_that_misses_the_start_up():
    assert "differs" in verdicts(only_case("base-stock", set={"horizon": 5, "warmup": 0}))


def test_validation_is_inconclusive_on_little_evidence():
    assert verdicts(only_case("base-stock", set=SHORT, replications=3)) == {
        "agrees",
        "inconclusive",
    }


def test_validation_seldom_cries_wolf_even_with_no_tolerance():
    settings = {"horizon": 100, "tolerance": 0}
    cases = [only_case("base-stock", set=settings, seed=seed) for seed in range(100)]
    assert sum("differs" in verdicts(case) for case in cases) <= 3


def test_results_come_as_frames():
    result = stockpact.run("shirts")
    costs = result.table().query("figure == 'cost' and agent == 'factory'")
    assert costs.analytic.tolist() == costs["mean"].tolist() == [6928, 6378]
    assert all(len(result.table(name)) for name in result.tables)


def test_a_cost_of_rare_events_is_not_said_to_differ():
    rare = {"horizon": 20, "agents.shop": {"backorder_cost": 2000}}
    cases = [only_case("base-stock", set=rare, replications=50, seed=seed) for seed in range(40)]
    unseen = [c for c in cases if not c["simulated"]["agents"]["shop"]["units_short"]["mean"]]
    assert len(unseen) > 10
    assert not any("differs" in verdicts(case) for case in cases)
