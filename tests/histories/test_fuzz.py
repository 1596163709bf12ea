"""The reader, on seeded random files."""

import csv
import io
import json
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stockpact
from stockpact.analysis.catalogue.fits import fit
from stockpact.analysis.records.encoding import to_json
from stockpact.histories.options import Options
from stockpact.histories.reading import known, read_history

fuzzed = settings(max_examples=120, derandomize=True)

DAYS = ["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%d-%b-%y", "%Y%m%d"]
DATE_FORMATS = {"D": DAYS, "7D": [*DAYS, "%G-W%V"], "MS": [*DAYS, "%b-%y", "%Y-%m", "%B %Y"]}
ITEMS = ["Café", "Nut, M8", "A-100", 'Pipe 3"', "10452", "Größe 2", "bolt;long"]
TITLES = [["Sales report"], ["Printed:", "2024-03-01"], ["Made up, in units; all shops"], []]
FOOTERS = [["Source: made up"], ["Page 1 of 1"], []]
SCRAPS = [
    *(bytes([byte]) for byte in b"\n\r\t\0\xff\"',;|.-/ (0"),
    *(text.encode() for text in ("Total", "n/a", "1e308", "Jan", "Q5", "0000", "9" * 30, "²", "٣")),
    *(text.encode() for text in ("2024", "W53", "Year", "Week", "Date", "SKU", "sep=", "\n\n")),
]
OPTIONS = st.dictionaries(st.sampled_from(["value", "item", "date"]), st.sampled_from("123"))
ENDS = [
    "2024-01",
    "2010-06-15",
    "1998",
    "0",
    "3",
    "-1",
    "9" * 30,
    "0001-01-01",
    "9999-12-31",
    "²",
    "",
]
FURTHER = st.fixed_dictionaries(
    {},
    optional={
        "count_rows": st.booleans(),
        "ignore": st.lists(
            st.sampled_from(["*", "Q*", "Item", "Date", "2", "[", "", "*20*"]), max_size=2
        ),
        "date": st.sampled_from(["Year,Month", "Year,Week", "1,2", "1,1", "3,2,1", ",", "Date,"]),
        "until": st.sampled_from(ENDS),
    },
)
SETTINGS = st.sampled_from(
    [
        *({"per": per} for per in ("day", "week", "month", "year", "period")),
        *({"gaps": "zero"}, {"gaps": "skip"}, {"layout": "wide"}, {"layout": "long"}),
        *({"date": "none"}, {"item": "none"}, {"decimal": ","}, {"date_order": "dm"}),
    ]
)


