"""Sources on their own terms: a stage's order is the sum of those on its routes.

Under a `split`, each route takes its share of one wish, rounded up to a size that it accepts.
"""

from typing import Any

from stockpact.policies.lot_sizing.formulation import Formulation, negated, summed


def add(program: Formulation, index: int) -> None:
    routes = program.lots.routes(index)
    if not routes:
        return
    for t, order in enumerate(program.orders[index]):
        program.equal([(order, 1.0), *negated(summed(program.orders[r][t] for r in routes))], 0)
        if program.lots.stages[routes[0]].split:
            wish = program.quantity(f"wish_{index}_{t}", 0)
            placed = program.switch(f"wished_{index}_{t}")
            for route in routes:
                _take_share(program, route, t, wish, placed)


def _take_share(program: Formulation, route: int, t: int, wish: Any, placed: Any) -> None:
    stage, order = program.lots.stages[route], program.orders[route][t]
    most, excess = program.bounds.most[route, t], [(order, 1.0), (wish, -stage.split)]
    if not stage.smallest:
        program.equal(excess, 0)
        program.only_if([(order, 1.0)], most, placed)
        # Any wish at all makes the other routes order, and then this one does too.
        program.at_most([(placed, stage.split * program.hair), (order, -1.0)], 0)
        return
    program.at_most(negated(excess), 0)
    program.only_if([(order, 1.0)], most, placed)
    program.at_most([(placed, stage.smallest), (order, -1.0)], 0)
    # Above its smallest size, it is rounded up by less than a multiple.
    larger, rounding = program.switch(f"larger_{route}_{t}"), max(stage.multiple - program.hair, 0)
    program.at_most([(order, 1.0), (larger, -most)], stage.smallest)
    program.at_most([*excess, (larger, most)], most + rounding)
