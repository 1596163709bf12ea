"""The order: project the stock along every path of demand, and cover what is missing by then."""

import math
from typing import NamedTuple

import numpy as np

from stockpact.arrays import TINY, Array, Indices, compiled, floats
from stockpact.policies.adaptive import curves, terms
from stockpact.policies.adaptive.paths import CAUTION, PATHS, WHOLE, scatter
from stockpact.policies.adaptive.terms import Frame, Layout, layout_of
from stockpact.sim.state import State


class Stock(NamedTuple):
    """Lanes lie on the last axis."""

    net: Array
    """On hand, less the backlog."""
    due: Array
    """By period. The last row also has all that comes later."""
    by_age: Array


class Lanes(NamedTuple):
    """What each lane decides by."""

    outlooks: Array
    rows: Indices
    """Its row of `outlooks`. Neighbours with the same row share the work."""
    cautions: Array
    """Added to that row's own."""
    figures: Array
    periods: Indices
    """Where it stands in the order calendar."""


def stock_of(state: State, frame: Frame) -> Stock:
    on_order, due = state.on_order, state.due(frame.reach + 1)
    due[-1] += np.maximum(on_order - due.sum(axis=0), 0)
    return Stock(floats(state.position - on_order), due, np.ascontiguousarray(state.stock_by_age))


def orders(frame: Frame, lanes: Lanes, stock: Stock) -> Array:
    return _orders(layout_of(frame), frame.in_lots, lanes, stock)


@compiled
def _orders(layout: Layout, in_lots: bool, lanes: Lanes, stock: Stock) -> Array:
    placed, surprises = np.zeros(len(lanes.rows)), layout.paths.surprises
    demand, needs = np.zeros((2, len(surprises), PATHS))
    means, row = np.zeros(len(surprises)), -1
    for lane in range(len(placed)):
        gap = layout.gaps[lanes.periods[lane] % len(layout.gaps)]
        if not gap:
            continue
        outlook = lanes.outlooks[lanes.rows[lane]]
        if lanes.rows[lane] != row:
            row = lanes.rows[lane]
            scatter(outlook, surprises, demand)
            _tally(layout, demand, means)
        span = min(gap, layout.life) if layout.life else gap
        _project(layout, demand, stock, lane, needs[: max(span, layout.selling_time)])
        figures, caution = lanes.figures[lane], outlook[CAUTION] + lanes.cautions[lane]
        room = _room(layout, means, stock, lane, figures[terms.ROOM])
        step = figures[terms.MULTIPLE] or outlook[WHOLE]
        placed[lane] = _order(layout, in_lots, needs, means, span, figures, caution, step, room)
    return placed


@compiled
def _tally(layout: Layout, demand: Array, means: Array) -> None:
    """Where this period's demand is known, the forecast is for the periods after it."""
    for period in range(len(demand) - 1, -1, -1):
        means[period] = 0.0
        for path in range(PATHS):
            if layout.served:
                demand[period, path] = demand[period - 1, path] if period else 0.0
            means[period] += layout.paths.weights[path] * demand[period, path]


@compiled
def _project(layout: Layout, demand: Array, stock: Stock, lane: int, needs: Array) -> None:
    """By period from its arrival and by path: the order that would just avoid a shortage."""
    due, life, periods = stock.due[:, lane], layout.life, len(demand)
    # With the oldest sold first, no more can be left than what has yet to expire.
    fresh = np.full(periods, np.inf)
    for period in range(periods if life else 0):
        fresh[period] = due[max(period - life + 2, 0) : period + 1].sum()
        fresh[period] += stock.by_age[: max(life - 1 - period, 0), lane].sum()
    overtaking = layout.leads.min() < layout.leads.max()
    for path in range(PATHS):
        lead, left = layout.leads[path], stock.net[lane]
        for period in range(lead + len(needs)):
            if not overtaking or period < lead:
                left += due[period]
            elif period == lead:
                left += due[period:].sum()
            left -= demand[period, path]
            if period < lead and layout.lost:
                left = max(left, 0.0)
            if period >= lead:
                needs[period - lead, path] = -left
            left = min(left, fresh[period])


@compiled
def _room(layout: Layout, means: Array, stock: Stock, lane: int, limit: float) -> float:
    """The largest order that leaves no more than `limit`, if demand is as expected."""
    if math.isinf(limit):
        return limit
    left, lead = stock.net[lane], layout.leads.min()
    for period in range(lead):
        left += stock.due[period, lane] - means[period]
        left = max(left, 0.0) if layout.lost else left
    return float(limit + means[lead] - left - stock.due[lead:, lane].sum())


