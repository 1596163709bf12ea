"""A regression over all items that learns how the bank's forecasts tend to miss.

It finds, for example, that a catalogue's launches fade, that its slow movers fall back, or that a
store's items all missed the same way a year ago. It is fitted anew in every period, on the misses
known by then.
"""

from dataclasses import dataclass

import numpy as np

from stockpact.arrays import Array, Indices, floats
from stockpact.policies.adaptive import pooling, tracking
from stockpact.policies.adaptive.following import EVER, IDLE, OFFSET, RECENT, Followed

_KEPT = 0.97
"""The share of the evidence that still counts a period later."""
_DOUBT = 300.0
"""The observations that it takes to believe half of an effect."""
_MOST_SPREADS = 1.5
"""The largest correction, in standard deviations."""
_FRESH_RATE = 0.4


@dataclass(frozen=True)
class Kin:
    """Groups of items, and what each group's members have in common."""

    groups: Indices
    """The sorted numbers of those that are large enough to tell anything."""
    signs: Array
    """By group, period and period ahead: the fresh miss, the foreseen rise, last season's miss."""

    def of(self, groups: Indices, since: int, ahead: int) -> Array:
        if not len(self.groups):
            return np.zeros((len(groups), self.signs.shape[1] - since, 3))
        places = np.minimum(np.searchsorted(self.groups, groups), len(self.groups) - 1)
        listed = self.groups[places] == groups
        return floats(self.signs[places, since:, ahead] * listed[:, None, None])


@dataclass(frozen=True)
class Correction:
    noise: Array
    kin: tuple[Kin, ...]
    """For the whole catalogue, and then for each part of the items' names."""
    weights: Array
    """By period, period ahead and clue."""

    def applied(self, followed: Followed, families: Indices) -> tuple[Array, Array]:
        """The corrected centres, and the spreads around them."""
        centres = np.maximum(followed.centres, 0)
        spreads = pooling.spreads(followed, centres, self.noise)
        for ahead in range(centres.shape[2]):
            clues = _clues(followed, families, self.kin, spreads, ahead)
            shift = (clues * self.weights[followed.since :, ahead]).sum(axis=2)
            most = _MOST_SPREADS * spreads[..., ahead]
            centres[..., ahead] += np.clip(shift, -most, most)
        centres = np.maximum(centres, 0) * (followed.trait(tracking.AGE) > 0)
        return centres, pooling.spreads(followed, centres, self.noise)


def learn(followed: Followed, sales: Array, families: Indices, season: int) -> Correction:
    noise, misses = pooling.typical_noise(followed), _misses(followed, sales)
    spreads = pooling.spreads(followed, np.maximum(followed.centres, 0), noise)
    signs = _signs(followed, misses, season)
    kin = tuple(_kin(followed, signs, groups) for groups in _groups(families))
    weights = []
    for ahead in range(misses.shape[2]):
        clues = _clues(followed, families, kin, spreads, ahead)
        weights.append(_regression(clues, misses[..., ahead], spreads[..., ahead], ahead + 1))
    return Correction(noise, kin, np.stack(weights, axis=1))


def _groups(families: Indices) -> list[Indices]:
    """A name of one part makes every item a family of its own."""
    parts = list(families.T) if families.shape[1] > 1 else []
    return [np.zeros(len(families), dtype=np.int64), *parts]


def _misses(followed: Followed, sales: Array) -> Array:
    """Sales less the forecast, by the period in which that was made. NaN where it is unknown."""
    misses = np.full(followed.centres.shape, np.nan)
    offsets = np.where(followed.trait(tracking.AGE) > 0, followed.trait(OFFSET), np.nan)[..., 0]
    for ahead in range(followed.centres.shape[2]):
        later = sales[:, ahead:]
        misses[:, : later.shape[1], ahead] = np.log1p(later / offsets[:, : later.shape[1]])
    return floats(misses - np.maximum(followed.centres, 0))


