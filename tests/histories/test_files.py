"""The reader, on made-up files with the quirks of real ones."""

import datetime
import io
import random
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import stockpact
from stockpact.histories import reading
from stockpact.histories.cells import grid
from stockpact.histories.options import Options

DAYS = [datetime.date(2024, 1, 1) + datetime.timedelta(weeks=week) for week in range(8)]
SALES = {
    "Café": [1200.5, 980, 1010.25, 15, 0, 2300, 1150, 990],
    "Nut": [3, 0, 5, 8, 1, 2, 7, 4],
}
ROWS = [(day, item, SALES[item][week]) for week, day in enumerate(DAYS) for item in SALES]


def long_text(sep=",", date="%Y-%m-%d", number="{:g}".format, rows=ROWS):
    lines = [sep.join((day.strftime(date), item, number(qty))) for day, item, qty in rows]
    return "\n".join([sep.join(("Date", "Item", "Qty")), *lines]) + "\n"


def german(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


@pytest.fixture
def read(tmp_path):
    def call(content, **options):
        if isinstance(content, str | bytes):
            path = tmp_path / "sales.csv"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
            content = path
        history = reading.read_history(content, Options(**options))
        call.said = " ".join(history.log.notes + history.log.warnings)
        call.warnings, call.unit = history.log.warnings, history.unit
        return {name: reading.known(values).tolist() for name, values in history.series.items()}

    return call


CLEAN = long_text()
HEADER, *BODY = CLEAN.splitlines()
WIDE = "\n".join(
    ",".join(map(str, row)) for row in [["Part", *DAYS], *([k, *v] for k, v in SALES.items())]
)
SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": long_text("\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "one stray byte": CLEAN.encode().replace("é".encode(), b"\xe9", 1),
    "cr": CLEAN.replace("\n", "\r"),
    "crlf and ctrl-z": CLEAN.replace("\n", "\r\n") + "\x1a",
    "german": long_text(";", "%d.%m.%Y", german),
    "french": long_text(";", "%d/%m/%Y", lambda v: german(v).replace(".", "\u202f")),
    "american": long_text(",", "%m/%d/%y", '"${:,.2f}"'.format),
    "swiss": long_text(";", number=lambda v: f"{v:,}".replace(",", "'")),
    "bars and times": long_text("|", "%Y-%m-%dT09:30:00+01:00"),
    "month names": long_text(date='"%A, %B %d, %Y"'),
    "compact dates": long_text(date="%Y%m%d"),
    "iso weeks": long_text(date="%G-W%V"),
    "declared separator": "sep=;\n" + long_text(";"),
    "titles": "Sales report, weekly\n,,\nPrinted:,2024-03-01\n" + CLEAN,
    "two header rows": "When,What,How much\n" + CLEAN,
    "units": "\n".join([HEADER, "(ISO),(name),(units)", *BODY]),
    "footers": CLEAN + "Total,,7675.75\n,,\nSource: ERP, week 9, unaudited, v2\n",
    "bare total": CLEAN + ",,7675.75\n",
    "subtotals": CLEAN + "".join(f"{day},Total,9\n" for day in DAYS) + "Nut Total,,30\n",
    "repeated header": "\n".join([HEADER, *BODY[:5], HEADER, *BODY[5:]]),
    "no header": "\n".join(BODY),
    "empty rows": CLEAN.replace("\n", "\n\n , ,\n"),
    "letter case": CLEAN.replace(HEADER, " DATE , item , QTY").replace("Nut", "NUT ", 2),
    "decomposed accents": CLEAN.replace("é", "e\u0301", 3),
    "unsorted": long_text(date="%d/%m/%Y", rows=random.Random(1).sample(ROWS, len(ROWS))),
    "more columns": "\n".join([f"Price,{HEADER},Note", *(f"2.5,{x},ok" for x in BODY)]),
    "merged cells": long_text(
        rows=[
            (d, k * (d == DAYS[0]), q) for k in SALES for d, q in zip(DAYS, SALES[k], strict=True)
        ]
    ),
    "wide": WIDE,
    "wide with totals": "\n".join(
        [f"{line},{end}" for line, end in zip(WIDE.split("\n"), ("Total", 9, 9), strict=True)]
    )
    + "\nTOTAL,1,2,3,4,5,6,7,8,9",
    "an item a column": pd.DataFrame(SALES, DAYS).rename_axis("Week").to_csv(),
    "frame": pd.DataFrame(ROWS, columns=["when", "sku", "units"]),
    "indexed frame": pd.DataFrame(SALES, pd.DatetimeIndex(DAYS)),
    "wide frame": pd.DataFrame(SALES, pd.PeriodIndex(DAYS, freq="W")).T,
}


