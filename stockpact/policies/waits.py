"""A source that holds nothing makes its customers wait, and their plans must allow for it."""

import numpy as np

from stockpact.arrays import varies
from stockpact.policies.planning import Doubt, Flaw
from stockpact.policies.protocols import HoldsNothing
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.lead_time import LeadTime
from stockpact.sim.chain.site import Site, SiteId


def with_waits_passed_on(chain: Chain) -> tuple[Chain, dict[SiteId, list[Doubt]]]:
    """The chain as plans see it, with each such wait added to the customers' lead times."""
    doubts: dict[SiteId, list[Doubt]] = {}
    for site_id in [s.id for s in reversed(chain.sites) if isinstance(s.policy, HoldsNothing)]:
        site = chain.site(*site_id)
        if not _is_plain_wait(chain, site):
            continue
        customers = chain.customers(site)
        if difference := _difference(chain, site):
            if chain.control == "centralized":
                continue  # a central plan takes in the source as it is
            text = f"Plans treat the wait for {site.label} as lead time, but {difference}."
            doubts |= {customer.id: [Doubt(Flaw.MODEL, text)] for customer in customers}
        wait = site.lead_time.fixed
        longer = {c.id: {"lead_time": c.lead_time.later(wait)} for c in customers}
        chain = chain.changed(longer | {site_id: {"lead_time": LeadTime()}})
    return chain, doubts


def _is_plain_wait(chain: Chain, site: Site) -> bool:
    wait, customers = site.lead_time, chain.customers(site)
    # Where the wait itself has a price, moving it would move a cost too.
    priced = [site.backorder_cost, site.shortage_cost, site.transit_cost]
    priced += [customer.transit_cost for customer in customers]
    plain = not (
        site.demand or site.initial_stock or site.initial_orders or any(map(np.any, priced))
    )
    waits = wait.fixed > 0 and not wait.random and site.shortage == "backorder"
    waits = waits and not (site.terms or chain.users(site))
    return plain and waits and all(len(customer.sources) == 1 for customer in customers)


def _difference(chain: Chain, site: Site) -> str | None:
    """What makes this wait other than a lead time."""
    customers = chain.customers(site)
    keys = ("min_order", "order_multiple", "order_calendar", "components")
    if changing := [key for key in keys if key in site.terms_used]:
        return f"its {changing[0]} makes that wait vary"
    if any(varies(customer.unit_cost) for customer in customers):
        return "goods are paid for at the price of the period in which they are shipped"
    overlapping = chain.clock == "continuous" or site.lead_time.fixed > 1
    if len(customers) > 1 and overlapping:
        return "each batch is rationed among all the orders that wait"
    return None
