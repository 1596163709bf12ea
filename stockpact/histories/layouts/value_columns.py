"""Which columns of a long table hold the quantities, by their names and their numbers."""

import itertools
import re

import numpy as np

from stockpact.arrays import Array
from stockpact.errors import InputError
from stockpact.histories.cells import names
from stockpact.histories.cells.grid import spelled
from stockpact.histories.cells.items import combined
from stockpact.histories.cells.kinds import Kind, is_number
from stockpact.histories.cells.vocabulary import PACKS
from stockpact.histories.layouts.date_columns import counts_up
from stockpact.histories.layouts.header import Table, no_numbers
from stockpact.histories.options import Log

_MOST_COMPARED = 12
_CENTS = re.compile(r".*[.,]\d\d|.*[$€£¥₹].*")


def value_columns(
    table: Table, taken: list[int], *, by_column: bool, lines: bool, items: list[int], log: Log
) -> list[int]:
    """The column of quantities, or one column an item, or none if a row is a unit.

    `by_column`: each date has one row and no item. `lines`: the rows may be single sales.
    """
    free = [i for i in table.of_kind(Kind.NUMBER) if i not in taken]
    if spoilt := _spoilt(table, taken, free):
        return spoilt
    free = [i for i in free if not names.is_total(table.names[i])] or free
    if len(free) > 1 and _counts_the_rows(table, free[0]):
        free = free[1:]
    likely = [i for i in free if not names.denies_quantity(table.names[i])]
    ranks = {i: r for i in likely if (r := names.quantity_rank(table.names[i])) is not None}
    if not by_column:  # there, Boxes and Bottles may be items
        packs = [i for i in likely if names.folded(table.names[i]) in PACKS]
        ranks |= dict.fromkeys(packs, names.UNITS_RANK)
    if ranks:
        likely = [i for i in likely if i in ranks or not _describes(table, i, items, by_column)]
    if lines:
        likely = [i for i in likely if i in ranks or not _numbers_rows(table, i)]
        sure = [i for i in ranks if ranks[i] <= names.UNITS_RANK]
        likely = [i for i in likely if i in sure or not _is_price(table, i, items)]
    if not likely:
        return _last_resort(table, free, lines, log)
    ranks = {index: rank for index, rank in ranks.items() if index in likely}
    top = min(ranks.values(), default=None)
    if (top is None or top > names.UNITS_RANK) and (found := _factor(table, free, likely)):
        units, price, money = found
        log.warnings.append(
            f"'{table.names[money]}' is '{table.names[units]}' times '{table.names[price]}', so it "
            f"was taken for money. If it is the quantity, give {table.option('--value', money)}."
        )
        return [units]
    best = [i for i, rank in ranks.items() if rank == top] or likely
    if len(best) > 1 and not (by_column and table.headed):
        whole = [i for i in best if not _looks_like_money(table, i)]
        if len(whole) != 1 or not table.headed:
            raise _several(table, free, best, dated=bool(taken), named=bool(items))
        best = whole
    if len(best) == 1 and ranks.get(best[0], 9) > names.UNITS_RANK:
        _doubt(table, best[0], free, named=best[0] in ranks, lines=lines, log=log)
    _report(table, best, [i for i in free if i not in best], likely, ranks, by_column, log)
    return best


def _counts_the_rows(table: Table, index: int) -> bool:
    name = table.names[index]
    long = len(table.sample(index)) > 30 and names.quantity_rank(name) is None
    return (long or names.may_number_rows(name)) and counts_up(table, index)


def _describes(table: Table, index: int, items: list[int], by_column: bool) -> bool:
    """A shop's code, a flag, or a figure that never changes for an item."""
    if by_column:
        return False
    column, owners = table.column(index), list(map(table.column, items))
    if names.item_rank(column.name) is not None or len(column.distinct) < 3:
        return True
    return bool(owners) and bool(combined([column, *owners]).max() == combined(owners).max())