@pytest.mark.parametrize("quirk", SAVED)
def test_however_it_was_saved_the_figures_are_the_same(read, quirk):
    assert read(SAVED[quirk]) == SALES
    assert read.unit == "week"


@pytest.mark.parametrize(
    ("labels", "unit"),
    [
        ("Nov-98 Dec-98 Jan-99 Feb-99", "month"),
        ("Nov-99 Dec-99 Jan-00 Feb-00", "month"),
        ("Nov-68 Dec-68 Jan-69 Feb-69", "month"),
        ("1-11 1-12 2-01 2-02", "month"),
        ("11/2023 12/2023 01/2024 02/2024", "month"),
        ("2023M11 2023M12 2024M01 2024M02", "month"),
        ("Okt.2023 Nov.2023 Dez.2023 Jan.2024", "month"),
        ("31/12/2023 31/01/2024 29/02/2024 31/03/2024", "month"),
        ("01/11/2023 01/12/2023 01/01/2024 01/02/2024", "month"),
        ("11/01/2023 12/01/2023 01/01/2024 02/01/2024", "month"),
        ("Q3_23 Q4_23 Q1_24 Q2_24", "quarter"),
        ("2023Q3 2023Q4 2024Q1 2024Q2", "quarter"),
        ("3Q23 4Q23 1Q24 2Q24", "quarter"),
        ("2020-W52 2020-W53 2021-W01 2021-W02", "week"),
        ("45292 45299 45306 45313", "week"),
        ("30-Jan 31-Jan 1-Feb 2-Feb", "day"),
        ("W8 W9 W10 W11", "period"),
        ("2019 2020 2021 2022", "period"),
    ],
)
def test_labels_are_put_in_order_down_the_rows_and_across_the_columns(read, labels, unit):
    labels = labels.split()
    rows = [f"{labels[index]},{index + 5}" for index in (2, 0, 3, 1)]
    assert read("\n".join(["Period,Sales", *rows])) == {"Sales": [5, 6, 7, 8]}
    assert read.unit == unit
    assert read(f"Part,{','.join(labels)}\nA,5,6,7,8\nB,1,0,0,1") == {
        "A": [5, 6, 7, 8],
        "B": [1, 0, 0, 1],
    }


@pytest.mark.parametrize(
    "text",
    [
        "12.5\n7\n1300",
        "Sales\n12,5\n7\n1300",
        "Sales\n\n12.5\n7\n1,300\n\nTotal\nfrom the shop",
        "t,Sales\n1,12.5\n2,7\n3,1300",
        "1,12.5\n2,7\n3,1300",
        ",Sales\n0,12.5\n1,7\n2,1300",
        "Year,Month,Sales\n2024,Jan,1300\n2023,Nov,12.5\n2023,Dec,7",
        "Year;Week;Sales\n2023;51;12,5\n2023;52;7\n2024;1;1.300",
        "Year,Oct,Nov,Dec\n2023,12.5,7,1300",
        "Day (Monday, Tuesday);Rate;Sales\nMon;1;12.5\nTue;1;7\nWed;2;1300",
        pd.Series([12.5, 7, 1300]),
        [12.5, 7, 1300],
    ],
    ids=range(12),
)
def test_one_series(read, text):
    assert list(read(text).values()) == [[12.5, 7, 1300]]


