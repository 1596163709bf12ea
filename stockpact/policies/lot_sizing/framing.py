"""From sites to a lot-sizing problem."""

import math
from dataclasses import dataclass

import numpy as np

from stockpact.arrays import Array, Rate
from stockpact.policies.lot_sizing.grouping import is_managed, plans_lots, sharing
from stockpact.policies.lot_sizing.lots import Lots
from stockpact.policies.lot_sizing.settings import Settings
from stockpact.policies.lot_sizing.stage import Stage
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


def frame(chain: Chain, group: list[Site], committed: list[Array], whole: bool = False) -> Lots:
    """The group's joint problem. `committed` is what customers outside it will order."""
    index = {site: place for place, site in enumerate(group)}
    stages = (_stage(chain, site, index, committed[place]) for site, place in index.items())
    return Lots(tuple(stages), whole)


def _stage(chain: Chain, site: Site, index: dict[Site, int], committed: Array) -> Stage:
    shares = list(zip(chain.sources(site), site.split, strict=True))
    # What members pay each other is no cost to the group.
    outside = sum(s.cost_factor * share for s, share in shares if s not in index)
    unit = chain.by_period(site.unit_cost) * (outside if shares else 1)
    transit, follows = chain.transit_costs(site), not plans_lots(site)
    shares_a_rate = sum(other in index for other in sharing(chain, site)) > 1
    return Stage(
        name=site.name,
        demand=chain.market_forecast(site) + committed,
        setup=setup_costs(chain, site),
        unit=unit + transit,
        holding=chain.by_period(site.holding_cost),
        backorder=chain.by_period(site.backorder_cost),
        shortage=chain.by_period(site.shortage_cost) * (site.shortage == "backorder"),
        max_order=chain.by_period(site.order_limit),
        max_stock=chain.by_period(math.inf if follows else site.max_stock),
        receipts=np.zeros(chain.periods),
        opening=site.initial_stock or 0.0,
        lead=site.lead_time.periods,
        may_backlog=_may_backlog(chain, site, index),
        sources=tuple((index[s], share) for s, share in shares if s in index),
        committed=committed,
        price=site.price,
        transit=transit,
        unmet=site.shortage,
        missing=_missing(chain, site),
        follows=follows,
        rate=site.production_rate if site.production_rate and shares_a_rate else math.inf,
        hours=site.hours,
        by_priority=site.rationing == "priority",
        priority=site.priority,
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
    cost = chain.by_period(site.shortage_cost) + site.price * (site.shortage == "lost")
    return np.where(cost > 0, cost, math.inf)


def safety_stock(site: Site) -> float:
    return site.policy.safety_stock if isinstance(site.policy, Settings) else 0.0


def buffered(lots: Lots, buffers: list[float]) -> Lots:
    """Set safety stock aside: it is one more demand, due when the first order can arrive."""
    for index, buffer in enumerate(buffers):
        if not buffer:
            continue
        stage = lots.stages[index]
        held = buffer * (np.arange(lots.periods) >= stage.lead)
        lots = lots.with_stage(
            index,
            demand=stage.demand + np.diff(held, prepend=0),
            max_stock=stage.max_stock - held,
            # Demand would be met from the safety stock before any of it went unmet.
            missing=np.where(held > 0, math.inf, stage.missing),
            may_backlog=stage.may_backlog and not lots.supplies(index),
        )
    return lots


def setup_costs(chain: Chain, site: Site) -> Array:
    return chain.by_period(site.order_cost) * site.orders_per_purchase
