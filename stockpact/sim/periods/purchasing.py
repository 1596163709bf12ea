"""From what a policy wishes to what each source is asked for."""

from collections.abc import Callable, Sequence

import numpy as np

from stockpact.arrays import TINY, Array, at, is_limited, positive
from stockpact.sim import ledger as rows
from stockpact.sim.ledger import ByLane
from stockpact.sim.lots import OrdersInLots
from stockpact.sim.periods import kernels
from stockpact.sim.periods.terms.sizes import OrderSizes, has_sizes
from stockpact.sim.periods.workshop import Workshop
from stockpact.sim.policy import Policy
from stockpact.sim.segments import Segments


class KeepsLimits:
    """A policy that plans within `max_stock`. Others' orders are trimmed by the forecast."""


class Purchasing:
    """One stock point's orders, within its limits and its sources' terms."""

    def __init__(self, segments: Segments, policy: Policy, position: Array, sums: Array) -> None:
        self._chain, self._site = segments[0]
        site = self._site
        self._position, self._sums = position, sums
        self._shares = np.array(site.split or (1.0,))[:, None]
        self._limit = segments.rate(lambda _, site: site.order_limit)
        self._ceiling: Array | None = None
        if is_limited(site.max_stock) and not isinstance(policy, KeepsLimits):
            self._ceiling = self._highest_positions()
        self._steady: float | None = None
        """The room, if it is one number throughout: small runs feel each call in a period."""
        if self._ceiling is None and isinstance(self._limit, float):
            self._steady = self._limit
        self.workshop: Workshop | None = None
        limited = is_limited(site.max_stock) or any(is_limited(s.order_limit) for _, s in segments)
        lot = policy.lot_size() if limited and isinstance(policy, OrdersInLots) else None
        self._sizes: OrderSizes | None = None
        if lot is not None or any(has_sizes(site) for _, site in segments):
            self._sizes = OrderSizes(segments, lot)
        self.placed = np.zeros(segments.size)
        """This period's order, over all sources."""
        self.on_order: list[Callable[[int, Sequence[Array]], None]] = []
        """Each is told the period, and the order to each source."""

    def _highest_positions(self) -> Array:
        """The position each period above which forecast stock on arrival breaks `max_stock`."""
        chain, site = self._chain, self._site
        lead = min(offer.lead_time.periods for offer in site.offers)
        flow = chain.throughput(site)
        summed = np.concatenate([[0.0], np.cumsum(np.append(flow, np.full(lead, flow[-1])))])
        now = np.arange(chain.periods)
        # Customers' orders of this period have left the position already.
        ahead = summed[now + lead + 1] - summed[now + 1] + chain.market_forecast(site)
        limit = chain.by_period(site.max_stock)[np.minimum(now + lead, chain.periods - 1)]
        return np.asarray(limit + ahead)

    def place(self, period: int, wish: Array, targets: Sequence[Array]) -> bool:
        """Write each source's order to its target. False if a wish was NaN or infinite."""
        by_source = None
        if wish.ndim == 2:
            by_source = np.maximum(wish, 0.0)
            wish = by_source.sum(axis=0)
        limit: float | Array | None = self._steady
        if limit is None or self.workshop is not None:
            limit = self._room(period)
        if self._sizes is not None:
            room = positive(np.broadcast_to(limit, wish.shape))
            wish = np.where(wish == np.inf, room, wish)
            if not (wish < np.inf).all():
                return False
            if by_source is None:
                by_source = self._shares * positive(wish)
            by_source = self._sizes.within(by_source, room)
            wish, limit = by_source.sum(axis=0), np.inf
        elif isinstance(limit, np.ndarray):
            wish, limit = np.minimum(wish, limit), np.inf
        if len(targets) == 1:
            self.placed = targets[0]
        if kernels.place(wish, limit, self._position, self.placed, self._sums):
            return False
        if self.workshop is not None:
            self.workshop.use(self.placed, self._site.hours)
        if len(targets) > 1:
            self._divide(self._shares if by_source is None else by_source, targets)
        for tell in self.on_order:
            tell(period, targets)
        return True

    def _room(self, period: int) -> float | Array:
        """The most that may be ordered now."""
        room = self._limit.values if isinstance(self._limit, ByLane) else at(self._limit, period)
        if self._ceiling is not None:
            room = np.minimum(room, self._ceiling[max(period, 0)] - self._position)
        if self.workshop is not None:
            room = np.minimum(room, self.workshop.room(period, self._site.hours))
        return room

    def _divide(self, weights: Array, targets: Sequence[Array]) -> None:
        """Share an order among several sources; each one asked costs an order."""
        placed, total = self.placed, weights.sum(axis=0)
        parts = weights * np.divide(placed, total, out=np.zeros_like(placed), where=total > 0)
        for target, part in zip(targets, parts, strict=True):
            target[:] = part
        self._sums[rows.ORDERS] += np.maximum((parts > TINY).sum(axis=0) - 1, 0)
