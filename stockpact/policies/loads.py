"""How much of what each site can order the long run's demand takes up."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from stockpact.policies.protocols import Capped, ChoosesSources
from stockpact.policies.rhythms import order_days
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site, SiteId
from stockpact.sim.lots import OrdersInLots, rounded_up

_LONGEST_CYCLE = 10_000


class Load(NamedTuple):
    share: float
    """The mean demand at a site, over the most that it can order."""
    random: bool

    @property
    def too_high(self) -> bool:
        """Random demand outruns even a limit that equals its mean."""
        return self.share > 1 or (self.share == 1 and self.random)


def loads_of(chain: Chain, only_waiting: bool = False) -> dict[Site, Load]:
    """With `only_waiting`, without demand that goes elsewhere, or is lost, when goods run short."""
    limits = {site.id: _most_per_time_unit(chain, site) for site in chain.sites}
    flows, random = _flows(chain, limits, only_waiting)
    loads = {}
    for sites in chain.agents.values():
        hours = sum(flows[site.id] * site.hours for site in sites)
        if chain.clock == "periods" and sites[0].production_rate:
            hours /= _share_of_open_days(sites)
        for site in sites:
            flow, limit = flows[site.id], limits[site.id]
            work = hours if chain.clock == "periods" else flow
            share = flow / limit if limit else math.inf
            share = max(share, work / (site.production_rate or math.inf)) if flow else 0.0
            # A sum of flows that just meets a limit may miss it by rounding.
            loads[site] = Load(round(share, 12), site.id in random)
    return loads


def falling_behind(loads: dict[Site, Load]) -> list[Site]:
    """The sites whose backlog grows without end."""
    return [site for site, load in loads.items() if load.too_high and site.shortage == "backorder"]


def _flows(
    chain: Chain, limits: dict[SiteId, float], only_waiting: bool
) -> tuple[dict[SiteId, float], set[SiteId]]:
    """The mean demand that reaches each site in simulation, and the sites where it is random."""
    flows: dict[SiteId, float] = defaultdict(float)
    random: set[SiteId] = set()
    for site in chain.sites:
        if demand := site.demand:
            rate = demand.drawn_rate if chain.clock == "periods" else demand.rate
            flows[site.id] += rate * (1 + site.surprise.bias)
            if demand.random or site.surprise.noise:
                random.add(site.id)
        if only_waiting and site.shortage != "backorder" and (site.sources or site.components):
            continue
        ordered = min(flows[site.id], limits[site.id])
        passed = [(part, units * ordered) for part, units in chain.parts(site)]
        for feeder, flow in [*passed, *_by_source(chain, site, ordered, limits)]:
            flows[feeder.id] += flow
            if flow and site.id in random and flows[site.id] < limits[site.id]:
                random.add(feeder.id)
    return flows, random


def _by_source(
    chain: Chain, site: Site, ordered: float, limits: dict[SiteId, float]
) -> list[tuple[Site, float]]:
    """Where the policy chooses, a source counts only for what the others cannot supply."""
    sources = chain.sources(site)
    flows = [share * ordered for share in site.split]
    if isinstance(site.policy, ChoosesSources):
        others = (sum(limits[s.id] for s in sources if s is not source) for source in sources)
        flows = [max(ordered - supplied, 0.0) for supplied in others]
    return list(zip(sources, flows, strict=True))


def _share_of_open_days(sites: list[Site]) -> float:
    """Of the periods in which any of these may order, as far as a run-in would see."""
    calendars = [site.order_calendar for site in sites if site.order_calendar]
    if len(calendars) < len(sites):
        return 1.0
    periods = min(math.lcm(*(calendar.every for calendar in calendars)), _LONGEST_CYCLE)
    return float(np.any([calendar.mask(periods) for calendar in calendars], axis=0).mean())


def _most_per_time_unit(chain: Chain, site: Site) -> float:
    timing = chain.timings[site.id]
    if chain.clock == "continuous":
        limit = float(site.max_order)
        return limit and (limit / timing.review if timing.review else math.inf)
    limit = float(site.order_limit)
    if isinstance(site.policy, Capped):
        wish = np.array([site.policy.largest_wish()])
        if site.orders_per_purchase == 1 and np.isfinite(wish[0]):
            wish = rounded_up(wish, site.offers[0].min_order, site.offers[0].order_multiple)
        limit = min(limit, float(wish[0]))
    if limit == math.inf:
        return limit
    # A limit cuts an order to whole lots, and to whole packs.
    lot = float(np.max(site.policy.lot_size())) if isinstance(site.policy, OrdersInLots) else 0.0
    for size in filter(None, (lot, site.order_multiple)):
        limit = math.floor(limit / size + 1e-9) * size
    days, cycle = order_days(site, timing.every)
    return limit * len(days) / cycle
