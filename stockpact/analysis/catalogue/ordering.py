"""Letting the engine place many items' orders for the coming period."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stockpact.analysis.catalogue.deciding import LEAST_TRAINING, SOLVING, Decider, Span
from stockpact.analysis.catalogue.garbage import seldom_collecting
from stockpact.analysis.catalogue.items import Item, Schooling, failure
from stockpact.analysis.catalogue.moving_cover import Cover
from stockpact.analysis.catalogue.reasons import (
    Situation,
    held_back,
    lot_terms,
    reason,
    without_lot_terms,
)
from stockpact.analysis.catalogue.schedules import from_period, lead_times, waits
from stockpact.analysis.catalogue.searching import Searches
from stockpact.analysis.catalogue.setting import Setting
from stockpact.analysis.montecarlo.packing import packed
from stockpact.analysis.montecarlo.runner import Progress
from stockpact.analysis.records.catalogue import FailedItem
from stockpact.analysis.records.encoding import Json
from stockpact.analysis.records.plan import PlannedItem
from stockpact.arrays import Array, is_limited, positive
from stockpact.blame import is_users
from stockpact.errors import InputError, StockpactError
from stockpact.histories.cells.calendars import Calendar
from stockpact.histories.fitting import caveats, is_whole
from stockpact.histories.options import counted
from stockpact.histories.reading import known
from stockpact.policies.learning import Briefing, Prospect
from stockpact.policies.protocols import PlansAhead, Remembering
from stockpact.policies.rhythms import longest_gap
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.ordering import bill, until_open
from stockpact.sim.chain.site import Site
from stockpact.sim.demand.base import Demand
from stockpact.sim.demand.distributions import Poisson
from stockpact.sim.likeness import can_stack
from stockpact.sim.periods.network import PeriodicNetwork
from stockpact.sim.periods.purchasing import KeepsLimits
from stockpact.sim.periods.terms.expiry import Ages
from stockpact.sim.streams import Lanes
from stockpact.sim.timing import Timed
from stockpact.spec import identity

_PLANNED_AHEAD = 26
"""The periods past the lead time that a plan of lots looks at."""
_LEAST_AHEAD = 6
"""Under a shelf life it looks two lives ahead, and at least this far: more takes minutes."""
_RECALLED = 52
"""The past periods that a rule with a memory is shown, unless it asks for more."""


@dataclass(frozen=True)
class Desk:
    """What every item is planned with."""

    setting: Setting
    schooling: Schooling | None
    calendar: Calendar
    unit: str
    now: int
    """The period being planned, which is the one after the file's last."""
    searches: Searches = field(default_factory=dict)
    """Those done so far, which the tasks of one process share."""

    @cached_property
    def waits(self) -> list[int]:
        """By source, the periods until it ships an order that is placed now."""
        return waits(self.setting.chain, self.setting.site, self.now)


class Stocked(NamedTuple):
    item: Item
    key: list[str]
    on_hand: float
    due: tuple[float, ...]


@dataclass(frozen=True)
class Ordered:
    items: list[PlannedItem] = field(default_factory=list)
    failed: list[FailedItem] = field(default_factory=list)


class _Ready(NamedTuple):
    stocked: Stocked
    chain: Chain
    """Its warm-up is as long as `recalled`, and the period after that is the one being planned."""
    recalled: Array
    prospect: Prospect
    decisions: Json
    caveats: dict[str, str]
    briefing: Briefing | None = None


