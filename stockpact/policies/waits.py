"""A source that holds nothing makes its customers wait, and their plans must allow for it."""

from typing import Any

import numpy as np

from stockpact.arrays import varies
from stockpact.policies.planning import Doubt, Flaw
from stockpact.policies.protocols import HoldsNothing, Joint
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.lead_time import LeadTime
from stockpact.sim.chain.site import Site, SiteId
from stockpact.spec import identity


def with_waits_passed_on(chain: Chain) -> tuple[Chain, dict[SiteId, list[Doubt]]]:
    """The chain as plans see it, with each such wait added to the customers' lead times."""
    doubts: dict[SiteId, list[Doubt]] = {}
    # Only terms that the scenario wrote let a plan choose between the sources.
    keeping_split = {site.id for site in chain.sites if site.split_given or not site.terms}
    for site_id in [s.id for s in reversed(chain.sites) if isinstance(s.policy, HoldsNothing)]:
        site = chain.site(*site_id)
        if not _is_plain_wait(chain, site):
            continue
        customers = chain.customers(site)
        if difference := _difference(chain, site):
            if chain.control == "centralized":
                continue  # a central plan takes in the source as it is
            text = f"Plans treat the wait for {site.label} as lead time, but {difference}."
            for customer in customers:
                doubts.setdefault(customer.id, []).append(Doubt(Flaw.MODEL, text))
        longer = {
            each.id: _waiting_for(each, site) | {"split_given": each.id in keeping_split}
            for each in customers
        }
        chain = chain.changed(longer | {site_id: {"lead_time": LeadTime()}})
    return chain, doubts


def _waiting_for(customer: Site, source: Site) -> dict[str, Any]:
    """The customer's fields, with the wait added to that one source's lead time."""
    leads = [offer.lead_time for offer in customer.offers]
    place = customer.sources.index(source.name)
    leads[place] = leads[place].later(source.lead_time.fixed)
    terms = [dict(own) for own in customer.terms or [{}] * len(leads)]
    differ = len(set(map(identity, leads))) > 1
    for own, lead in zip(terms, leads, strict=True):
        own.pop("lead_time", None)
        if differ:
            own["lead_time"] = lead
    return {
        "lead_time": max(leads, key=lambda lead: lead.mean),
        "terms": tuple(terms) if any(terms) else (),
    }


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
    return plain and waits and all(_can_wait_for_one(chain, customer) for customer in customers)


def _can_wait_for_one(chain: Chain, customer: Site) -> bool:
    """Neither the `continuous` clock nor a joint booking has a lead time for each source."""
    by_source = chain.clock == "periods" and not isinstance(customer.policy, Joint)
    return by_source or len(customer.sources) == 1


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