def test_order_lines_are_summed_as_pandas_sums_them(read):
    rng = np.random.default_rng(0)
    lines = pd.DataFrame(
        {
            "Order": np.arange(400) + 70_000,
            "Order Date": pd.Timestamp("2024-01-03")
            + pd.to_timedelta(rng.integers(0, 150 * 24, 400), "h"),
            "Customer": rng.choice(list("abcd"), 400),
            "SKU": rng.choice(["X", "Y", "Z"], 400, p=[0.6, 0.38, 0.02]),
            "Quantity": rng.integers(1, 9, 400),
            "Unit Price": 2.5,
        }
    )
    for per, rule in ((None, "D"), ("week", "W"), ("month", "MS")):
        grouped = lines.groupby([pd.Grouper(key="Order Date", freq=rule), "SKU"])["Quantity"]
        table = grouped.sum().unstack(fill_value=0).asfreq(rule, fill_value=0)
        assert read(
            lines.to_csv(index=False, date_format="%d/%m/%Y %H:%M"), per=per
        ) == table.to_dict("list")
        assert "summed" in read.said


def test_weekends_are_not_zeros_in_a_file_of_working_days(read):
    days = pd.bdate_range("2024-01-01", periods=15)
    assert read(pd.Series(4, days)) == {"series": [4] * 15}
    assert read(pd.Series(4, days), per="day")["series"].count(0) == 4


def test_gaps_and_returns_are_reported(read):
    text = (
        "Month,Qty\n2024-01,5\n2024-02,n/a\n2024-04,7\n2024-04,-2\n2024-05,(3)\n2024-06,1\n2024-07,"
    )
    assert read(text) == {"Qty": [5, 0, 5, 0, 1]}
    for said in ("with an empty cell", "1 period with no row", "Returns exceed", "adds 3"):
        assert said in read.said
    assert read(text, gaps="skip") == {"Qty": [5, 5, 0, 1]}
    assert read(text, gaps="zero") == {"Qty": [5, 0, 0, 5, 0, 1, 0]}


def test_blanks_at_the_ends_of_a_row_are_not_zeros(read):
    assert read("Part,Jan-98,Feb-98,Mar-98,Apr-98\n101,0,2,,\n102,,0,0,1") == {
        "101": [0, 2],
        "102": [0, 0, 1],
    }


SCATTERED = "Date,Qty\n03/01/2024,1\n04/02/2024,2\n05/01/2024,3\n02/03/2024,4"


