"""What a seller asks of an order: its day, and its price by size."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from stockpact.arrays import TINY, Array, Mask, floats
from stockpact.spec import Number, Positive, Spec, Whole

LONGEST_CALENDAR = 10_000


class OrderDays(Spec):
    """The periods in which orders may be placed. Warm-up periods count."""

    every: Whole = Field(ge=1, le=LONGEST_CALENDAR, description="The periods in a cycle.")
    on: list[Annotated[Whole, Field(ge=1)]] = Field(
        default_factory=lambda: [1],
        min_length=1,
        description="The periods of each cycle that are open, counted from 1. Default: the first.",
    )

    @model_validator(mode="after")
    def _within_the_cycle(self) -> Self:
        if max(self.on) > self.every:
            raise ValueError(
                f"`on` has {max(self.on)}, but `every` makes the cycle {self.every} periods long. "
                f"Count them from 1 to {self.every}."
            )
        if len(set(self.on)) < len(self.on):
            raise ValueError("`on` names a period twice. Remove one.")
        return self

    def is_open(self, period: int) -> bool:
        """`period` counts from 0, and is negative in a run-in."""
        return period % self.every + 1 in self.on

    def mask(self, periods: int) -> Mask:
        return np.isin(np.arange(periods) % self.every + 1, self.on)


def until_open(days: OrderDays | None, period: int) -> int:
    """The periods from this one, counted from 0, to the next order day. 0 if it is one."""
    return min((on - 1 - period) % days.every for on in days.on) if days else 0


class PriceBreak(Spec):
    """Another price for large orders."""

    start: Positive = Field(alias="from", description="The size of order at which it starts.")
    unit_cost: Number = Field(description="The price from there on.")


def bill(
    quantity: Array, unit_cost: float | Array, breaks: Sequence[PriceBreak], discount: str
) -> Array:
    """What orders of these sizes cost, at `unit_cost` below the first break."""
    total, before = floats(quantity * unit_cost), unit_cost
    for step in breaks:
        if discount == "all_units":
            reached = quantity >= step.start * (1 - TINY)
            total = np.where(reached, quantity * step.unit_cost, total)
        else:
            total = total + (step.unit_cost - before) * np.maximum(quantity - step.start, 0.0)
        before = step.unit_cost
    return total
