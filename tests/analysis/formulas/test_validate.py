"""`validate`, against closed forms."""

import itertools
import math

import numpy as np
import pytest
from helpers import agent, base_stock, poisson, series, shop, supplier
from poisson_formula import beyond, exact, scaled, scenario
from scipy import stats

import stockpact
from stockpact.analysis.formulas import regions, replicating

MEAN, LEAD, LEVEL = (f"agents.shop.{key}" for key in ("demand.mean", "lead_time", "policy.level"))


def validate(*arguments, **options):
    return stockpact.validate(*arguments, **{"jobs": 1, **options}).to_dict()


def verdicts(document):
    return [row["verdict"] for row in document["rows"]]


def saying(**terms):
    return lambda _: {"shop": terms}


def test_a_right_formula_agrees_with_its_tolerance_established():
    found = validate(scenario(), exact, {MEAN: [1, 4]}, tolerance=0.02)
    assert verdicts(found) == ["agrees"] * 10
    assert "agrees with simulation in all 10 checks, to a tolerance of 2%" in found["conclusion"]
    for row in found["rows"]:
        mean = row["simulated"]["mean"]
        assert row["error"] == pytest.approx((row["analytic"] - mean) / mean)
        assert row["lowest"] < row["simulated"]["low"] < row["simulated"]["high"] < row["highest"]
        assert all(abs(row["analytic"] / row[end] - 1) <= 0.02 for end in ("lowest", "highest"))


def test_a_formula_that_is_one_percent_off_differs():
    found = validate(scenario(), scaled("holding", 1.01))
    assert verdicts(found) == ["differs"]
    assert found["rows"][0]["error"] == pytest.approx(0.01, abs=0.004)


@pytest.mark.parametrize(("factor", "verdict"), [(1, "agrees"), (1.03, "differs")])
def test_revenue_and_profit_are_terms(factor, verdict):
    def earnings(case):
        revenue = 4 * case["agents"]["shop"]["price"]
        profit = revenue - exact(case)["shop"]["total"]
        return {"shop": {"revenue": factor * revenue, "profit": factor * profit}}

    found = validate(scenario(), earnings, set={"agents.shop.price": 5}, tolerance=0.01)
    assert verdicts(found) == [verdict] * 2


def test_the_region_is_where_the_formula_is_wrong():
    def forgetful(case):
        own = case["agents"]["shop"]
        if own["demand"]["mean"] >= 4:
            own["lead_time"] = min(own["lead_time"], 1)
        return scaled("holding", 1)(case)

    vary = {MEAN: [8, 2, 4], LEAD: "0:3:1"}
    found = validate(scenario(), forgetful, vary, tolerance=0.05)
    (region,) = found["regions"]
    assert (region["boxes"], region["cells"]) == ([{MEAN: [4, 8], LEAD: [2, 3]}], 4)
    assert "where shop.demand.mean ≥ 4 and shop.lead_time ≥ 2." in found["conclusion"]


def test_boxes_hold_only_failing_cells_and_account_for_all():
    random = np.random.default_rng(1)
    for _ in range(50):
        fails = random.random(random.integers(1, 5, random.integers(1, 4))) < 0.6
        ordered = (random.random(fails.ndim) < 0.5).tolist()
        boxes, elsewhere = regions.cover(fails, ordered)
        inside = {cell for box in boxes for cell in itertools.product(*box)}
        assert all(fails[cell] for cell in inside)
        assert len(inside) + elsewhere == fails.sum()
        for box in boxes:
            for side in itertools.compress(box, ordered):
                assert side == list(range(side[0], side[-1] + 1))


def test_few_grids_have_any_wrong_verdict_despite_repeated_looks():
    """At the edge of the tolerance. Intervals of 95% would settle some cell in most grids."""
    sizes = {"tolerance": 0.05, "replications": 30, "budget": 480}
    vary = {MEAN: [0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4]}
    grids = [
        validate(scenario(), scaled("backorder", 1.05), vary, seed=seed, **sizes)
        for seed in range(15)
    ]
    assert sum(set(verdicts(grid)) != {"inconclusive"} for grid in grids) <= 1


def test_only_unsettled_cells_go_on_and_no_replication_is_repeated(monkeypatch):
    ran, run_batch = [], replicating.run_batch

    def spy(chain, lanes, tick, variants):
        ran.extend([lanes.count] * (1 + len(variants)))
        return run_batch(chain, lanes, tick, variants)

    def formula(case):
        far = case["agents"]["shop"]["demand"]["mean"] == 1
        return scaled("total", 2 if far else 1.005)(case)

    monkeypatch.setattr(replicating, "run_batch", spy)
    found = validate(scenario(), formula, {MEAN: [1, 4]}, replications=100, budget=3000)
    assert verdicts(found) == ["differs", "inconclusive"]
    assert [row["replications"] for row in found["rows"]] == [100, 3000]
    assert sum(ran) == 3100
    assert "1 check is inconclusive: the budget of 3,000 replications was" in found["conclusion"]
    at_once = stockpact.run(scenario(), replications=3000).to_dict()["cases"]["base"]["simulated"]
    assert found["rows"][1]["simulated"] == pytest.approx(at_once["cost_rate"])