class _Preparer:
    def __init__(self, desk: Desk) -> None:
        self._desk, self._setting = desk, desk.setting
        self._decider = Decider(desk.setting, desk.searches, all_agents=False)
        self._ranges: dict[Hashable, list[float]] = {}
        site = self._setting.site
        self._gap = longest_gap(site)
        self._days = from_period(site.order_calendar, desk.now)
        self._plans_ahead = any(isinstance(s.policy, PlansAhead) for s in self._setting.chain.sites)
        self._idle = Cover(means=[0.0], covers=[0.0])

    def briefed(self, stocked: Stocked, briefing: Briefing) -> _Ready:
        """The other agents have no say in this order, and need no decisions."""
        chain, own = self._setting.chain, stocked.item.site
        fields = {"policy": briefing.policy, "order_calendar": self._days, **_stock(stocked, 0)}
        if is_limited(own.max_stock) and not isinstance(briefing.policy, KeepsLimits):
            fields["demand"] = Poisson(mean=float(briefing.prospect.mean.mean()))
        sites = tuple(
            own.with_fields(fields) if s.id == own.id else s.with_fields({"policy": self._idle})
            for s in chain.sites
        )
        prospect, decisions = briefing.prospect, briefing.decisions
        if own.lead_time.random:
            # Later orders, which no projection has, would arrive within the longest lead time.
            covered = max(lead_times(own, self._desk.waits)) + self._gap
            prospect = Prospect(*(row[:covered] for row in prospect))
        chain = replace(chain, sites=sites)
        return _Ready(stocked, chain, np.zeros(0), prospect, decisions, {}, briefing)

    def freed(self, ready: _Ready) -> _Ready | None:
        """Without the terms that stand in the way of a small order, if a learner has any."""
        item, briefing = ready.stocked.item, ready.briefing
        if briefing is None or not lot_terms(item.site):
            return None
        site = without_lot_terms(item.site)
        if briefing.on_terms:
            briefing = briefing._replace(policy=briefing.on_terms(site))
        return self.briefed(ready.stocked._replace(item=item._replace(site=site)), briefing)

    def fitted(self, stocked: Stocked) -> _Ready:
        item, agent = stocked.item, self._setting.agent
        values = known(item.seen)
        if len(values) < LEAST_TRAINING:
            raise InputError(
                f"has {counted(len(values), 'period')} to fit on, and a model needs "
                f"{LEAST_TRAINING}"
            )
        model, policy = self._setting.fitted(values).model, item.site.policy
        recalled = values[:0]
        if (isinstance(policy, Remembering) or is_users(policy)) and not self._plans_ahead:
            memory = policy.memory() if isinstance(policy, Remembering) else 0
            recalled = values[-max(_RECALLED, 4 * math.ceil(memory)) :]
        keys = dict(item.keys)
        if self._plans_ahead:
            keys |= {"initial_stock": stocked.on_hand, "initial_orders": list(stocked.due)}
        lead, ahead = max(lead_times(item.site, self._desk.waits)), _PLANNED_AHEAD
        if self._plans_ahead and item.site.shelf_life:
            ahead = min(max(2 * item.site.shelf_life, _LEAST_AHEAD), ahead)
        span = Span(self._desk.now - len(recalled), len(recalled), lead + self._gap + ahead)
        try:
            decided = self._decider.decided(model, keys, span)
        except InputError:
            if values.any():
                raise
            raise InputError("has no demand to optimise for") from None
        chain = decided.chain.changed({(agent, ""): _stock(stocked, len(recalled))})
        site = chain.site(agent)
        demand, covered = site.demand, lead + longest_gap(site)
        assert demand is not None
        prospect = Prospect(*(np.full(covered, figure) for figure in self._range(demand)))
        doubts = caveats(item.seen, self._desk.unit) | decided.caveats
        return _Ready(stocked, chain, recalled, prospect, decided.decisions, doubts)

    def _range(self, demand: Demand) -> list[float]:
        if (key := identity(demand)) not in self._ranges:
            law = demand.marginal()
            self._ranges[key] = [demand.rate, *(max(law.quantile(q), 0.0) for q in (0.1, 0.9))]
        return self._ranges[key]


def _stock(stocked: Stocked, after: int) -> dict[str, object]:
    """A site's fields for this stock, with the deliveries put off by `after` periods."""
    due = (0.0,) * after + stocked.due if stocked.due else ()
    return {"initial_stock": stocked.on_hand, "initial_orders": due}


