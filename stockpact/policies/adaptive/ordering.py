"""The order: project the stock along every path of demand, and cover what is missing by then."""

from typing import NamedTuple

import numpy as np

from stockpact.arrays import TINY, Array, Indices, floats
from stockpact.policies.adaptive import terms
from stockpact.policies.adaptive.curves import Curves, curves_of
from stockpact.policies.adaptive.lots import Limits, best_lots
from stockpact.policies.adaptive.paths import CAUTION, PATHS, WHOLE, scatter
from stockpact.policies.adaptive.projection import Stock, project
from stockpact.policies.adaptive.terms import Frame, layout_of

_CELLS = 2**19
"""The lanes, periods and paths that are worked on at once, so that they stay in the cache."""


class Lanes(NamedTuple):
    """What each lane decides by."""

    rows: Indices
    """Its outlook. Lanes with the same one share the work."""
    cautions: Array
    """Added to the outlook's own."""
    figures: Array
    periods: Indices
    """Where it stands in the order calendar."""


def orders(frame: Frame, outlooks: Array, lanes: Lanes, stock: Stock) -> Array:
    layout, placed = layout_of(frame), np.zeros(len(lanes.rows))
    gaps = layout.gaps[lanes.periods % len(layout.gaps)]
    size = max(_CELLS // (PATHS * frame.reach), 1)
    for gap in set(frame.gaps) - {0}:
        ordering, span = np.flatnonzero(gaps == gap), min(gap, frame.life or gap)
        for first in range(0, len(ordering), size):
            part = ordering[first : first + size]
            own, held = Lanes._make(a[part] for a in lanes), Stock._make(a[part] for a in stock)
            placed[part] = _Decision(frame, span, outlooks, own, held).orders()
    return placed


class _Decision:
    """For lanes whose order has to serve a *window* of `span` periods from its arrival."""

    def __init__(
        self, frame: Frame, span: int, outlooks: Array, lanes: Lanes, stock: Stock
    ) -> None:
        self._frame, self._layout, self._span = frame, layout_of(frame), span
        self._figures, self._stock = lanes.figures.T, stock
        rows, places = np.unique(lanes.rows, return_inverse=True)
        demand = scatter(outlooks[rows], self._layout.paths)
        if frame.served:
            # This period's demand has left the stock, and the forecast is for those after it.
            demand = np.concatenate([np.zeros_like(demand[:, :1]), demand[:, :-1]], axis=1)
        self._means = np.einsum("ohp,p->oh", demand, self._layout.paths.weights)[places]
        periods = max(span, self._layout.selling_time)
        self._needs = project(frame, self._layout.leads, demand, places, stock, periods)
        window = self._needs[:, :span]
        self._worst = window if span == 1 else window.max(axis=1, keepdims=True)
        self._cautions = outlooks[lanes.rows, CAUTION] + lanes.cautions
        multiples = self._figures[terms.MULTIPLE]
        self._steps = np.where(multiples > 0, multiples, outlooks[lanes.rows, WHOLE])

    def orders(self) -> Array:
        """Caution is in log-odds: of the target if there is one, or else of the critical ratio."""
        if not self._figures[[terms.FILL_RATE, terms.SERVICE_LEVEL]].any():
            return self._for_cost(np.exp(self._cautions))
        return np.maximum(self._for_cost(np.ones(len(self._cautions))), self._for_service())

    def _for_cost(self, fear: Array) -> Array:
        figures, span, none = self._figures, self._span, np.zeros(len(fear))
        holding, miss = figures[terms.HOLDING], fear * figures[terms.MISS]
        waiting = fear * figures[terms.WAITING]
        if not (miss + waiting).any():
            return none
        needs, over, under = [self._needs[:, :span]], [holding] * span, [waiting] * span
        if span == 1:
            under = [waiting + miss]
        else:
            needs, over, under = [*needs, self._worst], [*over, none], [*under, miss]
        if self._layout.selling_time:
            needs.append(self._needs.max(axis=1, keepdims=True))
            over, under = [*over, figures[terms.WASTE]], [*under, none]
        curves = curves_of(np.concatenate(needs, axis=1), over, under, self._layout.paths.weights)
        lots, running = self._lots(curves)
        return np.where(running < curves.at(none) * (1 - TINY), lots, 0.0)

    def _for_service(self) -> Array:
        figures, need = self._figures, self._least_for_targets()
        # Any shortfall is priced out of the question, which leaves the lot's size to choose.
        holding = figures[terms.HOLDING] + figures[terms.WASTE] / max(self._frame.life, 1)
        over = holding * self._span
        steep = over + (figures[terms.ORDER] + 1) / np.maximum(need, TINY)
        steep = 1e6 * (steep + abs(self._layout.prices[0, 2]))
        return self._lots(curves_of(need[:, None, None], [over], [steep], np.ones(1)))[0]

    def _least_for_targets(self) -> Array:
        figures, count = self._figures, len(self._cautions)
        rates = [np.zeros(count)], [np.ones(count)]
        shortfalls = curves_of(self._worst, *rates, self._layout.paths.weights)
        need = np.zeros(count)
        if figures[terms.SERVICE_LEVEL].any():
            need = shortfalls.where_slope_reaches(-self._risk(terms.SERVICE_LEVEL))
        if figures[terms.FILL_RATE].any():
            # Only the end of a lot's life can run short, so it may use more than its share.
            sales, holding = self._sales(), figures[terms.HOLDING] * self._span
            pace = sales[:, -1] - sales[:, -2]
            lot = np.sqrt(2 * figures[terms.ORDER] * pace / np.where(holding, holding, np.inf))
            lot = np.max([lot, figures[terms.LEAST], figures[terms.MULTIPLE]], axis=0)
            allowance = self._risk(terms.FILL_RATE) * np.maximum(pace, lot / 2)
            need = np.maximum(need, shortfalls.where_cost_falls_to(allowance))
        return need

    def _risk(self, target: int) -> Array:
        share = self._figures[target]
        return floats(1 / (1 + share / (1 - share) * np.exp(self._cautions)))

    def _lots(self, curves: Curves) -> tuple[Array, Array]:
        """Each lane's best order above 0, if it is short at all, and its cost a window."""
        frame, figures, room = self._frame, self._figures, self._room()
        ideal = curves.lowest()
        if frame.in_lots:
            limits = Limits(figures[terms.ORDER], figures[terms.LEAST], self._steps, room)
            longest = max(frame.life // self._span, 1) if frame.life else None
            return best_lots(curves, ideal, self._sales(), self._layout.prices, limits, longest)
        sizes = np.maximum(np.minimum(ideal, room), 0)
        whole = self._steps > 0
        down = np.where(whole, np.floor(sizes + TINY), sizes)
        up = np.where(whole & (down + 1 <= room), np.ceil(sizes - TINY), down)
        below, above = curves.at(down), curves.at(up)
        return np.where(above < below, up, down), np.minimum(above, below)

    def _room(self) -> Array:
        """The largest order that stays within `max_stock`, if demand is as expected."""
        limit, (left, due, _) = self._figures[terms.ROOM], self._stock
        lead = int(self._layout.leads.min())
        for period in range(lead if np.isfinite(limit).any() else 0):
            left = left + due[:, period] - self._means[:, period]
            left = np.maximum(left, 0) if self._frame.lost else left
        return floats(limit + self._means[:, lead] - left - due[:, lead:].sum(axis=1))

    def _sales(self) -> Array:
        """Running sums of the mean demand in the windows after the first. The last step repeats."""
        ahead, span = self._means[:, self._frame.longest_lead :], self._span
        if self._frame.served and ahead.shape[1] > span:
            ahead = ahead[:, 1:]
        windows = ahead.shape[1] // span
        sums = ahead[:, : windows * span].reshape(len(ahead), windows, span).sum(axis=2)
        steps = np.column_stack([np.zeros(len(ahead)), sums[:, 1:], sums.mean(axis=1)])
        return steps.cumsum(axis=1)
