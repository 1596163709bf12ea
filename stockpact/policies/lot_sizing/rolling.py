"""Planning again each period, from the stock, backlog and pipeline that each replication has.

Arrays here are indexed by lane, stage and period of the window.
"""

import math
from dataclasses import replace

import numpy as np

from stockpact.arrays import Array, Indices, floats, positive
from stockpact.policies.deadlines import Allowance
from stockpact.policies.lot_sizing import dp, framing, windows
from stockpact.policies.lot_sizing.folding import Folded, fold
from stockpact.policies.lot_sizing.framing import Planned
from stockpact.policies.lot_sizing.lots import Lots
from stockpact.policies.lot_sizing.milp import Program
from stockpact.policies.lot_sizing.settings import Settings
from stockpact.policies.lot_sizing.stage import Stage
from stockpact.policies.lot_sizing.track import Track
from stockpact.sim.periods.network import PeriodicNetwork
from stockpact.sim.periods.supplying import SupplyingPoint

_LEEWAY = 4
"""How many times its even share of the time left one window may take."""
_SLACK = 1e-6


def is_compiled(lots: Lots, settings: Settings) -> bool:
    """Whether the dynamic program can plan a window, at least with its limits lifted."""
    periods = min(settings.window or lots.periods, lots.periods)
    fits = dp.shape_obstacle(lots, periods) is None and not dp.has_surplus(lots)
    return fits and settings.method != "milp"


def replanned(planned: Planned) -> Folded:
    """The problem that each window is cut from. Its sources plan to fill every order."""
    lots = planned.bare.on_time()
    planned_short = planned.bare.play(planned.orders).short
    for index, (site, stage) in enumerate(zip(planned.sites, lots.stages, strict=True)):
        if not stage.may_miss:
            continue
        if stage.missed_limit < math.inf:
            # A vendor gives up the sales that its first plan did, and no others.
            demand = stage.demand - planned_short[index]
            lots = lots.with_stage(index, demand=demand, missing=math.inf)
        elif framing.safety_stock(site) or (stage.unmet == "lost" and lots.supplies(index)):
            lots = lots.with_stage(index, missing=math.inf)
    return fold(lots)


