"""Choosing the caution by replaying the past: several run side by side, and the best one leads."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stockpact.arrays import TINY, Array, Indices
from stockpact.policies.adaptive import terms
from stockpact.policies.adaptive.ordering import Lanes, orders
from stockpact.policies.adaptive.paths import HEAD, OFFSET, WHOLE
from stockpact.policies.adaptive.pooling import PACES
from stockpact.policies.adaptive.projection import Stock
from stockpact.policies.adaptive.terms import Frame, layout_of
from stockpact.sim.periods.terms.expiry import Ages

_FOR_COST = np.array([-2.0, -1.3, -0.7, -0.1, 0.6, 1.4])
_FOR_SERVICE = np.array([-3.0, -1.6, -0.6, 0.2, 1.2, 2.6])
_KEPT = 0.96
"""The share of the record that still counts a period later."""
_DOUBT = 10.0
"""The pull to the usual caution: a step of 1 from it must save this many item-periods' cost."""
_BORROWED = 200.0
"""The item-periods of the whole catalogue's record that each class takes in."""
_SETTLING = 5
"""The periods of a new item that say more of its start than of the caution."""

_COST, _SHORT, _DEMAND, _FAILED, _COUNT = range(5)


class Past(NamedTuple):
    """Some items' sales, and by period all that was known of each."""

    sales: Array
    outlooks: Sequence[Array]
    ages: Array
    gaps: Array
    """The share of periods without a sale."""
    paces: Indices
    sizes: Array
    """The usual sales, by which costs are divided so that a few large items do not decide."""
    frames: Sequence[Frame]
    figures: Array


def usual_caution(frame: Frame, targets: dict[str, float]) -> float:
    """Where sales are lost, a unit left over outlasts its window, so less is better."""
    return -0.4 if frame.lost and not targets else 0.0


def cautions(past: Past, targets: dict[str, float]) -> Array:
    """By period and class, from the periods before."""
    tried = _FOR_SERVICE if targets else _FOR_COST
    periods = past.sales.shape[1]
    record = np.zeros((periods, len(PACES) + 1, 5, len(tried)))
    alike = defaultdict(list)
    for item, frame in enumerate(past.frames):
        alike[frame].append(item)
    for frame, items in alike.items():
        _replay(past, frame, np.array(items), tried, record, bool(targets))
    usual = usual_caution(past.frames[0], targets)
    chosen, sums = np.full((periods + 1, len(PACES) + 1), usual), np.zeros(record.shape[1:])
    for period, latest in enumerate(record, 1):
        sums = _KEPT * sums + latest
        whole = sums.sum(axis=0)
        shared = sums + whole * min(_BORROWED / max(whole[_COUNT, 0], TINY), 1) / (
            10 if targets else 1
        )
        chosen[period] = _meeting(shared, targets) if targets else _cheapest(shared, usual)
    return chosen


_CHOICES = np.linspace(_FOR_COST[0], _FOR_COST[-1], 35)
_SMOOTHED = np.vander(_CHOICES, 5) @ np.linalg.pinv(np.vander(_FOR_COST, 5))


def _cheapest(sums: Array, usual: float) -> Array:
    costs = sums[:, _COST]
    in_periods = costs / (costs.min(axis=1, keepdims=True) + 1e-300) * sums[:, _COUNT]
    pull = _DOUBT * (_CHOICES - usual) ** 2
    return np.asarray(_CHOICES[(np.minimum(in_periods, 1e12) @ _SMOOTHED.T + pull).argmin(axis=1)])


def _meeting(sums: Array, targets: dict[str, float]) -> Array:
    """The least caution that has met every target. A short record is taken to meet it at 0."""
    chosen = np.full(len(sums), -np.inf)
    for name, target in targets.items():
        missed, among = (_SHORT, _DEMAND) if name == "fill_rate" else (_FAILED, _COUNT)
        in_theory = 1 / (1 + target / (1 - target) * np.exp(_FOR_SERVICE))
        weight = sums[:, _COUNT] / (sums[:, _COUNT] + 1 / (1 - target))
        seen = sums[:, missed] / np.maximum(sums[:, among], TINY)
        risks = np.minimum.accumulate(weight * seen + (1 - weight) * in_theory, axis=1)
        least = [np.interp(-np.log(1 - target), -np.log(risk), _FOR_SERVICE) for risk in risks]
        chosen = np.maximum(chosen, least)
    return chosen


def _replay(
    past: Past, frame: Frame, items: Indices, tried: Array, record: Array, afresh: bool
) -> None:
    """Add each period's outcome to `record`.

    With `afresh`, slow movers are emptied now and then. Such an item keeps the stock of its best
    forecast for long, and a target must not rest on that.
    """
    rows = np.repeat(np.arange(len(items)), len(tried))
    outlooks = np.stack([past.outlooks[item] for item in items], axis=1)
    figures, lead = past.figures[items][rows], frame.usual_lead
    net, due = np.zeros(len(rows)), np.zeros((frame.reach + 1, len(rows)))
    ages = Ages(frame.life or 1, "newest" if frame.newest_first else "oldest", net)
    dials, failed = np.tile(tried, len(items)), np.zeros(len(rows), dtype=bool)
    refilling = lead + max(frame.gaps) + 2
    spell, since = 5 * refilling, np.full(len(items), refilling)
    chance = np.random.default_rng(0)
    for period, sales in enumerate(past.sales[items].T):
        now, since = outlooks[period], since + 1
        if afresh:
            emptied = ((period + items) % spell == 0) & (past.gaps[items, period] > 0.5)
            since[emptied], net[emptied[rows]], ages.stock[:, emptied[rows]] = 0, 0, 0
        lanes = Lanes(rows, dials, figures, np.full(len(rows), period))
        order = orders(frame, now, lanes, Stock(net, due.T, ages.stock.T))
        due[chance.choice(layout_of(frame).leads, len(items))[rows], np.arange(len(rows))] += order
        arrivals, due = due[0], np.vstack([due[1:], np.zeros(len(rows))])
        # Stock must still run down through a period that is not known.
        guess = now[:, OFFSET] * np.expm1(now[:, HEAD])
        guess = np.where(now[:, WHOLE] > 0, guess.round(), guess)
        demand = np.where(np.isnan(sales), guess, sales)[rows]
        short = np.maximum(demand - np.maximum(net + arrivals, 0), 0)
        net = net + arrivals - demand + frame.lost * short
        cost = figures[:, terms.MISS] * short + figures[:, terms.ORDER] * (order > 0)
        if frame.life:
            expired = ages.close(arrivals, np.maximum(net, 0))
            net, cost = net - expired, cost + figures[:, terms.WASTE] * expired
        cost += np.maximum(figures[:, terms.HOLDING] * net, -figures[:, terms.WAITING] * net)
        failed |= short > TINY
        closing = frame.gaps[(period + 1 - lead) % len(frame.gaps)] > 0
        placed = max(period - lead, 0)
        scale = (1 + past.sizes[items, placed])[rows] * _stake(figures)
        outcome = np.array([cost / scale, short, demand, failed & closing, 0 * net + closing])
        counts = ~np.isnan(sales) & (past.ages[items, period] > lead + _SETTLING)
        counts &= since >= refilling
        by_item = outcome.reshape(len(outcome), len(items), -1).swapaxes(0, 1)
        np.add.at(record[period], past.paces[items, placed][counts], by_item[counts])
        failed &= not closing


def _stake(figures: Array) -> Array:
    """What a unit matters, so that dear items do not decide for cheap ones."""
    total = figures[:, : terms.WASTE + 1].sum(axis=1)
    return np.where(total > 0, total, 1.0)
