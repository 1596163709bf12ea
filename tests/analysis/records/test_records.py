import json
import subprocess
import sys
from pathlib import Path

import pytest

import stockpact
from stockpact.analysis.montecarlo.store import Store
from stockpact.analysis.records.cases import Check, RunResults
from stockpact.analysis.records.commands import KINDS
from stockpact.analysis.records.encoding import from_json, to_json
from stockpact.analysis.records.estimate import Estimate
from stockpact.analysis.records.provenance import Provenance

RELEASED = Path(__file__).parents[2] / "released" / "results-1.json"
SMALL = {"set": {"horizon": 5}, "replications": 3, "jobs": 1}
SALES = [3, 5, 4, 6, 2, 7, 4, 5, 3, 6, 5, 4]


@pytest.fixture
def saved():
    return json.loads(RELEASED.read_text())


def test_released_results_come_back_key_for_key(saved):
    again = to_json(from_json(RunResults, saved)) | to_json(from_json(Provenance, saved))

    def released_part(now, then):
        if isinstance(then, dict):
            return {key: released_part(now[key], then[key]) for key in now if key in then}
        if isinstance(then, list):
            return [released_part(*pair) for pair in zip(now, then, strict=True)]
        return now

    assert json.dumps(released_part(again, saved)) == json.dumps(saved)


@pytest.mark.parametrize(
    "command",
    [
        lambda: stockpact.solve("vmi", case="vmi", sensitivity=True),
        lambda: stockpact.run("display", **SMALL),
        lambda: stockpact.sweep("shirts", {"agents.shop.max_order": [10, 200]}, jobs=1),
        lambda: stockpact.stress("base-stock", shocks="spike", **SMALL),
        lambda: stockpact.tune("base-stock", "shop", evaluations=2, **SMALL),
        lambda: stockpact.fit(SALES),
        lambda: stockpact.backtest("base-stock", SALES, jobs=1),
    ],
)
def test_each_commands_json_comes_back_key_for_key(command):
    text = command().to_json()
    data = json.loads(text)
    assert json.dumps(to_json(from_json(KINDS[data["command"]], data)), indent=1) == text


def test_unknown_keys_are_passed_over_and_extra_figures_are_kept(saved):
    seen = saved["cases"]["apart"]["simulated"]["agents"]["shop"]
    extra = {"mean": 1.0, "se": 0.0, "low": 1.0, "high": 1.0}
    seen |= {"spills": extra, "mean_age": extra, "value_of_luck": extra, "remark": "later"}
    results = from_json(RunResults, saved | {"later": 1})
    shop = results.study.cases["apart"].simulated.agents["shop"]
    one = Estimate(**extra)
    assert shop.counters["spills"] == one and "remark" not in shop.counters
    assert (shop.means, shop.margins) == ({"mean_age": one}, {"value_of_luck": one})
    assert "later" not in to_json(results)


@pytest.mark.parametrize("cases", [[], {"apart": 3}, {"apart": {"control": "vmi"}}])
def test_a_wrong_shape_is_refused(saved, cases):
    with pytest.raises(ValueError):
        from_json(RunResults, saved | {"cases": cases})


def test_the_store_gives_records_back(saved, tmp_path):
    checks = from_json(RunResults, saved).study.cases["apart"].validation
    Store(tmp_path).put("key", checks)
    assert checks and Store(tmp_path).get("key", list[Check]) == checks


def test_an_estimate_scales_turns_over_and_knows_its_sign():
    estimate = Estimate(2.0, 0.5, 1.0, 4.0)
    assert estimate.scaled(2) == Estimate(4.0, 1.0, 2.0, 8.0)
    assert estimate.negated() == Estimate(-2.0, 0.5, -4.0, -1.0)
    assert (estimate.sign(), estimate.negated().sign(), estimate.sign(rounding=1.5)) == (1, -1, 0)
    assert Estimate(2.0, None, None, None).sign() == 0


def test_records_load_no_heavy_library():
    code = "import sys, stockpact.analysis.records.commands; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
