"""Running the bank over many items' histories. Period t's figures rest on the sales before t."""

import math
from typing import NamedTuple

import numpy as np

from stockpact.arrays import Array, compiled
from stockpact.policies.adaptive import tracking
from stockpact.policies.adaptive.bank import Bank, Singles

RECENT, EVER, IDLE, OFFSET, WHOLE, NEAR, FAR = range(tracking.OWN, tracking.OWN + 7)
"""What is noted beside a tracker's own figures: the recent mean, and a slow one that counts the
periods before the first sale; the number of those; the offset; 1 if all sales were whole; and the
near and far echo."""
_TRAITS = FAR + 1

SALE_TO_OFFSET = 4.0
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


def follow(sales: Array, setting: Setting, since: int = 0, fits: bool = False) -> Followed:
    shape = len(sales), sales.shape[1] + 1 - since
    followed = Followed(
        np.zeros((*shape, setting.foreseen.shape[1])),
        np.zeros((*shape, _TRAITS)),
        np.zeros((*shape, *(setting.priors.shape[1:] if fits else (0, 0))), np.float32),
        since,
    )
    _follow(sales, scales(sales), setting, followed)
    return followed


@compiled
def scales(sales: Array) -> Array:
    """By item and period: the offset, and whether all sales so far were whole."""
    items, periods = sales.shape
    found = np.ones((items, periods + 1, 2))
    for item in range(items):
        total, count, offset, whole = 0.0, 0, 1.0, True
        for period in range(periods):
            sold = sales[item, period]
            if sold > 0:
                total, count = total + sold, count + 1
                if sold % 1:
                    whole = False
                wanted = max(total / count / SALE_TO_OFFSET, 1.0 if whole else 0.0)
                # Each change means following the item again from its start.
                if count == 1 or not offset / 2 <= wanted <= offset * 2:
                    offset = wanted
            found[item, period + 1, 0], found[item, period + 1, 1] = offset, whole
    return found


@compiled
def _follow(sales: Array, scales: Array, setting: Setting, out: Followed) -> None:
    periods = sales.shape[1]
    for item in range(len(sales)):
        first = out.since
        while first <= periods:
            last = first
            while last < periods and scales[item, last + 1, 0] == scales[item, first, 0]:
                last += 1
            _stint(sales[item], scales[item], setting, first, last, item, out)
            first = last + 1


@compiled
def _stint(
    sales: Array, scales: Array, setting: Setting, first: int, last: int, item: int, out: Followed
) -> None:
    """Follow an item from its start, and note the periods from `first` to `last`."""
    bank, offset, next_only = setting.bank, scales[first, 0], np.zeros(1)
    tracker = tracking.new_tracker(bank, setting.priors.shape[1])
    recent = recent_weight = ever = ever_weight = idle = 0.0
    for period in range(last + 1):
        centres = next_only if period < first else out.centres[item, period - out.since]
        if tracker.own[tracking.AGE]:
            tracking.weigh(tracker, setting.priors[period])
            tracking.foresee(tracker, bank, setting.foreseen[period], centres)
        if period >= first:
            traits = out.traits[item, period - out.since]
            for which in range(tracking.OWN):
                traits[which] = tracker.own[which]
            traits[RECENT], traits[EVER] = math.log1p(recent / offset), math.log1p(ever / offset)
            traits[IDLE], traits[OFFSET], traits[WHOLE] = idle, offset, scales[period, 1]
            traits[NEAR] = tracking.echo(tracker, bank, 0)
            traits[FAR] = tracking.echo(tracker, bank, 1)
            for copy in range(out.fits.shape[2]):
                for k in range(out.fits.shape[3]):
                    out.fits[item, period - out.since, copy, k] = tracker.fits[copy, k]
        if period == last:
            return
        sold = sales[period]
        value = math.log1p(sold / offset)
        tracking.observe(tracker, bank, value, setting.movement[period], centres[0])
        if not tracker.own[tracking.AGE]:
            idle, ever_weight = idle + 1, ever_weight * (1 - _EVER_RATE) + 1
        elif not math.isnan(sold):
            recent_weight = recent_weight * (1 - _RECENT_RATE) + 1
            ever_weight = ever_weight * (1 - _EVER_RATE) + 1
            recent += (sold - recent) / recent_weight
            ever += (sold - ever) / ever_weight
