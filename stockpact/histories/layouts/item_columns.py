"""Which columns of a long table name the items, by their names and the series they would give."""

import itertools
import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stockpact.errors import InputError
from stockpact.histories.cells import names
from stockpact.histories.cells.grid import Column, Mask, spelled
from stockpact.histories.cells.items import combined
from stockpact.histories.cells.kinds import Kind, is_gap
from stockpact.histories.cells.names import Naming
from stockpact.histories.cells.vocabulary import BARCODE
from stockpact.histories.layouts.header import Table
from stockpact.histories.options import Log

_NO_NAME = re.compile(
    r"\d\d?:\d\d.*|true|false|yes|no|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?", re.I
)
"""Times of day, flags and weekdays."""
_MOST_TRIED = 7
_SLIPS = 0.1
"""The share of rows that may repeat another's item and date, in a table that is meant not to."""
_FULL = 0.3
"""The least share of all pairs of an item and a date that such a table has a row for."""


def _count(columns: list[Column]) -> int:
    return int(combined(columns).max()) + 1


@dataclass
class _Shapes:
    """What the dated rows look like under one choice of items or another."""

    table: Table
    dates: Column
    dated: Mask

    @cached_property
    def _days(self) -> Column:
        return self.dates.only(self.dated)

    def _columns(self, indices: list[int]) -> list[Column]:
        return [self.table.column(index).only(self.dated) for index in indices]

    def items(self, indices: list[int]) -> int:
        return _count(self._columns(indices)) if indices else 1

    def repeats(self, indices: list[int]) -> int:
        """The rows that have the item and the date of an earlier one."""
        return len(self._days.codes) - _count([self._days, *self._columns(indices)])

    def is_panel(self, indices: list[int], before: int) -> bool:
        """Whether there is about one row for each item and date, unlike with `before` repeats."""
        rows = len(self._days.codes)
        if self.repeats(indices) > min(max(_SLIPS * rows, 1), before / 3):
            return False
        return rows >= _FULL * self.items(indices) * len(self._days.distinct)

    def key(self, start: list[int], among: list[int]) -> list[int]:
        """The fewest columns that make a panel together with `start`, if any do."""
        before = self.repeats(start)
        for size in (1, 2, 3) if before else ():
            tried = [i for i in among if self.items([i]) > 1][: _MOST_TRIED if size < 3 else 4]
            keys = ([*start, *more] for more in itertools.combinations(tried, size))
            if panels := [key for key in keys if self.is_panel(key, before)]:
                return sorted(min(panels, key=self.repeats))
        return []


def item_columns(
    table: Table, dates: Column | None, dated: Mask, free: list[int], log: Log
) -> list[int]:
    """`dated` marks the rows that have a date, and `free` are the columns with no other role."""
    ranks = {i: r for i in free if (r := _rank(table, i)) is not None}
    ranks = {i: rank for i, rank in ranks.items() if _is_filled(table.column(i))}
    if dates is None or not dated.any():
        return _undated(table, free, ranks)
    shapes = _Shapes(table, dates, dated)
    repeats = shapes.repeats([])
    if not repeats:
        # With one row a date, numbers under "Product 1" are its sales and not its code.
        ranks = {i: r for i, r in ranks.items() if not any(map(str.isdigit, table.names[i]))}
        sure = [i for i, rank in ranks.items() if rank not in (Naming.GROUP, Naming.AREA)]
        sure = [i for i in sure if ranks[i] != Naming.PRODUCT_NAME or _recurs(table.column(i))]
        return sorted(sure, key=ranks.__getitem__)[:1]

    def likeliest(index: int) -> tuple[float, bool, int]:
        """A column of unknown meaning comes before the shops, and finer groups before coarser."""
        rank = ranks.get(index, Naming.GROUP + 0.5)
        grouping = Naming.PRODUCT_GROUP <= rank < Naming.SHOP
        numeric = index not in ranks and table.kinds[index] is Kind.NUMBER
        return 9 if numeric else rank, shapes.items([index]) < 2, -shapes.items([index]) * grouping

    products = sorted((i for i in ranks if ranks[i] <= Naming.PRODUCT_NAME), key=ranks.__getitem__)
    if products and not shapes.repeats(products[:1]):
        return products[:1]
    unnamed = [i for i in free if i not in ranks and _may_name_items(table, i)]
    others = sorted([*(i for i in ranks if i not in products), *unnamed], key=likeliest)
    if products:
        chosen = [_product(table, shapes, products)]
        _offer(table, shapes, chosen, [i for i in products + others if i not in chosen], ranks, log)
        return chosen
    others = [i for i in others if shapes.items([i]) > 1 or ranks.get(i) == Naming.SHOP]
    if chosen := shapes.key([], others):
        _offer_instead(table, shapes, chosen, others, ranks, log)
        return chosen
    others = [i for i in others if i in ranks or table.kinds[i] is not Kind.NUMBER]
    chosen = ([i for i in others if i not in ranks and _sets_price(table, i)] or others)[:1]
    if chosen and chosen[0] in ranks and ranks[chosen[0]] == Naming.PRODUCT_GROUP:
        _offer(table, shapes, chosen, [i for i in others if i not in chosen], ranks, log)
    elif chosen:
        rivals = [table.option("--item", i) for i in others if i not in chosen][:3]
        log.warnings.append(
            f"No column is named like products, so the items are those in {table.listed(chosen)}. "
            f"Otherwise give {' or '.join([*rivals, '--item none'])}."
        )
    return chosen


