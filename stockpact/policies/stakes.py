"""What a unit too many and a unit too few cost a site, as a formula's first guess sees it."""

from functools import lru_cache

import numpy as np

from stockpact.arrays import Rate
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site, SiteId


def typical(rate: Rate) -> float:
    return float(rate.mean()) if isinstance(rate, np.ndarray) else float(rate)


@lru_cache(maxsize=1)
def marginal_costs(chain: Chain) -> dict[SiteId, float]:
    """What the chain pays outside for one more unit at each site, before any price break."""
    costs: dict[SiteId, float] = {}
    for site in reversed(chain.sites):
        if site.sources:
            shares = zip(site.split, chain.sources(site), strict=True)
            costs[site.id] = sum(share * costs[source.id] for share, source in shares)
        else:
            parts = sum(units * costs[part.id] for part, units in chain.parts(site))
            costs[site.id] = typical(site.unit_cost) + parts
    return costs


def chains_salvage(chain: Chain, site: Site) -> Rate:
    """What the chain earns outside on a unit that expires at the site."""
    if not site.sells_back:
        return site.salvage_value
    shares = zip(site.split, chain.sources(site), strict=True)
    return sum(share * source.salvage_value for share, source in shares)


def deciders_price(chain: Chain, site: Site) -> Rate:
    """What a sale brings to the one who decides: the firm, or the planner of the whole chain."""
    if chain.control == "centralized" or not site.revenue_share:
        return site.price
    return site.price * (1 - site.revenue_share)


def deciders_salvage(chain: Chain, site: Site) -> Rate:
    """Likewise, for a unit that expires."""
    if site.sells_back and chain.control != "centralized":
        return site.buyback_price
    return chains_salvage(chain, site)


def deciders_cost(chain: Chain, site: Site) -> float:
    """Likewise, what buying a unit costs before any price break."""
    if chain.control == "centralized" and site.sources:
        return marginal_costs(chain)[site.id]
    return typical(chain.unit_cost(site))


def deciders_costs(chain: Chain, site: Site, in_bulk: bool = False) -> list[float]:
    """The same from each source in turn. `in_bulk` takes the price of the last break."""
    sources = chain.sources(site)
    if chain.control == "centralized" and sources:
        return [marginal_costs(chain)[source.id] for source in sources]
    factors = [source.cost_factor for source in sources] or [1.0]
    prices = [
        offer.price_breaks[-1].unit_cost if in_bulk and offer.price_breaks else offer.unit_cost
        for offer in site.offers
    ]
    return [factor * typical(price) for factor, price in zip(factors, prices, strict=True)]


def _cost_of_parts(chain: Chain, site: Site) -> float:
    return sum(
        units * (deciders_cost(chain, part) + _cost_of_parts(chain, part))
        for part, units in chain.parts(site)
    )


def loss_on_a_leftover(chain: Chain, site: Site, price: float | None = None) -> float:
    """On a unit that expires, bought at `price` or else at the usual one."""
    paid = (deciders_cost(chain, site) if price is None else price) + _cost_of_parts(chain, site)
    return paid + typical(site.waste_cost) - typical(deciders_salvage(chain, site))


def cost_of_a_miss(chain: Chain, site: Site) -> float:
    """What a unit that is not served on time costs once, net of the purchase that it saves."""
    cost = typical(site.shortage_cost)
    if site.shortage != "backorder":
        cost -= deciders_cost(chain, site)
    if site.shortage == "lost":
        cost += typical(deciders_price(chain, site))
    return max(cost, 0.0)


def cost_of_waiting(chain: Chain, site: Site) -> float:
    """Per unit and period of backlog. A missing part holds up the product that it goes into."""
    held_up = (
        (cost_of_waiting(chain, user) + cost_of_a_miss(chain, user)) / units
        for user, units in chain.users(site)
    )
    own = typical(site.backorder_cost) + max(held_up, default=0.0)
    if chain.control != "independent" and chain.customers(site) and not site.demand:
        # Its decider minds the customers' waiting. A search finds out how much.
        return own or cost_of_keeping(chain, site)
    return own


def cost_of_keeping(chain: Chain, site: Site) -> float:
    """Per unit and period of spare stock, with its loss spread over its shelf life."""
    holding = typical(site.holding_cost)
    if site.shelf_life is None:
        return holding
    loss = loss_on_a_leftover(chain, site, max(deciders_costs(chain, site)))
    return holding + max(loss, 0.0) / site.shelf_life


def cost_of_an_order(site: Site) -> float:
    """Over all the sources that take a share, and as if no other product shared the joint cost."""
    joint = typical(site.joint_order_cost)
    if not site.terms:
        return joint + typical(site.order_cost) * site.orders_per_purchase
    offers = zip(site.offers, site.split, strict=True)
    return joint + sum(typical(offer.order_cost) for offer, share in offers if share)
