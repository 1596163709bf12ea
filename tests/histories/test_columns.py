"""Which column is which, in made-up exports with the headers that real ones have."""

import itertools
import re
import shlex
import sys

import numpy as np
import pandas as pd
import pytest

import stockpact
from stockpact.histories.formats import delimited
from stockpact.histories.options import Log, Options
from stockpact.histories.reading import read_history

NAMES = np.array(["Bun", "Cake", "Pie", "Tart"])


def made_up(shape):
    """Columns to choose from, for sales a line, or for a row a week, item and perhaps shop."""
    rng = np.random.default_rng(0)
    if shape == "lines":
        seconds = np.sort(rng.integers(0, 40 * 86400, 400))
        item, shop = rng.integers(4, size=400), rng.integers(3, size=400)
    else:
        rows = itertools.product(range(60), range(4), range(3 if shape == "shops" else 1))
        week, item, shop = np.array(list(rows)).T
        seconds = week * 7 * 86400
    count, when = len(item), pd.Timestamp("2024-01-01") + pd.to_timedelta(seconds, "s")
    units = rng.integers(1, 6, count)
    return {
        "date": when.strftime("%Y-%m-%d"),
        "stamp": when.strftime("%Y-%m-%d %H:%M"),
        "unix": 1_704_067_200 + seconds,
        "later": (when + pd.to_timedelta(rng.integers(1, 5, count), "D")).strftime("%Y-%m-%d"),
        "year": when.year,
        "month": when.month,
        "name": NAMES[item],
        "code": 101 + item,
        "shop": 1 + shop,
        "town": np.array(["Bath", "Leeds", "York"])[shop],
        "units": units,
        "price": 2.25 + item,
        "money": (2.25 + item) * units,
        "whole price": 20 + 10 * item,
        "whole money": (20 + 10 * item) * units,
        "receipt": 5000 + np.arange(count) // 2,
        "other": rng.integers(100, 9000, count),
        "flag": rng.integers(2, size=count),
        "text": rng.choice(["aa", "bb"], count),
    }


@pytest.fixture
def export(tmp_path):
    def call(shape, header):
        """`header` is like 'Day=date|Qty=units'. Gives the file and the columns."""
        columns, path = made_up(shape), tmp_path / "sales.csv"
        pairs = (part.split("=") for part in header.split("|"))
        pd.DataFrame({name: columns[kind] for name, kind in pairs}).to_csv(path, index=False)
        return path, pd.DataFrame(columns)

    return call


def totals(path, **options):
    history = read_history(path, Options(**options))
    return sorted(float(np.nansum(values)) for values in history.series.values())


EXPORTS = [
    ("lines", "ORDERNUMBER=receipt|QUANTITYORDERED=units|SALES=money|ORDERDATE=date|SKU=name"),
    ("lines", "Ship Date=later|Order Date=date|Product ID=code|Sales=money|Quantity=units"),
    ("lines", "Location=town|Paid at=later|Created at=stamp|Lineitem sku=name|Lineitem qty=units"),
    ("lines", "Branch=town|Product line=name|Unit price=price|Quantity=units|Date=date"),
    ("lines", "Product=name|Date=date|Amount=other|Boxes=units"),
    ("lines", "Date=date|Items=name|DayType=text|QuantityPerUnit=other|Quantity=units"),
    ("lines", "Date=date|Item sold=name|Available Quantity=other|Sales=units"),
    ("lines", "timestamp=unix|item_id=code|qty=units"),
    ("lines", "Data=date|Towar=name|Paragon=receipt|Sprzedano=units|Kwota=money"),
    ("lines", "Date=date|Product=name|Sales=money|Each=price|N=units"),
    ("weeks", "Week=date|Product=name|Target Units=other|Actual=units"),
    ("weeks", "Week=date|Product=name|Units sold last year=other|Units LY=other|Units=units"),
    ("weeks", "Week=date|Material=code|Qty Shipped=other|Qty Ordered=units"),
    ("weeks", "Store=code|Date=date|Weekly_Sales=units|IsHoliday=flag|Customers=other"),
    ("weeks", "ANO=year|MÊS=month|PRODUTO=name|VENDAS=units"),
    ("shops", "date=date|store=shop|item=code|sales=units"),
]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("shape", "header"), EXPORTS)
def test_units_are_found_in_any_order_of_the_columns(export, shape, header, order):
    path, sales = export(shape, "|".join(header.split("|")[::order]))
    history = read_history(path, Options())
    assert totals(path) == sorted(sales.groupby("name").units.sum())
    assert history.labels()[0] in ("2024-01-01", "2024-01")