@st.composite
def saved_tables(draw):
    """Each item's sales, and the bytes of a file that holds them."""

    def one_of(*choices):
        return draw(st.sampled_from(choices))

    rng, step = np.random.default_rng(draw(st.integers(0, 2**32))), one_of(*DATE_FORMATS)
    start = pd.Timestamp("1998-01-01") + pd.Timedelta(days=int(rng.integers(10_000)))
    days = pd.date_range(start, periods=rng.integers(4, 30), freq=step)
    labels = days.strftime(one_of(*DATE_FORMATS[step])).tolist()
    scale, places = one_of(2, 40, 3000, 2e6), one_of(0, 0, 1, 2)
    sales = {
        item: (scale * rng.random(len(days))).round(places).tolist()
        for item in draw(st.lists(st.sampled_from(ITEMS), min_size=1, max_size=4, unique=True))
    }
    grouping, marks = one_of("", ","), str.maketrans(",.", one_of(",.", ".,", " ,"))

    def spelt(value):
        return f"{value:{grouping}.{places}f}".translate(marks)

    layout = one_of("long", "wide", "an item a column")
    if layout == "long":
        header = ["Date", "Item", "Qty"]
        rows = [[x, item, spelt(sales[item][t])] for t, x in enumerate(labels) for item in sales]
        total = ["Total", "", spelt(np.sum(list(sales.values())))]
    elif layout == "wide":
        header, rows = ["Item", *labels], [[k, *map(spelt, v)] for k, v in sales.items()]
        total = ["Total", *map(spelt, np.sum(list(sales.values()), axis=0))]
    else:
        header = ["Date", *sales]
        rows = [[x, *(spelt(v[t]) for v in sales.values())] for t, x in enumerate(labels)]
        total = ["Total", *(spelt(sum(v)) for v in sales.values())]
    rows = one_of(rows, rows[::-1], [rows[i] for i in rng.permutation(len(rows))])
    above, below = (draw(st.lists(st.sampled_from(x), max_size=2)) for x in (TITLES, FOOTERS))
    rows = [*above, header, *rows, *[total] * one_of(0, 1), *below]
    if one_of(False, True):
        rows = [row + [""] * (len(header) - len(row)) for row in rows]
    csv.writer(
        text := io.StringIO(),
        delimiter=one_of(*",;\t|"),
        lineterminator=one_of("\n", "\r\n", "\r"),
        quoting=one_of(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
    ).writerows(rows)
    return sales, text.getvalue().encode(one_of("utf-8", "utf-8-sig", "utf-16", "cp1252"))


def workbook():
    book = openpyxl.Workbook()
    for row in [["Week", "Qty"], *([week, week**2] for week in range(1, 9))]:
        book.active.append(row)
    book.save(saved := io.BytesIO())
    # Without the times of saving, so that every run damages the same bytes.
    with zipfile.ZipFile(saved) as parts, zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name in parts.namelist():
            if name != "docProps/core.xml":
                archive.writestr(zipfile.ZipInfo(name), parts.read(name), zipfile.ZIP_DEFLATED)
    return file.getvalue()


@st.composite
def damaged(draw, files):
    data = draw(files)
    for _ in range(draw(st.integers(0, 4))):
        start = draw(st.integers(0, len(data)))
        end = start + draw(st.sampled_from([0, 0, 1, 3, 20, len(data)]))
        data = data[:start] + draw(st.sampled_from([b"", *SCRAPS])) + data[end:]
    return data


CELLS = st.sampled_from(
    [
        *("", "", "0", "1", "2", "3", "-4", "1.500", "2023", "2024", "45292", "n/a", "A", "Total"),
        *("Year", "Month", "Week", "Date", "SKU", "Qty", "Jan", "Feb", "Dec", "Q1", "Q2", "W1"),
        *("W52", "2024-01", "2024-02", "1/2/24", "29-Feb"),
    ]
)
FILES = {
    "bytes": st.binary(max_size=200),
    "scraps": st.lists(st.sampled_from(SCRAPS), max_size=40).map(b"".join),
    "cells": st.lists(st.lists(CELLS, min_size=1, max_size=5).map(",".join), max_size=7).map(
        lambda lines: "\n".join(lines).encode()
    ),
    "tables": damaged(saved_tables().map(lambda table: table[1])),
    "workbooks": damaged(st.just(workbook())),
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "sales.csv"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", FILES)
@fuzzed
@given(data=st.data(), options=st.one_of(st.just({}), OPTIONS, SETTINGS, FURTHER))
def test_any_file_gives_finite_figures_or_an_input_error(path, kind, data, options):
    path.write_bytes(data.draw(FILES[kind]))
    try:
        history = read_history(path, Options(**options))
        json.dumps(to_json(fit(history)), allow_nan=False)
    except stockpact.InputError as error:
        assert "sales.csv" in str(error)
    else:
        for values in map(known, history.series.values()):
            assert np.isfinite(values).all() and (values >= 0).all()


@fuzzed
@given(table=saved_tables())
def test_however_a_table_is_saved_it_reads_the_same_or_asks_for_an_option(path, table):
    sales, data = table
    path.write_bytes(data)
    try:
        history = read_history(path, Options())
    except stockpact.InputError as error:
        assert "--decimal" in str(error) or "--date-order" in str(error)
    else:
        found = {name: values.tolist() for name, values in history.series.items()}
        # 1.234 alone may be either; the reader then says which it took.
        assert found == sales or "--decimal" in " ".join(history.log.warnings)
