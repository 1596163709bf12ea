"""Forecasting during a run, where each replication learns from its own demand alone."""

from dataclasses import dataclass

import numpy as np

from stockpact.arrays import Array, compiled, floats
from stockpact.policies.adaptive import paths, tracking
from stockpact.policies.adaptive.bank import Bank, Singles, bank_for
from stockpact.policies.adaptive.following import SALE_TO_OFFSET
from stockpact.policies.adaptive.tracking import Tracker

_SHOWN = 20
"""The least number of periods of planned demand that a forecast has seen when the run begins."""
_WARINESS = 0.3
"""Against hasty filters, where no catalogue says which to trust."""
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
        return centres, float(variances.sum() / tracking.shape(centres).sum())


class Watch:
    def __init__(self, opening: Opening, lanes: int, reach: int, now: int) -> None:
        """`now` is the period of the first demand that will be shown."""
        season = len(opening.means)
        self._bank = bank_for((season,) if season > 1 else ())
        centres, noise = opening.logarithms()
        self._reach = reach
        first = Tracker._make(part[None] for part in tracking.new_tracker(self._bank, 1))
        outlook = np.zeros((1, paths.HEAD + 2 * reach))
        outlook[:, paths.OFFSET], outlook[:, paths.WHOLE] = opening.offset, opening.whole
        for period in range(now - max(2 * season, _SHOWN), now):
            planned = opening.offset * np.expm1(centres[[period % season]] + 1e-9)
            self._update(first, planned, outlook)
        _begin_record(first, noise, float(centres.mean()))
        self._update(first, np.zeros(0), outlook)
        self._trackers = Tracker._make(np.repeat(part, lanes, axis=0) for part in first)
        self.outlooks = np.repeat(outlook, lanes, axis=0)

    def show(self, demand: Array) -> None:
        self._update(self._trackers, demand, self.outlooks)

    def _update(self, trackers: Tracker, demand: Array, outlooks: Array) -> None:
        values = np.log1p(np.maximum(demand, 0) / outlooks[0, paths.OFFSET])
        prior = (self._bank.prior - _WARINESS * self._bank.haste)[None]
        _follow(trackers, self._bank, prior, np.zeros(self._reach), values, outlooks)
        own, (centres, spreads) = trackers.own, np.hsplit(outlooks[:, paths.HEAD :], 2)
        outlooks[:, paths.ECHO] = own[:, tracking.ECHO]
        noise = own[:, [tracking.MISSES]] / np.maximum(own[:, [tracking.SHAPES]], 1e-12)
        spreads[:] = np.sqrt(noise * tracking.shape(centres))


def _begin_record(tracker: Tracker, noise: float, centre: float) -> None:
    """Planned demand has no noise, so the filters' record on it counts for nothing."""
    for record in (tracker.squares, tracker.vagueness, tracker.fits):
        record[:] = 0
    shapes = _NOISE_DOUBT * tracking.shape(centre)
    tracker.own[:, [tracking.SEEN, tracking.SHAPES, tracking.MISSES]] = 0, shapes, noise * shapes
    tracker.own[:, tracking.GAPS] = np.exp(-3 * centre)


@compiled
def _follow(
    trackers: Tracker, bank: Bank, prior: Singles, shared: Array, values: Array, outlooks: Array
) -> None:
    states, squares, vagueness, fits, trust, own = trackers
    for i in range(len(outlooks)):
        tracker = Tracker(states[i], squares[i], vagueness[i], fits[i], trust[i], own[i])
        centres = outlooks[i, paths.HEAD : paths.HEAD + len(shared)]
        if len(values):
            tracking.observe(tracker, bank, values[i], 0.0, centres[0])
        tracking.weigh(tracker, prior)
        tracking.foresee(tracker, bank, shared, centres)
