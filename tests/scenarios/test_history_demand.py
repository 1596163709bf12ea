import numpy as np
import pandas as pd
import pytest
from helpers import base_stock, near, only_case, shop, verdicts

import stockpact

SALES = [4, 0, 7, 2, 9, 3, 3, 5]
SCENARIO = """name = "Café"
[agents.shop]
role = "retailer"
demand = { type = "history", file = "data/sales.csv", select = 17 }
holding_cost = 1
backorder_cost = 4
policy = { type = "base_stock", level = 5 }
"""


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "plan/data").mkdir(parents=True)
    rows = [f"{week},{sku},{qty}" for sku in (17, 18) for week, qty in enumerate(SALES, 1)]
    (tmp_path / "plan/data/sales.csv").write_text("\n".join(["week,sku,qty", *rows]))
    (tmp_path / "plan/shop.toml").write_text(SCENARIO, encoding="utf-8")
    return tmp_path / "plan/shop.toml"


COST = sum(max(5 - d, 0) + 4 * max(d - 5, 0) for d in SALES)


def test_a_replay_costs_what_the_path_costs(scenario):
    assert only_case(scenario)["simulated"]["cost"]["mean"] == COST


def test_a_bootstrap_costs_that_on_average_and_as_its_formula_says(scenario):
    case = only_case(scenario, set={"agents.shop.demand.use": "bootstrap"}, replications=4000)
    assert case["analytic"]["cost"] == pytest.approx(COST)
    assert near(case["simulated"]["cost"], COST) and verdicts(case) == {"agrees"}


def test_saved_results_hold_the_fitted_model_and_need_no_file(scenario, tmp_path):
    result = stockpact.run(scenario, set={"agents.shop.demand.use": "fit"}, out=tmp_path / "out")
    model = stockpact.fit(scenario.parent / "data/sales.csv").to_dict()["series"]["17"]["model"]
    (scenario.parent / "data/sales.csv").unlink()
    resolved = pd.read_json(tmp_path / "out/results.json", typ="series")["resolved"]["base"]
    assert resolved["agents"]["shop"]["demand"] == model
    assert (
        only_case(resolved)["simulated"]["cost"]
        == result.to_dict()["cases"]["base"]["simulated"]["cost"]
    )


def test_a_frame_serves_as_the_file(tmp_path):
    demand = {"type": "history", "file": pd.DataFrame({"sales": SALES})}
    keys = shop(base_stock(5), demand, holding_cost=1, backorder_cost=4)
    assert only_case(keys, out=tmp_path)["simulated"]["cost"]["mean"] == COST


@pytest.mark.parametrize(
    ("setting", "said"),
    [
        ("select=19", "unknown item '19'"),
        ("value=qt", "`value`: unknown column 'qt'. Did you mean 'qty'"),
        ("file=no.csv", "no.csv"),
    ],
)
def test_faults_name_the_scenario_and_the_key(scenario, cli, setting, said):
    done = cli("run", scenario, "--set", f"agents.shop.demand.{setting}")
    assert done.status == 2
    assert "shop.toml: agents.shop.demand" in done.err and said in done.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_scenarios_saved_by_windows_editors_load(scenario, encoding, end):
    scenario.write_bytes(SCENARIO.replace("\n", end).encode(encoding))
    assert stockpact.load(scenario).name == "Café"


def fitted(values):
    (item,) = (
        stockpact.fit(pd.Series(values, pd.period_range("2000-01", periods=len(values), freq="M")))
        .to_dict()["series"]
        .values()
    )
    return item


def ar1(rng, rho):
    values = [0.0]
    for shock in rng.normal(size=299):
        values.append(rho * values[-1] + shock)
    return 100 + 10 * np.array(values)


@pytest.mark.parametrize(
    ("draw", "pattern", "kind"),
    [
        (lambda rng: rng.normal(100, 15, 300), "smooth", "normal"),
        (lambda rng: rng.gamma(2, 50, 300), "smooth", "gamma"),
        (lambda rng: rng.poisson(0.4, 300), "intermittent", "poisson"),
        (lambda rng: rng.negative_binomial(0.3, 0.2, 300), "intermittent", "negative_binomial"),
        (lambda rng: ar1(rng, 0.7), "autocorrelated", "ar1"),
    ],
)
def test_fit_finds_the_law_that_made_the_data_and_raises_few_false_alarms(draw, pattern, kind):
    items = [fitted(draw(np.random.default_rng(seed))) for seed in range(20)]
    assert sum((item["pattern"], item["model"]["type"]) == (pattern, kind) for item in items) >= 17
    assert sum(bool(item["caveats"]) for item in items) <= 2
    if kind == "ar1":
        assert np.mean([item["model"]["rho"] for item in items]) == pytest.approx(0.7, abs=0.03)


def test_fit_tells_trend_from_season():
    noise, months = np.random.default_rng(0).normal(100, 5, 48), np.arange(48)
    assert list(fitted(noise + months)["caveats"]) == ["trend"]
    assert list(fitted(noise + 30 * (months % 12 == 11))["caveats"]) == ["season"]


def test_what_fit_prints_can_be_pasted_into_a_scenario(scenario, cli):
    file = scenario.parent / "data/sales.csv"
    item = cli("fit", file, "--json").json["series"]["18"]
    assert (item["periods"], item["total"]) == (8, 33)
    assert item["sd"] == pytest.approx(np.std(SALES, ddof=1))
    line = next(line for line in cli("fit", file).out.splitlines() if "demand = " in line)
    lines = [line if old.startswith("demand") else old for old in SCENARIO.splitlines()]
    scenario.write_text("\n".join(["horizon = 5", *lines]), encoding="utf-8")
    assert stockpact.load(scenario).to_dict()["agents"]["shop"]["demand"] == item["model"]
