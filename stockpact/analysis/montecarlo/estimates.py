"""Point estimates with 95% intervals, in the form that results carry them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from stockpact.analysis.records.estimate import Estimate
from stockpact.arrays import Array

_Z = 1.959963984540054


def critical(count: int, error_rate: float = 0.05) -> float:
    """Student's t for a two-sided interval from `count` replications."""
    return float(special.stdtrit(count - 1, 1 - error_rate / 2))


def _estimate(mean: float, se: float, low: float, high: float) -> Estimate:
    # Adding 0.0 turns -0.0 into 0.0.
    return Estimate(float(mean) + 0.0, float(se) + 0.0, float(low) + 0.0, float(high) + 0.0)


def _lone(value: float, exact: bool) -> Estimate:
    if exact:
        return _estimate(value, 0, value, value)
    return Estimate(float(value) + 0.0, None, None, None)


@dataclass(frozen=True)
class Moments:
    """Counts, means and summed squared deviations of many figures. NaN is left out."""

    count: Array
    mean: Array
    scatter: Array

    @staticmethod
    def of(values: Array) -> "Moments":
        """From a row a figure and a column a replication."""
        known = ~np.isnan(values)
        count = known.sum(axis=1).astype(float)
        # Measured from the first value, a constant has exactly no scatter.
        origin = np.nan_to_num(values[:, :1])
        shifted = np.where(known, values - origin, 0.0)
        mean = shifted.sum(axis=1) / np.maximum(count, 1)
        scatter = (np.where(known, shifted - mean[:, None], 0.0) ** 2).sum(axis=1)
        return Moments(count, mean + origin[:, 0], scatter)

    def __add__(self, other: "Moments") -> "Moments":
        count, gap = self.count + other.count, other.mean - self.mean
        share = other.count / np.maximum(count, 1)
        scatter = self.scatter + other.scatter + gap**2 * self.count * share
        return Moments(count, self.mean + gap * share, scatter)

    def estimate(self, row: int, exact: bool) -> Estimate | None:
        count, mean = int(self.count[row]), self.mean[row]
        if count < 2:
            return _lone(mean, exact) if count else None
        se = math.sqrt(self.scatter[row] / (count - 1) / count)
        reach = critical(count) * se
        return _estimate(mean, se, mean - reach, mean + reach)


def mean_of(values: Array, exact: bool = False) -> Estimate:
    estimate = Moments.of(values[None, :]).estimate(0, exact)
    assert estimate is not None
    return estimate


def quantiles_of(values: Array, shares: tuple[float, ...], exact: bool) -> dict[str, Estimate]:
    """Quantiles, each with the distribution-free interval between two order statistics."""
    ordered, count, found = np.sort(values), len(values), {}
    for share in shares:
        point = float(np.interp(share * (count - 1), np.arange(count), ordered))
        reach = _Z * math.sqrt(count * share * (1 - share))
        low = ordered[max(math.floor(count * share - reach) - 1, 0)]
        high = ordered[min(math.ceil(count * share + reach), count - 1)]
        if count > 1:
            estimate = _estimate(point, (high - low) / (2 * _Z), low, high)
        else:
            estimate = _lone(point, exact)
        found[f"{share:.0%}"] = estimate
    return found


def worst_mean(values: Array, share: float, exact: bool) -> Estimate:
    """The mean of the highest `share` of the values, in the form of Rockafellar and Uryasev."""
    edge = float(np.quantile(values, 1 - share, method="inverted_cdf"))
    if not exact and len(values) * share <= 1 and np.ptp(values):
        # With no value beyond the edge, the sample says nothing about how long the tail is.
        return _lone(edge, False)
    return mean_of(edge + np.maximum(values - edge, 0) / share, exact)


def chance_of(events: NDArray[np.bool_], exact: bool) -> Estimate:
    """A probability with Wilson's interval, which stays honest at 0 and 1."""
    count, share = len(events), float(np.mean(events))
    if exact:
        return _lone(share, True)
    variance, pull = share * (1 - share) / count, _Z**2 / count
    centre = (share + pull / 2) / (1 + pull)
    reach = _Z * math.sqrt(variance + pull / (4 * count)) / (1 + pull)
    low, high = max(centre - reach, 0), min(centre + reach, 1)
    return _estimate(share, math.sqrt(variance), min(low, share), max(high, share))
