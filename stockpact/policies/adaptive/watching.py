"""Forecasting during a run, where each replication learns from its own demand alone."""

import math
from dataclasses import dataclass

import numpy as np

from stockpact.arrays import Array, compiled, floats
from stockpact.policies.adaptive import paths, tracking
from stockpact.policies.adaptive.bank import Bank, bank_for
from stockpact.policies.adaptive.following import SALE_TO_OFFSET
from stockpact.policies.adaptive.tracking import Tracker

_SHOWN = 20
"""The least number of periods of planned demand that a forecast has seen when the run begins."""
_NOISE_DOUBT = 4.0
"""The periods of demand that weigh as much as the planned noise."""


@dataclass(frozen=True)
class Opening:
    """What the scenario says of the demand, for the forecast to start from."""

    means: tuple[float, ...]
    """For each period of the season."""
    variance: float
    typical_sale: float
    whole: bool

    @property
    def offset(self) -> float:
        return max(self.typical_sale / SALE_TO_OFFSET, float(self.whole)) or 1.0

    def logarithms(self) -> tuple[Array, float]:
        """Each period's centre, and the variance over its `shape`, if demand were log-normal."""
        lifted = 1 + floats(self.means) / self.offset
        mean = float(np.mean(lifted)) - 1
        relative = self.variance / self.offset**2 * (lifted - 1) / (mean or 1) / lifted**2
        variances = np.log1p(relative)
        centres = np.maximum(np.log(lifted) - variances / 2, np.log(lifted) / 2)
        return centres, float(variances.sum() / sum(map(tracking.shape, centres)))


class Watch:
    def __init__(self, opening: Opening, lanes: int, reach: int, now: int) -> None:
        """`now` is the period of the first demand that will be shown."""
        season = len(opening.means)
        self._bank = bank_for((season,) if season > 1 else ())
        centres, noise = opening.logarithms()
        tracker = tracking.new_tracker(self._bank, 1)
        for period in range(now - max(2 * season, _SHOWN), now):
            centre = float(centres[period % season])
            tracking.observe(tracker, self._bank, centre or 1e-9, 0.0, centre)
        _begin_record(tracker, noise, float(centres.mean()))
        self._trackers = Tracker(*(np.repeat(part[None], lanes, axis=0) for part in tracker))
        self.outlooks = np.zeros((lanes, paths.HEAD + 2 * reach))
        self.outlooks[:, paths.OFFSET] = opening.offset
        self.outlooks[:, paths.WHOLE] = opening.whole
        _update(self._trackers, self._bank, np.zeros(0), self.outlooks)

    def show(self, demand: Array) -> None:
        _update(self._trackers, self._bank, demand, self.outlooks)


def _begin_record(tracker: Tracker, noise: float, centre: float) -> None:
    """Planned demand has no noise, so the filters' record on it counts for nothing."""
    for record in (tracker.squares, tracker.vagueness, tracker.fits):
        record[:] = 0
    shapes = _NOISE_DOUBT * tracking.shape(centre)
    tracker.own[[tracking.SEEN, tracking.SHAPES, tracking.MISSES]] = 0, shapes, noise * shapes


@compiled
def _update(all_lanes: Tracker, bank: Bank, demand: Array, outlooks: Array) -> None:
    reach = (outlooks.shape[1] - paths.HEAD) // 2
    even, none = np.zeros((1, bank.gains.shape[2]), np.float32), np.zeros(reach)
    states, squares, vagueness, fits, trust, own = all_lanes
    for i in range(len(outlooks)):
        tracker = Tracker(states[i], squares[i], vagueness[i], fits[i], trust[i], own[i])
        outlook, centres = outlooks[i], outlooks[i, paths.HEAD : paths.HEAD + reach]
        if len(demand):
            value = math.log1p(max(demand[i], 0.0) / outlook[paths.OFFSET])
            tracking.observe(tracker, bank, value, 0.0, centres[0])
        tracking.weigh(tracker, even)
        tracking.foresee(tracker, bank, none, centres)
        outlook[paths.NEAR] = tracking.echo(tracker, bank, 0)
        outlook[paths.FAR] = tracking.echo(tracker, bank, 1)
        noise = tracker.own[tracking.MISSES] / tracker.own[tracking.SHAPES]
        for ahead in range(reach):
            outlook[paths.HEAD + reach + ahead] = math.sqrt(noise * tracking.shape(centres[ahead]))
