"""From sites to a lot-sizing problem, and from its answer back to each site's costs."""

from dataclasses import dataclass, replace

import numpy as np

from stockpact.arrays import Array
from stockpact.errors import InputError
from stockpact.policies.lot_sizing.lots import Lots, Stage
from stockpact.policies.lot_sizing.settings import Settings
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


def check_management(chain: Chain, site: Site) -> None:
    """Under VMI, a market-facing customer and its one source must both plan lots."""
    if chain.control != "vmi":
        return
    for customer in chain.customers(site) or [site]:
        if chain.customers(customer) or not customer.sources:
            continue
        if len(customer.sources) > 1:
            raise InputError(
                "one vendor manages the stock. Name one source.", f"{customer.key}.source"
            )
        for other in (customer, *chain.sources(customer)):
            if type(other.policy) is not type(site.policy):
                raise InputError(
                    f'under control = "vmi" {site.name} plans lots, so {other.name} needs '
                    'lot_sizing too. Change its policy, or use control = "independent".',
                    f"{other.key}.policy",
                )


def planned_together(chain: Chain, site: Site) -> list[Site]:
    """The sites whose orders one decider plans along with those of `site`, customers first."""
    if chain.control == "vmi":
        vendor = site if chain.customers(site) or not site.sources else chain.sources(site)[0]
        return [*(c for c in chain.customers(vendor) if not chain.customers(c)), vendor]
    if chain.control != "centralized":
        return [site]
    found, waiting = {site}, [site]
    while waiting:
        member = waiting.pop()
        for other in chain.sources(member) + chain.customers(member):
            if type(other.policy) is type(site.policy) and other not in found:
                found.add(other)
                waiting.append(other)
    return [member for member in chain.sites if member in found]


def frame(chain: Chain, group: list[Site], committed: list[Array], whole: bool = False) -> Lots:
    """The group's joint problem. `committed` is what customers outside it will order."""
    index = {site.name: place for place, site in enumerate(group)}
    stages = []
    for site, ordered in zip(group, committed, strict=True):
        shares = list(zip(chain.sources(site), site.split, strict=True))
        # What members pay each other is no cost to the group.
        outside = sum(s.cost_factor * share for s, share in shares if s.name not in index)
        unit = chain.by_period(site.unit_cost) * (outside if shares else 1)
        stages.append(
            Stage(
                name=site.name,
                demand=chain.market_forecast(site) + ordered,
                setup=setup_costs(chain, site),
                unit=unit + chain.transit_costs(site),
                holding=chain.by_period(site.holding_cost),
                backorder=chain.by_period(site.backorder_cost),
                shortage=chain.by_period(site.shortage_cost),
                max_order=chain.by_period(site.order_limit),
                max_stock=chain.by_period(site.max_stock),
                receipts=np.zeros(chain.periods),
                opening=site.initial_stock or 0.0,
                lead=site.lead_time.periods,
                may_backlog=site.may_plan_backlog and not chain.customers(site),
                sources=tuple((index[s.name], share) for s, share in shares if s.name in index),
            )
        )
    return Lots(tuple(stages), whole)


def safety_stock(site: Site) -> float:
    return site.policy.safety_stock if isinstance(site.policy, Settings) else 0.0


def buffered(lots: Lots, buffers: list[float]) -> Lots:
    """Set safety stock aside: it is one more demand, due when the first order can arrive."""
    stages = []
    for stage, buffer in zip(lots.stages, buffers, strict=True):
        held = buffer * (np.arange(lots.periods) >= stage.lead)
        demand, room = stage.demand + np.diff(held, prepend=0), stage.max_stock - held
        stages.append(replace(stage, demand=demand, max_stock=room))
    return replace(lots, stages=tuple(stages))


def setup_costs(chain: Chain, site: Site) -> Array:
    return chain.by_period(site.order_cost) * site.orders_per_purchase


def priced(
    chain: Chain, site: Site, stage: Stage, orders: Array, net: Array
) -> tuple[dict[str, float], float]:
    """A site's costs by component, and its market sales, over the measured periods."""
    backlog = np.maximum(-net, 0)
    terms = {
        "order": setup_costs(chain, site) * (orders > 0),
        "purchase": chain.unit_cost(site) * orders,
        "holding": site.holding_cost * np.maximum(net, 0),
        "backorder": site.backorder_cost * backlog,
        "shortage": site.shortage_cost * np.minimum(backlog, stage.demand),
    }
    if np.any(site.transit_cost):
        sent = np.cumsum(orders)
        arrived = np.concatenate([np.zeros(stage.lead), sent])[: len(sent)]
        terms["transit"] = site.transit_cost * (sent - arrived)
    sold = chain.market_forecast(site) - np.diff(backlog, prepend=max(-stage.opening, 0))
    costs = {name: float(term[chain.measured].sum()) for name, term in terms.items()}
    return costs, float((site.price * sold)[chain.measured].sum())
