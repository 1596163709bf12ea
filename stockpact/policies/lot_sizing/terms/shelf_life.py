"""Goods that expire. The order of issue settles what does: a plan cannot choose its waste."""

from stockpact.policies.lot_sizing.formulation import Formulation, Terms, negated


def add(program: Formulation, index: int) -> None:
    stage = program.lots.stages[index]
    if not stage.shelf_life:
        return
    batches = _batches(program, index)
    if stage.newest_first:
        _newest_first(program, index, batches)
    else:
        _oldest_first(program, index, batches)
    for t, least in enumerate(stage.by_period(stage.kept)):
        if least > 0:
            held = list(program.held[index][t])
            if program.elastic:
                program.slacks.append(program.quantity(f"below_{index}_{t}", 0))
                held.append((program.slacks[-1], 1.0))
            program.at_most(negated(held), -least)


def add_waste(program: Formulation, index: int) -> None:
    """Written first, since a stage that throws goods away in a period was not empty in it."""
    stage = program.lots.stages[index]
    if stage.shelf_life:
        for t, cost in enumerate(stage.by_period(stage.waste)):
            program.wasted[index][t].append((program.quantity(f"waste_{index}_{t}", cost), 1.0))
            program.gains[index][t] += negated(program.wasted[index][t])


Batches = dict[int, tuple[Terms, float]]
"""What arrives, by period: the part that the plan decides, and the part that is given."""


def _batches(program: Formulation, index: int) -> Batches:
    stage = program.lots.stages[index]
    batches: Batches = {-age: ([], units) for age, units in enumerate(stage.aged, 1) if units > 0}
    for t, arrivals in enumerate(program.arrivals[index]):
        batches[t] = arrivals, stage.receipts[t] + (0.0 if t else stage.fresh)
    return dict(sorted(batches.items()))


def _oldest_first(program: Formulation, index: int, batches: Batches) -> None:
    """Stock is at most what came recently enough, and all of that if anything expires."""
    life = program.lots.stages[index].shelf_life
    for t, (held, wasted) in enumerate(
        zip(program.held[index], program.wasted[index], strict=True)
    ):
        if t - life + 1 not in batches:
            program.at_most(wasted, 0)
            continue
        recent = [batches[came] for came in range(t - life + 2, t + 1) if came in batches]
        planned = [term for terms, _ in recent for term in terms]
        given, most = sum(units for _, units in recent), program.most_on_hand(index)
        program.at_most([*held, *negated(planned)], given)
        expires = program.switch(f"expires_{index}_{t}")
        program.only_if(wasted, most, expires)
        program.at_most([*planned, *negated(held), (expires, most)], most - given)


def _newest_first(program: Formulation, index: int, batches: Batches) -> None:
    """While any of a batch is left, the older ones stay as they are."""
    life, most = program.lots.stages[index].shelf_life, program.most_on_hand(index)
    before = dict(batches)
    for t, (held, wasted) in enumerate(
        zip(program.held[index], program.wasted[index], strict=True)
    ):
        taken: Terms = []
        taken_given = 0.0
        kept: Terms = []
        expired: Terms = []
        for came in (came for came in range(t - life + 1, t + 1) if came in batches):
            name, (planned, given) = f"{index}_{t}_{came + life}", before[came]
            left = [(program.quantity(f"batch_{name}_left", 0), 1.0)]
            program.at_most([*left, *negated(planned)], given)
            if taken:
                gone = program.switch(f"batch_{name}_gone")
                program.unless(left, most, gone)
                program.at_most([*taken, (gone, -most)], -taken_given)
            taken, taken_given = [*taken, *planned, *negated(left)], taken_given + given
            before[came] = left, 0.0
            (expired if came == t - life + 1 else kept).extend(left)
        program.equal([*held, *negated(kept)], 0)
        program.equal([*wasted, *negated(expired)], 0)
