"""A minimum order, and orders in multiples."""

import math

from stockpact.policies.lot_sizing.formulation import Formulation


def add(program: Formulation, index: int) -> None:
    stage = program.lots.stages[index]
    if not stage.smallest:
        return
    for t, order in enumerate(program.orders[index]):
        name, most = f"{index}_{t}", program.bounds.most[index, t]
        if most <= 0:
            continue
        if stage.multiple:
            count = program.counter(f"lots_{name}", math.floor(most / stage.multiple + 1e-9))
            program.equal([(order, 1.0), (count, -stage.multiple)], 0)
        if stage.smallest > stage.multiple:
            # Not the setup itself, since a setup that is held open must not force an order.
            placed = program.switch(f"placed_{name}")
            program.implies(placed, program.setups[index][t])
            program.only_if([(order, 1.0)], most, placed)
            program.at_most([(placed, stage.smallest), (order, -1.0)], 0)
