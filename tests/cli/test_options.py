"""One declaration gives a keyword, a flag and its help."""

import inspect
from typing import Annotated, Unpack

import pytest
import typer
from typer.testing import CliRunner

import stockpact
from stockpact.cli.options import PLUGIN, TRACE
from stockpact.cli.running import reporting
from stockpact.options.declaring import Option, spelled_out
from stockpact.options.shared import RunOptions, ScenarioSource


def test_a_new_command_is_one_function_and_one_line():
    calls = []

    @spelled_out
    def audit(
        scenario: ScenarioSource,
        *,
        top_rows: Annotated[int, Option("How many to keep.", "N")] = 3,
        **options: Unpack[RunOptions],
    ):
        """Look it over."""
        calls.append((scenario.cases, scenario.to_dict()["seed"], top_rows, options["jobs"]))
        return stockpact.solve(scenario)

    app = typer.Typer(rich_markup_mode=None)
    reporting(audit, TRACE, PLUGIN).add_to(app)
    words = "shirts --top-rows 5 --case centralized --seed 7 --jobs 1"
    assert CliRunner().invoke(app, words).exit_code == 0
    assert calls == [(["centralized"], 7, 5, 1)]
    shown = " ".join(CliRunner().invoke(app, "--help").output.split())
    assert "Look it over." in shown
    assert "--top-rows N How many to keep. [default: 3]" in shown


@pytest.mark.parametrize(
    ("name", "keyword"),
    [("run", "sead"), ("solve", "replications"), ("load", "jobs"), ("reproduce", "seed")],
)
def test_a_keyword_outside_a_functions_groups_is_refused(name, keyword):
    function = getattr(stockpact, name)
    assert keyword not in inspect.signature(function).parameters
    with pytest.raises(TypeError, match=rf"{name}\(\) got an unexpected keyword .* '{keyword}'"):
        function("shirts", **{keyword: 1})
