"""Rows that a column marks as no sale: cancelled, returned, forecast, or a movement of stock."""

from typing import NamedTuple

import numpy as np

from stockpact.arrays import Array
from stockpact.histories.cells import names
from stockpact.histories.cells import vocabulary as v
from stockpact.histories.cells.grid import Column, Mask, spelled
from stockpact.histories.cells.kinds import Kind, is_gap
from stockpact.histories.layouts.header import Table
from stockpact.histories.options import Log, counted, quoted

_MOST_STATES = 30
_SALE = v.SURELY_SALE | v.GOES_AHEAD


class States(NamedTuple):
    """A column that says what each row is. Its cells are spelled as in the file."""

    place: int
    undone: set[str]
    """Cancelled or returned."""
    other: set[str]
    """Never a sale, such as a forecast or a receipt."""
    unknown: set[str]


def state_columns(table: Table, free: list[int]) -> list[States]:
    found = (_flag(table, index) or _states(table, index) for index in free)
    return [states for states in found if states]


def _cells(table: Table, index: int) -> set[str]:
    """Empty if there are too many to be states."""
    if len(set(table.sample(index))) > _MOST_STATES:
        return set()
    distinct = table.column(index).distinct
    if len(distinct) > _MOST_STATES:
        return set()
    return {spelled(cell) for cell in distinct if not is_gap(cell)} - {table.names[index]}


def _flag(table: Table, index: int) -> States | None:
    """Such as Cancelled, with yes or no."""
    words = names.tokens(table.names[index])
    if not words & v.UNDONE or words - v.UNDONE - {"is", "was", "flag", "order"}:
        return None
    if table.kinds[index] is Kind.NUMBER and not words & {"is", "was", "flag"}:
        return None  # under Returned, 1 may be a quantity
    cells = _cells(table, index)
    if not all(cell.casefold() in v.YES | v.NO for cell in cells):
        return None
    return States(index, {cell for cell in cells if cell.casefold() in v.YES}, set(), set())


def _states(table: Table, index: int) -> States | None:
    name = table.names[index]
    words, rank = names.tokens(name), names.text_rank(name)
    status = bool(words & v.STATUS)
    of_the_row = status or bool(words & v.SORT and words & v.MOVEMENT)
    named = of_the_row or bool(words and words <= v.SORT)
    if table.kinds[index].typed or words & v.PERSON or (rank is not None and not named):
        return None
    cells = {cell: names.tokens(cell) for cell in _cells(table, index)}
    undone = {cell for cell, said in cells.items() if said & v.UNDONE and not said & v.NEGATION}
    if not of_the_row:  # a Type may be 'Return valve'
        undone = {cell for cell in undone if cells[cell] <= v.UNDONE | _SALE | v.PERSON}
    sales = {cell for cell, said in cells.items() if said & _SALE} - undone
    other = set()
    # Beside Refund, a Purchase is a sale. Beside Sale, it is not.
    if any(cells[cell] <= v.SURELY_SALE for cell in sales):
        other = {cell for cell, said in cells.items() if said & v.NO_SALE} - undone
        other -= {cell for cell in sales if not cells[cell] & v.FORESEEN}
    unknown = set(cells) - undone - other - sales
    if (undone or other) and (named or not unknown):
        return States(index, undone, other, unknown)
    return States(index, set(), set(), unknown) if of_the_row and len(cells) > 1 else None


def sales_among(table: Table, found: list[States], kept: Mask, amounts: Array, log: Log) -> Mask:
    """Which of the `kept` rows count. `amounts` has a row for each of them."""
    counting = np.ones(len(amounts), bool)
    for states in found:
        column = table.column(states.place).only(kept)
        # Negative rows take back a sale that stands in another row, so they are netted.
        undone = [cell for cell in states.undone if (amounts[_rows(column, [cell])] > 0).any()]
        cells = sorted([*undone, *states.other])
        out = _rows(column, cells)
        if out.any() and (counting & ~out).any():
            counting &= ~out
            log.warnings.append(
                f"{counted(int(out.sum()), 'row')} left out as no sale, where '{column.name}' is "
                f"{quoted(cells, 4)}. To count every row, give "
                f"{table.option('--ignore', states.place)}."
            )
        elif states.unknown and not states.undone:
            log.warnings.append(
                f"Rows count as sales whatever their '{column.name}', such as "
                f"{quoted(sorted(states.unknown), 4)}. Remove any that are not, or confirm it with "
                f"{table.option('--ignore', states.place)}."
            )
    return counting


def _rows(column: Column, cells: list[str]) -> Mask:
    return column.where(lambda cell: spelled(cell) in cells)
