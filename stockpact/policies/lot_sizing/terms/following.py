"""A stage that makes to order: it orders what brings its position back to 0, within its limit."""

import math

import numpy as np

from stockpact.policies.lot_sizing.formulation import Formulation, Terms, negated


def add(program: Formulation, index: int) -> None:
    lots, stage = program.lots, program.lots.stages[index]
    if not stage.follows:
        return
    # What it outsources while a source is late still arrives, and is left over.
    overtaken = stage.may_miss and any(lots.stages[source].owes for source, _ in stage.sources)
    ahead = max(stage.free, 0) + (program.bounds.asked[index] if overtaken else 0)
    before: Terms = []
    for t, order in enumerate(program.orders[index]):
        name, missed = f"{index}_{t}", program.missed[index][t]
        position: Terms = []
        if ahead > 0:
            position.append((program.quantity(f"ahead_{name}", 0, ahead), 1.0))
            making = program.switch(f"making_{name}")
            program.only_if([(order, 1.0)], program.bounds.most[index, t], making)
            program.unless([*position, *negated(missed)], ahead, making)
        unmade = [] if overtaken else list(missed)
        if stage.may_backlog or program.elastic:
            behind = program.quantity(f"behind_{name}", 0)
            position.append((behind, -1.0))
            unmade.append((behind, 1.0))
        if unmade:
            _only_at_the_limit(program, index, t, unmade)
        change = [(order, 1.0), *missed, *negated(program.asked(index, t) + program.used(index, t))]
        side = stage.demand[t] - (0 if t else stage.free)
        program.equal([*before, *change, *negated(position)], side)
        before = position
    if lots.cautious and stage.lead > 1 and len(lots.customers(index)) > 1:
        _one_batch_at_a_time(program, index)


def _only_at_the_limit(program: Formulation, index: int, t: int, unmade: Terms) -> None:
    """It leaves something unmade only when it makes all that it can."""
    stage = program.lots.stages[index]
    limit, asked = stage.max_order[t], program.bounds.asked[index]
    if stage.rate == math.inf and limit >= asked:
        program.at_most(unmade, 0)
    elif stage.rate == math.inf:
        full = program.switch(f"full_{index}_{t}")
        program.only_if(unmade, asked, full)
        program.at_most([(full, limit), (program.orders[index][t], -1.0)], 0)
    # What other products leave of a shared rate is not modelled: playing the plan settles it.


def _one_batch_at_a_time(program: Formulation, index: int) -> None:
    """Goods are shared among all who wait, so overlapping batches would go to the wrong ones."""
    lead, most = program.lots.stages[index].lead, program.bounds.most[index]
    starts = []
    for t, order in enumerate(program.orders[index]):
        starts.append(program.switch(f"batch_{index}_{t}"))
        program.only_if([(order, 1.0)], most[t], starts[-1])
        if np.any(most[max(t - lead + 1, 0) : t]):
            program.at_most([(start, program.unit) for start in starts[-lead:]], program.unit)
