"""Running the bank over many items' histories. Period t's figures rest on the sales before t."""

import math
from typing import NamedTuple

import numpy as np

from stockpact.arrays import Array, compiled, inner
from stockpact.policies.adaptive import tracking
from stockpact.policies.adaptive.bank import Bank, Singles
from stockpact.policies.adaptive.tracking import Tracker

RECENT, EVER, IDLE, OFFSET, WHOLE = range(tracking.OWN, tracking.OWN + 5)
"""What is noted beside a tracker's own figures: the recent mean, and a slow one that counts the
periods before the first sale; the number of those; the offset; and 1 if all sales were whole."""
_TRAITS = WHOLE + 1

SALE_TO_OFFSET = 2.0
"""A typical sale over the offset. Without that offset a gap in large sales would be a vast fall."""
_RECENT_RATE = 0.12
_EVER_RATE = 0.03


class Setting(NamedTuple):
    """What the catalogue gives each item's bank, by period."""

    bank: Bank
    movement: Array
    foreseen: Array
    """The movement as it was forecast, by period ahead."""
    priors: Singles
    """The logarithm of the trust in each copy and filter, before an item's own record."""


class Followed(NamedTuple):
    """By item and period, from `since` to the one after the sales end."""

    centres: Array
    """By period ahead: the expected log(1 + sales / offset)."""
    traits: Array
    fits: Singles
    """By copy and filter, if they were asked for."""
    since: int

    def trait(self, which: int) -> Array:
        """With an axis of one for the periods ahead."""
        return self.traits[:, :, which, None]


def follow(
    sales: Array, setting: Setting, since: int = 0, fits: bool = False, scaled: Array | None = None
) -> Followed:
    """`scaled` takes the place of the sales' own `scales`."""
    shape, filters = (len(sales), sales.shape[1] + 1 - since), setting.priors.shape[1:]
    followed = Followed(
        np.zeros((*shape, setting.foreseen.shape[1])),
        np.zeros((*shape, _TRAITS)),
        np.zeros((*shape, *(filters if fits else (0, 0))), np.float32),
        since,
    )
    followed.traits[..., OFFSET:] = (scales(sales) if scaled is None else scaled)[:, since:]
    _follow(sales, setting, tracking.new_tracker(setting.bank, filters[0]), followed)
    return followed


def scales(sales: Array) -> Array:
    """By item and period: the offset, and whether all sales so far were whole."""
    sold = np.nan_to_num(sales)
    whole, counts = np.logical_and.accumulate(sold % 1 == 0, axis=1), np.cumsum(sold > 0, axis=1)
    wanted = np.maximum(sold.cumsum(axis=1) / np.maximum(counts, 1) / SALE_TO_OFFSET, whole)
    found = np.ones((len(sales), sales.shape[1] + 1, 2))
    found[:, 1:, 1] = whole
    for period, new in enumerate(wanted.T):
        old = found[:, period, 0]
        # Each change means following the item again from its start.
        stale = (counts[:, period] == 1) | (new < old / 2) | (new > old * 2)
        found[:, period + 1, 0] = np.where(stale, new, old)
    return found


@compiled
def _follow(sales: Array, setting: Setting, tracker: Tracker, out: Followed) -> None:
    for item in range(len(sales)):
        first = out.since
        while first <= sales.shape[1]:
            first = _stint(sales[item], setting, tracker, first, item, out)


@inner
def _stint(
    sales: Array, setting: Setting, tracker: Tracker, first: int, item: int, out: Followed
) -> int:
    """Follow an item from its start, and note from period `first` until its offset changes."""
    tracking.forget(tracker)
    own, offset = tracker.own, out.traits[item, first - out.since, OFFSET]
    recent = recent_weight = ever = ever_weight = idle = 0.0
    for period in range(len(sales) + 1):
        # Earlier periods need only the next one's forecast, and borrow the first one's place.
        place = (period if period > first else first) - out.since
        centres, traits = out.centres[item, place], out.traits[item, place]
        if traits[OFFSET] != offset:
            return period
        if own[tracking.AGE]:
            tracking.weigh(tracker, setting.priors[period])
            wanted = centres[: 1 if period < first else len(centres)]
            tracking.foresee(tracker, setting.bank, setting.foreseen[period], wanted)
        if period >= first:
            for which in range(tracking.OWN):
                traits[which] = own[which]
            traits[RECENT], traits[EVER] = math.log1p(recent / offset), math.log1p(ever / offset)
            traits[IDLE] = idle
            for copy in range(out.fits.shape[2]):
                for k in range(out.fits.shape[3]):
                    out.fits[item, place, copy, k] = tracker.fits[copy, k]
        if period == len(sales):
            break
        sold = sales[period]
        value = math.log1p(sold / offset)
        tracking.observe(tracker, setting.bank, value, setting.movement[period], centres[0])
        if not own[tracking.AGE]:
            idle, ever_weight = idle + 1, ever_weight * (1 - _EVER_RATE) + 1
        elif not math.isnan(sold):
            recent_weight = recent_weight * (1 - _RECENT_RATE) + 1
            ever_weight = ever_weight * (1 - _EVER_RATE) + 1
            recent += (sold - recent) / recent_weight
            ever += (sold - ever) / ever_weight
    return len(sales) + 1


def follow_logarithms(values: Array, bank: Bank, reach: int) -> Array:
    """Forecasts of one series that may be below 0, by period and period ahead."""
    lift, periods = 10.0, len(values)
    alone = Setting(
        bank,
        np.zeros(periods),
        np.zeros((periods + 1, reach)),
        np.tile(bank.prior, (periods + 1, 1, 1)),
    )
    lifted = np.expm1(np.maximum(values + lift, 1))[None]
    centres = follow(lifted, alone, scaled=np.ones((1, periods + 1, 2))).centres[0] - lift
    centres[0] = 0
    return np.asarray(centres)