def _spoilt(table: Table, taken: list[int], free: list[int]) -> list[int]:
    """A column named as the quantity counts even if its first rows are empty or have text."""

    def sure(index: int) -> bool:
        rank = names.quantity_rank(table.names[index])
        return rank is not None and rank <= 1

    if any(map(sure, free)):
        return []
    for index in table.of_kind(Kind.TEXT, Kind.GAP):
        if index not in taken and sure(index):
            cells = table.column(index).distinct
            if any(map(is_number, cells)):
                return [index]
            if any(spelled(cell)[:1].isdigit() for cell in cells):
                column = table.column(index)
                row = int(np.argmax(column.where(lambda cell: spelled(cell)[:1].isdigit())))
                if not free:
                    raise no_numbers(table.grid)
                raise InputError(
                    f"{column.cite(row)}. Export the quantities as plain numbers, with no unit.",
                    column.name,
                )
    return []


def _numbers_rows(table: Table, index: int) -> bool:
    """Whole numbers that only climb or only fall, as those of receipts do, or long codes."""
    numbers = table.numbers(index)
    numbers = numbers[~np.isnan(numbers)]
    steps = np.diff(numbers)
    if len(numbers) < 5 or (numbers % 1).any() or np.count_nonzero(steps) < 3:
        return False
    if max((steps >= 0).mean(), (steps <= 0).mean()) >= 0.97:
        return True
    return bool(numbers.min() >= 1000 and np.ptp(numbers) < 0.2 * numbers.min())


def _looks_like_money(table: Table, index: int) -> bool:
    cells = [spelled(cell) for cell in table.sample(index) if is_number(cell)]
    return sum(bool(_CENTS.fullmatch(c)) and c[-2:] != "00" for c in cells) > len(cells) / 3


def _is_price(table: Table, index: int, items: list[int]) -> bool:
    """Fractions that are the same in all of an item's rows."""
    numbers = table.numbers(index)
    if not items or not np.nansum(numbers % 1):
        return False
    owners = list(zip(*map(table.sample, items), strict=True))
    pairs = set(zip(owners, table.sample(index), strict=True))
    return len(pairs) == len(set(owners)) <= len(owners) / 2


def _factor(table: Table, free: list[int], likely: list[int]) -> tuple[int, int, int] | None:
    """The units, the price and the money, if one column is the product of two others."""
    if len(free) > _MOST_COMPARED:
        return None
    numbers = {index: table.numbers(index) for index in free}
    whole = {index: not np.nansum(numbers[index] % 1) for index in free}
    for units, price, money in itertools.permutations(free, 3):
        priced = names.means_price(table.names[price]) or (whole[units] and not whole[price])
        if units in likely and priced:
            telling = (numbers[units] > 1) & (numbers[price] > 0) & (numbers[price] != 1)
            product = (numbers[units] * numbers[price])[telling]
            if (
                telling.sum() > 2
                and np.isclose(product, numbers[money][telling], 0.005).mean() > 0.7
            ):
                return units, price, money
    return None


def _last_resort(table: Table, free: list[int], lines: bool, log: Log) -> list[int]:
    """No column looks like a quantity."""
    money = [i for i in free if names.means_money(table.names[i]) or _looks_like_money(table, i)]
    takings = [i for i in money if not names.means_price(table.names[i])]
    if lines:
        text = "No column holds quantities, so each row counts as one unit."
        offer = f", or sum the money with {table.option('--value', takings[0])}" if takings else ""
        log.warnings.append(f"{text} Confirm it with --count-rows{offer}.")
        return []
    if not free:
        if table.of_kind(Kind.NUMBER):
            raise InputError("has no column of quantities. Name it with --value.")
        raise no_numbers(table.grid)
    if len(free) > 1:
        raise _several(table, free, takings or free, dated=True, named=True)
    log.warnings.append(
        f"'{table.names[free[0]]}' does not sound like a quantity sold, but it is the "
        f"only column of numbers. Confirm it with {table.option('--value', free[0])}."
    )
    return free


