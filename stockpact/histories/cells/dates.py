"""A column of dates, with one order of day, month and year for all its cells."""

import datetime
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from stockpact.errors import InputError
from stockpact.histories.cells.calendars import Calendar, iso, months_of
from stockpact.histories.cells.grid import Cell, Column, Rows
from stockpact.histories.cells.kinds import number_in
from stockpact.histories.cells.labels import MONTHS, Label, parse_label
from stockpact.histories.cells.periods import Partial, Periods, periods_of
from stockpact.histories.options import Log, Options

_ORDERS = {
    "ym": "year, then month",
    "my": "month, then year",
    "dmy": "day first",
    "mdy": "month first",
    "ymd": "year first",
    "dm": "day, then month",
    "md": "month, then day",
}
_EPOCH = datetime.date(1970, 1, 1).toordinal()
_LEAP_DAY = datetime.date(2000, 2, 29).toordinal() - _EPOCH
_SERIAL_EPOCH = 25_569
"""What spreadsheets call 1 January 1970."""


@dataclass
class Dated:
    """Each row's period, from 0."""

    index: Rows
    unit: str
    cyclic: bool = False
    """Whether the labels have no year, and so may come round again."""
    calendar: Calendar = field(default_factory=Calendar)
    days: Rows | None = None
    """The date of each distinct label, from 1970, where the labels have a year."""
    partial: Partial = field(default_factory=Partial)

    @staticmethod
    def of(periods: Periods, column: Column) -> "Dated":
        calendar, index = periods.calendar, periods.index[column.codes]
        if not calendar.dated:
            return Dated(index, periods.unit, False, calendar)
        return Dated(index, periods.unit, False, calendar, periods.days, periods.partial)

    def ending(self, period: int) -> str:
        """What `--until` takes to make this period the last."""
        calendar = self.calendar
        if not calendar.dated:
            return calendar.label(period) if calendar.scale == "count" else str(period + 1)
        if calendar.scale == "month" and (calendar.step == 1 or not calendar.summed):
            return calendar.label(period)
        if calendar.summed or self.days is None:
            return iso(calendar.day(period + 1) - 1)
        return iso(int(self.days[calendar.period_of(self.days) <= period].max()))


def label_of(cell: Cell) -> Label | None:
    """A bare number is a label too, once it is known to stand among dates."""
    value = number_in(cell, ".")
    if value is None and isinstance(cell, str) and " " in cell:
        value = number_in(cell, ",")
    if value is not None and 0 <= value < 1e8 and (value % 1 == 0 or 20_000 < value < 80_000):
        return Label("count", (str(int(value)),))
    return parse_label(cell) if isinstance(cell, str) else None


def labels_in(cells: Iterable[Cell]) -> list[Label]:
    """The labels of those cells that have one."""
    return [label for label in map(label_of, cells) if label]


def read_dates(column: Column, options: Options, log: Log) -> Dated:
    labels = _decoded(labels_in(column.distinct), column.name)
    forms = [(label.form, len(label.parts)) for label in labels]
    if len(set(forms)) > 1:
        odd = column.first(next(code for code, form in enumerate(forms) if form != forms[0]))
        raise InputError(
            f"{column.cite(0)}, but {column.cite(odd)}. Write all dates alike.", column.name
        )
    form = labels[0].form
    if form == "date":
        periods = _best_reading(column, labels, options, log)
    elif form in ("count", "name"):
        return _without_year(column, labels, options)
    else:
        year = _year_reader([label.parts[0] for label in labels])
        days = [_first_day(form, year(y), int(number)) for _, (y, number) in labels]
        periods = periods_of(np.array(days), options.per)
    log.warnings += periods.caveats
    return Dated.of(periods, column)


