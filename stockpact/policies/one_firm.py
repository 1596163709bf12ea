"""A chain as its central planner prices it. What the firms pay each other is no cost to it."""

from typing import Any

from stockpact.arrays import nonzero, varies
from stockpact.policies.protocols import HoldsNothing
from stockpact.policies.stakes import chains_salvage, marginal_costs
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site, SiteId


def as_one_firm(chain: Chain) -> Chain:
    """With goods passed on at cost, so that a site's own books show what it costs the chain."""
    costs = marginal_costs(chain)
    changes: dict[SiteId, dict[str, Any]] = {site.id: {"cost_factor": 1.0} for site in chain.sites}
    for site in chain.sites:
        prices = [costs[source.id] for source in chain.sources(site)]
        if not prices:
            continue
        changes[site.id] |= {"unit_cost": prices[0], "price_breaks": ()}
        if site.terms or len(set(prices)) > 1:
            terms = zip(site.terms or [{}] * len(prices), prices, strict=True)
            changes[site.id]["terms"] = tuple(
                own | {"unit_cost": price, "price_breaks": ()} for own, price in terms
            )
    return without_contracts(chain.changed(changes))


def without_contracts(chain: Chain) -> Chain:
    """With no buy-back or revenue share. What expires still fetches what it did outside."""
    plain = {"buyback_price": 0.0, "revenue_share": 0.0}
    changes = {
        site.id: plain | {"salvage_value": chains_salvage(chain, site)}
        for site in chain.sites
        if site.shares_money
    }
    return chain.changed(changes) if changes else chain


def as_decided(chain: Chain) -> Chain:
    """As those who decide see it: the planner of a whole chain is party to no contract."""
    return without_contracts(chain) if chain.control == "centralized" else chain


def costs_only_by_the_unit(chain: Chain, site: Site) -> bool:
    """Whether the site supplies nobody, and each unit that it orders costs the others the same."""

    def passes_on(source: Site) -> bool:
        simple = not (source.terms_used or source.demand or source.initial_stock)
        simple = simple and not (nonzero(source.order_cost) or varies(source.unit_cost))
        at_once = isinstance(source.policy, HoldsNothing) and source.instant
        return simple and at_once and all(map(passes_on, chain.sources(source)))

    return not chain.customers(site) and all(map(passes_on, chain.sources(site)))
