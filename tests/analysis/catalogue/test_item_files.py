import pandas as pd
import pytest
from catalogues import by_item, made_up, store

import stockpact
from stockpact.analysis.catalogue.items import seasons_of
from stockpact.histories.options import Options
from stockpact.histories.reading import read_history

SALES = made_up(2, 30)


@pytest.fixture
def plan(tmp_path):
    def planned(text, scenario=None, sales=SALES, **options):
        (tmp_path / "items.csv").write_text(text)
        return stockpact.plan(scenario or store(), sales, items=tmp_path / "items.csv", **options)

    return planned


@pytest.mark.parametrize(
    ("text", "rename", "words"),
    [
        ("part,lead_time\nP0,1\nP1,1.5", None, "row 3, column 'lead_time': must be a whole"),
        ("part,Lead Time\nP0,-1\nP1,2", None, "row 2, column 'Lead Time': must be a whole"),
        ("part,holding_cost\nP0,1\nP1,-2", None, "row 3, column 'holding_cost': must be at least"),
        ("part,shelf_life\nP0,2.5\nP1,3", None, "row 2, column 'shelf_life': must be a whole"),
        ("part,Pack\nP0,0\nP1,6", "Pack=order_multiple", "row 2, column 'Pack': must be at"),
        ("part,due_1\nP0,1\nP1,-1", None, "row 3, column 'due_1': must be at least 0"),
        ("part,on_hand\nP0,1e13\nP1,1", None, "e+12"),
        ("part,on_hand\nP0,1\nP1,lots", None, "lots"),
        ("part,due_0\nP0,1", None, "from due_1"),
        ("part,min_order,max_order\nP0,1,5\nP1,9,5", None, "row 3, column 'min_order': makes"),
        ("part,on_hand\nP0,1\nP1,1\np0,2", None, "row 4: 'P0' is in row 2 too"),
        ("part,on_hand,On Hand\nP0,1,1", None, "two columns for on_hand"),
        ("part,on_hand\nX,1\nY,1", None, "none of the items"),
        ("code,on_hand\nX,1\nY,1", None, '--rename "COLUMN=part"'),
        ("part,Stock\nP0,1", "Stok=on_hand", "Did you mean 'Stock'?"),
        ("part,Stock\nP0,1", {"Stock": "onhand"}, "Did you mean 'on_hand'?"),
        ("part,on_hand\n", None, "no rows"),
    ],
)
def test_a_bad_items_file_is_refused_by_file_row_and_column(plan, text, rename, words):
    with pytest.raises(stockpact.InputError) as caught:
        plan(text, rename=rename)
    assert words in str(caught.value) and "items.csv" in str(caught.value)


def test_a_rename_needs_its_form_and_its_file(plan):
    with pytest.raises(stockpact.InputError, match="COLUMN=KEY"):
        plan("part,Stock\nP0,1", rename=["Stock"])
    with pytest.raises(stockpact.InputError, match="Give --items"):
        stockpact.plan(store(), SALES, rename="Stock=on_hand")


def test_a_workbook_of_several_sheets_is_not_sent_to_the_sales_files_option(tmp_path):
    with pd.ExcelWriter(tmp_path / "items.xlsx") as book:
        for name in ("north", "south"):
            pd.DataFrame({"part": SALES.index, "on_hand": [1, 2]}).to_excel(book, sheet_name=name)
    with pytest.raises(stockpact.InputError, match="Name one with --items-sheet"):
        stockpact.plan(store(), SALES, items=tmp_path / "items.xlsx")


def test_costs_by_period_are_refused():
    with pytest.raises(stockpact.InputError, match="holding_cost: must be one number"):
        stockpact.plan(store(holding_cost=[1, 2]), SALES)


def test_a_column_of_money_spent_does_not_become_a_rate(plan):
    text, scenario = (
        "part,on_hand,Shortage Cost,Colour\nP0,0,0,red\nP1,0,0,blue",
        store("base_stock"),
    )
    plain, result = plan("part,on_hand\nP0,0\nP1,0", scenario), plan(text, scenario)
    assert by_item(result) == by_item(plain)
    assert "not used: 'Shortage Cost', 'Colour'" in result.warnings[0]
    assert '--rename "Shortage Cost=shortage_cost"' in result.warnings[1]
    renamed = plan(text, scenario, rename="Shortage Cost=shortage_cost")
    assert by_item(renamed)["P1"]["order"] < by_item(plain)["P1"]["order"]


