"""Planning again each period, from the stock, backlog and pipeline that each replication has.

Arrays here are indexed by lane, stage and period of the window.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stockpact.arrays import Array, Indices, floats, positive
from stockpact.policies.deadlines import Allowance
from stockpact.policies.lot_sizing import budgets as contract
from stockpact.policies.lot_sizing import dp, framing, windows
from stockpact.policies.lot_sizing.flows import move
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
    for index, (site, stage) in enumerate(zip(planned.sites, lots.stages, strict=False)):
        if not stage.may_miss:
            continue
        if stage.missed_limit < math.inf:
            # A vendor gives up the sales that its first plan did, and no others.
            demand = stage.demand - planned_short[index]
            lots = lots.with_stage(index, demand=demand, missing=math.inf)
        elif framing.safety_stock(site) or (stage.unmet == "lost" and lots.supplies(index)):
            lots = lots.with_stage(index, missing=math.inf)
    return fold(lots)


class _Window(NamedTuple):
    """What some lanes know as a period opens."""

    wanted: Array
    """Demand, with the safety stock that is set aside."""
    free: Array
    aged: Array
    """The stock that has spent 1, 2, … periods on the shelf, in place of the periods."""
    budgets: Array
    """What is left of a vendor's limits, by lane, managed stage and limit."""

    def of(self, lanes: Indices | int) -> "_Window":
        return _Window(*(part[lanes] for part in self))


