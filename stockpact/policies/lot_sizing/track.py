"""Keeping a rolling plan from paying a setup for a trifle.

Its *track* is what it does if the forecast comes true. A replication that has always been within
a trifle of that keeps those setups, and makes good the difference with its next order. One that
has strayed is planned afresh, but it too lets a shortfall of a trifle wait for an order.
"""

import numpy as np

from stockpact.arrays import Array, Indices, floats, positive
from stockpact.policies.lot_sizing.folding import Folded
from stockpact.policies.lot_sizing.framing import Planned
from stockpact.policies.lot_sizing.grouping import closure
from stockpact.policies.lot_sizing.lots import Lots
from stockpact.policies.lot_sizing.stage import Stage
from stockpact.policies.protocols import HoldsNothing, PlansAhead
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.periods.network import PeriodicNetwork

TRIFLE = 0.05
"""The largest trifle, as a share of a period's mean demand."""
TRIFLE_FOR_A_RULE = 0.001
"""The same at a supplier whose customers reorder by rule, and so bear all that it lacks."""


class Track:
    """Arrays have a row for each of the stages that are left after folding."""

    def __init__(self, network: PeriodicNetwork, planned: Planned, folded: Folded) -> None:
        assert planned.track is not None
        whole, kept = planned.bare, folded.kept
        flows = whole.play(planned.track)
        self._lots = folded.lots
        self._points = [network.points[planned.sites[i].id] for i in kept if i < len(planned.sites)]
        self._orders = flows.orders[kept]
        self._headroom = _headroom(whole, flows.orders)[kept]
        waits = np.array([[stage.unmet == "backorder"] for stage in whole.stages])
        missed = np.where(waits, 0.0, flows.short)
        change = flows.orders + missed - flows.waste - [stage.demand for stage in whole.stages]
        for index, stage in enumerate(whole.stages):
            for source, share in stage.draws:
                change[source] -= share * flows.orders[index]
        opening = np.array([[stage.opening] for stage in whole.stages])
        # Net stock and position as each period opens.
        self._net = np.hstack([opening, flows.stock - flows.backlog])[kept]
        self._position = np.cumsum(np.hstack([opening, change]), axis=1)[kept]
        for row, point in zip(self._position, self._points, strict=False):
            row += sum(point.site.initial_orders)
        # Less what a vendor has taken out of the demand that it plans for.
        taken_out = [
            whole.stages[i].demand - s.demand for i, s in zip(kept, folded.lots.stages, strict=True)
        ]
        self._missed = missed[kept] - taken_out
        cycles = whole.periods / np.maximum((self._orders > 0).sum(axis=1), 1)
        pairs = zip(self._points, cycles, strict=False)
        self._trifle = np.array([_trifle(network.chain, p.site, cycle) for p, cycle in pairs])
        self._trifle = np.pad(self._trifle, (0, len(kept) - len(self._points)))
        self._may_wait = [not _serves_a_rule(network.chain, p.site) for p in self._points]
        self._dust = 1e-9 * (1 + whole.peak)
        self._on_track = np.ones(network.lanes.count, dtype=bool)

    def follow(self, now: int, news: Array, lost: Array) -> tuple[Array, Indices]:
        """The orders that keep the track, by lane, stage and period, and the lanes off it.

        `news` is demand less its first forecast, and `lost` what will go unmet for good before
        an order can arrive.
        """
        if not self._on_track.any():
            return np.zeros(news.shape), np.arange(len(news))
        span, news = news.shape[2], np.cumsum(news, axis=2)
        orders = np.tile(self._orders[:, now : now + span], (len(news), 1, 1))
        for i, (stage, point) in enumerate(zip(self._lots.stages, self._points, strict=False)):
            behind = self._position[i, now] - point.net - point.on_order()
            drift = np.maximum(np.abs(behind), np.abs(news[:, i]).max(axis=1))
            if not stage.follows:
                drift = np.maximum(drift, np.abs(point.net - self._net[i, now]))
            self._on_track &= drift <= self._trifle[i] + self._dust
            if self._orders[i, now] > 0 and not _is_rigid(stage):
                later = np.flatnonzero(self._orders[i, now + 1 : now + span])
                covered = min(later[0] + stage.lead, span - 1) if len(later) else span - 1
                more = behind + news[:, i, covered] - lost[:, i]
                more += self._missed[i, now : now + stage.lead].sum()
                for customer, share in self._lots.takers(i):
                    more += share * (orders[:, customer, 0] - self._orders[customer, now])
                more = np.where(np.abs(more) > self._dust, more, 0.0)
                more = np.minimum(more, self._headroom[i, now])
                if self._lots.whole:
                    more = np.minimum(np.round(more), np.floor(self._headroom[i, now]))
                least = _least(stage, self._orders[i, now : now + 1])
                orders[:, i, 0] = np.maximum(orders[:, i, 0] + more, least)
        return orders, np.flatnonzero(~self._on_track)

    def trifles(self, window: Lots, wanted: Array, free: Array) -> Array:
        """By lane and stage, a shortfall that is too small to be worth an order of its own."""
        needs = np.cumsum(wanted, axis=2)
        trifles, periods = np.zeros(free.shape[:2]), np.arange(window.periods)
        for i, stage in enumerate(window.stages[: len(self._points)]):
            short = needs[:, i] - free[:, i].sum(axis=1, keepdims=True)
            if self._may_wait[i]:
                small = np.where(short <= self._trifle[i], short, 0.0)
                trifles[:, i] = positive(small.max(axis=1))
            ordered = positive(short - trifles[:, i, None])
            for source, share in stage.draws:
                needs[:, source] += (
                    share * ordered[:, np.minimum(periods + stage.lead, periods[-1])]
                )
        return trifles

    def make_good(self, window: Lots, trifles: Array, orders: Array) -> Array:
        """Add the trifles to those of today's orders that are placed anyway. Returns the sums."""
        added = np.zeros(orders.shape)
        for i, stage in enumerate(window.stages):
            if _is_rigid(stage):
                continue
            more = trifles[:, i].copy()
            for customer, share in window.takers(i):
                more += share * added[:, customer]
            if window.whole:
                more = np.ceil(more - 1e-7)
            room = positive(stage.max_order[0] - orders[:, i])
            if stage.parts or any(window.stages[source].follows for source, _ in stage.sources):
                room[:] = 0  # more could lack parts, or cost that source a setup
            added[:, i] = np.minimum(more, np.floor(room) if window.whole else room)
            added[:, i] *= orders[:, i] > 0
        orders += added
        return np.minimum(added, trifles)

    def trim(self, now: int, spare: Array, orders: Array) -> None:
        """Cut today's orders by the trifle that their source lacks, or it would owe a run for it.

        `spare` is what each stage has today before any orders, by lane and stage.
        """
        for i, stage in enumerate(self._lots.stages):
            customers = self._lots.takers(i)
            if any(_is_rigid(self._lots.stages[other]) for other, _ in customers):
                continue
            if not customers or stage.follows or stage.may_miss or self._net[i, now + 1] < 0:
                continue
            asked = floats(sum(share * orders[:, other] for other, share in customers))
            lack = asked - positive(spare[:, i] + orders[:, i] * (stage.lead == 0))
            most = self._trifle[i] + sum(self._trifle[other] for other, _ in customers)
            lanes = (lack > self._dust) & (lack <= most)
            for other, _ in customers:
                cut = orders[lanes, other] * (1 - lack[lanes] / asked[lanes])
                cut = np.floor(cut + 1e-7) if self._lots.whole else cut
                least = _least(self._lots.stages[other], orders[lanes, other])
                orders[lanes, other] = np.maximum(cut, least)


