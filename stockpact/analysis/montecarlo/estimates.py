"""Point estimates with 95% intervals, in the form that results carry them."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

from stockpact.analysis.records.estimate import Estimate
from stockpact.arrays import Array

_Z = 1.959963984540054


@lru_cache(maxsize=64)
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


def _around(mean: float, scatter: float, count: int) -> Estimate:
    se = math.sqrt(scatter / (count - 1) / count)
    reach = critical(count) * se
    return Estimate(mean + 0.0, se, mean - reach, mean + reach)


@dataclass(frozen=True)
class Moments:
    """Counts, means and summed squared deviations of many figures."""

    count: Array
    mean: Array
    scatter: Array

    @staticmethod
    def of(values: Array) -> "Moments":
        """From a row a figure and a column a replication."""
        # Measured from the first value, a constant has exactly no scatter.
        shifted = values - values[:, :1]
        mean = shifted.mean(axis=1)
        shifted -= mean[:, None]
        scatter = np.einsum("ij,ij->i", shifted, shifted)
        return Moments(np.full(len(values), float(values.shape[1])), mean + values[:, 0], scatter)

    def __add__(self, other: "Moments") -> "Moments":
        count, gap = self.count + other.count, other.mean - self.mean
        share = other.count / np.maximum(count, 1)
        scatter = self.scatter + other.scatter + gap**2 * self.count * share
        return Moments(count, self.mean + gap * share, scatter)

    def estimate(self, row: int, exact: bool) -> Estimate:
        count, mean = int(self.count.item(row)), self.mean.item(row)
        return _lone(mean, exact) if count < 2 else _around(mean, self.scatter.item(row), count)

    def ratio(self, top: int, bottom: int, both: int, exact: bool) -> Estimate | None:
        """One row's total over another's, with the delta method's interval. `both` is their sum."""
        count, size = int(self.count[top]), self.mean[bottom]
        if size <= 0:
            return None
        ratio = self.mean[top] / size
        if count < 2:
            return _lone(ratio, exact)
        own, other = self.scatter[top], self.scatter[bottom]
        crossed = self.scatter[both] - own - other
        residual = own - ratio * crossed + ratio**2 * other
        if residual <= 1e-12 * own:
            residual = 0.0
        se = math.sqrt(residual / (count - 1) / count) / size
        reach = critical(count) * se
        return _estimate(ratio, se, ratio - reach, ratio + reach)


def share_left(missed: Estimate) -> Estimate:
    """One minus a share, with an interval that stays between 0 and 1 if the share does."""
    mean = 1 - missed.mean
    if missed.se is None or missed.low is None or missed.high is None:
        return Estimate(mean, None, None, None)
    low, high = max(1 - missed.high, min(mean, 0)), min(1 - missed.low, max(mean, 1))
    return _estimate(mean, missed.se, low, high)


def mean_of(values: Array, exact: bool = False) -> Estimate:
    if len(values) == 1:
        return _lone(values[0], exact)
    shifted = values - values[0]
    mean = float(shifted.sum()) / len(values)
    shifted = shifted - mean
    return _around(mean + float(values[0]), float(np.square(shifted).sum()), len(values))


def quantiles_of(values: Array, shares: tuple[float, ...], exact: bool) -> dict[str, Estimate]:
    """Quantiles, each with the distribution-free interval between two order statistics."""
    ordered, count, found = np.sort(values), len(values), {}
    for share in shares:
        place, part = divmod(share * (count - 1), 1)
        below, above = ordered.item(int(place)), ordered.item(min(int(place) + 1, count - 1))
        point = below + part * (above - below)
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
    place = max(math.ceil(len(values) * (1 - share) - 1e-9) - 1, 0)
    edge = float(np.partition(values, place)[place])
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