def _rank(table: Table, index: int) -> Naming | None:
    rank = names.text_rank if table.kinds[index] is Kind.TEXT else names.item_rank
    return rank(table.names[index])


def _product(table: Table, shapes: _Shapes, products: list[int]) -> int:
    """The first, unless its cells are often empty or a code tells its variants apart."""
    blank = {i: table.column(i).where(is_gap).mean() for i in products}
    first = next(i for i in products if blank[i] <= min(blank.values()) + 0.2)
    for index in products:
        coded = names.tokens(table.names[index]) & BARCODE and blank[index] <= blank[first]
        if coded and shapes.items([index]) == shapes.items([index, first]) > shapes.items([first]):
            return index
    return first


def _offer(
    table: Table,
    shapes: _Shapes,
    chosen: list[int],
    others: list[int],
    ranks: dict[int, Naming],
    log: Log,
) -> None:
    """Say so where another column would split the chosen items."""
    count = shapes.items(chosen)
    shops = [i for i in others if ranks.get(i) == Naming.SHOP and _is_varied(table.column(i))]
    finer = shapes.key(
        chosen, [i for i in others if i in ranks or table.kinds[i] is not Kind.NUMBER]
    )
    finer = finer or next(
        (sorted([*chosen, i]) for i in shops if shapes.items([*chosen, i]) > count), []
    )
    if not finer and ranks[chosen[0]] == Naming.PRODUCT_GROUP:
        unknown = [i for i in others if i not in ranks and table.kinds[i] is Kind.TEXT]
        finer = next(
            ([i] for i in unknown if shapes.items([*chosen, i]) == shapes.items([i]) > count), []
        )
    if finer:
        apart = [index for index in finer if index not in chosen]
        log.warnings.append(
            f"Items are named in {table.listed(chosen)}, and rows that differ in "
            f"{table.listed(apart)} were summed. To keep them apart, give "
            f"{table.option('--item', *finer)}."
        )
    elif coarser := [i for i in others if i in ranks and 1 < shapes.items([i]) != count]:
        choices = " or ".join(table.option("--item", index) for index in coarser[:3])
        log.notes.append(f"For other items than those in {table.listed(chosen)}, give {choices}.")


def _offer_instead(
    table: Table,
    shapes: _Shapes,
    chosen: list[int],
    others: list[int],
    ranks: dict[int, Naming],
    log: Log,
) -> None:
    """After a choice by shape, name what else would have done."""
    count, before = shapes.items(chosen), shapes.repeats([])
    said = f"Items are named in {table.listed(chosen)}, which gives each a row a date."
    rivals = [
        index
        for index in others[:_MOST_TRIED]
        if shapes.items([*chosen, index]) > count
        and (ranks.get(index) == Naming.PRODUCT_GROUP or shapes.is_panel([index], before))
    ]
    if rivals:
        log.warnings.append(f"{said} The alternative is {table.option('--item', rivals[0])}.")
    elif any(i not in ranks and table.kinds[i] is Kind.NUMBER for i in chosen):
        log.warnings.append(f"{said} If those numbers are not codes, give --item none.")
    elif len(chosen) > 1:
        choices = " or ".join(table.option("--item", index) for index in chosen)
        log.notes.append(f"{said} For their sums, give {choices}.")


def _undated(table: Table, free: list[int], ranks: dict[int, Naming]) -> list[int]:
    if sure := [
        i for i, rank in ranks.items() if rank in (Naming.PRODUCT, Naming.PRODUCT_CODE, Naming.SHOP)
    ]:
        return [min(sure, key=ranks.__getitem__)]
    for index in sorted(free, key=lambda i: ranks.get(i, 9)):
        varied = len(set(table.sample(index)) - {""}) > 1
        if table.kinds[index] is Kind.TEXT and varied and _recurs(table.column(index)):
            raise InputError(
                f"has no dates, and '{table.names[index]}' may name items. "
                f"Say so with {table.option('--item', index)}, or give --item none."
            )
    return []


def _recurs(column: Column) -> bool:
    return len(column.distinct) <= len(column.codes) / 2 + 1


def _is_varied(column: Column) -> bool:
    return sum(not is_gap(cell) for cell in column.distinct[:9]) > 1


def _is_filled(column: Column) -> bool:
    """In a fair share of the rows, or once above each item's rows."""
    filled = ~column.where(lambda cell: cell == "")
    return bool(filled.mean() > 0.3 or (filled[0] and filled.sum() < len(column.distinct)))


def _may_name_items(table: Table, index: int) -> bool:
    cells = [spelled(cell) for cell in table.sample(index) if not is_gap(cell)]
    if names.denies_item(table.names[index]) or table.kinds[index] is Kind.DATE or not cells:
        return False
    if table.kinds[index] is Kind.NUMBER:
        if np.nansum(table.numbers(index) % 1):
            return False  # codes are whole
    elif all(_NO_NAME.fullmatch(cell) for cell in cells):
        return False
    return _is_filled(table.column(index)) and _recurs(table.column(index))


def _sets_price(table: Table, index: int) -> bool:
    """Whether each of its names comes with only a few prices, as a product's does."""
    column = table.column(index)
    prices = (
        table.column(i) for i in table.of_kind(Kind.NUMBER) if names.means_money(table.names[i])
    )
    return any(
        len(price.distinct) > 1
        and _count([column, price]) < 0.6 * len(price.distinct) * len(column.distinct)
        and _count([column, price]) <= 5 * len(column.distinct) <= len(column.codes)
        for price in prices
    )
