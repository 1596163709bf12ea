"""Which columns of a long table hold the dates, the items and the quantities."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stockpact.errors import InputError
from stockpact.histories import names
from stockpact.histories.cells import Kind, is_number
from stockpact.histories.dates import label_of
from stockpact.histories.grid import Column, spelled
from stockpact.histories.header import Table
from stockpact.histories.options import Log, Options, quoted


def _forms(table: Table, index: int) -> list[str]:
    return [label.form for cell in table.sample(index) if (label := label_of(cell))]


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
    if options.date is not None:
        chosen = table.named(options.date, "--date")
        if not chosen or _has_years(table, chosen[0]):
            return chosen
    free = [i for i in table.of_kind(Kind.DATE, Kind.NUMBER) if i not in taken]
    parts = {
        names.calendar_part(table.names[i]): i for i in reversed(free) if not _has_years(table, i)
    }
    units = next(
        (u for u in (["month", "day"], ["week"], ["month"], ["quarter"]) if set(u) <= set(parts)),
        [],
    )
    split = [parts[unit] for unit in ("year", *units)] if "year" in parts and units else []
    if options.date is not None:
        return split if chosen[0] in split[1:] else chosen
    hinted = [i for i in free if names.means_time(table.names[i]) and _forms(table, i)]
    full = [
        i for i in free if (i in hinted or table.kinds[i] is Kind.DATE) and _has_years(table, i)
    ]
    if len(full) > 1:
        full = [i for i in full if i in hinted] or full
        full = [i for i in full if names.folded(table.names[i]) == "date"] or full
    if len(full) > 1:
        raise InputError(
            f"several columns hold dates: {quoted([table.names[i] for i in full])}. "
            "Name one with --date."
        )
    if full or split:
        return full or split
    # The only column of numbers is the quantity, whatever it is called.
    numbers = [i for i in table.of_kind(Kind.NUMBER) if i not in taken]
    spare = [i for i in free if options.value or numbers != [i]]
    unnamed = [i for i in spare if table.names[i].startswith("column ")]
    found = (
        sorted((i for i in hinted if i in spare), key=lambda i: -len(set(table.sample(i))))
        or [
            i
            for i in spare
            if table.kinds[i] is Kind.DATE and names.item_rank(table.names[i]) is None
        ]
        or [i for i in unnamed[:1] if _counts_up(table, i)]
    )
    return found[:1]


def joined_dates(table: Table, indices: list[int]) -> Column:
    """A year and its parts as one label, such as 2024 w 5."""
    columns = [table.column(index) for index in indices]
    if len(columns) == 1:
        return columns[0]
    unit = {"week": "w", "quarter": "q"}.get(names.calendar_part(columns[1].name) or "", "")

    def part(cell: str | float) -> str:
        label = label_of(cell)
        return label.parts[0] if label and len(label.parts) == 1 else spelled(cell)

    # Merged cells: a year stands once, above its months.
    below = columns[0].where(lambda cell: cell == "") & columns[1].where(label_of)
    above = np.maximum.accumulate(np.where(below, 0, np.arange(len(below))))
    columns[0] = replace(columns[0], codes=columns[0].codes[above])
    texts = [np.array(list(map(part, c.distinct)), dtype=object)[c.codes] for c in columns]
    label = texts[0] + f"-{unit}" + texts[1] + ("-" + texts[2] if len(texts) > 2 else "")
    return Column.of(" and ".join(column.name for column in columns), label, columns[0].lines)


def _repeats(*columns: Column) -> int:
    filled = columns[0].where(label_of)
    return int(pd.DataFrame({i: c.codes[filled] for i, c in enumerate(columns)}).duplicated().sum())


def item_columns(
    table: Table, dates: Column | None, when: list[int], values: list[int]
) -> list[int]:
    taken = when + values
    free = [i for i in table.of_kind(Kind.TEXT, Kind.NUMBER, Kind.DATE) if i not in taken]
    numbers = [i for i in table.of_kind(Kind.NUMBER) if i not in taken]
    if len(numbers) == 1 and not values:
        free.remove(numbers[0])
    ranks = {i: rank for i in free if (rank := names.item_rank(table.names[i])) is not None}
    if dates is not None and not _repeats(dates):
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
    few = [i for i in few if names.quantity_rank(table.names[i]) is None]
    few = [
        i
        for i in few
        if table.kinds[i] is not Kind.NUMBER or len(_forms(table, i)) > len(table.sample(i)) / 2
    ]
    return [i for i in few if not _repeats(dates, table.column(i))][:1]


def value_columns(table: Table, taken: list[int], one_row_a_date: bool, log: Log) -> list[int]:
    """The column of quantities, or one column an item."""
    free = [i for i in table.of_kind(Kind.NUMBER) if i not in taken]
    if not free:
        raise InputError("has no column of quantities. Name it with --value.")
    free = [i for i in free if not names.is_total(table.names[i])] or free
    if len(free) > 1 and names.may_number_rows(table.names[free[0]]) and _counts_up(table, free[0]):
        free = free[1:]
    likely = [i for i in free if not names.denies_quantity(table.names[i])]
    ranks = {i: rank for i in likely if (rank := names.quantity_rank(table.names[i])) is not None}
    best = [i for i, rank in ranks.items() if rank == min(ranks.values())] or likely or free
    if len(best) == 1 or (likely and one_row_a_date and table.headed):
        if not likely:
            log.warnings.append(
                f"'{table.names[best[0]]}' does not sound like a quantity sold, but it is the "
                "only column of numbers. Confirm it with --value."
            )
        if rest := [table.names[i] for i in likely if i not in best]:
            # With one row a date, they may be items whose names give no hint.
            (log.warnings if one_row_a_date else log.notes).append(
                f"Other columns of numbers are left out: {quoted(rest, 4)}. Pick one with --value."
            )
        return best
    raise InputError(
        f"several columns hold numbers: {quoted([table.names[i] for i in free], 20)}. "
        "Name the quantities with --value"
        + (", or give --layout wide." if table.headed else ", or give --decimal , if they are one.")
    )


def one_row_a_date(dates: Column | None) -> bool:
    return dates is not None and not _repeats(dates)
