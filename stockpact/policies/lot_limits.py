"""The sizes that a rule's lot may take at a site, and a first choice among them."""

import math
from typing import NamedTuple

import numpy as np

from stockpact.policies.rhythms import mean_flow
from stockpact.policies.stakes import cost_of_an_order, cost_of_keeping, typical
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.ordering import bill
from stockpact.sim.chain.site import Site


class LotLimits(NamedTuple):
    least: float = -math.inf
    most: float = math.inf
    multiple: float = 0.0

    def nearest(self, size: float) -> float:
        if not self.multiple:
            return min(max(size, self.least), self.most)
        packs = max(round(size / self.multiple), math.ceil(self.least / self.multiple - 1e-9), 1)
        most = np.floor(self.most / self.multiple + 1e-9)
        return float(min(packs, most) * self.multiple)


def largest_orders(chain: Chain, site: Site) -> dict[str, float]:
    """By the key that limits it, in the period that allows the most."""
    most = {"max_order": float(np.max(site.max_order))}
    if chain.clock != "periods":
        # There a production rate is only a pace.
        return most
    if site.production_rate is not None:
        most["production_rate"] = site.production_rate / site.hours
    # A backlog makes room for any lot in the end.
    if site.shortage != "backorder" and site.demand and not chain.customers(site):
        lead = min(offer.lead_time.periods for offer in site.offers)
        sold = (lead + 1) * float(chain.throughput(site).max())
        most["max_stock"] = float(np.max(site.max_stock)) + sold
    return most


def lot_limits(chain: Chain, site: Site) -> LotLimits:
    """Several sources each round their own share, so only the limit on the whole binds then."""
    most = min(largest_orders(chain, site).values()) or math.inf
    if site.orders_per_purchase > 1:
        return LotLimits(0.0, most)
    offer = site.offers[int(np.argmax(site.split or (1,)))]
    return LotLimits(offer.min_order, most, offer.order_multiple)


def lot_for_the_terms(chain: Chain, site: Site, size: float) -> float:
    """A formula's lot, moved to fit the site's terms as if demand were steady.

    A search only looks nearby, so it would not find a distant price break by itself.
    """
    limits, flow = lot_limits(chain, site), mean_flow(chain, site)
    fresh = flow * site.shelf_life if site.shelf_life and flow else math.inf
    size = limits.nearest(min(size, fresh))
    if not site.price_breaks:
        return size
    keeping, price = cost_of_keeping(chain, site), typical(site.unit_cost)
    fixed = cost_of_an_order(site)
    sizes = [size]
    for step in site.price_breaks:
        # Under an incremental discount the dearer first units act as an order cost.
        paid = bill(np.array([step.start]), price, site.price_breaks, site.discount)[0]
        dearer = max(paid - step.unit_cost * step.start, 0.0)
        wanted = max(math.sqrt(2 * (fixed + dearer) * flow / keeping), step.start)
        sizes.append(limits._replace(least=max(limits.least, step.start)).nearest(wanted))
    lots = np.array([size, *(lot for lot in sizes if lot <= fresh)])
    bills = bill(lots, price, site.price_breaks, site.discount)
    return float(lots[np.argmin((fixed + bills) * flow / lots + keeping * lots / 2)])
