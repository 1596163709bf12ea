"""A history's time axis, and the item and in-stock files that go with it."""

import numpy as np
import pandas as pd
import pytest

from stockpact import InputError
from stockpact.histories.availability import read_in_stock
from stockpact.histories.options import Options
from stockpact.histories.plain import read_table
from stockpact.histories.reading import read_history

WEEKS = "2024-01-01,2024-01-08,2024-01-15"
SALES = f"Store,Product,{WEEKS}\n0,007,1,2,3\n1,007,,5,6\n1,Nut,7,8,"
NAN = np.nan


@pytest.fixture
def file(tmp_path):
    def call(text, name="other.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return call


@pytest.fixture
def history(file):
    return read_history(file(SALES, "sales.csv"), Options())


def test_items_share_one_axis(history):
    np.testing.assert_equal(history.table(), [[1, 2, 3], [NAN, 5, 6], [7, 8, NAN]])
    assert history.labels(ahead=1) == [*WEEKS.split(","), "2024-01-22"]
    assert history.item_columns == ["Store", "Product"]


@pytest.mark.parametrize("spacing", ["D", "B", "W-WED", "MS", "ME", "QS"])
def test_the_axis_goes_on_as_the_calendar_does(spacing):
    dates = pd.date_range("2023-11-01", periods=45, freq=spacing)
    history = read_history(pd.Series(5, dates[:40]), Options())
    form = "%Y-%m" if spacing[0] in "MQ" else "%Y-%m-%d"
    assert history.labels(ahead=5) == list(dates.strftime(form))


def test_keys_match_despite_case_and_lost_zeros(history, file):
    keys = [("0", "7"), ("1", "NUT"), ("1 / 007",), ("2", "007")]
    assert history.matching(keys) == ["0 / 007", "1 / Nut", "1 / 007", None]
    twins = read_history(file(f"SKU,{WEEKS}\n07,1,2,3\n007,4,5,6"), Options())
    assert twins.matching([("07",), ("007",), ("7",)]) == ["07", "007", None]


def test_an_item_file_is_read_as_a_spreadsheet_saves_it(history, file):
    text = "\ufeffStock on Monday;;;\n\nStore;Product;End Inventory;\n0;7;1.200,5;\n1;nut;n/a;\n"
    table = read_table(file(text), Options())
    assert table.header == ["Store", "Product", "End Inventory"] and table.lines == [4, 5]
    assert history.matching(table.keys([0, 1])) == ["0 / 007", "1 / Nut"]
    np.testing.assert_equal(table.numbers(table.place("end_inventory")), [1200.5, NAN])
    assert table.place("due_1") is None


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("SKU,on_hand\n", "no rows"),
        ("SKU,on_hand\nA,1\nB,lots", "line 3 has 'lots'"),
        ("SKU,on_hand\nA,1\nB,1,200\nC,2", "line 3: has 3 fields"),
        ("SKU,on_hand,On hand\nA,1,2", "several columns are named"),
    ],
)
def test_a_faulty_item_file_is_refused_by_its_place(file, text, said):
    with pytest.raises(InputError, match=rf"other\.csv.*{said}"):
        table = read_table(file(text), Options())
        table.numbers(table.place("on_hand"))


def long_flags(title, yes, no):
    items = {"0,007": [yes, no, yes], "1,007": [yes, yes, yes], "1,Nut": [no, yes, no]}
    rows = [f"{d},{k},{v[i]}" for k, v in items.items() for i, d in enumerate(WEEKS.split(","))]
    return "\n".join([f"Week,Store,Product,{title}", *rows])


@pytest.mark.parametrize(
    "text",
    [
        f"Store,Product,{WEEKS}\n0,007,True,False,True\n1,007,True,True,True\n1,Nut,False,True,False",
        f"Product;Store;{WEEKS.replace(',', ';')}\nnut;1;0;1;0\n7;0;1;0;1\n7;1;1;1;1",
        f"Store,Product,2023-12-25,{WEEKS},2024-01-22\n0,7,n,y,n,y,n\n1,7,n,y,y,y,n\n1,Nut,y,n,y,n,y",
        long_flags("In stock", "TRUE", "FALSE"),
        long_flags("Available", 1, 0),
        long_flags("Lieferbar", "ja", "nein"),
    ],
    ids=range(6),
)
def test_in_stock_is_matched_by_item_and_date(history, file, text):
    flags = read_in_stock(file(text), history, Options())
    assert flags.table().tolist() == [[1, 0, 1], [1, 1, 1], [0, 1, 0]]
    assert not flags.log.warnings


def test_what_an_in_stock_file_lacks_is_unknown_and_listed(history, file):
    text = "Store,Product,2024-01-08,2024-01-15\n0,007,no,yes\n1,007,,yes\n9,Cog,yes,yes"
    flags = read_in_stock(file(text), history, Options())
    np.testing.assert_equal(flags.table(), [[NAN, 0, 1], [NAN, NAN, 1], [NAN] * 3])
    assert "'1 / Nut'" in flags.log.warnings[0] and "'9 / Cog'" in flags.log.warnings[1]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (SALES, "Write true or false"),
        (long_flags("Out of stock", 0, 1), "Mark what is in stock"),
        (long_flags("Stockout", 0, 1), "Mark what is in stock"),
        (long_flags("is_OOS", 0, 1), "Mark what is in stock"),
        (long_flags("In stock", 1, 0).replace("2024", "2018"), "none of the periods"),
        (f"Store,Product,{WEEKS}\n8,A,1,1,0\n9,B,1,0,1", "none of the items"),
    ],
    ids=range(6),
)
def test_a_wrong_in_stock_file_is_refused(history, file, text, said):
    with pytest.raises(InputError, match=rf"other\.csv.*{said}"):
        read_in_stock(file(text), history, Options())