@pytest.mark.parametrize("policy", ["last_four", "base_stock"])
def test_a_cell_acts_as_the_scenarios_key_and_an_empty_one_leaves_it(plan, policy):
    keys = {"lead_time": 4, "holding_cost": 0.05, "order_multiple": 7}
    found = by_item(plan(f"part,{','.join(keys)}\nP0,,,\nP1,4,0.05,7", store(policy)))
    assert found["P0"] == by_item(stockpact.plan(store(policy), SALES))["P0"]
    assert found["P1"] == by_item(stockpact.plan(store(policy, **keys), SALES))["P1"]


def test_the_scenario_may_leave_a_cost_to_the_items(plan):
    scenario = store("base_stock")
    del scenario["agents"]["shop"]["holding_cost"]
    result = plan("part,holding_cost,backorder_cost\nP0,,1\nP1,0.2,1", scenario)
    (failed,) = result.to_dict()["failed"]
    assert failed["item"] == "P0" and "holding_cost" in failed["reason"]
    assert by_item(result)["P1"] == by_item(stockpact.plan(store("base_stock"), SALES))["P1"]
    assert any("backorder_cost has no effect" in warning for warning in result.warnings)
    assert "holding_cost" not in result.scenario["agents"]["shop"]


def test_items_are_found_under_another_heading_or_none(plan):
    assert by_item(plan("Note,SKU,on_hand\nx,P1,7\ny,P0,3"))["P1"]["on_hand"] == 7
    (row,) = by_item(plan("on_hand,due_1\n7,2", sales=[3, 4, 5, 4, 3])).values()
    assert (row["on_hand"], row["due"]) == (7, [2])


@pytest.mark.parametrize(
    ("spacing", "seasons"),
    [
        ("D", (7, 365.25)),
        ("B", (5, 260.89)),
        ("7D", (52.18,)),
        ("MS", (12,)),
        ("QS", (4,)),
        ("YS", ()),
        (None, ()),
    ],
)
def test_the_calendar_suggests_the_seasons(spacing, seasons):
    dates = spacing and pd.date_range("2001-01-01", periods=30, freq=spacing)
    history = read_history(pd.Series([3, 5, 4] * 10, dates), Options())
    assert seasons_of(history) == seasons


@pytest.mark.parametrize(
    ("heading", "given", "weeks"),
    [
        ("Lead time (days)", [14, 10], [2, 2]),
        ("LeadWorkingDays", [10, 11], [2, 3]),
        ("Lead, months", [1, 0], [5, 0]),
        ("Lead (weeks)", [3, 1], [3, 1]),
    ],
)
def test_a_lead_time_is_read_in_the_unit_that_its_heading_names(heading, given, weeks):
    items = pd.DataFrame({"part": ["P0", "P1"], heading: given})
    result = stockpact.plan(store(), made_up(2), items=items, rename={heading: "lead_time"})
    assert [row["lead_time"] for row in by_item(result).values()] == weeks
    said = any("is taken to be in" in warning for warning in result.to_dict()["warnings"])
    assert said == (given != weeks)


def test_an_item_that_sells_below_the_scenarios_unit_cost_is_named():
    items = pd.DataFrame({"part": ["P0", "P1"], "price": [5, 2]})
    scenario = store("adaptive", unit_cost=3, shortage_cost=0)
    document = stockpact.plan(scenario, made_up(2), items=items).to_dict()
    assert document["items"][1]["order"] == 0
    assert any("stocking 1 item" in text and "'P1'" in text for text in document["warnings"])


def test_a_lead_time_beyond_the_policys_reach_costs_only_its_item():
    items = pd.DataFrame({"part": ["P0", "P1"], "lead_time": [500, 2]})
    document = stockpact.plan(store("adaptive"), made_up(2), items=items).to_dict()
    assert [row["item"] for row in document["items"]] == ["P1"]
    assert "501 periods ahead" in document["failed"][0]["reason"]