@pytest.mark.parametrize(
    "header",
    [
        "Date=date|Ticket=receipt|Item=name",
        "Date=date|Nr=receipt|Items=name|Table type=text",
        "Date=stamp|Item=name",
        "Date=date|Item=name|Price=price",
    ],
)
def test_a_till_without_quantities_counts_its_lines(export, header):
    path, sales = export("lines", header)
    assert totals(path) == totals(path, count_rows=True) == sorted(sales.name.value_counts())
    assert "--count-rows" in " ".join(read_history(path, Options()).log.warnings)
    assert not read_history(path, Options(count_rows=True)).log.warnings


@pytest.mark.parametrize(
    ("shape", "header"),
    [
        ("lines", "Date=date|Product=name|Sales=money"),
        ("lines", "Date=date|Product=name|Amount=whole money"),
        ("lines", "Date=date|Product=name|Total=money"),
        ("weeks", "Date=date|Product=name|Sales=whole money|Price=whole price"),
    ],
)
def test_money_is_never_summed_in_silence(export, shape, header):
    path, _ = export(shape, header)
    assert re.search("money|--count-rows", " ".join(read_history(path, Options()).log.warnings))


def offered(text):
    return [shlex.split(found) for found in re.findall(r'--[a-z-]+(?: "[^"]+"| [\w,]*\w)?', text)]


@pytest.mark.parametrize(
    ("shape", "header", "by", "summed"),
    [
        ("shops", "date=date|store=shop|item=code|sales=units", ["shop", "code"], "units"),
        ("weeks", "Date=date|SKU=name|Units Purchased=other|Sales=units", ["name"], "units"),
        ("weeks", "Date=date|SKU=name|Shop sales=units|Web sales=other", ["name"], "units"),
        ("lines", "Date=date|Dish=name|Cover=other", ["name"], None),
        ("lines", "Date=date|Aisle=text|Thing=name|Qty=units", ["text"], "units"),
    ],
)
def test_the_option_that_a_message_offers_gives_the_other_reading(
    export, cli, shape, header, by, summed
):
    path, sales = export(shape, header)
    groups = sales.groupby(by)
    right = sorted(groups[summed].sum() if summed else groups.size())
    first = cli("fit", path, "--json")
    said = first.err if first.status else " ".join(first.json["warnings"])
    readings = []
    for option in offered(said):
        done = cli("fit", path, *option[: 1 if option[0] == "--count-rows" else 2], "--json")
        assert not done.status, option
        readings.append(sorted(item["total"] for item in done.json["series"].values()))
    assert right in readings


def test_the_other_date_is_offered(export, cli):
    path, sales = export("lines", "Ship Date=later|Order Date=date|SKU=name|Qty=units")
    (option,) = offered(" ".join(cli("fit", path, "--json").json["warnings"]))
    assert f"from {sales.later.min()} to" in " ".join(cli("fit", path, *option).out.split())


def test_calendar_columns_are_no_items(export):
    path, sales = export("weeks", "date=date|Zinc=units|Iron=other|Year=year|Month=month")
    pd.read_csv(path)[::4].to_csv(path, index=False)
    assert totals(path) == [sales.units[::4].sum(), sales.other[::4].sum()]


def test_columns_can_be_ignored_and_dates_joined(export, cli):
    path, sales = export("weeks", "A=year|B=month|SKU=name|N1=other|N2=flag|X=units|Z=other")
    done = cli("fit", path, "--ignore", "n*", "--ignore", "Z", "--date", "B,A", "--json").json
    assert done["period"] == "month"
    assert done["series"]["Pie"]["total"] == sales.units[sales.name == "Pie"].sum()
    assert "unknown column 'Q*'" in cli("fit", path, "--ignore", "Q*").err


