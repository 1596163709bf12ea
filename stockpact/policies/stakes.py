"""What a unit too many and a unit too few cost a site, as a formula's first guess sees it."""

import numpy as np

from stockpact.arrays import Rate
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site


def typical(rate: Rate) -> float:
    return float(rate.mean()) if isinstance(rate, np.ndarray) else float(rate)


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


def loss_on_a_leftover(chain: Chain, site: Site) -> float:
    salvage = typical(deciders_salvage(chain, site))
    return typical(chain.unit_cost(site)) + typical(site.waste_cost) - salvage


def cost_of_a_miss(chain: Chain, site: Site) -> float:
    """What a unit that is not served on time costs once, net of the purchase that it saves."""
    cost = typical(site.shortage_cost)
    if site.shortage != "backorder":
        cost -= typical(chain.unit_cost(site))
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
        return own or cost_of_keeping(site)
    return own


def cost_of_keeping(site: Site) -> float:
    """Per unit and period of spare stock, with its loss spread over its shelf life."""
    holding = typical(site.holding_cost)
    if site.shelf_life is None:
        return holding
    price = max(typical(offer.unit_cost) for offer in site.offers)
    salvage = site.buyback_price if site.sells_back else site.salvage_value
    loss = price + typical(site.waste_cost) - typical(salvage)
    return holding + max(loss, 0.0) / site.shelf_life


def cost_of_an_order(site: Site) -> float:
    """Over all the sources that take a share, and as if no other product shared the joint cost."""
    joint = typical(site.joint_order_cost)
    if not site.terms:
        return joint + typical(site.order_cost) * site.orders_per_purchase
    offers = zip(site.offers, site.split, strict=True)
    return joint + sum(typical(offer.order_cost) for offer, share in offers if share)
