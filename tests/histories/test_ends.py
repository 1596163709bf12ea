"""Made-up files whose ends, dates or rows are not what they seem, and the remedies offered."""

import datetime
import re

import numpy as np
import pandas as pd
import pytest

from stockpact import InputError
from stockpact.histories.availability import read_in_stock
from stockpact.histories.options import Options
from stockpact.histories.reading import read_history

MONDAYS = pd.date_range("2023-01-02", periods=20, freq="7D")


def long(dates, units=20, items="AB"):
    rows = [(str(date.date()), item, units) for date in dates for item in items]
    return pd.DataFrame(rows, columns=["date", "sku", "qty"])


def wide(dates, values):
    labels = dates.strftime("%Y-%m-%d") if isinstance(dates, pd.DatetimeIndex) else dates
    return pd.DataFrame([values, values], pd.Index(["A", "B"], name="sku"), labels)


def read(frame, whole=True, **options):
    history = read_history(frame, Options(**options), whole=whole)
    return history, " ".join(history.log.warnings)


def offered(text):
    return re.search(r"--until ([\d-]+)", str(text))[1]


@pytest.mark.parametrize(("per", "code"), [("week", "W"), ("month", "M")])
@pytest.mark.parametrize("closed", [(), (5, 6), (6,), (0,)])
def test_only_whole_periods_are_kept(per, code, closed):
    rng = np.random.default_rng(len(closed))
    year = pd.date_range("2022-12-01", "2023-12-31")
    year = year[~year.day_of_week.isin(closed)]
    full = pd.Series(1, year).groupby(year.to_period(code)).sum()
    for _ in range(5):
        days = year[rng.integers(35, 70) : -rng.integers(35, 70)]
        seen = pd.Series(1, days).groupby(days.to_period(code)).sum()
        whole = seen >= 0.95 * full[seen.index]
        history, said = read(long(days, 1), per=per)
        assert history.series["A"].tolist() == seen[whole].tolist()
        assert history.starts["A"] == (not whole.iloc[0])
        assert ("part of its last" in said) == history.ends_in_part == (not whole.iloc[-1])


def test_a_partial_period_can_be_left_out_or_called_whole():
    sales = long(pd.date_range("2023-01-02", periods=7 * 6 + 2))
    kept, said = read(sales, whole=False, per="week")
    assert kept.series["A"][-1] == 40
    cut, said = read(sales, whole=False, per="week", until=offered(said))
    assert cut.series["A"].tolist() == [140] * 6 and not said
    whole, said = read(sales, per="week", until=offered(read(sales, per="week")[1]))
    assert whole.series["A"][-1] == 40 and not said
    assert read(sales, per="week", until=datetime.date(2023, 2, 1))[0].periods == 4
    with pytest.raises(InputError, match="no whole week"):
        read(long(pd.date_range("2023-01-04", periods=8)), per="week")


@pytest.mark.parametrize(("step", "last"), [("ME", "2023-11-12"), ("W-SUN", "2023-03-10")])
def test_a_last_date_that_breaks_step_is_a_partial_period(step, last):
    sales = long([*pd.date_range("2023-01-01", periods=10, freq=step), pd.Timestamp(last)])
    history, said = read(sales)
    assert history.periods == 10
    assert read(sales, until=offered(said))[0].periods == 11


@pytest.mark.parametrize(
    "labels",
    [
        MONDAYS,
        pd.date_range("2022-01-01", periods=20, freq="ME"),
        pd.date_range("2019-01-01", periods=20, freq="QS"),
        [f"W{week}" for week in range(11, 31)],
    ],
    ids=range(4),
)
@pytest.mark.parametrize("tail", [[0] * 6, [0], [0, 0, np.nan], [30]])
def test_a_hollow_end_is_doubted_and_the_remedy_cuts_it(labels, tail):
    sales = wide(labels, [100] * (20 - len(tail)) + tail)
    history, said = read(sales, until=offered(read(sales)[1]))
    assert history.table().tolist() == [[100] * (20 - len(tail))] * 2 and not said


def test_zeros_that_have_come_before_are_not_doubted():
    for values in ([90, 80, 0, 0, 0] * 4, [0, 1, 0, 0, 2, 1, 0, 1, 0, 0] * 2):
        assert not read(wide(MONDAYS, values))[1]


def test_empty_future_periods_are_left_out():
    sales = wide(MONDAYS, [5] * 14 + [np.nan] * 6)
    history, said = read(sales)
    assert history.periods == 14 and "--gaps zero" in said
    assert read(sales, gaps="zero")[0].periods == 20


@pytest.mark.parametrize("typos", [["2024-03-04"], ["2023-08-08"], ["2024-03-04", "2025-01-07"]])
def test_a_mistyped_date_is_refused_and_the_remedy_cuts_it(typos):
    sales = pd.concat([long(MONDAYS), long(pd.to_datetime(typos), 5, "C")], ignore_index=True)
    with pytest.raises(InputError, match=typos[0]) as refusal:
        read(sales)
    history, said = read(sales, until=offered(refusal.value))
    assert history.table().tolist() == [[20] * 20] * 2 and not said
    assert typos[0] in read(sales, gaps="skip")[1]


