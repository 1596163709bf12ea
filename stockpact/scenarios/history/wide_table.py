"""Tables with a row for each item and a column for each period."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from stockpact.errors import InputError
from stockpact.scenarios.history import names
from stockpact.scenarios.history.cells import Kind, is_gap, is_number, kind_of
from stockpact.scenarios.history.dates import Dated, label_of, read_dates
from stockpact.scenarios.history.grid import Cell, Column, Grid, Mask, clean, spelled
from stockpact.scenarios.history.header import Table, check_widths, column_kind, find_table
from stockpact.scenarios.history.items import UNNAMED, joined_items
from stockpact.scenarios.history.numbers import quantities
from stockpact.scenarios.history.options import NONE, Log, Options, counted, quoted
from stockpact.scenarios.history.series import Records


@dataclass
class Wide:
    table: Table
    periods: list[int]
    dated: bool


def _period_columns(row: list[Cell]) -> list[int]:
    """The labels of the commonest form, so that Q1 after Jan, Feb, Mar is taken for a subtotal."""
    forms = {
        i: (x.form, len(x.parts), is_number(row[i]))
        for i, c in enumerate(row)
        if (x := label_of(c))
    }
    if not forms:
        return []
    ((form, _),) = Counter(forms.values()).most_common(1)
    columns = [index for index, other in forms.items() if other == form]
    if form[0] == "count":
        counts = [int(label.parts[0]) for i in columns if (label := label_of(row[i]))]
        steps = set(np.diff(counts).tolist())
        dates = (
            min(counts) > 20_000 and steps and (steps == {7} or steps <= {1, 28, 29, 30, 31, 89})
        )
        starts = not form[2] or (min(counts) in (0, 1) or 1900 < min(counts) < 2200)
        return (
            columns
            if dates or (starts and steps in ({1}, {-1})) or (not form[2] and 1 in steps)
            else []
        )
    return columns


def find_wide(grid: Grid, options: Options, log: Log) -> Wide | None:
    """The table, if a header near the top names periods."""
    head = grid.head
    for top, row in enumerate(head[:30] if options.layout != "long" and not options.date else []):
        periods = _period_columns(row)
        kinds = [column_kind(list(map(kind_of, c))) for c in zip(*head[top + 1 :], strict=True)]
        numbers = sum(kind is Kind.NUMBER for kind in map(kind_of, row))
        if len(periods) >= 2 and kinds and Kind.DATE not in [kinds[i] for i in periods]:
            header = _header(head, top, periods)
            others = [i for i in range(len(row)) if i not in periods]
            counting = (label := label_of(row[periods[0]])) and label.form == "count"
            # Under Date, P1, P2 the counts name products.
            timed = any(names.means_time(header[i]) or _holds_dates(head, top, i) for i in others)
            titled = any(kind_of(row[i]) is not Kind.NUMBER for i in others) or not numbers
            if not counting or (len(periods) > 2 and titled and not timed):
                check_widths(grid, top + 1, int(grid.widths[top]))
                if top:
                    log.notes.append(f"The header is on line {grid.lines[top]}.")
                return Wide(Table(grid, header, kinds, top + 1, True), periods, dated=True)
        if numbers and sum(cell != "" for cell in row) > 2:
            break
    return _undated(grid, options, log)


def _holds_dates(head: list[list[Cell]], top: int, index: int) -> bool:
    labels = [label_of(row[index]) for row in head[top + 1 :]]
    return sum(bool(label and label.form != "count") for label in labels) > len(labels) / 2


def _header(head: list[list[Cell]], top: int, periods: list[int]) -> list[str]:
    """Columns beside the periods may have their names a row higher."""
    above = head[top - 1] if top else head[top]
    return [
        spelled(cell)
        or ("" if index in periods else spelled(above[index]))
        or f"column {index + 1}"
        for index, cell in enumerate(head[top])
    ]


def _undated(grid: Grid, options: Options, log: Log) -> Wide | None:
    """Periods with no labels that can be read, taken from left to right."""
    if options.layout != "wide":
        first = [kind_of(cell) for cell in grid.head[0] if cell != ""]
        bare = len(first) > 5 and set(first[1:]) == {Kind.NUMBER}
        lone = len(grid.head) == 1 or first[:1] == [Kind.TEXT] == [kind_of(grid.head[1][0])]
        if not (bare and lone) or options.layout or options.value or options.date:
            return None
    table = find_table(grid, options, log)
    items = (
        names.find_columns(table.names, options.item, "--item")
        if options.item not in (None, NONE)
        else []
    )
    periods = [
        index
        for index in table.of_kind(Kind.NUMBER)
        if index not in items
        and not names.mentions_total(table.names[index])
        and names.item_rank(table.names[index]) is None
    ]
    if not periods:
        raise InputError("has no columns of quantities", "--layout")
    return Wide(table, periods, dated=False)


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
    cells = amounts.codes.reshape(len(lines), -1)
    filled = amounts.where(lambda cell: is_number(cell) or (cell != "" and is_gap(cell)))
    kept = filled.reshape(cells.shape).any(axis=1)
    sections = ~kept & ~amounts.where(lambda cell: cell != "").reshape(cells.shape).any(axis=1)
    if table.headed:
        kept &= ~amounts.where(lambda cell: cell in header[:2]).reshape(cells.shape)[:, :2].all(
            axis=1
        ) | _plain(header)
    for index in others:
        kept &= ~table.column(index).where(names.is_total)
    if not kept.any():
        raise InputError("has no rows of data")
    if not kept.all():
        log.notes.append(f"{counted(int((~kept).sum()), 'line')} of totals or text left out.")
    numbers = quantities(amounts.only(np.repeat(kept, len(periods))), grid, options.decimal, log)
    log.notes.append(
        f"Each row is an item{f', named in {labels.name!r},' if labels else ''} and each of "
        f"{counted(len(periods), 'column')} a period."
    )
    titles = _titles(table, labels, others, np.asarray(kept), np.asarray(sections), log)
    codes = np.repeat(np.arange(len(titles)), len(periods))
    if not wide.dated:
        return Records.in_order(titles, codes, numbers)
    line = grid.lines[table.start - 1]
    dates = Column.of("the header", np.array(header, dtype=object), np.full(len(header), line))
    dated = read_dates(dates, options, log)
    if dated.cyclic and (dated.unit == "month" or len(dates.distinct) < len(header)):
        dated = Dated(np.arange(len(header)), dated.unit)
        if all(title.isdecimal() and 1900 < int(title) < 2200 for title in titles):
            log.notes[-1] = "Each row is a year of one series."
            order = np.argsort(codes if titles[0] < titles[-1] else -codes, kind="stable")
            return Records.in_order(["series"], codes * 0, numbers[order], dated.unit)
    if (
        len(dates.distinct) < len(header)
        and not options.per
        and len(set(dated.index)) < len(header)
    ):
        twice = spelled(Counter(header).most_common(1)[0][0])
        raise InputError(
            f"has '{twice}' twice. Remove one, or sum them with --per period.", "the header"
        )
    return Records(
        titles, codes, numbers, dated, dates, np.tile(np.arange(len(header)), len(titles)), True
    )


def _plain(header: list[Cell]) -> bool:
    """Whether the header is numbers, which a row of data may happen to equal."""
    return is_number(header[0])


def _other_columns(wide: Wide, log: Log) -> list[int]:
    """The columns beside the periods. One among them must be a subtotal."""
    table, periods = wide.table, set(wide.periods)
    others = [i for i, kind in enumerate(table.kinds) if i not in periods]
    first, last = wide.periods[0], wide.periods[-1]
    unused = [i for i in others if i > first and table.kinds[i] is Kind.NUMBER]
    for index in unused:
        name = table.names[index]
        if wide.dated and index < last and not (names.mentions_total(name) or label_of(name)):
            raise InputError(
                f"'{name}' stands among the periods but is not one. Correct it.", "the header"
            )
    if unused:
        log.notes.append(
            f"Not periods, and left out: {quoted([table.names[i] for i in unused], 6)}."
        )
    return [index for index in others if index not in unused]


def _item_columns(table: Table, others: list[int], options: Options) -> list[int]:
    if options.item is not None:
        return (
            [] if options.item == NONE else names.find_columns(table.names, options.item, "--item")
        )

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