def _signs(followed: Followed, misses: Array, season: int) -> Array:
    """Each item's part in `Kin.signs`."""
    signs = np.zeros((*misses.shape, 3))
    fresh = np.zeros(len(misses))
    for period, miss in enumerate(misses[:, :-1, 0].T, 1):
        fresh += _FRESH_RATE * np.nan_to_num(miss - fresh)
        signs[:, period, :, 0] = fresh[:, None]
    signs[..., 1] = np.maximum(followed.centres, 0) - followed.trait(tracking.USUAL)
    # A season ago, give or take a period. Misses further ahead than this are not known yet.
    known = np.nan_to_num(misses[..., : max(season - 1, 0)])
    for back, share in ((season - 1, 0.25), (season, 0.5), (season + 1, 0.25)):
        if known.size and back < known.shape[1]:
            signs[:, back:, : known.shape[2], 2] += share * known[:, :-back]
    return signs


def _kin(followed: Followed, signs: Array, groups: Indices) -> Kin:
    numbers, sizes = np.unique(groups, return_counts=True)
    numbers = numbers[sizes >= pooling.ENOUGH]
    pooled, exposures = np.zeros((len(numbers), *signs.shape[1:])), pooling.exposures(followed)
    for place, number in enumerate(numbers):
        members = groups == number
        weight = exposures[members, :, 0]
        enough = np.count_nonzero(weight, axis=0) >= pooling.ENOUGH
        share = weight * enough / (np.square(weight).sum(axis=0) + 2)
        pooled[place] = np.einsum("it,ithk->thk", share, signs[members])
    return Kin(numbers, pooled)


def _clues(
    followed: Followed, families: Indices, kin: tuple[Kin, ...], spreads: Array, ahead: int
) -> Array:
    """By item, period and clue."""
    trait, exposure = followed.trait, pooling.exposures(followed)
    centre = np.maximum(followed.centres[..., ahead, None], 0)
    youth = 1 / (1 + trait(tracking.AGE) / 3)
    own = [
        np.ones_like(centre),
        exposure,
        exposure * spreads[..., ahead, None],
        youth * -np.expm1(-centre),
        youth * centre * (trait(IDLE) > 2),
        *(np.clip(trait(mean) - centre, -1, 1) for mean in (tracking.USUAL, RECENT, EVER)),
        trait(tracking.LAST_MISS),
        trait(tracking.BIAS),
    ]
    pairs = zip(kin, _groups(families), strict=True)
    shared = [exposure * each.of(groups, followed.since, ahead) for each, groups in pairs]
    return np.concatenate(own + shared, axis=2)


def _regression(clues: Array, misses: Array, spreads: Array, delay: int) -> Array:
    """Ridge weights by period, from the forecasts made `delay` periods before it or earlier."""
    known, size = ~np.isnan(misses), clues.shape[2]
    count = known.sum(axis=0)
    # Noisy items have less say, but the steadiest must not have all of it.
    say = known / (spreads + (known * spreads).sum(axis=0) / np.maximum(count, 1) / 2 + 1e-12)
    say *= count / np.maximum(say.sum(axis=0), 1e-12)
    moments, counted = np.zeros((size + 1, size + 1)), 0.0
    weights = np.zeros((len(count), size))
    for period in range(len(count) - delay):
        rows = np.column_stack([clues[:, period], np.nan_to_num(misses[:, period])])
        moments = _KEPT * moments + (rows * say[:, period, None]).T @ rows
        counted = _KEPT * counted + count[period]
        if counted > 0:
            squares = np.diag(moments) / counted
            # The second term holds back a clue that has hardly varied so far.
            ridge = (_DOUBT + counted / 100) * (squares[:-1] + squares[-1] / 5 + 1e-9)
            weights[period + delay] = np.linalg.solve(
                moments[:-1, :-1] + np.diag(ridge), moments[:-1, -1]
            )
    return weights
