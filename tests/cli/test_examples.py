"""The list of examples, and the catalogue as a planner's template."""

import pandas as pd
import pytest

import stockpact
from stockpact.scenarios.files import EXAMPLES


def test_each_example_says_what_it_answers(cli):
    rows, listed = cli("examples", "--json").json["examples"], cli("examples").out
    assert [row["name"] for row in rows] == stockpact.examples()
    for row in rows:
        assert row["question"].endswith("?") and row["question"] in listed
        assert row["title"] == stockpact.load(row["name"]).name


def test_lots_of_bikes_cost_what_the_plan_adds_up_to():
    cases = stockpact.solve("bikes").to_dict()["cases"]
    assert cases["week_by_week"]["analytic"]["cost"] == pytest.approx(8 * (120 + 150 + 90))
    # Three lots of bikes and frames, two of wheels, and the stock that they leave.
    in_lots = 3 * (120 + 150) + 2 * 90 + 4 * (25 + 15 + 20 + 10 + 25) + 0.25 * 300
    assert cases["in_lots"]["analytic"]["cost"] == pytest.approx(in_lots)


def test_the_catalogue_plans_alike_bundled_copied_and_in_one_workbook(cli, tmp_path):
    bundled = cli("plan", "catalogue", "--json").json
    assert len(bundled["items"]) == 20 and not bundled["warnings"]
    _, *command = cli("init", "catalogue").out.splitlines()[-1].split()
    assert cli(*command, "--json").json["items"] == bundled["items"]

    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name in ("sales", "items"):
            frame = pd.read_csv(EXAMPLES / f"catalogue-{name}.csv")
            frame.to_excel(book, sheet_name=name, index=False)
    both = ["plan", "catalogue.toml", "book.xlsx", "--sheet", "sales", "--items", "book.xlsx"]
    assert cli(*both, "--items-sheet", "items", "--json").json["items"] == bundled["items"]
    assert "Name one with --items-sheet" in cli(*both).err
    assert "--items-sheet: unknown sheet" in cli(*both, "--items-sheet", "stock").err
    assert "Give --items" in cli(*both[:5], "--items-sheet", "items").err


def test_a_copy_never_falls_back_on_the_made_up_sales(cli):
    cli("init", "catalogue")
    done = cli("plan", "catalogue.toml")
    assert done.status == 2 and "name the sales file" in done.err


def test_init_writes_nothing_if_one_of_the_files_exists(cli, tmp_path):
    (tmp_path / "catalogue-items.csv").write_text("mine")
    assert cli("init", "catalogue").status == 2
    assert [file.read_text() for file in tmp_path.glob("catalogue*")] == ["mine"]
