"""From sites to a lot-sizing problem."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from stockpact.arrays import Array, Rate, floats
from stockpact.policies.lot_sizing.grouping import (
    has_routes,
    is_managed,
    ordering_jointly,
    plans_lots,
    sharing,
)
from stockpact.policies.lot_sizing.lots import Lots
from stockpact.policies.lot_sizing.settings import Settings
from stockpact.policies.lot_sizing.stage import Stage
from stockpact.policies.stakes import deciders_price, deciders_salvage
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site


@dataclass(frozen=True)
class Planned:
    """One decider's problem and its plan."""

    sites: list[Site]
    settings: Settings
    lots: Lots
    bare: Lots
    """The same problem without safety stock."""
    orders: Array
    track: Array | None = None
    """What a rolling plan orders if the forecast comes true, once that is known."""
    log: Array | None = None
    """Where a rolling plan's rehearsal writes down its orders."""


def frame(chain: Chain, group: list[Site], committed: list[Array], whole: bool = False) -> Lots:
    """The group's joint problem. `committed` is what customers outside it will order."""
    index = {site: place for place, site in enumerate(group)}
    stages = [_stage(chain, site, index, committed[place]) for site, place in index.items()]
    for site, place in index.items():
        if has_routes(site):
            stages += [_route(chain, site, way, index, stages[place]) for way in ways(site)]
    return Lots(tuple(stages), whole)


def ways(site: Site) -> list[Site]:
    """A site as the customer of each source that it may use, with its share as the `split`."""
    chooses = bool(site.terms) and not site.split_given
    return [
        offer.with_fields({"sources": (name,), "split": (0.0 if chooses else share,)})
        for offer, name, share in zip(site.offers, site.sources, site.split, strict=True)
        if share > 0
    ]


def _stage(chain: Chain, site: Site, index: dict[Site, int], committed: Array) -> Stage:
    follows, nothing = not plans_lots(site), np.zeros(chain.periods)
    shares_a_rate = sum(other in index for other in sharing(chain, site)) > 1
    receipts, due = np.zeros(chain.periods), site.initial_orders[: chain.periods]
    receipts[: len(due)] = due
    buying: dict[str, Any] = {"setup": nothing, "unit": nothing, "routed": True}
    if has_routes(site):
        buying["lead"] = min(way.lead_time.periods for way in ways(site))
    else:
        buying = _buying(chain, site, index)
    if sum(other in index for other in ordering_jointly(chain, site)) > 1:
        buying["joint"] = site.joint_order_cost
    else:
        buying["setup"] = buying["setup"] + site.joint_order_cost
    return Stage(
        name=site.name,
        demand=chain.market_forecast(site) + committed,
        holding=chain.by_period(site.holding_cost),
        backorder=chain.by_period(site.backorder_cost),
        shortage=chain.by_period(site.shortage_cost) * (site.shortage == "backorder"),
        max_order=chain.by_period(site.order_limit),
        max_stock=chain.by_period(math.inf if follows else site.max_stock),
        receipts=receipts,
        opening=site.initial_stock or 0.0,
        may_backlog=_may_backlog(chain, site, index),
        committed=committed,
        price=deciders_price(chain, site),
        unmet=site.shortage,
        missing=_missing(chain, site),
        follows=follows,
        rate=site.production_rate if site.production_rate and shares_a_rate else math.inf,
        hours=site.hours,
        by_priority=site.rationing == "priority",
        priority=site.priority,
        days=floats(site.order_calendar.mask(chain.periods)) if site.order_calendar else 1.0,
        parts=tuple((index[part], units) for part, units in chain.parts(site) if part in index),
        shelf_life=site.shelf_life or 0,
        newest_first=site.issue == "newest",
        waste=site.waste_cost - deciders_salvage(chain, site) if site.shelf_life else 0.0,
        **buying,
    )


def _buying(chain: Chain, site: Site, index: dict[Site, int]) -> dict[str, Any]:
    """The fields of a stage that say on what terms it buys."""
    shares = list(zip(chain.sources(site), site.split, strict=True))
    # What members pay each other is no cost to the group.
    outside = sum(s.cost_factor * share for s, share in shares if s not in index) if shares else 1
    transit = chain.transit_costs(site)
    return {
        "setup": chain.by_period(site.order_cost) * site.orders_per_purchase,
        "unit": chain.by_period(site.unit_cost) * outside + transit,
        "transit": transit,
        "lead": site.lead_time.periods,
        "sources": tuple((index[s], share) for s, share in shares if s in index),
        "min_order": site.min_order,
        "multiple": site.order_multiple,
        **price_breaks(chain, site, outside),
    }


def price_breaks(chain: Chain, site: Site, weight: float) -> dict[str, Any]:
    """The fields of a stage for whose decider the site's bill counts `weight` times."""
    if not (site.price_breaks and weight):
        return {}
    prices = np.array([step.unit_cost for step in site.price_breaks])
    return {
        "breaks": tuple(step.start for step in site.price_breaks),
        "markups": weight * (prices - chain.by_period(site.unit_cost)[:, None]),
        "incremental": site.discount == "incremental",
    }


def _route(chain: Chain, site: Site, way: Site, index: dict[Site, int], host: Stage) -> Stage:
    nothing = np.zeros(chain.periods)
    return Stage(
        name=site.name,
        demand=nothing,
        holding=nothing,
        backorder=nothing,
        shortage=nothing,
        max_order=chain.by_period(math.inf),
        max_stock=chain.by_period(math.inf),
        receipts=nothing,
        priority=host.priority,
        host=index[site],
        seller=way.sources[0],
        split=way.split[0],
        **_buying(chain, way.with_fields({"split": (1.0,)}), index),
    )


def _may_backlog(chain: Chain, site: Site, group: dict[Site, int]) -> bool:
    """Only the market can be kept waiting, and customers that are planned along with it."""
    customers = chain.customers(site)
    if not site.may_plan_backlog or any(is_managed(chain, other) for other in customers):
        return False
    owes_the_market = site.demand is not None or (site.initial_stock or 0) < 0
    return owes_the_market or any(other in group for other in customers)


def _missing(chain: Chain, site: Site) -> Rate:
    """A sale may be given up only where that has a cost. One outsourced still earns its price."""
    if site.shortage == "backorder" or (site.shortage == "lost" and site.demand is None):
        return math.inf
    forgone = deciders_price(chain, site) * (site.shortage == "lost")
    cost = chain.by_period(site.shortage_cost) + forgone
    return np.where(cost > 0, cost, math.inf)


def safety_stock(site: Site) -> float:
    return site.policy.safety_stock if isinstance(site.policy, Settings) else 0.0


def buffered(lots: Lots, buffers: list[float]) -> Lots:
    """Set safety stock aside: it is one more demand, due when the first order can arrive."""
    for index, buffer in enumerate(buffers):
        if not buffer:
            continue
        stage = lots.stages[index]
        held = buffer * (np.arange(lots.periods) >= stage.first_arrival)
        if stage.shelf_life:
            lots = lots.with_stage(index, kept=stage.kept + held)
            continue
        lots = lots.with_stage(
            index,
            demand=stage.demand + np.diff(held, prepend=0),
            max_stock=stage.max_stock - held,
            # Demand would be met from the safety stock before any of it went unmet.
            missing=np.where(held > 0, math.inf, stage.missing),
            may_backlog=stage.may_backlog and not lots.supplies(index),
        )
    return lots
