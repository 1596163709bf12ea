"""What earlier releases offered must go on working. Add to `released/`, and never edit it."""

import inspect
import json
import re
from pathlib import Path

import pytest
import typer.main
from catalogues import made_up, store
from helpers import base_stock, poisson, shop

import stockpact
from stockpact.cli.commands import app
from stockpact.policies.registry import BUILT_IN, POLICIES
from stockpact.scenarios.schema import AgentTable

RELEASED = Path(__file__).with_name("released")


def surface():
    """Each public name's parameters or members, and each command's flags."""
    found = {}
    for name in stockpact.__all__:
        thing = getattr(stockpact, name)
        if inspect.isfunction(thing):
            parameters = inspect.signature(thing).parameters.values()
            found[name] = [
                p.name if p.kind is p.KEYWORD_ONLY else f"{place}:{p.name}"
                for place, p in enumerate(parameters)
            ]
        else:
            found[name] = [member for member in dir(thing) if not member.startswith("_")]
    for name, command in typer.main.get_command(app).commands.items():
        found[f"stockpact {name}"] = [flag for option in command.params for flag in option.opts]
    found |= {f"policy {name}": list(POLICIES[name].model_fields) for name in BUILT_IN}
    return found | {"an agent's keys": list(AgentTable.model_fields)}


def keys(node, path=""):
    if isinstance(node, dict):
        return {path, *(key for name in node for key in keys(node[name], f"{path}.{name}"))}
    return keys(node[0], path) if isinstance(node, list) and node else {path}


def placed(members):
    """`**options` comes last, so each new keyword moves it, which no caller can notice."""
    return {re.sub(r"^\d+:options$", "**options", member) for member in members}


@pytest.mark.parametrize("file", ["api.json", "api-2.json"])
def test_the_released_names_are_all_there(file):
    now = surface()
    for name, members in json.loads((RELEASED / file).read_text()).items():
        assert placed(members) <= placed(now[name]), name


def test_a_format_1_scenario_gives_its_figures_under_the_same_keys():
    then = stockpact.load_result(RELEASED / "results-1.json").to_dict()
    now = stockpact.run(RELEASED / "scenario-1.toml").to_dict()
    assert keys(then) <= keys(now)
    assert now["cases"]["apart"]["analytic"]["agents"]["shop"]["cost"] == 1380
    assert now["negotiation"]["costs"] == pytest.approx(then["negotiation"]["costs"])


def test_format_1_results_open_whole(tmp_path):
    saved = json.loads((RELEASED / "results-1.json").read_text())
    result = stockpact.load_result(RELEASED / "results-1.json")
    result.save(tmp_path)
    assert keys(saved) <= keys(json.loads((tmp_path / "results.json").read_text()))
    assert result.to_dict()["cases"] == saved["cases"]
    assert result.figures() and len(result.table("figures"))
    assert stockpact.load(result.scenario).cases == ["apart", "together"]


SMALL = shop(base_stock(9), poisson(3), {"horizon": 5}, lead_time=1, holding_cost=1)
LATER = {
    "run": lambda: stockpact.run(RELEASED / "scenario-2.toml", jobs=1),
    "validate": lambda: stockpact.validate(SMALL, budget=30, replications=30, jobs=1),
    "plan": lambda: stockpact.plan(store("adaptive"), made_up(2, 12), jobs=1),
    "backtest": lambda: stockpact.backtest(store("adaptive"), made_up(2, 12), jobs=1),
}


@pytest.mark.parametrize("command", LATER)
def test_later_results_open_whole_and_keep_their_keys(command, tmp_path):
    file = RELEASED / f"results-2-{command}.json"
    saved = json.loads(file.read_text())
    stockpact.load_result(file).save(tmp_path)
    assert keys(saved) <= keys(json.loads((tmp_path / "results.json").read_text()))
    assert keys(saved) <= keys(json.loads(LATER[command]().to_json()))