class Roller:
    """One decider's plans in one set of lanes."""

    def __init__(self, network: PeriodicNetwork, planned: Planned) -> None:
        folded, settings = replanned(planned), planned.settings
        lots, sites = (
            folded.lots,
            [planned.sites[index] for index in folded.kept if index < len(planned.sites)],
        )
        self._network, self._lots, self._settings = network, lots, settings
        self._rows, self._log = folded.rows, planned.log
        self._points = [network.points[site.id] for site in sites]
        self._members = [network.points[site.id] for site in planned.sites]
        self._track = None if planned.track is None else Track(network, planned, folded)
        self._buffers = [framing.safety_stock(site) for site in sites]
        self._leads = np.array([stage.lead for stage in lots.stages])
        self._stuck = [point.ledger.counter("infeasible") for point in self._points]
        self._compiled = is_compiled(lots, settings)
        self._allowance = Allowance(settings.time_limit * network.lanes.count)
        self._period = -1
        self._plan = np.zeros((network.lanes.count, len(lots.stages), 0))
        self._managed = [i for i, s in enumerate(lots.stages) if s.stock_limit < np.inf]
        self._budgets = np.zeros((network.lanes.count, len(self._managed), 2))
        for i in self._managed:
            # What the opening stock causes is spent already.
            stage = framing.buffered(lots, self._buffers).stages[i]
            self._budgets[:, i] = (stage.stock_limit, stage.backlog_limit) - contract.unaided(stage)
        self._expected = (planned.orders if planned.track is None else planned.track)[folded.kept]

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
        demand, free = np.zeros((2, len(self._plan), len(window.stages), window.periods))
        for i, point in enumerate(self._points):
            demand[:, i] = self._demand(i, window)
            free[:, i] = point.expected_supply(window.periods)
        news = demand - [stage.demand for stage in window.stages]
        lost = self._forget_lost_sales(window, demand, free)
        wanted = demand.copy()
        for i, (stage, buffer) in enumerate(zip(window.stages, self._buffers, strict=False)):
            if buffer and not stage.shelf_life:
                wanted[:, i, stage.first_arrival : stage.first_arrival + 1] += buffer
        known = _Window(wanted, free, self._ages(), positive(self._budgets))
        orders, astray = np.zeros_like(free), np.arange(len(free))
        if self._track is not None:
            orders, astray = self._track.follow(now, news, lost)
        if len(astray):
            orders[astray], assumed = self._solve(window, known.of(astray), window.periods / left)
            net = self._net(window, demand[astray], assumed, orders[astray])
            self._book(window, astray, net, lost[astray])
        if self._track is not None:
            self._track.trim(now, free[:, :, 0] - demand[:, :, 0], orders[:, :, 0])
        self._plan = orders
        if self._log is not None:
            self._log[:, now] = orders[0, self._rows, 0]
        self._spend(window, known, orders)
        self._tell_sources(window, orders)

    def _ages(self) -> Array:
        longest = max(stage.shelf_life for stage in self._lots.stages)
        aged = np.zeros((len(self._plan), len(self._lots.stages), max(longest - 1, 0)))
        for i, stage in enumerate(self._lots.stages):
            if stage.shelf_life:
                aged[:, i, : stage.shelf_life - 1] = self._points[i].stock_by_age()[1:].T
        return aged

    def _tell_sources(self, window: Lots, orders: Array) -> None:
        """Show each source how the orders that it will get differ from those first planned."""
        now = self._period
        for i, stage in enumerate(window.stages):
            site = self._points[i if stage.host is None else stage.host].site
            if stage.routed or not site.sources:
                continue
            ahead = max(window.periods - stage.lead, 1)
            news = orders[:, i, :ahead] - self._expected[i, now : now + ahead]
            shares = (
                [(stage.seller, 1.0)]
                if stage.seller
                else zip(site.sources, site.split, strict=True)
            )
            for seller, share in shares:
                self._network.shared["outlook", site.id, seller] = share * news

    def _solve(self, window: Lots, known: _Window, share: float) -> tuple[Array, Array]:
        """Each lane's plan, and the supply that it counts on: with any trifle, without any waste.

        `share` is the window's part of a vendor's budgets.
        """
        wanted, free, _, budgets = known
        trifles = np.zeros(free.shape[:2])
        if self._track is not None:
            trifles = self._track.trifles(window, wanted, free)
        free[:, :, 0] += trifles
        orders, unsolved = self._by_program(window, wanted, free, budgets * share)
        solved: dict[bytes, tuple[Array, Array]] = {}
        for lane in np.flatnonzero(unsolved).tolist():
            state = known.of(lane)
            if (key := b"".join(part.tobytes() for part in state)) not in solved:
                solved[key] = self._by_milp(self._as_known(window, state), state.budgets, share)
            orders[lane], waste = solved[key]
            free[lane] -= waste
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
            outlook = self._network.shared.get(("outlook", customer.site.id, point.site.name))
            if outlook is not None and customer not in self._members and customer.now == now:
                shown = min(outlook.shape[1], window.periods)
                demand[:, :shown] += outlook[:, :shown]
        if isinstance(point, SupplyingPoint) and point.site.name == self._points[0].site.name:
            # This agent is deciding now, so its customers have ordered.
            demand[:, 0] = point.orders[len(point.users) : -1].sum(axis=0) + market[:, 0]
            for user, units in point.users:
                if user not in self._members:
                    demand[:, 0] += units * user.purchasing.placed
        return positive(demand)

    def _forget_lost_sales(self, window: Lots, demand: Array, free: Array) -> Array:
        """Take out the demand that will be lost before an order can arrive, and return it."""
        lost = np.zeros(demand.shape[:2])
        for i, point in enumerate(self._points):
            if point.site.shortage != "backorder" and (lead := window.stages[i].first_arrival):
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

    def _as_known(self, window: Lots, lane: _Window) -> Lots:
        """One lane's own problem."""
        stages = (
            replace(
                stage,
                demand=lane.wanted[i],
                committed=0.0,
                opening=float(lane.free[i, 0]),
                receipts=np.concatenate([[0.0], lane.free[i, 1:]]),
                aged=tuple(lane.aged[i, : max(stage.shelf_life - 1, 0)]),
            )
            for i, stage in enumerate(framing.buffered(window, self._buffers).stages)
        )
        return replace(window, stages=tuple(stages))

    def _by_milp(self, lots: Lots, budgets: Array, share: float) -> tuple[Array, Array]:
        """One lane's orders, and what then expires."""
        tries = [budgets * share]
        if self._managed and self._lots.terms:
            # One lot may hold more stock than a window's share, and a shortage would be worse.
            tries += [budgets, budgets + np.array([math.inf, 0.0])]
        to_come = (self._lots.periods - self._period) * self._network.lanes.count
        with self._allowance.spending(_LEEWAY / to_come) as deadline:
            best, least = None, math.inf
            for allowed in tries:
                stages = list(lots.stages)
                for i in self._managed:
                    stages[i] = contract.within(stages[i], allowed[i])
                program = Program(replace(lots, stages=tuple(stages)), elastic=True)
                if (violation := program.least_violation()) < least - _SLACK:
                    best, least = program, violation
                if least <= _SLACK:
                    break
            answer = best.solve(deadline) if best else None
        orders = np.zeros((len(lots.stages), lots.periods)) if answer is None else answer.orders
        perishes = any(stage.shelf_life for stage in lots.stages)
        return orders, lots.play(orders).waste if perishes else np.zeros(orders.shape)

    def _net(self, window: Lots, demand: Array, free: Array, orders: Array) -> Array:
        change = free - demand
        move(window.stages, orders, change)
        return floats(np.cumsum(change, axis=2))

    def _book(self, window: Lots, lanes: Indices, net: Array, lost: Array) -> None:
        """Mark the lanes whose best plan has a shortage that it was not allowed."""
        for i, stage in enumerate(window.stages[: len(self._points)]):
            worst = net[:, i, -1] if stage.may_backlog else net[:, i].min(axis=1)
            too_late = stage.may_backlog and stage.lead >= window.periods
            if not (too_late or stage.may_miss or stage.follows):
                self._stuck[i][lanes[np.maximum(-worst, lost[:, i]) > _SLACK]] = 1

    def _spend(self, window: Lots, known: _Window, orders: Array) -> None:
        """Charge today's shipment to the limits: the stock it brings, the backlog it leaves."""
        for i in self._managed:
            bare = np.cumsum(known.free[:, i] - known.wanted[:, i], axis=1)[:, self._leads[i] :]
            net = bare + orders[:, i, :1]
            brought = (positive(net) - positive(bare)).sum(axis=1)
            if window.stages[i].shelf_life:
                for lane in np.flatnonzero(orders[:, i, 0]).tolist():
                    stage = self._as_known(window, known.of(lane)).stages[i]
                    brought[lane] = contract.summed_stock(stage, orders[lane, i, 0])
                    brought[lane] -= contract.summed_stock(stage, 0.0)
            self._budgets[:, i, 0] -= brought
            self._budgets[:, i, 1] -= positive(-net[:, :1]).sum(axis=1)


def _on_hand(stage: Stage, net: Array) -> Array:
    """From net stock by lane and period: what is given up is not made good later."""
    if not stage.may_miss:
        return net
    return floats(net + np.maximum.accumulate(positive(-net), axis=1))
