"""A program's objective, kept at a size at which HiGHS sees the costs that decide the plan.

Its tolerances are absolute, so one huge cost can hide all the others, in two ways. If the plan
avoids it, the objective is magnified and that cost is capped, which can only lower the bound.
If the plan pays it, that part is held where it is, and the rest is minimised on its own.
"""

import math
from typing import Any

import numpy as np

from stockpact.arrays import Array
from stockpact.policies.lot_sizing.lots import WIDE

_SIZE = 1e6
_SMALLEST_SIZE = 1e3
_CAP = 1e9
_TIER = 1e4
"""Costs within this factor of the dearest one paid are held together."""


class Weights:
    """`costs` are by column, and `units` says how much of the problem's one of each stands for."""

    def __init__(self, solver: Any, costs: Array, units: Array, size: float, least: float) -> None:
        self._solver, self._units, self._least = solver, units, least
        self._costs = costs.copy()
        self.held = 0.0
        """What the part that is held costs."""
        self.scale = _scale(size) if size > 0 else 1.0
        self.apply()

    def apply(self) -> None:
        scaled = np.minimum(self._costs * self._units * self.scale, _CAP)
        self._solver.changeColsCost(len(scaled), np.arange(len(scaled), dtype=np.int32), scaled)

    def value(self, values: Array) -> float:
        """Of the part that is not held."""
        return math.fsum(self._costs * self._units * values)

    def magnitude(self, values: Array) -> float:
        """The size of the objective at a solution, with no cancelling of gains and costs."""
        return max(float(np.abs(self._costs * self._units) @ values), self._least)

    def magnify(self, values: Array) -> bool:
        """Rescale if this solution's objective is too small to trust. Says whether it was."""
        if self.magnitude(values) * self.scale >= _SMALLEST_SIZE:
            return False
        self.scale = _scale(self.magnitude(values))
        self.apply()
        return True

    def hold_dearest(self, values: Array) -> bool:
        """Hold the dearest costs that this solution pays, if they dwarf others. Says whether."""
        weights = np.abs(self._costs * self._units)
        dearest = float(weights[values > 0].max(initial=0.0))
        if float((weights * values).max()) <= WIDE * self._least:
            return False
        tier = np.flatnonzero((weights >= dearest / _TIER) & (weights <= dearest * _TIER))
        # The last digits stay in the objective: a cost of 1e12 + 1 is dearer than one of 1e12.
        rounded = np.array([float(f"{cost:.5e}") for cost in self._costs[tier]])
        row = rounded * self._units[tier]
        paid = math.fsum(row * values[tier])
        self._solver.addRow(paid / dearest, paid / dearest, len(tier), tier, row / dearest)
        self._costs[tier] -= rounded
        self.held += paid
        self.scale = _scale(self.magnitude(values))
        self.apply()
        return True


def _scale(size: float) -> float:
    return float(2.0 ** round(math.log2(_SIZE / size)))
