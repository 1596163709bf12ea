"""The rule for a catalogue's items, whose forecasts are worked out before the run."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple, Self

import numpy as np
from pydantic import InstanceOf

from stockpact.arrays import Array, Indices
from stockpact.policies.adaptive.ordering import Lanes, orders
from stockpact.policies.adaptive.projection import stock_of
from stockpact.policies.adaptive.terms import Frame
from stockpact.sim.likeness import Stackable
from stockpact.sim.periods.points import ReviewsEachPeriod
from stockpact.sim.periods.purchasing import KeepsLimits
from stockpact.sim.segments import Segments
from stockpact.sim.state import State


class Brief(NamedTuple):
    """For one item or several. The last three have an entry an item."""

    frame: Frame
    outlooks: Array
    """Each item's, period by period."""
    counts: Indices
    firsts: Indices
    """The period of the sales file in which the run begins."""
    figures: Array


class Briefed(Stackable, KeepsLimits, ReviewsEachPeriod):
    brief: InstanceOf[Brief]
    opening: float

    def shape(self) -> Hashable:
        return self.brief.frame

    def stacked(self, policies: Sequence[Self], segments: Segments) -> Self:
        tables = zip(*(policy.brief[1:] for policy in policies), strict=True)
        brief = Brief(self.brief.frame, *map(np.concatenate, tables))
        return self.model_copy(update={"brief": brief})

    def opening_stock(self) -> float:
        return self.opening

    def order(self, state: State) -> Array:
        frame, outlooks, counts, firsts, figures = self.brief
        items = np.repeat(np.arange(len(counts)), state.replications // len(counts))
        now = int(state.time)
        rows = np.cumsum(counts) - counts + np.minimum(now, counts - 1)
        none = np.zeros(len(items))
        lanes = Lanes(rows[items], none, figures[items], firsts[items] + now)
        return orders(frame, outlooks, lanes, stock_of(state, frame))