@pytest.mark.parametrize(
    ("text", "said", "options", "expected"),
    [
        (SCATTERED, "--date-order", {"date_order": "dmy", "per": "month"}, [4, 2, 4]),
        ("Week;Qty\n1;1.234\n2;2.345", "--decimal", {"decimal": ","}, [1234, 2345]),
        ("Week,Qty\n1,950\n2,1.020", "--decimal", {"decimal": ","}, [950, 1020]),
        ("Week\tQty\n1\t1,234\n2\t2,345", "--decimal", {"decimal": ","}, [1.234, 2.345]),
        ("a,b\n4,5\n2,9\n7,1", "--value", {"value": "B"}, [5, 9, 1]),
        ("12,5\n7,25\n3,5", "--decimal", {"decimal": ","}, [12.5, 7.25, 3.5]),
        (
            "Sent,Due,Qty\n2024-02-01,2024-02-02,1\n2024-02-02,2024-02-01,2",
            "--date",
            {"date": "due"},
            [2, 1],
        ),
        ("Month,Qty\nNov,1\nDec,2\nJan,3", "--date none", {"date": "none"}, [1, 2, 3]),
        ("Week,Qty\n1,1\n2,2\n1,3\n2,4", "--per period", {"per": "period"}, [4, 6]),
        ("Hue,Qty\nred,1\nred,2\nblue,3\nblue,4", "--item", {"item": "none"}, [1, 2, 3, 4]),
        (
            "Date,Qty\n" + "".join(f"2024-01-0{d},1\n" for d in range(1, 6)) + "2042-01-06,1",
            "line 7",
            {"gaps": "skip"},
            [1] * 6,
        ),
    ],
    ids=range(11),
)
def test_what_is_ambiguous_names_the_option_that_settles_it(read, text, said, options, expected):
    with pytest.raises(stockpact.InputError, match=said):
        read(text)
    assert list(read(text, **options).values()) == [expected]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "is empty"),
        ("Date,Qty\n", "no column of numbers"),
        (CLEAN.replace(",980", ",about 980"), "line 4 has 'about 980'"),
        (CLEAN.replace(",1200.5", ",about 1200"), "line 2 has 'about 1200'"),
        (CLEAN.replace(",980", ",inf"), "line 4 has 'inf'"),
        (CLEAN.replace(",980", ",1e99"), "over the limit"),
        (CLEAN.replace(",2300", ",2,300"), "line 12: has 4 fields"),
        (CLEAN.replace(",980", ',"9,8"'), "one decimal mark"),
        (CLEAN.replace("2024-01-08", "2024-13-08", 1), "line 4 has '2024-13-08'"),
        (CLEAN.replace("2024-01-08", "soon", 1), "line 4 has 'soon'"),
        (CLEAN.replace("Nut", '"Nut', 1), "quote"),
        ("Date,Qty\n13/01/2024,1\n01/14/2024,2", "not a date"),
        ("Part,Jan-98,Fbe-98,Mar-98,Apr-98\nA,1,2,3,4", "Fbe-98"),
        ("Part,Jan-98,Jan-98,Feb-98\nA,1,2,3", "twice"),
        (b"%PDF-1.7\n1 0 obj", "not a table"),
        (b"PK\x03\x04 and no more", "damaged"),
    ],
    ids=range(16),
)
def test_a_fault_is_refused_with_its_place(read, text, said):
    with pytest.raises(stockpact.InputError, match=rf"sales\.csv.*{said}"):
        read(text)


def test_another_code_page_is_flagged_and_can_be_named(read):
    data = CLEAN.replace("Café", "Чай").encode("cp1251")
    assert list(read(data).values()) == list(SALES.values())[::-1]
    assert "--encoding" in read.warnings[0]
    assert "Чай" in read(data, encoding="cp1251")


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_a_workbooks_only_table_is_found_and_two_need_a_name(read):
    table = [[], [None, "Date", "Item", "Qty"], *([None, *row] for row in ROWS)]
    assert read(workbook(Notes=[["Read me"]], Data=table)) == SALES
    with pytest.raises(stockpact.InputError, match="--sheet"):
        read(workbook(Old=table[:8], New=table))
    assert read(workbook(Old=table[:8], New=table), sheet="new") == SALES


def test_a_statistical_table_with_sections_and_footnotes(read):
    rows = [
        ["Monthly sales by kind of business"],
        ["Code", "Kind of Business"],
        [None, None, "Jan. 2020", "Feb. 2020", "Mar. 2020(p)", "TOTAL"],
        [None, "NOT ADJUSTED"],
        [451, "Books", 9, 5, 4, 18],
        [442, "Rugs", 3, "(S)", "(S)"],
        [None, "ADJUSTED"],
        [451, "Books", 6, 6, 6],
        ["(S) Suppressed"],
    ]
    expected = {"Books (NOT ADJUSTED)": [9, 5, 4], "Rugs": [3], "Books (ADJUSTED)": [6, 6, 6]}
    assert read(workbook(Sheet=rows)) == expected


def test_files_past_the_limits_are_refused_unread(read, tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(grid.MOST_BYTES + 1)
    with pytest.raises(stockpact.InputError, match="200 MB"):
        read(tmp_path / "big.csv")
    with pytest.raises(stockpact.InputError, match="5,000,000 rows"):
        read(b"1\n" * (grid.MOST_ROWS + 2))
    small = zipfile.ZipFile(io.BytesIO(workbook(Sheet=[[1], [2], [3]])))
    with zipfile.ZipFile(far := io.BytesIO(), "w") as archive:
        for name in small.namelist():
            archive.writestr(name, small.read(name).replace(b'r="A3"', b'r="XFD1048576"'))
    with pytest.raises(stockpact.InputError, match="cells"):
        read(far.getvalue())
