"""An order uses up its parts in the period in which it is placed."""

from stockpact.policies.lot_sizing.formulation import Formulation, negated


def add(program: Formulation, index: int) -> None:
    if program.lots.users(index):
        for t, gains in enumerate(program.gains[index]):
            gains += negated(program.used(index, t))