def test_early_and_near_strays_are_named_too():
    with pytest.raises(InputError, match="2022-03-07"):
        read(long([pd.Timestamp("2022-03-07"), *MONDAYS], items="A"))
    assert "'2023-06-12', 4 periods from" in read(long([*MONDAYS, pd.Timestamp("2023-06-12")]))[1]


def test_dates_that_are_merely_sparse_are_not_refused():
    rng = np.random.default_rng(0)
    for _ in range(40):
        days = pd.date_range("2023-01-01", periods=200)[rng.random(200) < rng.uniform(0.1, 0.9)]
        read(long(days, 1, "A"), per="day")


@pytest.mark.parametrize("until", ["soon", "2023-13", "2022-01-01", "2024-01-01", 5])
def test_a_wrong_until_is_refused(until):
    with pytest.raises(InputError, match="--until"):
        read(long(MONDAYS), until=until)


@pytest.mark.parametrize("label", ["2021-01-04", "Jan-24", "2024-W05"])
def test_one_column_of_sales_is_called_one_period(label):
    with pytest.raises(InputError, match=f"covers one period, {label}"):
        read(wide([label], [5]))


def out_of_stock(flags, sales=MONDAYS):
    found = read_in_stock(flags, read(wide(sales, [9] * len(sales)))[0], Options())
    return np.flatnonzero(found.table()[0] == 0).tolist(), " ".join(found.log.warnings)


@pytest.mark.parametrize("off", [-6, -1, 3, 4, 6])
def test_in_stock_dates_a_few_days_off_are_paired_or_refused(off):
    dates, flags = MONDAYS + pd.Timedelta(days=off), [1] * 17 + [0, 0, 1]
    periods, said = out_of_stock(wide(dates, flags))
    assert periods == [17, 18] and "paired in order" in said
    with pytest.raises(InputError, match="same dates"):
        out_of_stock(wide(dates[5:], flags[5:]))


def test_in_stock_quarters_may_be_dated_by_their_other_end():
    starts, ends = (pd.date_range("2021-01-01", periods=8, freq=step) for step in ("QS", "QE"))
    flags = [1, 1, 0, 1, 1, 1, 1, 1]
    assert out_of_stock(wide(starts, flags), ends)[0] == [2]
    assert out_of_stock(wide(ends, flags), starts)[0] == [2]


@pytest.mark.parametrize("weekday", range(7))
@pytest.mark.parametrize("dated_by", [0, 6])
def test_daily_flags_fall_in_the_week_that_holds_them(weekday, dated_by):
    days = pd.date_range(MONDAYS[0], periods=42)
    flags = wide(days, [int(day != 21 + weekday) for day in range(42)])
    assert out_of_stock(flags, days[dated_by::7]) == ([3], "")


def marked(column, sale, other, units=7):
    parts = long(MONDAYS).assign(**{column: sale}), long(MONDAYS, units).assign(**{column: other})
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize(
    ("column", "sale", "other"),
    [
        ("Status", "Shipped", "Cancelled"),
        ("Order status", "Partially refunded", "Cancelled by customer"),
        ("Transaction Type", "Sale", "Return"),
        ("Type", "Purchase", "Refund"),
        ("Type", "Sale", "Receipt"),
        ("Measure", "Actual", "Sales forecast"),
        ("Vorgang", "Verkauf", "Storno"),
        ("Cancelled", "no", "yes"),
        ("is_return", 0, 1),
    ],
)
def test_rows_that_are_no_sale_are_left_out(column, sale, other):
    sales = marked(column, sale, other)
    history, said = read(sales)
    assert history.table().tolist() == [[20] * 20] * 2 and f"'{column}' is '{other}'" in said
    alone = sales[sales.sku == "A"].drop(columns="sku")
    assert read(alone)[0].table().tolist() == [[20] * 20]
    assert read(sales, ignore=column)[0].table().tolist() == [[27] * 20] * 2


@pytest.mark.parametrize(
    ("column", "sale", "other", "units"),
    [
        ("Type", "Sale", "Return", -7),
        ("Payment type", "Cash", "Transfer", 7),
        ("Customer type", "New", "Return", 7),
        ("Category", "Pipe", "Return valve", 7),
        ("Transaction type", "Invoice", "Sales Receipt", 7),
    ],
)
def test_rows_that_only_sound_so_still_count(column, sale, other, units):
    assert read(marked(column, sale, other, units))[0].series["A"].tolist() == [20 + units] * 20


def test_a_status_that_is_not_understood_is_named():
    assert "whatever their 'Status', such as 'Z9'" in read(marked("Status", "Shipped", "Z9"))[1]


def test_large_takings_are_no_multiple_of_any_price():
    rng = np.random.default_rng(0)
    sales = long(MONDAYS).drop(columns="qty").assign(price=rng.uniform(2, 4, 40).round(3))
    assert "multiple" not in read(sales.assign(sales=rng.uniform(1e6, 2e6, 40).round(2)))[1]
    assert "multiple" in read(sales.assign(sales=sales.price * rng.integers(1, 10**6, 40)))[1]
