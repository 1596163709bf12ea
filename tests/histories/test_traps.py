"""Made-up files that a plausible guess would misread. A slash between spaces ends a line."""

import pandas as pd
import pytest

import stockpact
from stockpact.histories.options import Options
from stockpact.histories.reading import known, read_history


@pytest.fixture
def read(tmp_path):
    def call(text, **options):
        (tmp_path / "sales.csv").write_text(text.replace(" / ", "\n"), encoding="utf-8")
        history = read_history(tmp_path / "sales.csv", Options(**options))
        call.warnings = " ".join(history.log.warnings)
        return {name: known(values).tolist() for name, values in history.series.items()}

    return call


def dated(labels, header="Date,Qty"):
    return " / ".join([header, *(f"{label},{n}" for n, label in enumerate(labels, 1))])


def spaced(*days):
    return dated((pd.Timestamp("2024-01-01") + pd.to_timedelta(days, "D")).strftime("%Y-%m-%d"))


ONE_TO_SIX = {
    "newest month first": "Part,Mar,Feb,Jan,Dec,Nov,Oct / A,6,5,4,3,2,1",
    "weeks over New Year": "Part,W50,W51,W52,W1,W2,W3 / A,1,2,3,4,5,6",
    "bare weeks": "Part,50,51,52,1,2,3 / A,1,2,3,4,5,6",
    "compact days": "Hue,20240129,20240130,20240131,20240201,20240202,20240203 / A,1,2,3,4,5,6",
    "compact weeks": "Hue,202450,202451,202452,202501,202502,202503 / A,1,2,3,4,5,6",
    "years above months": "Part,2023,,,2024,, / ,Oct,Nov,Dec,Jan,Feb,Mar / A,1,2,3,4,5,6",
    "a year a row": "Year,Jan,Feb / 2022,1,2 / 2024,5,6 / 2023,3,4",
    "a year of quarters a row": "Year,Q1,Q2,Q3,Q4 / 2023,1,2,3,4 / 2024,5,6,,",
    "an item's year a row": "SKU,Year,Jan,Feb,Mar / A,2024,4,5,6 / A,2023,1,2,3",
    "a year a column": "Month,2024,2023 / Jan,4,1 / Feb,5,2 / Mar,6,3",
    "merged years": dated(["2023,Oct", ",Nov", ",Dec", "2024,Jan", ",Feb", ",Mar"], "Year,Month,Q"),
    "days over New Year": dated(["29-Dec", "30-Dec", "31-Dec", "1-Jan", "2-Jan", "3-Jan"]),
    "no leap day": dated(["26-Feb", "27-Feb", "28-Feb", "1-Mar", "2-Mar", "3-Mar"]),
    "a leap day": dated(["27-Feb", "28-Feb", "29-Feb", "1-Mar", "2-Mar", "3-Mar"]),
    "whole lines in quotes": " / ".join(f'"{x}"' for x in spaced(*range(6)).split(" / ")),
    "formula text": "Qty / " + " / ".join(f'="{n}"' for n in range(1, 7)),
    "a named total": dated("abcdef", "Name,Qty") + " / Total sales,21",
    "a running sum": "Week,Sales,Cumulative units / "
    + " / ".join(f"{n},{n},{n * (n + 1) // 2}" for n in range(1, 7)),
}


@pytest.mark.parametrize("trap", ONE_TO_SIX)
def test_the_periods_come_in_their_true_order(read, trap):
    assert list(read(ONE_TO_SIX[trap]).values()) == [[1, 2, 3, 4, 5, 6]]
    assert not read.warnings


@pytest.mark.parametrize("form", ["%b-%y", "%d-%b-%y", "%m/%d/%y"])
def test_twelve_months_over_new_year_are_not_days_of_the_month(read, form):
    months = pd.date_range("2023-07", periods=12, freq="MS").strftime(form)
    assert read(dated(months)) == {"Qty": list(range(1, 13))}


def test_a_first_row_of_decimals_is_not_a_header_of_dates(read):
    text = "Date,A,B / 2024-01-01,0.5,1.2 / 2024-01-02,1.1,0.3"
    assert read(text) == {"A": [0.5, 1.1], "B": [1.2, 0.3]}