def _is_rigid(stage: Stage) -> bool:
    """Whether its orders cannot be changed by a trifle."""
    rises = bool(stage.breaks) and (np.diff(stage.markups, prepend=0) > 0).any()
    return bool(stage.multiple or stage.routed or stage.host is not None or rises)


def _least(stage: Stage, orders: Array) -> Array:
    """How far orders can shrink and keep their minimum and their price."""
    least = stage.min_order * (orders > 0)
    for start in stage.breaks:
        least = np.where(orders >= start, np.maximum(least, start), least)
    return floats(least)


def _trifle(chain: Chain, site: Site, cycle: float) -> float:
    """Small beside demand, and cheaper to be short of for an order cycle than a setup is."""
    share = TRIFLE_FOR_A_RULE if _serves_a_rule(chain, site) else TRIFLE
    most = share * float(chain.throughput(site).mean())
    above = closure(chain, site, lambda s: chain.sources(s) + [part for part, _ in chain.parts(s)])
    offers = [offer for other in above for offer in other.offers]
    setup = max(float(np.max(o.order_cost + o.joint_order_cost)) for o in offers)
    harm = max(
        float(np.max(s.backorder_cost * cycle + s.shortage_cost + s.price * (s.shortage == "lost")))
        for s in closure(chain, site, chain.takers)
    )
    return most if most * harm < setup else setup / (harm or 1.0)


def _serves_a_rule(chain: Chain, site: Site) -> bool:
    below = closure(chain, site, chain.takers)
    return not all(isinstance(other.policy, PlansAhead | HoldsNothing) for other in below)


def _headroom(lots: Lots, orders: Array) -> Array:
    """How far each order can grow without a limit, or a source that makes to order, minding."""
    room = floats([stage.max_order for stage in lots.stages]) - orders
    for shared in lots.workshops:
        hours = np.array([lots.stages[index].hours for index in shared])
        idle = lots.stages[shared[0]].rate - hours @ orders[shared]
        room[shared] = np.minimum(room[shared], idle / hours.sum())
    for index, stage in reversed(list(enumerate(lots.stages))):
        for source, share in stage.sources:
            if lots.stages[source].follows and share > 0:
                spare = np.where(orders[source] > 0, room[source], 0.0)
                room[index] = np.minimum(room[index], spare / len(lots.customers(source)))
        if stage.parts:
            room[index] = 0
    return positive(room)
