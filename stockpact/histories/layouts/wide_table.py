"""Tables with a row for each item and a column for each period."""

import re
from collections import Counter
from collections.abc import Callable

import numpy as np
import pandas as pd

from stockpact.arrays import Array
from stockpact.errors import InputError
from stockpact.histories.cells import names
from stockpact.histories.cells.dates import Dated, label_of, read_dates
from stockpact.histories.cells.grid import Cell, Column, Mask, clean, spelled
from stockpact.histories.cells.items import JOINT, UNNAMED, Items, combined, item_text
from stockpact.histories.cells.kinds import Kind, is_gap, is_number
from stockpact.histories.cells.numbers import quantities
from stockpact.histories.cells.vocabulary import KNOWN
from stockpact.histories.layouts.header import Table
from stockpact.histories.layouts.records import Records
from stockpact.histories.layouts.wide_header import Wide
from stockpact.histories.layouts.years import by_year, in_turn, is_year
from stockpact.histories.options import Log, Options, counted, quoted


def read_wide(wide: Wide, options: Options, log: Log) -> Records:
    table, periods, grid = wide.table, wide.periods, wide.table.grid
    if options.count_rows:
        raise InputError("is for a row a sale, and not for --layout wide.", "--count-rows")
    if options.value is not None:
        raise InputError(
            "has a column for each period, so there is no one column of quantities. "
            "Pick an item with --select, or give --layout long.",
            "--value",
        )
    others = _other_columns(wide, log)
    rows, lines = slice(table.start, None), grid.lines[table.start :]
    amounts = Column.of("", grid.cells[rows, periods].ravel(), np.repeat(lines, len(periods)))
    header = [clean(cell) for cell in grid.cells[table.start - 1, periods]]
    kept = _data_rows(table, amounts, header, others, log)
    numbers = quantities(amounts.only(np.repeat(kept, len(periods))), grid, options.decimal, log)
    dated = None
    if wide.dated:
        line = np.full(len(header), grid.lines[table.start - 1])
        dates = Column.of("the header", np.array(wide.labels, dtype=object), line)
        dated = _header_dates(dates, options, log)
        if stacked := _years_joined(table, others, kept, numbers, dated, options, log):
            return stacked
    items = _item_columns(table, others, kept, options)
    named = f", named in {quoted([table.names[i] for i in items])}," if items else ""
    log.notes.append(
        f"Each row is an item{named} and each of {counted(len(periods), 'column')} a period."
    )
    empty = amounts.where(lambda cell: cell == "").reshape(len(lines), -1)
    sections = np.all(empty, axis=1)
    catalogue = _catalogue(table, items, others, kept, sections, log)
    titles = catalogue.names
    codes = np.repeat(np.arange(len(titles)), len(periods))
    if dated is None:
        return Records.in_order(catalogue, codes, numbers)
    date_of = np.tile(np.arange(len(header)), len(titles))
    return Records(catalogue, codes, numbers, dated, dates, date_of, wide=True)


def _data_rows(
    table: Table, amounts: Column, header: list[Cell], others: list[int], log: Log
) -> Mask:
    """Every row but totals, footers, the titles of sections and repeated headers."""

    def by_row(test: Callable[[Cell], object]) -> Mask:
        return amounts.where(test).reshape(-1, len(header))

    figures = by_row(lambda cell: is_number(cell) or (cell != "" and is_gap(cell)))
    kept: Mask = np.any(figures, axis=1)
    # A row such as "4 pcs, 2 pcs" is data to refuse, not a footer to drop.
    kept |= by_row(lambda cell: spelled(cell)[:1].isdigit() and not label_of(cell)).mean(1) > 0.5
    # Under the header, marks such as (pcs) beside no item are units.
    if all(is_gap(cell) for cell in table.grid.head[table.start]):
        kept[0] = False
    # A row of data may happen to equal a header of numbers.
    if table.headed and not is_number(header[0]):
        kept &= ~by_row(lambda cell: cell in header[:2])[:, :2].all(axis=1)
    for index in others:
        kept &= ~table.column(index).where(names.is_total)
    if not kept.any():
        raise InputError("has no rows of data")
    if not kept.all():
        log.notes.append(f"{counted(int((~kept).sum()), 'line')} of totals or text left out.")
    return kept


def _years_joined(
    table: Table,
    others: list[int],
    kept: Mask,
    numbers: Array,
    dated: Dated,
    options: Options,
    log: Log,
) -> Records | None:
    """The records, if the header has no year and each row names one."""
    years = _year_column(table, others, kept) if dated.cyclic else None
    if years is None:
        return None
    beside = [index for index in others if table.names[index] != years.name]
    items = _item_columns(table, beside, kept, options, years)
    owners = [table.column(index).only(kept) for index in items]
    rows = numbers.reshape(-1, len(dated.index))[:, np.argsort(dated.index)]
    stacked = by_year(years, owners, rows, dated, log)
    if stacked:
        log.notes.append(f"Each row is a year, named in '{years.name}'.")
    return stacked


def _header_dates(dates: Column, options: Options, log: Log) -> Dated:
    dated = read_dates(dates, options, log)
    if dated.cyclic:
        dated = in_turn(dated)
    again = pd.DataFrame({"label": dates.codes, "period": dated.index}).duplicated().to_numpy()
    if again.any() and not options.per:
        twice = dates.text(int(np.argmax(again)))
        raise InputError(
            f"has '{twice}' twice. Remove one, or sum them with --per period.", dates.name
        )
    return dated