def _without_year(column: Column, labels: list[Label], options: Options) -> Dated:
    """Periods that are only counted, or named by their month."""
    counts = np.array([int(MONTHS.get(part, part)) for _, (part,) in labels])
    if options.per not in (None, "period"):
        raise InputError("the periods have no dates, so they cannot be summed by date", "--per")
    offsets = counts - counts.min()
    step = np.gcd.reduce(offsets) if len(set(counts)) > 3 else 1
    unit = "month" if labels[0].form == "name" and step == 1 else "period"
    calendar = Calendar("count", int(counts.min()), int(step))
    if unit == "month":
        calendar = Calendar("month", int(counts.min()) - 1, has_year=False)
    return Dated((offsets // step)[column.codes], unit, counts.max() < 1000, calendar)


def _first_day(unit: str, year: int, number: int) -> int:
    if unit == "week":
        monday = datetime.date.fromisocalendar(max(year, 1), 1, 1).toordinal()
        return monday + 7 * (number - 1) - _EPOCH
    month = 3 * number - 2 if unit == "quarter" else number
    return datetime.date(max(year, 1), month, 1).toordinal() - _EPOCH


def _decoded(labels: list[Label], name: str) -> list[Label]:
    """Bare numbers that are really dates: 20240131, 202401, or a spreadsheet's 45322."""
    counts = [label.parts[0] for label in labels if label.form == "count"]

    def spelt(count: str) -> Label:
        if len(count) == 5:
            day = datetime.date.fromordinal(_EPOCH + int(count) - _SERIAL_EPOCH)
            return Label("date", tuple(day.isoformat().split("-")))
        if len(count) == 6:
            return Label("week" if weekly else "month", (count[:4], count[4:]))
        return Label("date", (count[:4], count[4:6], count[6:]))

    def is_date(count: str) -> bool:
        if len(count) == 5:
            return "20000" < count < "80000"
        return len(count) in (6, 8) and "1900" < count[:4] < "2200" and "01" <= count[4:6] <= "53"

    weekly = "week" in name.lower() or any(count[4:] > "12" for count in counts if len(count) == 6)
    if not all(map(is_date, counts)):
        return labels
    return [spelt(label.parts[0]) if label.form == "count" else label for label in labels]


def _year_reader(spellings: list[str]) -> Callable[[str], int]:
    """Two-digit years get the century that keeps them closest together."""
    short = sorted({int(text) for text in spellings if len(text) < 3 and text.isdigit()}) or [0]
    start = short[int(np.argmax(np.diff(short, prepend=short[-1] - 100)))]
    span = max((year - start) % 100 for year in short)
    century = 2000 if start + span < 60 else 1900

    def read(text: str) -> int:
        if len(text) == 4:
            return int(text)
        return century + start + (int(text) - start) % 100

    return read


def _days(labels: list[Label], order: str) -> tuple[Rows, int | None]:
    """Days since 1970 under one order, and the first label that it cannot read."""

    def fields(parts: tuple[str, ...]) -> dict[str, str]:
        in_full = len(parts) == 3 and len(parts[0]) == 4
        return dict(zip("ymd" if in_full else order, parts, strict=True))

    rows = [fields(label.parts) for label in labels]
    days: list[int] = []
    year = _year_reader([row.get("y", "0") for row in rows])
    for code, row in enumerate(rows):
        try:
            month = int(MONTHS.get(row["m"], row["m"]))
            day = datetime.date(year(row.get("y", "0")), month, int(row.get("d", 1)))
        except ValueError:
            return np.array(days), code
        if len(order) == 3 and len(row["y"]) == 1:
            return np.array(days), code
        days.append(day.toordinal() - _EPOCH)
    if "y" not in order:
        return _yearless(np.array(days)), None
    return np.array(days), None


def _yearless(days: Rows) -> Rows:
    """Days of a leap year, which may really be of another year or run over New Year."""
    distinct = np.unique(days)
    steps = np.diff(distinct, append=distinct[0] + 366)
    last = distinct[np.argmax(steps)] if steps.max() > 2 * steps[-1] + 31 else distinct[-1]
    leap = days
    if last < distinct[-1]:
        leap = np.where(days <= last, days + 366, days)
    if _LEAP_DAY in distinct:
        return leap
    leap_days_before = np.searchsorted([_LEAP_DAY, _LEAP_DAY + 366], leap)
    common = leap - leap_days_before
    return max(common, leap, key=lambda each: periods_of(each, None).regularity)


def _best_reading(column: Column, labels: list[Label], options: Options, log: Log) -> Periods:
    size, given = len(labels[0].parts), options.date_order
    orders = [order for order in _ORDERS if len(order) == size]
    in_full = [size == 3 and len(label.parts[0]) == 4 for label in labels]
    if all(in_full):
        orders = ["ymd"]
    elif given:
        orders = [order for order in orders if order in (given, given.replace("d", ""))] or orders
    tried = {order: _days(labels, order) for order in orders}
    valid = {order: days for order, (days, fault) in tried.items() if fault is None}
    if not valid:
        faults = sorted({fault or 0 for _, fault in tried.values()})[-2:]
        *earlier, last = (column.cite(column.first(code)) for code in faults)
        clash = ""
        if earlier and size == 3:
            clash = f" in the order that another needs ({earlier[0]})"
        raise InputError(f"{last}, which is not a date{clash}. Correct it.", column.name)
    order = _most_regular(column, valid, options.per, log)
    log.notes.append(f"Dates are read {_ORDERS[order]}.")
    if any(in_full) and not all(in_full):
        odd = column.cite(column.first(in_full.index(False)))
        log.warnings.append(
            f"The dates are written in two ways ({odd}). "
            "A spreadsheet may have swapped day and month in some: check them."
        )
    periods = periods_of(valid[order], options.per)
    periods.calendar = replace(periods.calendar, has_year="y" in order)
    return periods


def _most_regular(column: Column, valid: dict[str, Rows], per: str | None, log: Log) -> str:
    """The order that gives evenly spaced dates, if no other does so with another result."""
    natural = {order: periods_of(days, None) for order, days in valid.items()}
    rivals = _rivals(column, natural)
    first, *others = rivals
    if per and others:
        results = [periods_of(valid[order], per) for order in rivals]
    else:
        results = [natural[order] for order in rivals]
    others = [order for order in others if not np.array_equal(valid[order], valid[first])]
    if any(not np.array_equal(periods.index, results[0].index) for periods in results):
        code = int(np.argmax(valid[first] != valid[others[0]]))
        raise InputError(
            f"{column.cite(column.first(code))}, which may be {_ORDERS[first]} or "
            f"{_ORDERS[others[0]]}. Say which with --date-order {first} or {others[0]}.",
            column.name,
        )
    if others and natural[others[0]].unit not in (natural[first].unit, "year"):
        # The firsts of months are seldom meant as the first days of January.
        firsts = months_of(valid[first] - 1) != months_of(valid[first])
        (log.notes if firsts.all() else log.warnings).append(
            f"--date-order {others[0]} would give the same figures, by {natural[others[0]].unit}."
        )
    return first


def _rivals(column: Column, natural: dict[str, Periods]) -> list[str]:
    """The orders whose dates are spaced evenly enough to be meant, the likeliest first."""
    best = max(periods.regularity for periods in natural.values())
    rivals = [order for order in natural if best < 0.8 or natural[order].regularity > 0.6 * best]
    if len(rivals) > 1 and "dmy" in rivals and any("." in str(cell) for cell in column.distinct):
        rivals = ["dmy"]  # nobody who puts the month first writes dots
    # Rarer orders stay in the running only where they fit better than the usual ones.
    rare = {"ymd"} if "dmy" in natural or "mdy" in natural else {"dm", "md"}
    usual = [order for order in rivals if order not in rare]
    if usual and max(natural[order].regularity for order in usual) > 0.6 * best:
        # Dec-23, Jan-24 are months, and neither the 23rd and the 24th nor two years.
        digits = not any(map(str.isalpha, column.text(0)))
        unlikely = ("year",) if digits and "ymd" in rare else ("year", "month")

        def fits_well(order: str) -> bool:
            return natural[order].unit not in unlikely and natural[order].regularity > 0.8

        rivals = [order for order in rivals if order in usual or fits_well(order)]
    rivals.sort(key=lambda order: (natural[order].unit == "year", natural[order].unit != "month"))
    return rivals
