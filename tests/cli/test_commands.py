import csv
import subprocess
import sys

import pytest

import stockpact


@pytest.mark.parametrize("name", stockpact.examples())
def test_every_example_can_be_copied_and_run(cli, name, brief_search):
    assert name in cli("examples").out
    assert cli("init", name, "copy.toml").status == 0
    done = cli("run", "copy.toml", "--replications", 2)
    assert done.status == 0
    assert "Who pays what" in done.out


def test_init_overwrites_nothing(cli, tmp_path):
    (tmp_path / "shirts.toml").write_text("mine")
    assert cli("init", "shirts").status == 2
    assert (tmp_path / "shirts.toml").read_text() == "mine"


def test_json_is_the_apis_document(cli):
    assert cli("run", "shirts", "--json").json == stockpact.run("shirts").to_dict()
    assert "simulated" not in cli("solve", "shirts", "--json").json["cases"]["independent"]


def test_the_trace_adds_up_to_the_cost(cli, tmp_path):
    cli("run", "shirts", "--case", "independent", "--trace", "t.csv")
    rows = csv.DictReader((tmp_path / "t.csv").read_text().splitlines())
    assert sum(float(row["cost"]) for row in rows) == 18070


@pytest.mark.parametrize("words", [["--help"], ["run", "--help"]])
def test_help_imports_nothing_heavy(words):
    command = [sys.executable, "-X", "importtime", "-m", "stockpact", *words]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rsplit("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"mesa", "scipy", "numpy", "pandas", "numba"}


@pytest.mark.parametrize(
    "command",
    [
        ["solve"],
        ["sweep", "--vary", "agents.shop.order_cost=40"],
        ["stress", "--shock", "delay"],
        ["tune", "--agent", "shop", "--evaluations", "2"],
    ],
    ids=lambda command: command[0],
)
def test_the_other_commands_trace_the_scenario_as_run_does(cli, tmp_path, command):
    assert cli(*command, "shirts", "--trace", "own.csv").status == 0
    cli("run", "shirts", "--trace", "run.csv")
    assert (tmp_path / "own.csv").read_bytes() == (tmp_path / "run.csv").read_bytes()


def test_what_has_no_effect_is_pointed_out(cli):
    assert "no effect" in cli("solve", "order-up-to", "--set", "vmi.dispatch_share=0.5").err
    assert "no effect" not in cli("solve", "vmi", "--set", "vmi.dispatch_share=0.5").err
    assert "have shadow prices" in cli("solve", "base-stock", "--sensitivity").out