@pytest.mark.parametrize("budget", [5, 100])
def test_too_little_power_is_not_agreement(budget):
    assert set(verdicts(validate(scenario(), exact, budget=budget))) == {"inconclusive"}


def test_a_simulated_zero():
    found = validate(scenario(), saying(order=0, shortage=0.5, waste=0))
    assert [(row["error"], row["verdict"]) for row in found["rows"]] == [
        (0, "agrees"),
        (None, "differs"),
        (0, "agrees"),
    ]


def test_a_rare_dear_shortage_that_no_replication_met_is_no_alarm():
    found = validate(
        scenario(level=27), exact, set={"agents.shop.backorder_cost": 1e8}, budget=2000
    )
    rows = {row["term"]: row for row in found["rows"]}
    assert rows["backorder"]["simulated"]["mean"] == 0 < 1 < rows["backorder"]["analytic"]
    assert rows["backorder"]["verdict"] == rows["total"]["verdict"] == "inconclusive"


def test_a_share_without_demand_is_inconclusive():
    found = validate(shop(base_stock(3), series(0, 0), holding_cost=1), saying(fill_rate=1))
    assert (found["rows"][0]["simulated"], verdicts(found)) == (None, ["inconclusive"])
    assert "for want of a simulated value" in found["conclusion"]


def test_a_chain_with_nothing_random_runs_once():
    steady = shop(base_stock(12), series(10, 8, 10, 8), holding_cost=2)
    found = validate(steady, saying(holding=6, mean_stock=3.001, service_level=1), tolerance=0)
    assert (verdicts(found), found["replications"]) == (["agrees", "differs", "agrees"], 1)


def test_each_case_and_product_gets_its_own_parameters():
    seen = []

    def formula(case):
        seen.append(case)
        return {"depot": {"holding": 0}}

    products = {"a": {"demand": poisson(2)}, "b": {"demand": poisson(9)}}
    keys = {"products": products, "holding_cost": 1, "backorder_cost": 9, "source": "depot"}
    agents = {"shop": agent("base_stock", **keys), "depot": supplier(base_stock(200))}
    cases = {"cheap": {}, "dear": {"agents": {"shop": {"backorder_cost": 99}}}}
    found = validate({"horizon": 10, "agents": agents, "cases": cases}, formula)
    assert [row["case"] for row in found["rows"]] == ["cheap", "dear"]
    for case, ratio in zip(seen, (0.9, 0.99), strict=True):
        own = case["agents"]["shop"]["products"]
        levels = [own[name]["policy"]["level"] for name in "ab"]
        assert levels == stats.poisson.ppf(ratio, [2, 9]).tolist()
        assert stockpact.load(case).cases == ["base"]


def test_the_continuous_clock():
    """The position is uniform on r + 1 to r + Q, and lead-time demand is independent of it."""

    def formula(case):
        policy = case["agents"]["shop"]["policy"]
        positions = policy["reorder_point"] + 1 + np.arange(policy["quantity"])
        owed = np.mean([beyond(3, position) for position in positions])
        return {"shop": {"order": 10 / policy["quantity"], "holding": positions.mean() - 3 + owed}}

    policy = {"type": "reorder_quantity", "reorder_point": 3, "quantity": 4}
    top = {"clock": "continuous", "horizon": 100, "warmup": 10}
    costs = {"holding_cost": 1, "backorder_cost": 9, "order_cost": 5}
    chain = shop(policy, poisson(2), top, lead_time=1.5, **costs)
    assert verdicts(validate(chain, formula, tolerance=0.02)) == ["agrees"] * 2


def test_the_built_in_formulas_are_checked_per_time_unit():
    found = validate(scenario(level=10), vary={MEAN: [4, 5]}, tolerance=0.02)
    assert set(verdicts(found)) == {"agrees"} and found["formula"] is None
    ours = {row["term"]: row["analytic"] for row in found["rows"] if row["set"] == {MEAN: 4}}
    assert ours["total"] == pytest.approx(exact(scenario(level=10))["shop"]["total"])


def test_a_built_in_formula_that_fails_says_which_assumption_does():
    outage = {"agents.shop.outage": {"start": 5, "length": 5}}
    found = validate(scenario(level=10), set=outage, tolerance=0.05)
    assert "differs" in verdicts(found)
    assert "outage" in " ".join(found["cells"][0]["notes"])