def test_weeks_are_told_from_the_figures_beside_them(tmp_path):
    path = tmp_path / "sales.csv"
    path.write_text("Code,W0,W1,W2,MAX,Share 0,Share 1\nA,4,8,6,8,0.5,1.0\nB,1,0,4,4,0.25,0.1")
    assert totals(path) == totals(path, layout="wide") == [5, 18]
    path.write_text(path.read_text().replace("\nA", "\n,(pcs),(pcs),(pcs),,,\nA"))
    assert totals(path) == [5, 18]


def test_days_that_may_be_months_are_a_warning(tmp_path):
    path = tmp_path / "sales.csv"
    path.write_text("Date,Qty\n" + "".join(f"0{day}/03/2024,{day}\n" for day in range(4, 8)))
    assert "--date-order dmy" in read_history(path, Options()).log.warnings[0]
    assert read_history(path, Options(date_order="dmy")).unit == "day"


def test_a_late_launch_has_no_zeros_before_it():
    months = pd.period_range("2023-01", periods=24, freq="M").astype(str)
    rows = [(m, "New", 9) for m in months[18:]] + [(m, "Slow", 1) for m in months[3::5]]
    sales = pd.DataFrame(rows, columns=["Month", "SKU", "Qty"])
    series = read_history(sales, Options()).series
    assert series["New"].tolist() == [9] * 6 and len(series["Slow"]) == 21
    assert len(read_history(sales, Options(gaps="zero")).series["New"]) == 21


def test_dates_that_are_missing_or_all_alike_are_named(export):
    path, sales = export("weeks", "Date=date|SKU=name|Qty=units")
    text = path.read_text()
    path.write_text(text.replace("2024-01-08", "NA", 1))
    assert sum(totals(path)) == sales.units.sum() - sales.units[4]
    assert "no date left out (line 6)" in read_history(path, Options()).log.warnings[0]
    path.write_text(re.sub(r"20\d\d-\d\d-\d\d", "2024-03-04", text))
    with pytest.raises(stockpact.InputError, match="the whole file covers one day"):
        totals(path)
    path.write_text("Date,Qty\nspring,4\nsummer,9\nautumn,2")
    assert "No dates could be read" in read_history(path, Options()).log.warnings[0]


def test_parquet_reads_as_its_csv_does(export):
    pytest.importorskip("pyarrow")
    path, _ = export("weeks", "ds=date|unique_id=name|y=units")
    packed = path.with_suffix(".parquet")
    pd.read_csv(path, parse_dates=["ds"]).to_parquet(packed)
    assert (read_history(packed, Options()).table() == read_history(path, Options()).table()).all()
    packed.write_bytes(packed.read_bytes()[:300])
    with pytest.raises(stockpact.InputError, match="not a readable Parquet"):
        totals(packed)


def test_parquet_names_its_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    (tmp_path / "sales.parquet").write_bytes(b"PAR1\0PAR1")
    with pytest.raises(stockpact.InputError, match=r"stockpact\[parquet\]"):
        totals(tmp_path / "sales.parquet")


def test_large_files_give_the_same_cells_by_the_quick_way(monkeypatch):
    rng = np.random.default_rng(0)
    cells = ["1", "007", "2.50", "NA", "", " a", "b ", '"c"', '"d,e"', '"f\ng"', 'h"i', "é", "#"]

    def read(text, large):
        monkeypatch.setattr(delimited, "_LARGE", large)
        try:
            grid = delimited.read_text(text.encode(), Options(), Log())
        except stockpact.InputError as error:
            return str(error), False
        columns = [grid.column(i, "", 1).texts().tolist() for i in range(grid.cells.shape[1])]
        return (grid.head, columns, grid.lines.tolist()), bool(grid.coded)

    quick = 0
    for _ in range(300):
        rows = (rng.choice(cells, rng.choice([3] * 20 + [0, 2, 4])) for _ in range(3))
        text = "\n".join(["a,b,c", "1,2,3", *map(",".join, rows)]) + rng.choice(["", "\n"])
        (slow, _), (fast, used) = read(text, 10**9), read(text, 0)
        assert slow == fast, text
        quick += used
    assert quick > 20