class Roller:
    """One decider's plans in one set of lanes."""

    def __init__(self, network: PeriodicNetwork, planned: Planned) -> None:
        folded, settings = replanned(planned), planned.settings
        lots, sites = folded.lots, [planned.sites[index] for index in folded.kept]
        self._network, self._lots, self._settings = network, lots, settings
        self._rows = folded.rows
        self._points = [network.points[site.id] for site in sites]
        self._members = [network.points[site.id] for site in planned.sites]
        self._track = None if planned.track is None else Track(network, planned, folded)
        self._buffers = [framing.safety_stock(site) for site in sites]
        self._leads = np.array([stage.lead for stage in lots.stages])
        self._stuck = [point.ledger.counter("infeasible") for point in self._points]
        self._compiled = is_compiled(lots, settings)
        self._allowance = Allowance(settings.time_limit * network.lanes.count)
        self._period = -1
        self._plan = np.zeros((network.lanes.count, len(sites), 0))
        self._managed = [i for i, s in enumerate(lots.stages) if s.stock_limit < np.inf]
        self._budgets = np.zeros((network.lanes.count, len(self._managed), 2))
        for i in self._managed:
            # What the opening stock causes is spent already.
            stage = framing.buffered(lots, self._buffers).stages[i]
            bare = stage.opening - np.cumsum(stage.demand)
            spent = positive(bare).sum(), positive(-bare[: stage.lead]).sum()
            self._budgets[:, i] = stage.stock_limit - spent[0], stage.backlog_limit - spent[1]

    def orders(self, stage: int, period: int) -> Array:
        if period != self._period:
            self._period = period
            self._replan(period)
        return self._plan[:, self._rows[stage], 0].copy()

    def _replan(self, now: int) -> None:
        left = self._lots.periods - now
        for point in self._points:
            point.now = now
        window = self._lots.between(now, now + min(self._settings.window or left, left))
        demand = np.stack([self._demand(i, window) for i in range(len(self._points))], axis=1)
        free = np.stack([point.expected_supply(window.periods) for point in self._points], axis=1)
        news = demand - [stage.demand for stage in window.stages]
        lost = self._forget_lost_sales(demand, free)
        wanted = demand.copy()
        for i, lead in enumerate(self._leads):
            wanted[:, i, lead : lead + 1] += self._buffers[i]
        orders, astray = np.zeros_like(free), np.arange(len(free))
        if self._track is not None:
            orders, astray = self._track.follow(now, news, lost)
        if len(astray):
            budgets = positive(self._budgets[astray]) * window.periods / left
            orders[astray], assumed = self._solve(window, wanted[astray], free[astray], budgets)
            net = self._net(window, demand[astray], assumed, orders[astray])
            self._book(window, astray, net, lost[astray])
        if self._track is not None:
            self._track.trim(now, free[:, :, 0] - demand[:, :, 0], orders[:, :, 0])
        self._plan = orders
        self._spend(wanted, free, orders)
        for i, point in enumerate(self._points):
            ahead = max(window.periods - self._leads[i], 1)
            self._network.shared["outlook", point.site.id] = orders[:, i, :ahead]

    def _solve(
        self, window: Lots, wanted: Array, free: Array, budgets: Array
    ) -> tuple[Array, Array]:
        """Each lane's plan, and the supply that it takes for granted: `free`, plus any trifle."""
        trifles = np.zeros(free.shape[:2])
        if self._track is not None:
            trifles = self._track.trifles(window, wanted, free)
        free[:, :, 0] += trifles
        orders, unsolved = self._by_program(window, wanted, free, budgets)
        known: dict[bytes, Array] = {}
        for lane in np.flatnonzero(unsolved):
            state = wanted[lane], free[lane], budgets[lane]
            if (key := b"".join(part.tobytes() for part in state)) not in known:
                known[key] = self._by_milp(window, *state)
            orders[lane] = known[key]
        if self._track is not None:
            made_good = self._track.make_good(window, trifles, orders[:, :, 0])
            free[:, :, 0] -= made_good
        return orders, free

    def _demand(self, i: int, window: Lots) -> Array:
        """The forecast, with the newest plans of customers outside the group in place of it."""
        point, chain, now = self._points[i], self._network.chain, self._period
        demand = np.tile(window.stages[i].demand, (point.lanes.count, 1))
        market = positive(point.outlook(window.periods)).T
        demand += market - chain.market_forecast(point.site)[now : now + window.periods]
        for link in point.outbound:
            customer = link.customer
            outlook = self._network.shared.get(("outlook", customer.site.id))
            if outlook is not None and customer not in self._members and customer.now == now:
                shown = min(outlook.shape[1], window.periods)
                expected = self._network.shared["expected", customer.site.id][now : now + shown]
                demand[:, :shown] += link.share * (outlook[:, :shown] - expected)
        if isinstance(point, SupplyingPoint) and point.site.name == self._points[0].site.name:
            # This agent is deciding now, so its customers have ordered.
            demand[:, 0] = point.orders[:-1].sum(axis=0) + market[:, 0]
        return positive(demand)

    def _forget_lost_sales(self, demand: Array, free: Array) -> Array:
        """Take out the demand that will be lost before an order can arrive, and return it."""
        lost = np.zeros(demand.shape[:2])
        for i, point in enumerate(self._points):
            if point.site.shortage != "backorder" and (lead := self._leads[i]):
                net = np.cumsum(free[:, i, :lead] - demand[:, i, :lead], axis=1)
                missed = np.diff(np.maximum.accumulate(positive(-net), axis=1), prepend=0)
                missed = np.minimum(missed, demand[:, i, :lead])
                demand[:, i, :lead] -= missed
                lost[:, i] = missed.sum(axis=1)
        return lost

    def _by_program(
        self, window: Lots, wanted: Array, free: Array, budgets: Array
    ) -> tuple[Array, Array]:
        """The dynamic program's plans, and the lanes that need the MILP all the same."""
        lanes = len(free)
        # With nothing random there is one run, and it can afford the exact plan.
        exact = self._managed and not self._network.chain.random and self._settings.method == "auto"
        if exact or not self._compiled:
            return np.zeros(free.shape), np.ones(lanes)
        need = wanted[:, 0].copy()
        if window.whole:
            start = free[:, 0].sum(axis=1, keepdims=True)
            units = np.ceil(positive(np.cumsum(need, axis=1) - start) - 1e-9)
            need = np.diff(np.where(units > 0, start + units, np.cumsum(need, axis=1)), prepend=0)
            need[:, 0] = positive(need[:, 0])
        orders = windows.plan_lanes(
            dp.cost_table(window),
            self._leads,
            window.stages[0].may_backlog,
            need,
            np.ascontiguousarray(free),
            budgets.reshape(-1, 2),
        )
        if len(self._points) == 2 and (lead := self._leads[1]) < window.periods:
            # The supplier makes good what it owes. Its safety stock is there to be drawn on, so
            # that waits for a run that is due anyway.
            orders[:, 1, 0] += positive(-free[:, 1, : lead + 1].sum(axis=1))
            orders[:, 1, 0] += self._buffers[1] * (orders[:, 1, 0] > 0)
        if window.whole:
            orders = np.ceil(orders - 1e-7) + 0.0
        unsolved = np.zeros(lanes)
        for i, stage in enumerate(window.stages):
            unsolved += (orders[:, i] > stage.max_order + _SLACK).any(axis=1)
            if np.isfinite(stage.max_stock).any():
                stock, bare = (
                    _on_hand(stage, self._net(window, wanted, free, x)[:, i])
                    for x in (orders, 0 * orders)
                )
                room = np.maximum(stage.max_stock - self._buffers[i], bare)
                unsolved += (stock > room + _SLACK).any(axis=1)
        return orders, unsolved

    def _by_milp(self, window: Lots, wanted: Array, free: Array, budgets: Array) -> Array:
        stages = []
        for i, stage in enumerate(framing.buffered(window, self._buffers).stages):
            receipts = np.concatenate([[0.0], free[i, 1:]])
            stage = replace(stage, demand=wanted[i], opening=float(free[i, 0]), receipts=receipts)
            stage = replace(stage, committed=0.0)
            if i in self._managed:
                bare = np.cumsum(free[i] - wanted[i])
                stock = budgets[i, 0] + positive(bare).sum()
                backlog = budgets[i, 1] + positive(-bare[: stage.lead]).sum()
                stage = replace(stage, stock_limit=stock, backlog_limit=backlog)
            stages.append(stage)
        program = Program(replace(window, stages=tuple(stages)), elastic=True)
        to_come = (self._lots.periods - self._period) * self._network.lanes.count
        with self._allowance.spending(_LEEWAY / to_come) as deadline:
            program.least_violation()
            answer = program.solve(deadline)
        return np.zeros(free.shape) if answer is None else answer.orders

    def _net(self, window: Lots, demand: Array, free: Array, orders: Array) -> Array:
        change = free - demand
        for i, stage in enumerate(window.stages):
            change[:, i, stage.lead :] += orders[:, i, : max(window.periods - stage.lead, 0)]
            for source, share in stage.sources:
                change[:, source] -= share * orders[:, i]
        return floats(np.cumsum(change, axis=2))

    def _book(self, window: Lots, lanes: Indices, net: Array, lost: Array) -> None:
        """Mark the lanes whose best plan has a shortage that it was not allowed."""
        for i, stage in enumerate(window.stages):
            worst = net[:, i, -1] if stage.may_backlog else net[:, i].min(axis=1)
            too_late = stage.may_backlog and stage.lead >= window.periods
            if not (too_late or stage.may_miss or stage.follows):
                self._stuck[i][lanes[np.maximum(-worst, lost[:, i]) > _SLACK]] = 1

    def _spend(self, wanted: Array, free: Array, orders: Array) -> None:
        """Charge today's shipment to the limits: the stock it brings, the backlog it leaves."""
        for i in self._managed:
            bare = np.cumsum(free[:, i] - wanted[:, i], axis=1)[:, self._leads[i] :]
            net = bare + orders[:, i, :1]
            self._budgets[:, i, 0] -= (positive(net) - positive(bare)).sum(axis=1)
            self._budgets[:, i, 1] -= positive(-net[:, :1]).sum(axis=1)


def _on_hand(stage: Stage, net: Array) -> Array:
    """From net stock by lane and period: what is given up is not made good later."""
    if not stage.may_miss:
        return net
    return floats(net + np.maximum.accumulate(positive(-net), axis=1))