@seldom_collecting()
def order(desk: Desk, stocks: Sequence[Stocked], tick: Progress | None = None) -> Ordered:
    preparer, ordered, ready = _Preparer(desk), Ordered(), []
    briefings: Sequence[Briefing | None] = [None] * len(stocks)
    if desk.schooling:
        now = [desk.now] * len(stocks)
        briefings = desk.schooling.brief([stocked.item for stocked in stocks], now, now)
    for stocked, briefing in zip(stocks, briefings, strict=True):
        try:
            ready.append(
                preparer.briefed(stocked, briefing) if briefing else preparer.fitted(stocked)
            )
        except StockpactError as error:
            ordered.failed.append(failure(stocked.item.name, error))
        if tick and not briefing:
            tick(SOLVING / len(stocks))
    lanes = Lanes(desk.setting.seed, 0, 1)
    planned: dict[int, PlannedItem] = {}
    for members in _packs(ready, lanes):
        pack = [ready[member] for member in members]
        try:
            planned.update(zip(members, _order_pack(desk, pack, lanes), strict=True))
        except StockpactError as error:
            ordered.failed.extend(failure(each.stocked.item.name, error) for each in pack)
        if tick:
            tick((1.0 if desk.schooling else 1 - SOLVING) * len(pack) / len(stocks))
    # A learner that orders nothing is asked again, to see if the terms are why.
    idle = [place for place, item in planned.items() if not item.order]
    freed = {place: free for place in idle if (free := preparer.freed(ready[place]))}
    places, again = list(freed), list(freed.values())
    for members in _packs(again, lanes):
        _, orders = _placed([again[member] for member in members], desk.setting.agent, lanes)
        for member, units in zip(members, orders.sum(axis=0).tolist(), strict=True):
            if units:
                own, site = planned[places[member]], ready[places[member]].stocked.item.site
                why = f"{own.reason} {held_back(site, units)}"
                planned[places[member]] = replace(own, reason=why)
    ordered.items.extend(planned[place] for place in sorted(planned))
    return ordered


def _packs(ready: list[_Ready], lanes: Lanes) -> list[list[int]]:
    """The places of those that can order side by side."""
    if not (ready and can_stack(ready[0].chain)):
        return [[place] for place in range(len(ready))]
    return [pack.members for pack in packed([r.chain for r in ready], [[lanes]] * len(ready))]


def _placed(pack: list[_Ready], agent: str, lanes: Lanes) -> tuple[Array, Array]:
    """What the policy asks for each item, and what is ordered: a row for each source."""
    network = PeriodicNetwork(pack[0].chain, lanes, [each.chain for each in pack[1:]])
    point, recalled = network.points[agent, ""], np.array([each.recalled for each in pack]).T
    for period, sales in enumerate(recalled):
        point.review(period)
        point.wish()
        point.market_demand = sales
    now = len(recalled)
    for customer in network.stepped[: network.stepped.index(point)]:
        customer.decide(now)
    placed: list[Array] = []
    point.purchasing.on_order.append(lambda _, orders: placed.extend(np.array(orders)))
    point.review(now)
    wish = point.wish()
    point.place(now, wish)
    network.release()
    return np.atleast_2d(positive(wish)).sum(axis=0), np.array(placed)


