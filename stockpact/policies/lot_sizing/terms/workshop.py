"""A production rate that an agent's products share, each unit taking its hours."""

from stockpact.policies.lot_sizing.formulation import Formulation


def add(program: Formulation, index: int) -> None:
    stages = program.lots.stages
    for shared in program.lots.workshops:
        if shared[0] == index:
            longest = max(stages[i].hours for i in shared)
            for t in range(program.lots.periods):
                used = [(program.orders[i][t], stages[i].hours / longest) for i in shared]
                program.at_most(used, stages[index].rate / longest)