def test_a_cell_without_a_plan_is_passed_over():
    found = validate("shirts", vary={"agents.shop.max_order": [10, 200]})
    assert {row["set"]["agents.shop.max_order"] for row in found["rows"]} == {200}
    assert "max_order = 10: no plan" in found["warnings"][0]
    assert set(verdicts(found)) == {"agrees"}


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        (saying(holdng=1), "unknown term 'holdng' for shop at .*mean = 2. Did you mean 'holding'"),
        (lambda _: {"shp": {"total": 1}}, "unknown agent 'shp'.*Did you mean 'shop'"),
        (saying(total=math.nan), "returns NaN for shop's total at agents.shop.demand.mean = 2"),
        (saying(total=-math.inf), "returns -inf"),
        (saying(total=10**400), "finite number"),
        (saying(total=np.ones(3)), r"an array of shape \(3,\).*one number"),
        (saying(total="3"), "one number"),
        (saying(total=True), "one number"),
        (saying(total=1j), "one number"),
        (lambda _: None, "returns None.*Return a dict"),
        (lambda _: {"total": 3.0}, "not a dict of terms"),
        (lambda _: {}, "no term"),
        (lambda case: case["nope"], r"(?s)fails as the formula.*line \d+.*KeyError: 'nope'"),
        ("nobodys", "unknown formula 'nobodys'.*--plugin"),
        (3, "a name or a function"),
    ],
)
def test_a_faulty_formula_gets_a_clear_error(formula, words):
    with pytest.raises(stockpact.InputError, match=words):
        validate(scenario(), formula, {MEAN: [2]})


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"budget": 0}, "--budget"),
        ({"budget": 10**12}, "--budget: .*the limit is"),
        ({"tolerance": -1}, "tolerance"),
        ({"vary": {"agents.shop.lead_tim": [1]}}, "lead_time"),
        ({"vary": [1]}, "--vary"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(stockpact.InputError, match=words):
        validate(scenario(), exact, **options)


def test_a_formula_needs_a_name():
    with pytest.raises(stockpact.InputError, match="give the formula a name"):
        stockpact.register_formula(exact)


@pytest.mark.parametrize(
    "vary", [None, {LEAD: [0, 1]}, {LEAD: [0, 1], "agents.shop.demand": [poisson(1), poisson(2)]}]
)
def test_results_are_saved_drawn_and_reopened(vary, tmp_path):
    def formula(case):
        return {"shop": exact(case)["shop"] | {"order": 1}}

    result = stockpact.validate(scenario(), formula, vary, budget=200, jobs=1, out=tmp_path)
    again = stockpact.load_result(tmp_path)
    assert (again.to_dict(), again.record) == (result.to_dict(), result.record)
    table = again.table()
    assert list(table)[: len(vary or ()) + 3] == [*(vary or ()), "case", "agent", "term"]
    assert len((tmp_path / "rows.csv").read_text().splitlines()) == len(table) + 1
    assert len(again.figures()) == (6 if vary else 1)


def test_an_interrupted_validation_resumes(tmp_path):
    def stop(share):
        if share > 0.4:
            raise KeyboardInterrupt

    options = {"formula": exact, "budget": 20_000, "jobs": 1}
    with pytest.raises(KeyboardInterrupt):
        stockpact.validate(scenario(), **options, out=tmp_path, progress=stop)
    result = stockpact.validate(scenario(), **options, out=tmp_path)
    assert result.resumed and result.to_dict() == validate(scenario(), **options)


PLUGIN = """
import stockpact

@stockpact.register_policy("replace_sales")
class ReplaceSales(stockpact.Policy):
    level: float = 30

    def order(self, state):
        return self.level - state.position

@stockpact.register_formula("ample")
def ample(scenario):
    shop = scenario["agents"]["shop"]
    return {"shop": {"holding": shop["policy"]["level"] - shop["demand"]["mean"]}}
"""
OWN = """
horizon = 20
[agents.shop]
role = "retailer"
demand = { type = "poisson", mean = 4 }
holding_cost = 1
policy = { type = "replace_sales" }
"""


def test_a_plugins_formula_for_its_own_policy(cli, tmp_path):
    (tmp_path / "own.py").write_text(PLUGIN)
    (tmp_path / "own.toml").write_text(OWN)
    command = ["validate", "own.toml", "--plugin", "own.py", "--vary", f"{LEAD}=0,1"]
    here = cli(*command, "--formula", "ample", "--json", "--jobs", 1).json
    assert verdicts(here) == ["agrees", "differs"]
    for arguments, words in ([], "no built-in formula"), (["--formula", "ampel"], "'ample'?"):
        done = cli(*command, *arguments, "--jobs", 1)
        assert done.status == 2 and words in done.err


def test_a_total_that_agrees_only_through_its_purchases_gets_a_warning():
    chain = shop(base_stock(12), series(10, 10), holding_cost=1, unit_cost=1000, initial_stock=2)
    found = validate(chain, saying(total=10_003))
    assert verdicts(found) == ["agrees"]
    assert any("mostly purchases" in warning for warning in found["warnings"])


def test_a_loss_that_is_overstated_has_a_negative_error():
    def gloomy(case):
        return {"shop": {"profit": -1.2 * exact(case)["shop"]["total"]}}

    assert validate(scenario(), gloomy)["rows"][0]["error"] == pytest.approx(-0.2, abs=0.03)