def test_an_item_is_kept_though_it_looks_like_row_numbers_or_a_year(read):
    text = "Month,Bolts,Nuts / 2024-01,5,9 / 2024-02,6,2 / 2024-03,7,4"
    assert read(text) == {"Bolts": [5, 6, 7], "Nuts": [9, 2, 4]}
    assert read("Part,Jan,Feb / 2001,1,2 / 2002,3,4") == {"2001": [1, 2], "2002": [3, 4]}


@pytest.mark.parametrize("name", ["Total sales", "All items", "", "Range"])
def test_a_row_that_sums_the_others_is_left_out_or_flagged(read, name):
    items = read(f"Part,Jan-24,Feb-24,Mar-24 / A,1,2,3 / B,4,0,1 / {name},5,2,4")
    assert set(items) == {"A", "B"} | ({name} & {"Range"})
    assert ("sum of the other" in read.warnings) == (name == "Range")


FISCAL = [f"{2023 + n // 12},{(n + 3) % 12 + 1}" for n in range(24)]


@pytest.mark.parametrize(
    "text",
    [
        dated(FISCAL, "Fiscal Year,Month,Qty"),
        dated([*range(27, 53), *range(1, 27)], "Week,Qty"),
        dated(["Oct", "Nov", "Jan", "Feb"], "Month,Qty"),
        spaced(0, 7, 14, 21, 32, 35, 42, 49, 56, 63, 70),
        spaced(0, 28, 56, 91, 119, 147, 182),
        spaced(0, 14, 31, 45, 60, 74, 91),
    ],
    ids=["fiscal years", "weeks", "months", "a wrong day", "4-4-5", "half months"],
)
def test_dates_that_would_shuffle_or_pad_the_series_are_refused(read, text):
    with pytest.raises(stockpact.InputError, match=r"line \d+ has .*--date none"):
        read(text)
    assert read(text, date="none") == {"Qty": list(range(1, text.count(" / ") + 1))}


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Part,Jan-24,Feb-24,Mar-24,Arp-24 / A,1,2,3,4", "'Arp-24'"),
        ("Part,Jna-24,Feb-24,Mar-24,Apr-24 / A,1,2,3,4", "'Jna-24'"),
        ("Part,Jan-24,Feb-24,2024-03-01,Apr-24 / A,1,2,3,4", "'2024-03-01'"),
        ("Part,Jan,Jan,Feb,Feb / A,1,2,3,4", "'Jan' twice"),
        ("Part,Jan-24,Feb-24 / A,1,2 / B,1 pcs,2 pcs", "line 3 has '1 pcs'"),
        ("Week,Qty / 1,4 / 2,12² / 3,5", "line 3 has '12²'"),
        ("Month,Qty / 2024-01,4 kg / 2024-02,5 kg", "line 2 has '2024-01', '4 kg'"),
        ("Week,Qty / 1,-4 / 2,0 / 3,-5", "only negative"),
        ("Month,Revenue,Price / 2024-01,40,2 / 2024-02,50,2", "--value"),
    ],
)
def test_what_cannot_be_read_rightly_is_refused(read, text, said):
    with pytest.raises(stockpact.InputError, match=said):
        read(text)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Month,Price / 2024-01,4 / 2024-02,5", "'Price' does not sound"),
        ("Month,Bolts,Storage units / 2024-01,4,1 / 2024-02,5,1", "left out: 'Bolts'"),
        (
            dated(["2024-01,A,Red", "2024-01,A,Blue", "2024-02,A,Blue"], "Month,SKU,Type,Qty"),
            "were summed",
        ),
        (dated(["2024-01,1.23457E+12", "2024-02,1.23457E+12"], "Month,SKU,Qty"), "rounded"),
        (spaced(0, 3, 4, 20, 29), "Only 5 of 30"),
    ],
)
def test_a_doubtful_reading_is_a_warning(read, text, said):
    read(text)
    assert said in read.warnings


def test_a_ragged_list_is_bad_input():
    with pytest.raises(stockpact.InputError, match="no column of numbers"):
        stockpact.fit([[1, 2], [3]])


def test_fit_shows_the_total_in_full(cli, tmp_path):
    (tmp_path / "sales.csv").write_text("Qty\n10000.25\n1253.35\n")
    assert " 11,253.6 " in cli("fit", "sales.csv").out