@compiled
def _order(
    layout: Layout,
    in_lots: bool,
    needs: Array,
    means: Array,
    span: int,
    figures: Array,
    caution: float,
    step: float,
    room: float,
) -> float:
    """Caution is in log-odds: of the target if there is one, or else of the critical ratio."""
    worst = needs[0].copy()
    for period in range(1, span):
        for path in range(PATHS):
            worst[path] = max(worst[path], needs[period, path])
    targeted = figures[terms.FILL_RATE] or figures[terms.SERVICE_LEVEL]
    curve = _costs(layout, needs, worst, span, figures, 1.0 if targeted else math.exp(caution))
    sales = _sales(layout, means, span)
    longest = 1 if not in_lots else max(layout.life // span, 1) if layout.life else 10**6
    limits = figures[terms.ORDER], layout.prices, figures[terms.LEAST], step, room, longest
    order = 0.0
    if curves.lowest(curve) > TINY:
        lot, running = curves.best_lot(curve, sales, *limits)
        order = lot if running < curves.cost_at(curve, 0.0) else 0.0
    need = _for_service(layout, worst, sales, span, figures, caution) if targeted else 0.0
    if need > TINY:
        # Any shortfall is priced out of the question, which leaves the lot's size to choose.
        holding = (figures[terms.HOLDING] + figures[terms.WASTE] / max(layout.life, 1)) * span
        steep = 1e6 * (holding + (figures[terms.ORDER] + 1) / need + abs(layout.prices[0, 2]))
        curve = np.array([[need - 1, need], [steep, 0.0], [-steep, holding]])
        order = max(order, curves.best_lot(curve, sales, *limits)[0])
    return order


@compiled
def _costs(
    layout: Layout, needs: Array, worst: Array, span: int, figures: Array, fear: float
) -> Array:
    """The cost of the window that an order serves, and of what expires."""
    count = span + int(span > 1) + int(layout.selling_time > 0)
    rows, over, under = np.empty((count, PATHS)), np.zeros(count), np.zeros(count)
    for period in range(span):
        _copy(needs[period], rows[period])
        over[period], under[period] = figures[terms.HOLDING], fear * figures[terms.WAITING]
    short = span if span > 1 else 0
    _copy(worst, rows[short])
    under[short] += fear * figures[terms.MISS]
    if layout.selling_time:
        _copy(worst, rows[-1])
        for period in range(span, layout.selling_time):
            for path in range(PATHS):
                rows[-1, path] = max(rows[-1, path], needs[period, path])
        over[-1] = figures[terms.WASTE]
    return curves.curve_of(rows, over, under, layout.paths.weights)


@compiled
def _copy(source: Array, target: Array) -> None:
    """Numba takes seconds to compile an assignment to a slice."""
    for place in range(len(source)):
        target[place] = source[place]


@compiled
def _sales(layout: Layout, means: Array, span: int) -> Array:
    """Running sums of the mean demand of the windows after the first."""
    ahead = means[layout.leads.max() :]
    if layout.served and len(ahead) == len(means) and len(ahead) > 1:
        ahead = ahead[1:]
    windows = max(len(ahead) // span - 1, 0)
    sums = np.zeros(windows + 2)
    for window in range(1, windows + 1):
        sums[window] = sums[window - 1] + ahead[window * span : (window + 1) * span].sum()
    sums[-1] = sums[-2] + span * ahead.sum() / len(ahead)
    return sums


@compiled
def _for_service(
    layout: Layout, worst: Array, sales: Array, span: int, figures: Array, caution: float
) -> float:
    """The least order that meets the targets in its window."""
    one, none, need = np.ones(1), np.zeros(1), -math.inf
    shortfalls = curves.curve_of(worst.reshape(1, -1), none, one, layout.paths.weights)
    if figures[terms.SERVICE_LEVEL]:
        piece = np.searchsorted(shortfalls[2], -_risk(figures[terms.SERVICE_LEVEL], caution))
        need = shortfalls[0, min(piece, PATHS)]
    if figures[terms.FILL_RATE]:
        # Only the last window of a lot's life can run short, so it may use the whole allowance.
        pace, holding = sales[-1] - sales[-2], figures[terms.HOLDING] * span
        lot = math.sqrt(2 * figures[terms.ORDER] * pace / holding) if holding else 0.0
        cycle = max(pace, max(lot, figures[terms.LEAST], figures[terms.MULTIPLE]) / 2)
        allowance = _risk(figures[terms.FILL_RATE], caution) * cycle
        piece = max(int(np.searchsorted(-shortfalls[1], -allowance - TINY)) - 1, 0)
        slope = min(shortfalls[2, piece], -TINY)
        need = max(need, shortfalls[0, piece] + (allowance - shortfalls[1, piece]) / slope)
    return float(need)


@compiled
def _risk(target: float, caution: float) -> float:
    return 1 / (1 + target / (1 - target) * math.exp(caution))
