"""Which columns of a long table hold the dates."""

import re

import numpy as np
import pandas as pd

from stockpact.errors import InputError
from stockpact.histories.cells import names
from stockpact.histories.cells.dates import label_of, labels_in, read_dates
from stockpact.histories.cells.grid import Cell, Column, spelled
from stockpact.histories.cells.items import combined
from stockpact.histories.cells.kinds import Kind, is_gap, is_number, number_in
from stockpact.histories.cells.vocabulary import KNOWN
from stockpact.histories.layouts.header import Table
from stockpact.histories.layouts.years import is_year
from stockpact.histories.options import Log, Options

_TIME_OF_DAY = re.compile(r"(?:(?<=\d)T|,? )\d\d?:\d\d.*$")
_PARTS = ("year", "quarter", "month", "week", "day")


def _forms(table: Table, index: int) -> list[str]:
    return [label.form for label in labels_in(table.sample(index))]


def _has_years(table: Table, index: int) -> bool:
    forms = _forms(table, index)
    return forms.count("count") + forms.count("name") < len(forms) / 2


def counts_up(table: Table, index: int) -> bool:
    """Row numbers, years, or dates that a spreadsheet wrote as numbers."""
    labels = [label_of(cell) for cell in table.sample(index) if is_number(cell)]
    counts = [int(label.parts[0]) for label in labels if label and label.form == "count"]
    steps = set(np.diff(counts).tolist())
    serial = bool(counts) and 20_000 < counts[0] < 80_000 and steps in ({7}, {0, 1}, {0, 7})
    return len(counts) == len(labels) > 2 and (steps == {1} or serial)


def date_columns(table: Table, options: Options, taken: list[int], log: Log) -> list[int]:
    """One column, or the year's followed by those of its parts, or none."""
    free = [i for i in table.of_kind(Kind.DATE, Kind.NUMBER) if i not in taken]
    chosen = table.named(options.date, "--date")
    for index in chosen or [i for i in free if names.means_time(table.names[i])]:
        _spell_seconds(table, index, log)
    if options.date is not None:
        if len(chosen) > 1:
            return _year_first(table, chosen)
        if not chosen or _has_years(table, chosen[0]):
            return chosen
        split = _split_dates(table, free, Log())
        return split if chosen[0] in split[1:] else chosen
    hinted = [i for i in free if names.means_time(table.names[i]) and _forms(table, i)]
    full = [i for i in free if i in hinted or table.kinds[i] is Kind.DATE]
    full = [i for i in full if _has_years(table, i) or _holds_coded_days(table, i)]
    # Codes such as 10-12 read as dates too.
    full = [i for i in full if names.item_rank(table.names[i]) is None] or full
    if full and min(names.date_rank(table.names[i]) for i in full) < 4:
        return [_date_of_sale(table, full, options, log)]
    if found := _split_dates(table, free, log):
        return found
    spare = [i for i in free if i not in full]
    if found := _counted_periods(table, spare, [i for i in hinted if i in spare], options):
        return found
    if full:
        log.warnings.append(
            f"'{table.names[full[0]]}' does not sound like the date of a sale. "
            f"Confirm it with {table.option('--date', full[0])}, or give --date none."
        )
    elif unread := _unread_dates(table, taken):
        log.warnings.append(
            f"No dates could be read in '{unread.name}' ({unread.cite(0)}), so the rows are "
            "taken in order. Write them as in 2024-01-31, or confirm it with --date none."
        )
    return full[:1]


def _unread_dates(table: Table, taken: list[int]) -> Column | None:
    others = (i for i in table.of_kind(Kind.TEXT) if i not in taken)
    return next((table.column(i) for i in others if names.means_time(table.names[i])), None)


