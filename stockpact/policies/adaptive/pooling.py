"""What a catalogue knows and one item cannot: its movement, which filters suit it, its noise."""

import numpy as np

from stockpact.arrays import Array, Indices
from stockpact.policies.adaptive import tracking
from stockpact.policies.adaptive.bank import Bank, Singles
from stockpact.policies.adaptive.following import (
    OFFSET,
    Followed,
    Setting,
    follow,
    follow_logarithms,
    scales,
)

ENOUGH = 12
"""In fewer items than this, a shared movement is mostly their own noise."""
PACES = (0.5, 2.0, 8.0)
"""The sales a period that part the catalogue into classes, from slow to fast."""

_MOST_VOTERS = 600
_EVEN_SHARE = 0.3
"""The votes spread evenly over the filters, for each one cast."""
_BASE_RATE = 0.05
_CENTRE_RATE = 0.02
_NOISE_DOUBT = 4.0
"""The periods of an item's own that weigh as much as its class's noise."""


def spaced(count: int, most: int) -> Indices:
    """All rows, or `most` of them at even steps."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def setting_for(sales: Array, bank: Bank, reach: int) -> Setting:
    """With forecasts of the movement for `reach` periods ahead."""
    periods = sales.shape[1]
    movement = _movement(sales)
    even = np.zeros((periods + 1, 2, bank.size), np.float32)
    voters = sales[spaced(len(sales), _MOST_VOTERS)]
    foreseen = follow_logarithms(movement, bank, reach)
    setting = Setting(bank, movement, foreseen, even)
    votes = follow(voters, setting._replace(foreseen=foreseen[:, :1].copy()), fits=True)
    return setting._replace(priors=_priors(votes) + bank.prior)


def _movement(sales: Array) -> Array:
    """How far the items stand above their own slow levels, in logarithms, around a mean of 0."""
    offsets = scales(sales)[:, :, 0]
    base, seen = np.zeros((2, len(sales)))
    movement, centre, counted = np.zeros(sales.shape[1]), 0.0, 0
    for period, sold in enumerate(sales.T):
        offset = offsets[:, period + 1]
        base = np.log1p(np.expm1(base) * offsets[:, period] / offset)
        value = np.log1p(np.nan_to_num(sold) / offset)
        known = ~np.isnan(sold) & ((seen > 0) | (value > 0))
        exposure = -np.expm1(-np.where(seen > 0, base, value))
        weight = known * exposure * np.minimum(seen / 8, 1)
        move = centre
        if np.count_nonzero(weight) >= ENOUGH:
            move, counted = weight @ (value - base) / (weight @ exposure), counted + 1
            centre += max(_CENTRE_RATE, 1 / (counted + 1)) * (move - centre)
        movement[period] = move - centre
        seen += known
        rate = known * np.maximum(_BASE_RATE, 1 / np.maximum(seen, 1))
        base = np.maximum(base + rate * (value - exposure * move - base), 0)
    return movement


def _priors(votes: Followed) -> Singles:
    """Mixture weights of the filters, by two steps of expectation-maximisation a period."""
    fits = votes.fits.reshape(*votes.fits.shape[:2], -1)
    say = exposures(votes)[..., 0] * (votes.traits[..., tracking.SEEN] > 0)
    shares, priors = np.ones(fits.shape[2]), np.zeros(fits.shape[1:], np.float32)
    for period in range(len(priors)):
        now, weight = fits[:, period].astype(float), say[:, period]
        likelihoods = np.exp(now - now.max(axis=1, keepdims=True))
        for _ in range(2):
            cast = shares * ((weight / (likelihoods @ shares)) @ likelihoods)
            shares = cast + (3 + _EVEN_SHARE * weight.sum()) / len(shares)
        priors[period] = np.log(shares / shares.sum())
    return priors.reshape(votes.fits.shape[1:])


def exposures(followed: Followed) -> Array:
    return -np.expm1(-followed.trait(tracking.USUAL))


def usual_sales(followed: Followed) -> Array:
    return np.expm1(followed.traits[..., tracking.USUAL]) * followed.traits[..., OFFSET]


def paces(followed: Followed) -> Indices:
    """Each item's class, by period."""
    return np.digitize(usual_sales(followed), PACES)


def _own_noise(followed: Followed) -> tuple[Array, Array]:
    """The logarithm of each item's variance over its `shape`, and the periods behind that."""
    misses, shapes, count = (
        followed.traits[..., which] for which in (tracking.MISSES, tracking.SHAPES, tracking.COUNT)
    )
    # Misses from before a season was known say little of those to come.
    misses = np.minimum(misses, count * followed.traits[..., tracking.DOUBT])
    return np.log(misses / np.maximum(shapes, 1e-9) + 1e-12), count


def typical_noise(followed: Followed) -> Array:
    """By period and class. A small class leans on the whole, and a new catalogue on a guess."""
    noise, count = _own_noise(followed)
    # Items that sell by the clock must not make all others look steady.
    noise = np.maximum(noise, np.log(1e-3))
    whole = ((count * noise).sum(axis=0) + np.log(0.3)) / (count.sum(axis=0) + 1)
    weights = [count * (paces(followed) == pace) for pace in range(len(PACES) + 1)]
    return np.array([((w * noise).sum(0) + 10 * whole) / (w.sum(0) + 10) for w in weights]).T


def spreads(followed: Followed, centres: Array, typical: Array) -> Array:
    """The standard deviation of one period's surprise, around each of `centres`."""
    noise, count = _own_noise(followed)
    periods = np.arange(noise.shape[1]) + followed.since
    borrowed = typical[periods, paces(followed)]
    # With few periods, an item may look steady by chance.
    noise = np.maximum(noise, borrowed - count**2 / 2)
    scale = np.exp((count * noise + _NOISE_DOUBT * borrowed) / (count + _NOISE_DOUBT))
    return np.sqrt(scale[..., None] * tracking.shape(centres))