def _several(
    table: Table, free: list[int], best: list[int], dated: bool, named: bool
) -> InputError:
    text = f"several columns hold numbers: {table.listed(free, 20)}. "
    whole = (i for i in free if "total" in names.tokens(table.names[i]))
    example = next((i for i in whole if i in best or names.counts(table.names[i])), best[0])
    text += f"Name the quantities, as in {table.option('--value', example)}"
    if not table.headed:
        text += ", or give --decimal , if they are one"
    elif not dated or (named and len(best) > 2 and not table.of_kind(Kind.DATE)):
        text += ", or give --layout wide if each is a period"
    elif not named:
        text += f", or give {table.option('--value', *best[:30])} if each is an item"
    return InputError(f"{text}.")


def _doubt(table: Table, index: int, free: list[int], named: bool, lines: bool, log: Log) -> None:
    """Warn where a column whose name does not say 'units' may hold something else."""
    name, numbers = table.names[index], table.numbers(index)
    counting = " If each row is one unit, give --count-rows." if lines else ""
    prices = [i for i in free if names.means_price(table.names[i])]
    if multiple := [i for i in prices if _is_multiple(numbers, table.numbers(i))]:
        log.warnings.append(
            f"'{name}' is a whole multiple of '{table.names[multiple[0]]}', so it looks like "
            f"money. For units, add a column that divides the two.{counting}"
        )
    elif (named or lines) and _looks_like_money(table, index):
        log.warnings.append(f"'{name}' looks like money, and not like units.{counting}")
    elif lines and not named:
        log.warnings.append(f"'{name}' was taken for the quantities, as no other can be.{counting}")
    elif lines and (np.nansum(numbers % 1) or np.mean(numbers <= 5) < 0.1):
        # Single sales are mostly of a few whole units.
        log.warnings.append(f"'{name}' was taken for units, but it may be money.{counting}")


def _is_multiple(amounts: Array, prices: Array) -> bool:
    telling = (amounts > 0) & (prices > 1)
    times = amounts[telling] / prices[telling]
    # Without the cap, any large amount would be near enough to a multiple.
    exact = abs(times - np.round(times)) < np.minimum(1e-6 * times, 0.01)
    return len(times) > 4 and bool(exact.mean() > 0.9)


def _may_be_takings(table: Table, index: int, units: int) -> bool:
    numbers = table.numbers(index)
    return bool(np.nansum(numbers % 1)) or _is_multiple(numbers, table.numbers(units))


def _report(
    table: Table,
    best: list[int],
    rest: list[int],
    likely: list[int],
    ranks: dict[int, int],
    by_column: bool,
    log: Log,
) -> None:
    """What was passed over, as a warning where it may be the better choice."""
    rank = ranks.get(best[0])
    sure = rank is not None and rank <= names.UNITS_RANK
    rivals = sorted((i for i in rest if i in likely), key=lambda i: ranks.get(i, 9))
    if by_column and rank is None:
        # They may be items whose names only sound like something else.
        rivals = [i for i in rest if not names.is_understood(table.names[i])]
    if rivals:
        text = f"Other columns of numbers are left out: {table.listed(rivals, 4)}. "
        if rank is not None or not by_column:
            text += f"The alternative is {table.option('--value', rivals[0])}. "
        if by_column:
            text += f"If each is an item, give {table.option('--value', *sorted(best + rivals))}."
        rival = ranks.get(rivals[0], 9)
        close = rival <= names.UNITS_RANK or not sure
        close |= rival < 9 and not _may_be_takings(table, rivals[0], best[0])
        (log.warnings if by_column or close else log.notes).append(text.strip())
    if by_column and (unused := [i for i in rest if i not in rivals]):
        log.notes.append(f"Not quantities, and left out: {table.listed(unused)}.")
