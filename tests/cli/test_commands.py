import csv
import subprocess
import sys

import pytest

import stockpact


@pytest.mark.parametrize("name", stockpact.examples())
def test_every_example_can_be_copied_and_run(cli, name):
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


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "stockpact", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rsplit("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"mesa", "scipy", "numpy", "pandas", "numba"}
