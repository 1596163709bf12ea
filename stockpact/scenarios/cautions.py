"""Warnings about a chain whose keys all work, but not as its author is likely to mean."""

from collections.abc import Iterator

import numpy as np

from stockpact.policies.lot_limits import largest_orders
from stockpact.policies.protocols import HoldsNothing
from stockpact.policies.targets import Targets
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.lots import OrdersInLots


def cautions(chain: Chain) -> Iterator[str]:
    for site in chain.sites:
        if chain.random and (warning := free_shortage_warning(site)):
            yield warning
        if site.demand and (caveat := site.demand.caveat(chain.periods)):
            yield f"{site.label}: {caveat}"
        if site.demand and isinstance(site.policy, HoldsNothing):
            yield _always_late(chain, site)
        if warning := _lot_never_fits(chain, site):
            yield warning


def _lot_never_fits(chain: Chain, site: Site) -> str | None:
    lot = getattr(site.policy, "quantity", None) if isinstance(site.policy, OrdersInLots) else None
    if lot is None:
        return None
    limit, most = min(largest_orders(chain, site).items(), key=lambda pair: pair[1])
    if lot <= most * (1 + 1e-9):
        return None
    sales = ", with the sales until it is stored" if limit == "max_stock" else ""
    return (
        f"{site.key}.policy.quantity is {lot:g}, but {site.key}.{limit} allows at most {most:g}"
        f"{sales}. A limit never breaks a lot, so {site.label} orders nothing. Lower the one, or "
        "raise the other."
    )


def _always_late(chain: Chain, site: Site) -> str:
    cause = "the market's demand comes after the period's order"
    if chain.clock == "continuous":
        cause = "each customer comes before the order"
    fate = {"backorder": "late", "lost": "lost", "outsource": "outsourced"}[site.shortage]
    opening = " once the opening stock is gone" if (site.initial_stock or 0) > 0 else ""
    return (
        f"{site.name} makes to order, but {cause}, so every sale is {fate}{opening}. "
        f"To sell on time, give {site.key}.policy a type that holds stock."
    )


def free_shortage_warning(site: Site) -> str | None:
    """A warning for a site that may leave the market unserved at no cost to itself."""
    waits = site.shortage == "backorder" and np.any(site.backorder_cost)
    loses = site.shortage == "lost" and np.any(site.price)
    if site.demand is None or site.display or waits or loses or np.any(site.shortage_cost):
        return None
    if isinstance(site.policy, Targets) and site.policy.targets():
        return None
    keys = "backorder_cost or shortage_cost" if site.shortage == "backorder" else "shortage_cost"
    return (
        f"{site.name} can run short, but a shortage costs it nothing, so running out will look "
        f"cheap. Give {site.key} a {keys}."
    )
