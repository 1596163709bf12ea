"""Tables with a row for each item and a column for each period."""

import re
from collections import Counter
from collections.abc import Callable

import numpy as np
import pandas as pd

from stockpact.errors import InputError
from stockpact.histories import names
from stockpact.histories.cells import Kind, is_gap, is_number
from stockpact.histories.dates import Dated, label_of, read_dates
from stockpact.histories.grid import Cell, Column, Mask, clean, spelled
from stockpact.histories.header import Table
from stockpact.histories.items import UNNAMED, joined_items
from stockpact.histories.numbers import quantities
from stockpact.histories.options import Log, Options, counted, quoted
from stockpact.histories.series import Records
from stockpact.histories.wide_header import Wide
from stockpact.histories.years import by_year, in_turn, is_year


def read_wide(wide: Wide, options: Options, log: Log) -> Records:
    table, periods, grid = wide.table, wide.periods, wide.table.grid
    if options.value is not None:
        raise InputError(
            "has a column for each period, so there is no one column of quantities. "
            "Pick an item with --select, or give --layout long.",
            "--value",
        )
    others = _other_columns(wide, log)
    rows, lines = slice(table.start, None), grid.lines[table.start :]
    amounts = Column.of("", grid.cells[rows, periods].ravel(), np.repeat(lines, len(periods)))
    items = _item_columns(table, others, options)
    labels = joined_items([table.column(index) for index in items]) if items else None
    header = [clean(cell) for cell in grid.cells[table.start - 1, periods]]

    def by_row(test: Callable[[Cell], object]) -> Mask:
        return amounts.where(test).reshape(len(lines), -1)

    kept = by_row(lambda cell: is_number(cell) or (cell != "" and is_gap(cell))).any(axis=1)
    # A row such as "4 pcs, 2 pcs" is data to refuse, not a footer to drop.
    kept |= by_row(lambda cell: spelled(cell)[:1].isdigit() and not label_of(cell)).mean(1) > 0.5
    sections = by_row(lambda cell: cell == "").all(axis=1)
    # A row of data may happen to equal a header of numbers.
    if table.headed and not is_number(header[0]):
        kept &= ~by_row(lambda cell: cell in header[:2])[:, :2].all(axis=1)
    for index in others:
        kept &= ~table.column(index).where(names.is_total)
    if not kept.any():
        raise InputError("has no rows of data")
    if not kept.all():
        log.notes.append(f"{counted(int((~kept).sum()), 'line')} of totals or text left out.")
    numbers = quantities(amounts.only(np.repeat(kept, len(periods))), grid, options.decimal, log)
    kept, dated = np.asarray(kept), None
    if wide.dated:
        line = np.full(len(header), grid.lines[table.start - 1])
        dates = Column.of("the header", np.array(header, dtype=object), line)
        dated = _header_dates(dates, options, log)
        if dated.cyclic and (years := _year_column(table, others, kept)):
            rest = _item_columns(
                table, [i for i in others if table.names[i] != years.name], options
            )
            owners = joined_items([table.column(i).only(kept) for i in rest]) if rest else None
            table_of_years = numbers.reshape(-1, len(periods))[:, np.argsort(dated.index)]
            if stacked := by_year(years, owners, table_of_years, dated.unit, log):
                log.notes.append(f"Each row is a year, named in '{years.name}'.")
                return stacked
    log.notes.append(
        f"Each row is an item{f', named in {labels.name!r},' if labels else ''} and each of "
        f"{counted(len(periods), 'column')} a period."
    )
    titles = _titles(table, labels, others, kept, np.asarray(sections), log)
    codes = np.repeat(np.arange(len(titles)), len(periods))
    if dated is None:
        return Records.in_order(titles, codes, numbers)
    return Records(
        titles, codes, numbers, dated, dates, np.tile(np.arange(len(header)), len(titles)), True
    )


def _header_dates(dates: Column, options: Options, log: Log) -> Dated:
    dated = read_dates(dates, options, log)
    dated = in_turn(dated) if dated.cyclic else dated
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


def _other_columns(wide: Wide, log: Log) -> list[int]:
    """The columns beside the periods. One among them must be a subtotal."""
    table, periods = wide.table, set(wide.periods)
    others = [i for i, kind in enumerate(table.kinds) if i not in periods]
    first, last = wide.periods[0], wide.periods[-1]
    unused = [i for i in others if i > first and table.kinds[i] is Kind.NUMBER]
    for index in (i for i in others if wide.dated and table.kinds[i] is Kind.NUMBER):
        name, like = table.names[index], table.names[first if index < first else last]
        label, usual = label_of(name), label_of(like)
        if label:
            odd = usual is not None and label.form == usual.form == "date" and not is_number(name)
        else:
            misspelt = "9" in _shape(name) and _shape(name) == _shape(like)
            odd = (misspelt or first < index < last) and not names.mentions_total(name)
        if odd:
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


def _item_columns(table: Table, others: list[int], options: Options) -> list[int]:
    if options.item is not None:
        return table.named(options.item, "--item")

    def fitness(index: int) -> tuple[int, int, bool]:
        rank = names.item_rank(table.names[index])
        named = {cell for cell in table.column(index).distinct if cell != ""}
        return 2 if rank is None else rank, -len(named), table.kinds[index] is Kind.NUMBER

    return sorted((i for i in others if any(table.column(i).distinct)), key=fitness)[:1]


def _titles(
    table: Table, labels: Column | None, others: list[int], kept: Mask, sections: Mask, log: Log
) -> list[str]:
    """A name for each row. Repeated names get their section, another column, or their line."""
    rows, lines = np.flatnonzero(kept).tolist(), table.grid.lines[table.start :]
    if labels is None:
        return ["series"] if len(rows) == 1 else [f"line {lines[row]}" for row in rows]
    titles = [labels.text(row) or UNNAMED for row in rows]
    above = np.maximum.accumulate(np.where(sections, np.arange(len(kept)), -1))
    hints = [[labels.text(above[row]) if above[row] >= 0 else "" for row in rows]]
    hints += [
        [table.column(i).text(row) for row in rows] for i in others if table.column(i) is not labels
    ]
    hints.append([f"line {lines[row]}" for row in rows])
    repeated = [title for title, count in Counter(titles).items() if count > 1]
    for hint in hints if repeated else []:
        counts, kinds = Counter(titles), Counter(t for t, _ in set(zip(titles, hint, strict=True)))
        titles = [
            f"{title} ({extra})" if counts[title] > 1 and kinds[title] > 1 and extra else title
            for title, extra in zip(titles, hint, strict=True)
        ]
    if repeated:
        example = next(t for t in titles if t.startswith(f"{repeated[0]} ("))
        log.warnings.append(
            f"Rows that share a name ({len(repeated):,} names) are kept apart, as in '{example}'."
        )
    return titles
