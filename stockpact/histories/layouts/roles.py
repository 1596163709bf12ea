"""Which columns of a long table hold the dates, the items and the quantities."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from stockpact.errors import InputError
from stockpact.histories.cells import names
from stockpact.histories.cells.dates import label_of, labels_in
from stockpact.histories.cells.grid import Cell, Column, spelled
from stockpact.histories.cells.kinds import Kind, is_number
from stockpact.histories.layouts.header import Table
from stockpact.histories.options import Log, Options, quoted


def _forms(table: Table, index: int) -> list[str]:
    return [label.form for label in labels_in(table.sample(index))]


def _has_years(table: Table, index: int) -> bool:
    forms = _forms(table, index)
    return forms.count("count") + forms.count("name") < len(forms) / 2


def _counts_up(table: Table, index: int) -> bool:
    """Row numbers, years, or dates that a spreadsheet wrote as numbers."""
    labels = [label_of(cell) for cell in table.sample(index) if is_number(cell)]
    counts = [int(label.parts[0]) for label in labels if label and label.form == "count"]
    steps = set(np.diff(counts).tolist())
    serial = bool(counts) and 20_000 < counts[0] < 80_000 and steps in ({7}, {0, 1}, {0, 7})
    return len(counts) == len(labels) > 2 and (steps == {1} or serial)


def date_columns(table: Table, options: Options, taken: list[int]) -> list[int]:
    """One column, or the year's followed by those of its parts, or none."""
    free = [i for i in table.of_kind(Kind.DATE, Kind.NUMBER) if i not in taken]
    if options.date is not None:
        chosen = table.named(options.date, "--date")
        if not chosen or _has_years(table, chosen[0]):
            return chosen
        split = _split_dates(table, free)
        return split if chosen[0] in split[1:] else chosen
    hinted = [i for i in free if names.means_time(table.names[i]) and _forms(table, i)]
    return (
        _full_dates(table, free, hinted)
        or _split_dates(table, free)
        or _counted_periods(table, free, hinted, options)
    )


def _full_dates(table: Table, free: list[int], hinted: list[int]) -> list[int]:
    """The column whose labels have a year, if there is one."""
    dated = [i for i in free if i in hinted or table.kinds[i] is Kind.DATE]
    full = [i for i in dated if _has_years(table, i)]
    if len(full) > 1:
        full = [i for i in full if i in hinted] or full
        full = [i for i in full if names.folded(table.names[i]) == "date"] or full
    if len(full) > 1:
        raise InputError(
            f"several columns hold dates: {quoted([table.names[i] for i in full])}. "
            "Name one with --date."
        )
    return full


def _split_dates(table: Table, free: list[int]) -> list[int]:
    """A column of years followed by those of its parts, or none."""
    parts = {
        names.calendar_part(table.names[i]): i for i in reversed(free) if not _has_years(table, i)
    }
    if "year" in parts:
        for units in (["month", "day"], ["week"], ["month"], ["quarter"]):
            if all(unit in parts for unit in units):
                return [parts[unit] for unit in ("year", *units)]
    return []


def _counted_periods(
    table: Table, free: list[int], hinted: list[int], options: Options
) -> list[int]:
    """The likeliest column of periods that have no year, or none."""
    # The only column of numbers is the quantity, whatever it is called.
    numbers = [i for i in free if table.kinds[i] is Kind.NUMBER]
    spare = [i for i in free if options.value or numbers != [i]]
    if named := [i for i in hinted if i in spare]:
        return [max(named, key=lambda i: len(set(table.sample(i))))]
    for index in spare:
        if table.kinds[index] is Kind.DATE and names.item_rank(table.names[index]) is None:
            return [index]
    unnamed = [i for i in spare if table.names[i].startswith("column ")]
    if unnamed and _counts_up(table, unnamed[0]):
        return [unnamed[0]]
    return []


def joined_dates(table: Table, indices: list[int]) -> Column:
    """A year and its parts as one label, such as 2024 w 5."""
    columns = [table.column(index) for index in indices]
    if len(columns) == 1:
        return columns[0]
    unit = {"week": "w", "quarter": "q"}.get(names.calendar_part(columns[1].name) or "", "")

    def part(cell: Cell) -> str:
        label = label_of(cell)
        return label.parts[0] if label and len(label.parts) == 1 else spelled(cell)

    # Merged cells: a year stands once, above its months.
    below = columns[0].where(lambda cell: cell == "") & columns[1].where(label_of)
    label = columns[0].filled_down(below).texts(part) + f"-{unit}" + columns[1].texts(part)
    if len(columns) > 2:
        label = label + "-" + columns[2].texts(part)
    return Column.of(" and ".join(column.name for column in columns), label, columns[0].lines)