def _spell_seconds(table: Table, index: int, log: Log) -> None:
    """Rewrites Unix time, in seconds or thousandths of one, as dates and times."""
    for unit, scale in (("s", 1), ("ms", 1000)):
        seconds = table.numbers(index) / scale
        # 2024013109 is an hour of a day, and as seconds would lie after 2033.
        if ((seconds > 4e8) & (seconds < 1.99e9)).mean() > 0.9:
            column = table.column(index)
            numbers = np.array([number_in(cell, ".") for cell in column.distinct], dtype=float)
            timed = abs(numbers) < 1e10 * scale
            cells = np.array(column.distinct, dtype=object)
            stamps = numbers[timed].astype(np.int64).astype(f"datetime64[{unit}]")
            cells[timed] = np.datetime_as_string(stamps, "s").tolist()
            table.rewrite(index, cells.tolist(), Kind.DATE)
            log.notes.append(f"'{column.name}' is Unix time, and its days are those of UTC.")
            return


def _holds_coded_days(table: Table, index: int) -> bool:
    """Such as 20240131, or a spreadsheet's 45322."""
    days = table.numbers(index)
    coded = ((days > 20_000) & (days < 80_000)) | ((days > 19e6) & (days < 22e6))
    return bool(coded.mean() > 0.5)


def without_times(column: Column) -> Column:
    return column.respelled(lambda c: _TIME_OF_DAY.sub("", c) if isinstance(c, str) else c)


def _date_of_sale(table: Table, full: list[int], options: Options, log: Log) -> int:
    """By name, by being filled in, and by coming before the others."""
    if len(full) == 1:
        return full[0]
    columns = {index: without_times(table.column(index)) for index in full}
    filled = {index: column.where(label_of).mean() for index, column in columns.items()}

    def follows_from(index: int, other: int) -> bool:
        """As a month does from a date, or a date from a time stamp."""
        own, finer = columns[index], columns[other]
        if combined([own, finer]).max() >= len(finer.distinct):
            return False
        if len(own.distinct) == len(finer.distinct):
            return own.distinct == finer.distinct and other < index
        return len(own.distinct) <= len(finer.distinct) / 3 and (
            names.date_rank(own.name) >= names.date_rank(finer.name) < 3
        )

    full = [i for i in full if not any(follows_from(i, other) for other in full)]

    def fitness(index: int) -> tuple[bool, int]:
        poor = filled[index] < 0.75 * max(filled.values()) or len(columns[index].distinct) < 2
        return poor, names.date_rank(table.names[index])

    best = [i for i in full if fitness(i) == min(map(fitness, full))]
    plain = [i for i in best if names.folded(table.names[i]) == "date"]
    chosen = (plain or best)[0] if len(plain or best) == 1 else _earliest(columns, best, options)
    if chosen is None:
        choices = " or ".join(table.option("--date", index) for index in best[:4])
        raise InputError(f"several columns hold dates: {table.listed(full)}. Give {choices}.")
    if others := sorted((i for i in full if i != chosen), key=fitness):
        log.warnings.append(
            f"Sales are dated by '{table.names[chosen]}', and not by {table.listed(others, 3)}. "
            f"The alternative is {table.option('--date', others[0])}."
        )
    return chosen


def _earliest(columns: dict[int, Column], among: list[int], options: Options) -> int | None:
    """The column that is never after the others, since an order comes before its delivery."""
    dated = np.all([columns[index].where(label_of) for index in among], axis=0)
    days = []
    for column in (columns[index].only(dated) for index in among if dated.any()):
        try:
            found = read_dates(column, Options(date_order=options.date_order), Log()).days
        except InputError:
            return None
        if found is None:
            return None
        days.append(found[column.codes])
    first = (i for i, own in zip(among, days, strict=False) if (own <= np.min(days, axis=0)).all())
    return next(first, None)


def _holds_years(table: Table, index: int) -> bool:
    cells = [spelled(cell) for cell in table.sample(index) if is_number(cell)]
    return bool(cells) and all(is_year(cell) and "1950" < cell < "2100" for cell in cells)


def _year_first(table: Table, chosen: list[int]) -> list[int]:
    if len(chosen) > 3:
        raise InputError("takes a year, a month and a day at most.", "--date")

    def place(index: int) -> int:
        part = "year" if _holds_years(table, index) else names.calendar_part(table.names[index])
        return _PARTS.index(part or "month")

    return sorted(chosen, key=place)


