"""What one period does to the stock of each head, phase by phase."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from stockpact.arrays import Array, Indices, positive
from stockpact.policies.dynamic import kernels
from stockpact.policies.dynamic.kernels import BACKLOG, SHORT, STOCK
from stockpact.policies.dynamic.space import Space
from stockpact.sim.demand.laws import Lattice


@dataclass(frozen=True)
class Period:
    moves: tuple[Indices, Any, Array]
    """A sparse matrix from head to head: row starts, columns and chances."""
    figures: Array
    """By the rows that `kernels` names, and head."""
    costs: Array


def _meet(space: Space, law: Lattice) -> tuple[tuple[Indices, Any, Array], Array]:
    model, edges, totals = space.model, space.edges, space.totals
    # Every demand that reaches the floor leads to the same head.
    outcomes = np.clip(totals[totals <= edges.top] - edges.floor - law.start + 1, 1, len(law.mass))
    most = int(outcomes.sum())
    starts = np.zeros(space.heads + 1, dtype=np.int64)
    moves = starts, np.zeros(most, dtype=np.int32), np.zeros(most)
    figures = np.zeros((5, space.heads))
    kernels.meet_demand(
        totals,
        law.mass,
        law.start,
        edges.floor,
        edges.top,
        space.width,
        model.shelf_life,
        model.oldest_first,
        model.backorders,
        *moves,
        figures,
    )
    return moves, figures


def _when_it_arrives(space: Space, phase: int, figures: Array) -> Array:
    """The figures of the first period that an order placed now can change."""
    model, figures = space.model, figures.copy()
    before = model.demand_over(phase, model.folded)
    after = before + model.laws[(phase + model.folded) % model.cycle]
    figures[BACKLOG] = after.loss(space.totals)
    figures[STOCK] = positive(space.totals - after.mean + figures[BACKLOG])
    figures[SHORT] = positive(figures[BACKLOG] - before.loss(space.totals))
    return figures


def periods_of(space: Space) -> list[Period]:
    model = space.model
    # Dearer than buying the unit, so that no rule seeks the floor.
    dearest = model.grain * max(max(offer.prices) for offer in model.offers)
    write_off = max(dearest, 0.0) + model.waiting * (model.lead + model.gap)
    rates = np.array([model.holding, model.waiting, model.miss, model.waste, write_off])
    laws = {id(law): law for law in model.laws}
    met = {key: _meet(space, law) for key, law in laws.items()}
    plain = {key: Period(*found, rates @ found[1]) for key, found in met.items()}
    periods = [plain[id(law)] for law in model.laws]
    if model.folded:
        for phase, period in enumerate(periods):
            figures = _when_it_arrives(space, phase, period.figures)
            periods[phase] = Period(period.moves, figures, rates @ figures)
    return periods