def _repeats(*columns: Column) -> int:
    filled = columns[0].where(label_of)
    return int(pd.DataFrame({i: c.codes[filled] for i, c in enumerate(columns)}).duplicated().sum())


def _ranked(
    table: Table, indices: list[int], rank_of: Callable[[str], int | None]
) -> dict[int, int]:
    """The rank of each column whose name has one."""
    ranks = {index: rank_of(table.names[index]) for index in indices}
    return {index: rank for index, rank in ranks.items() if rank is not None}


def item_columns(
    table: Table, dates: Column | None, when: list[int], values: list[int]
) -> list[int]:
    taken = when + values
    free = [i for i in table.of_kind(Kind.TEXT, Kind.NUMBER, Kind.DATE) if i not in taken]
    numbers = [i for i in table.of_kind(Kind.NUMBER) if i not in taken]
    if len(numbers) == 1 and not values:
        free.remove(numbers[0])
    ranks = _ranked(table, free, names.item_rank)
    if one_row_a_date(dates):
        # With one row a date, numbers under "Product 1" are its sales and not its code.
        ranks = {i: r for i, r in ranks.items() if not any(map(str.isdigit, table.names[i]))}
    if ranks:
        return [min(ranks, key=ranks.__getitem__)]
    few = [i for i in free if len(table.column(i).distinct) <= len(table.column(i).codes) / 2 + 1]
    if dates is None:
        texts = [
            i for i in few if table.kinds[i] is Kind.TEXT and len(set(table.sample(i)) - {""}) > 1
        ]
        if texts:
            raise InputError(
                f"has no dates, and '{table.names[texts[0]]}' may name items. "
                "Say so with --item, or give --item none."
            )
        return []
    if not _repeats(dates):
        return []
    few.sort(key=lambda i: (table.kinds[i] is Kind.NUMBER, len(table.column(i).distinct)))
    for index in few:
        if _may_name_items(table, index) and not _repeats(dates, table.column(index)):
            return [index]
    return []


def _may_name_items(table: Table, index: int) -> bool:
    if names.quantity_rank(table.names[index]) is not None:
        return False
    if table.kinds[index] is not Kind.NUMBER:
        return True
    # Codes are whole numbers, which also read as labels.
    return len(_forms(table, index)) > len(table.sample(index)) / 2


def value_columns(table: Table, taken: list[int], one_row_a_date: bool, log: Log) -> list[int]:
    """The column of quantities, or one column an item."""
    free = [i for i in table.of_kind(Kind.NUMBER) if i not in taken]
    if not free:
        raise InputError("has no column of quantities. Name it with --value.")
    free = [i for i in free if not names.is_total(table.names[i])] or free
    if len(free) > 1 and names.may_number_rows(table.names[free[0]]) and _counts_up(table, free[0]):
        free = free[1:]
    likely = [i for i in free if not names.denies_quantity(table.names[i])]
    ranks = _ranked(table, likely, names.quantity_rank)
    best = [i for i, rank in ranks.items() if rank == min(ranks.values())] or likely or free
    if len(best) == 1 or (likely and one_row_a_date and table.headed):
        if not likely:
            log.warnings.append(
                f"'{table.names[best[0]]}' does not sound like a quantity sold, but it is the "
                "only column of numbers. Confirm it with --value."
            )
        if rest := [table.names[i] for i in likely if i not in best]:
            left_out = quoted(rest, 4)
            text = f"Other columns of numbers are left out: {left_out}. Pick one with --value."
            if one_row_a_date:
                log.warnings.append(text)  # they may be items whose names give no hint
            else:
                log.notes.append(text)
        return best
    otherwise = "--layout wide" if table.headed else "--decimal , if they are one"
    raise InputError(
        f"several columns hold numbers: {quoted([table.names[i] for i in free], 20)}. "
        f"Name the quantities with --value, or give {otherwise}."
    )


def one_row_a_date(dates: Column | None) -> bool:
    return dates is not None and not _repeats(dates)