def _split_dates(table: Table, free: list[int], log: Log) -> list[int]:
    """A column of years followed by those of its parts, or none."""
    free = [i for i in free if not _has_years(table, i)]
    parts = {names.calendar_part(table.names[i]): i for i in reversed(free)}
    named = set(parts)
    # In a language that is not known, the cells must show it.
    unknown = [i for i in free if not names.tokens(table.names[i]) & KNOWN]
    unknown += [i for i in free if table.names[i].casefold() in ("y", "fy")]
    years = [i for i in unknown if _holds_years(table, i) and len(table.column(i).distinct) < 60]
    months = [i for i in free if _forms(table, i).count("name") > len(table.sample(i)) / 2]
    if years or "year" in parts:
        parts.setdefault("year", (years or [0])[0])
        beside = [i for i in unknown if abs(i - parts["year"]) == 1]
        months += [i for i in beside if _holds_months(table.column(i)) and len(free) > 2]
    if months:
        parts.setdefault("month", months[0])
    if "year" in parts:
        for units in (["month", "day"], ["week"], ["month"], ["quarter"]):
            if all(unit in parts for unit in units):
                found = [parts[unit] for unit in ("year", *units)]
                if not {"year", *units} <= named:
                    log.warnings.append(
                        f"By their cells, {table.listed(found)} are a year and its {units[0]}s. "
                        f"Confirm it with {table.option('--date', *found)}."
                    )
                return found
    return []


def _holds_months(column: Column) -> bool:
    cells = {spelled(cell).lstrip("0") for cell in column.distinct if is_number(cell)}
    return cells == set(map(str, range(1, 13)))


def _counted_periods(
    table: Table, free: list[int], hinted: list[int], options: Options
) -> list[int]:
    """The likeliest column of periods that have no year, or none."""
    # The only column of numbers is the quantity, whatever it is called.
    numbers = [i for i in free if table.kinds[i] is Kind.NUMBER]
    spare = [i for i in free if options.value or options.count_rows or numbers != [i]]
    if named := [i for i in hinted if i in spare]:
        return [max(named, key=lambda i: len(set(table.sample(i))))]
    for index in spare:
        if table.kinds[index] is Kind.DATE and names.item_rank(table.names[index]) is None:
            return [index]
    unnamed = [i for i in spare if table.names[i].startswith("column ")]
    if unnamed and counts_up(table, unnamed[0]):
        return [unnamed[0]]
    return []


def joined_dates(table: Table, indices: list[int]) -> Column:
    """A year and its parts as one label, such as 2024 w 5."""
    columns = [table.column(index) for index in indices]
    if len(columns) == 1:
        return columns[0]
    unit = "" if len(columns) > 2 else _unit(columns[1])

    def part(cell: Cell) -> str:
        label = label_of(cell)
        return label.parts[0] if label and len(label.parts) == 1 else spelled(cell)

    # Merged cells: a year stands once, above its months.
    below = columns[0].where(lambda cell: cell == "") & columns[1].where(label_of)
    columns[0] = columns[0].filled_down(below)
    codes = combined(columns)
    firsts = ~pd.Series(codes).duplicated().to_numpy()
    year, *rest = (column.only(firsts).texts(part) for column in columns)
    label = year + f"-{unit}" + rest[0] + ("-" + rest[1] if rest[1:] else "")
    label[np.all([column.only(firsts).where(is_gap) for column in columns[1:]], axis=0)] = ""
    name = " and ".join(column.name for column in columns)
    return Column(name, codes, label.tolist(), columns[0].lines).respelled(str)


def _unit(column: Column) -> str:
    """The letter of a year's parts, by the column's name or else by its cells."""
    if part := names.calendar_part(column.name):
        return {"week": "w", "quarter": "q"}.get(part, "")
    texts = [spelled(cell).lower() for cell in column.distinct if label_of(cell)]
    if any(text.startswith("q") for text in texts):
        return "q"
    counts = [int(x.parts[0]) for x in labels_in(column.distinct) if x.form == "count"]
    return "w" if max(counts, default=0) > 12 or any(t.startswith("w") for t in texts) else ""
