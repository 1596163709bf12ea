"""A cost that an agent pays once for a period in which it orders any product."""

from stockpact.policies.lot_sizing.formulation import Formulation


def add(program: Formulation, index: int) -> None:
    for sharers in program.lots.deliveries:
        if sharers[0] == index:
            stage = program.lots.stages[index]
            for t, cost in enumerate(stage.by_period(stage.joint)):
                delivery = program.switch(f"delivery_{index}_{t}", cost)
                for sharer in sharers:
                    program.implies(program.setups[sharer][t], delivery)