def _year_column(table: Table, others: list[int], kept: Mask) -> Column | None:
    """Part numbers can look like years, so the column's name must not say otherwise."""
    for index in others:
        name, column = table.names[index], table.column(index).only(kept)
        meant = names.calendar_part(name) == "year" or name == f"column {index + 1}"
        if meant and all(is_year(spelled(cell)) for cell in column.distinct):
            return column
    return None


def _shape(name: str) -> str:
    return re.sub(r"\d", "9", re.sub(r"[^\W\d_]+", "a", name))


def _is_miswritten_period(name: str, like: str, among_periods: bool) -> bool:
    label, usual = label_of(name), label_of(like)
    if label:
        return usual is not None and label.form == usual.form == "date" and not is_number(name)
    misspelt = "9" in _shape(name) and _shape(name) == _shape(like)
    return (misspelt or among_periods) and not names.mentions_total(name)


def _other_columns(wide: Wide, log: Log) -> list[int]:
    """The columns beside the periods. One among them must be a subtotal."""
    table, periods = wide.table, set(wide.periods)
    others = [i for i, kind in enumerate(table.kinds) if i not in periods]
    first, last = wide.periods[0], wide.periods[-1]
    unused = [i for i in others if i > first and table.kinds[i] is Kind.NUMBER]
    for index in others:
        name = table.names[index]
        measured = names.tokens(name) & KNOWN and not label_of(name) and re.search(r"[ _]", name)
        if (
            not wide.dated
            or table.kinds[index] is not Kind.NUMBER
            or (measured and not names.means_time(name))
        ):
            continue
        like = table.names[first if index < first else last]
        if _is_miswritten_period(name, like, among_periods=first < index < last):
            raise InputError(
                f"'{name}' stands with periods such as '{like}' but is not written like them. "
                "Correct it, or remove the column.",
                "the header",
            )
    if unused:
        log.notes.append(
            f"Not periods, and left out: {quoted([table.names[i] for i in unused], 6)}."
        )
    return [index for index in others if index not in unused]


def _item_columns(
    table: Table, others: list[int], kept: Mask, options: Options, *beside: Column
) -> list[int]:
    """The likeliest column, and where its names repeat, those of shops that tell them apart."""
    if options.item is not None:
        return table.named(options.item, "--item")

    def fitness(index: int) -> tuple[bool, float, int, bool]:
        """A column of unknown meaning that names each row comes before groups and shops."""
        name, column = table.names[index], table.column(index).only(kept)
        rank: float | None = names.item_rank(name)
        count = sum(cell != "" for cell in column.distinct)
        numeric = table.kinds[index] is Kind.NUMBER
        if rank is None:
            rank = 2.5 if count == kept.sum() and not numeric else 9
        return names.denies_item(name) and numeric, rank, -count, numeric

    def told_apart(indices: list[int]) -> int:
        return int(combined([*(table.column(i).only(kept) for i in indices), *beside]).max()) + 1

    ranked = sorted(
        (i for i in others if any(c != "" for c in table.column(i).distinct)), key=fitness
    )
    chosen = ranked[:1]
    for index in ranked[1:]:
        named = names.item_rank(table.names[index]) is not None
        if named and told_apart([*chosen, index]) > told_apart(chosen):
            chosen.append(index)
    # A group adds nothing to a finer column that was taken after it.
    for index in chosen[1:-1]:
        fewer = [other for other in chosen if other != index]
        chosen = fewer if told_apart(fewer) == told_apart(chosen) else chosen
    return sorted(chosen)


def _catalogue(
    table: Table, items: list[int], others: list[int], kept: Mask, sections: Mask, log: Log
) -> Items:
    """An item for each row."""
    rows, lines = np.flatnonzero(kept).tolist(), table.grid.lines[table.start :]
    if not items:
        return Items.called(["series"] if len(rows) == 1 else [f"line {lines[r]}" for r in rows])
    columns = [table.column(index).only(kept) for index in items]
    for place, column in enumerate(columns[:-1]):
        # Merged cells: a shop stands once, above its products.
        columns[place] = column.filled_down(column.where(lambda cell: cell == ""))
    keys = list(zip(*(column.texts(item_text).tolist() for column in columns), strict=True))
    titles = [JOINT.join(key) or UNNAMED for key in keys]
    beside = [index for index in others if index not in items]
    titles = _unique(titles, table, table.column(items[0]), beside, kept, sections, log)
    return Items(titles, keys, [column.name for column in columns])


def _unique(
    titles: list[str],
    table: Table,
    labels: Column,
    others: list[int],
    kept: Mask,
    sections: Mask,
    log: Log,
) -> list[str]:
    """Repeated names get their section, another column, or their line."""
    rows, lines = np.flatnonzero(kept).tolist(), table.grid.lines[table.start :]
    repeated = [title for title, count in Counter(titles).items() if count > 1]
    if not repeated:
        return titles
    above = np.maximum.accumulate(np.where(sections, np.arange(len(kept)), -1))
    hints = [[labels.text(above[row]) if above[row] >= 0 else "" for row in rows]]
    for column in map(table.column, others):
        hints.append([column.text(row) for row in rows])
    hints.append([f"line {lines[row]}" for row in rows])
    for hint in hints:
        titles = _told_apart(titles, hint)
    example = next(title for title in titles if title.startswith(f"{repeated[0]} ("))
    log.warnings.append(
        f"Rows that share a name ({len(repeated):,} names) are kept apart, as in '{example}'."
    )
    return titles


def _told_apart(titles: list[str], hints: list[str]) -> list[str]:
    """Add each row's hint to its title, where rows of that title have different hints."""
    pairs = list(zip(titles, hints, strict=True))
    variants = Counter(title for title, _ in set(pairs))
    return [f"{title} ({hint})" if hint and variants[title] > 1 else title for title, hint in pairs]