def _order_pack(desk: Desk, pack: list[_Ready], lanes: Lanes) -> list[PlannedItem]:
    agent = desk.setting.agent
    wishes, by_source = _placed(pack, agent, lanes)
    sites = [each.chain.site(agent) for each in pack]
    leads = [lead_times(site, desk.waits) for site in sites]
    for place, each in enumerate(pack if len(by_source) > 1 else ()):
        if is_whole(each.stocked.item.sales) and abs(wishes[place] - round(wishes[place])) < 1e-6:
            by_source[:, place] = _in_whole_units(sites[place], by_source[:, place])
    periods = max(
        max(len(each.prospect.mean), max(own) + 1, len(each.stocked.due))
        for each, own in zip(pack, leads, strict=True)
    )
    prospects, arrivals = np.zeros((len(pack), 3, periods)), np.zeros((len(pack), periods))
    for row, each in enumerate(pack):
        prospects[row, :, : len(each.prospect.mean)] = each.prospect
        arrivals[row, : len(each.stocked.due)] = each.stocked.due
    for source, orders in enumerate(by_source):
        arrivals[np.arange(len(pack)), [own[source] for own in leads]] += orders
    opening = np.array([each.stocked.on_hand for each in pack])
    stocks, lost = _projected(sites[0], opening, arrivals, prospects[:, 0])
    figures = np.concatenate([prospects, stocks[:, None]], axis=1).round(3) + 0.0
    labels = [desk.calendar.label(desk.now + ahead) for ahead in range(periods)]
    planned = []
    for each, site, own, wish, orders, by_period, missed in zip(
        pack, sites, leads, wishes.tolist(), by_source.T.tolist(), figures, lost, strict=True
    ):
        stocked, total = each.stocked, sum(orders)
        mean, low, high, stock = by_period[:, : len(each.prospect.mean)].tolist()
        used = [n for n, part in zip(own, orders, strict=True) if part] or [max(own)]
        first, lead = min(used), max(used)
        closed = until_open(site.order_calendar, len(each.recalled))
        situation = Situation(
            site,
            desk.unit,
            labels,
            desk.calendar.label(desk.now + closed) if closed else "",
            each.decisions.get("review", 1) if isinstance(site.policy, Timed) else 1,
            stocked.on_hand,
            stocked.due,
            mean,
            stock,
            first,
            float(missed[:first].sum()),
            desk.setting.learns,
        )
        planned.append(
            PlannedItem(
                item=stocked.item.name,
                order=total,
                forecast=float(each.prospect.mean[0]),
                arrives=labels[lead],
                value=_value(each.chain, site, orders),
                by_source=dict(zip(site.sources, orders, strict=True)) if orders[1:] else None,
                on_hand=stocked.on_hand,
                due=list(stocked.due),
                lead_time=lead,
                forecasts=mean,
                forecasts_low=low,
                forecasts_high=high,
                projected_stock=stock,
                reason=reason(situation, wish, total),
                decisions=each.decisions,
                caveats=each.caveats or None,
                key=stocked.key,
            )
        )
    return planned


def _in_whole_units(site: Site, parts: Array) -> Array:
    """The parts of a whole wish. The odd units go to the sources with the largest fractions."""
    if any(offer.min_order % 1 or offer.order_multiple % 1 for offer in site.offers):
        return parts
    whole = np.floor(parts + 1e-6)
    odd = math.floor(parts.sum() - whole.sum() + 1e-6)
    whole[np.argsort(whole - parts, kind="stable")[:odd]] += 1
    return whole


def _projected(site: Site, opening: Array, arrivals: Array, demand: Array) -> tuple[Array, Array]:
    """Each period's closing stock and lost sales if demand is just as forecast.

    Negative stock is a backlog.
    """
    ages = Ages(site.shelf_life, site.issue, positive(opening)) if site.shelf_life else None
    net, closing, lost = opening, np.empty_like(demand), np.zeros_like(demand)
    for period in range(demand.shape[1]):
        arrived = arrivals[:, period].copy()
        available = net + arrived
        net = available - demand[:, period]
        if site.shortage != "backorder":
            lost[:, period] = positive(demand[:, period] - positive(available))
            net = np.maximum(net, np.minimum(available, 0))
        if ages is not None:
            net = net - ages.close(arrived, positive(net))
        closing[:, period] = net
    return closing, lost


def _value(chain: Chain, site: Site, orders: list[float]) -> float | None:
    """What the goods cost. None where they have no price."""
    offers = site.offers
    if not any(offer.unit_cost or offer.price_breaks for offer in offers):
        return None
    factors = [source.cost_factor for source in chain.sources(site)] or [1.0]
    total = 0.0
    for offer, factor, units in zip(offers, factors, orders, strict=True):
        price = float(offer.unit_cost)
        if offer.price_breaks:
            total += factor * bill(np.array([units]), price, offer.price_breaks, offer.discount)[0]
        else:
            total += factor * price * units
    return round(float(total), 6)
