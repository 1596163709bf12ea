"""From a plan's flows back to each site's money."""

from typing import NamedTuple

import numpy as np

from stockpact.arrays import Array
from stockpact.policies.lot_sizing.flows import Flows
from stockpact.policies.lot_sizing.framing import setup_costs
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site


class Books(NamedTuple):
    """Over the measured periods."""

    costs: dict[str, float]
    sales: float
    payments: dict[str, float]
    """By source."""


def priced(chain: Chain, group: list[Site], flows: Flows, index: int) -> Books:
    site, orders = group[index], flows.orders[index]

    def total(amounts: Array) -> float:
        return float(amounts[chain.measured].sum())

    shipped, payments = orders, {}
    for source, share in zip(chain.sources(site), site.split, strict=True):
        sent = share * orders
        if source in group and (key := (index, group.index(source))) in flows.owed:
            delayed = np.diff(flows.owed[key], prepend=0)
            sent, shipped = sent - delayed, shipped - delayed
        payments[source.name] = total(site.unit_cost * source.cost_factor * sent)
    costs = {
        "order": total(setup_costs(chain, site) * (orders > 0)),
        "purchase": sum(payments.values()) if payments else total(site.unit_cost * orders),
        "holding": total(site.holding_cost * flows.stock[index]),
        "backorder": total(site.backorder_cost * flows.backlog[index]),
        "shortage": total(site.shortage_cost * flows.short[index]),
    }
    if np.any(site.transit_cost):
        sent = np.cumsum(shipped)
        arrived = np.concatenate([np.zeros(site.lead_time.periods), sent])[: len(sent)]
        costs["transit"] = total(site.transit_cost * (sent - arrived))
    owed_at_first = max(-(site.initial_stock or 0.0), 0.0)
    sold = chain.market_forecast(site) - np.diff(flows.waiting[index], prepend=owed_at_first)
    if site.shortage == "lost":
        sold -= flows.short[index]
    return Books(costs, total(site.price * sold), payments)
