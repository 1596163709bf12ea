"""From a plan's flows back to each site's money."""

from typing import NamedTuple

import numpy as np

from stockpact.arrays import TINY, Array, floats, nonzero
from stockpact.policies.lot_sizing.flows import Flows
from stockpact.policies.lot_sizing.framing import ways
from stockpact.policies.lot_sizing.lots import Lots
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.ordering import bill
from stockpact.sim.chain.site import Site


class Books(NamedTuple):
    """Over the measured periods."""

    costs: dict[str, float]
    sales: float
    payments: dict[str, float]
    """By source."""


class Purchase(NamedTuple):
    """What a site orders from one source."""

    offer: Site
    source: Site | None
    stage: int
    share: float
    """Of that stage's orders."""


def purchases(chain: Chain, lots: Lots, site: Site, index: int) -> list[Purchase]:
    if routes := lots.routes(index):
        pairs = zip(ways(site), routes, strict=True)
        return [Purchase(way, chain.sources(way)[0], route, 1.0) for way, route in pairs]
    shares = zip(chain.sources(site), site.split, strict=True)
    bought = [Purchase(site, source, index, share) for source, share in shares]
    return bought or [Purchase(site, None, index, 1.0)]


def priced(chain: Chain, group: list[Site], lots: Lots, flows: Flows, index: int) -> Books:
    site = group[index]

    def total(amounts: Array) -> float:
        return float(amounts[chain.measured].sum())

    payments = dict.fromkeys(site.sources, 0.0)
    order = total(_share_of_joint_cost(group, flows, index))
    purchase = transit = 0.0
    for offer, source, stage, share in purchases(chain, lots, site, index):
        ordered = sent = share * flows.orders[stage]
        if source in group and (key := (stage, group.index(source))) in flows.owed:
            sent = ordered - np.diff(flows.owed[key], prepend=0)
        paid = total(_bills(offer, ordered, sent)) * (source.cost_factor if source else 1.0)
        if source:
            payments[source.name] = paid
        purchase += paid
        order += total(offer.order_cost * floats(ordered > 0))
        if np.any(site.transit_cost):
            sent = np.cumsum(sent)
            arrived = np.concatenate([np.zeros(offer.lead_time.periods), sent])[: len(sent)]
            transit += total(site.transit_cost * (sent - arrived))
    costs = {
        "order": order,
        "purchase": purchase,
        "holding": total(site.holding_cost * flows.stock[index]),
        "backorder": total(site.backorder_cost * flows.backlog[index]),
        "shortage": total(site.shortage_cost * flows.short[index]),
    }
    if np.any(site.transit_cost):
        due = np.pad(site.initial_orders, (0, chain.periods + 1))
        still_due = np.cumsum(due[::-1])[::-1][1 : chain.periods + 1]
        costs["transit"] = transit + total(site.transit_cost * still_due)
    if site.shelf_life:
        costs["waste"] = total(site.waste_cost * flows.waste[index])
    owed_at_first = max(-(site.initial_stock or 0.0), 0.0)
    sold = chain.market_forecast(site) - np.diff(flows.waiting[index], prepend=owed_at_first)
    if site.shortage == "lost":
        sold -= flows.short[index]
    return Books(
        costs, total(site.price * sold + site.salvage_value * flows.waste[index]), payments
    )


def _share_of_joint_cost(group: list[Site], flows: Flows, index: int) -> Array:
    site, ordering = group[index], flows.orders[index] > 0
    if not nonzero(site.joint_order_cost):
        return np.zeros(len(ordering))
    products = [place for place, other in enumerate(group) if other.name == site.name]
    sharers = np.maximum((flows.orders[products] > 0).sum(axis=0), 1)
    return floats(site.joint_order_cost * ordering / sharers)


def _bills(offer: Site, ordered: Array, sent: Array) -> Array:
    """What is paid each period. Late goods with price breaks go at the mean price of all owed."""
    if not offer.price_breaks:
        return offer.unit_cost * sent
    billed = bill(ordered, offer.unit_cost, offer.price_breaks, offer.discount)
    paid, units, worth = np.zeros(len(sent)), 0.0, 0.0
    for t, shipped in enumerate(sent):
        units, worth = units + ordered[t], worth + billed[t]
        if units > TINY:
            paid[t] = worth * (shipped / units)
        units, worth = units - shipped, worth - paid[t]
    return paid
