"""A rule's long-run costs in the scenario's own terms, and what they rest on."""

import math

from stockpact.arrays import floats, nonzero
from stockpact.policies.assumptions import ample_source
from stockpact.policies.dynamic.kernels import BACKLOG, SHORT, STOCK, WASTED
from stockpact.policies.dynamic.long_run import LongRun
from stockpact.policies.dynamic.model import Model, waiting_line
from stockpact.policies.planning import Doubt, Flaw, Plan
from stockpact.policies.rhythms import own_cycle
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.lead_time import LeadTime
from stockpact.sim.chain.site import Site

_ENOUGH_CYCLES = 100
_TRACE = 1e-9


def price(plan: Plan, chain: Chain, site: Site, model: Model, found: LongRun) -> None:
    """Fill in the plan's money at the prices of `model`, whatever those that chose the rule."""
    grain = found.space.model.grain
    units, figures = floats(found.orders * grain), found.figures * grain
    bought = list(zip(model.offers, units, strict=True))
    bills = [found.mean(offer.bill(own)) for offer, own in bought]
    setups = sum(offer.order_cost * found.mean(own > 0) for offer, own in bought)
    rates = {
        "order": setups + model.joint_cost * found.mean(found.actions > 0),
        "purchase": sum(bills),
        "holding": site.holding_cost * figures[STOCK],
        "backorder": site.backorder_cost * figures[BACKLOG],
        "shortage": site.shortage_cost * figures[SHORT],
    }
    if nonzero(site.transit_cost):
        rates["transit"] = sum(offer.transit_cost * found.mean(own) for offer, own in bought)
    if site.shelf_life:
        rates["waste"] = site.waste_cost * figures[WASTED]
    sold = model.mean * model.grain - (figures[SHORT] if site.shortage == "lost" else 0.0)
    # What is left of the empty start is no cost of the long run.
    trace = _TRACE * sum(map(abs, rates.values()))
    plan.costs = {n: float(r) * chain.horizon if abs(r) > trace else 0.0 for n, r in rates.items()}
    plan.sales = float(site.price * sold + site.salvage_value * figures[WASTED]) * chain.horizon
    plan.wasted = float(figures[WASTED])
    plan.bought = found.mean(units.sum(axis=0)) * chain.horizon
    if site.sources:
        by_source = zip(site.sources, units, strict=True)
        plan.bought_from = {s: found.mean(own) * chain.horizon for s, own in by_source}
        plan.payments = {s: b * chain.horizon for s, b in zip(site.sources, bills, strict=True)}


def fractional_term(found: LongRun) -> str | None:
    """A key under which an order of part of a unit might do better than any whole one."""
    model, edges = found.space.model, found.space.edges
    for offer in model.offers:
        if offer.multiple:
            continue
        sizes = {
            "min_order": [offer.minimum],
            "price_breaks": [step.start for step in offer.breaks],
            "limit on orders": [model.limit] if model.limit < sum(edges.largest) else [],
            "max_stock, with the forecast that is added to it,": [
                ceiling for ceiling in model.ceilings if math.floor(min(ceiling, 1e18)) <= edges.top
            ],
        }
        for key, amounts in sizes.items():
            if any(amount % 1 for amount in amounts):
                return key
    return None


def sources_deliver(chain: Chain, site: Site) -> Doubt | None:
    """They are never short, but for the waits that the program counts as lead time."""
    waits = [stage for source in chain.sources(site) for stage in waiting_line(chain, source)]
    if slow := {stage.id: {"lead_time": LeadTime()} for stage in waits if stage.lead_time.fixed}:
        chain = chain.changed(slow)
    return ample_source(chain, chain.site(*site.id))


def whole_cycles(chain: Chain, site: Site) -> Doubt | None:
    cycle = own_cycle(site)
    if chain.horizon % cycle == 0 or chain.horizon >= _ENOUGH_CYCLES * cycle:
        return None
    text = f"{site.label}'s costs are means over the {cycle} periods in which its order days and "
    return Doubt(Flaw.START, text + "season repeat, and the horizon is not a multiple of that.")


def opens_on_the_grain(chain: Chain, site: Site, grain: int) -> Doubt | None:
    """Under backorders, orders in packs never get rid of an odd part of the opening stock."""
    odd = ((site.initial_stock or 0) + sum(site.initial_orders)) % grain
    in_packs = all(offer.order_multiple for offer in site.offers)
    if not (odd and in_packs and site.shortage == "backorder" and not site.shelf_life):
        return None
    text = f"{site.label}'s rule is for stock in multiples of {grain}, which its opening stock "
    return Doubt(Flaw.ROUGH, text + "is not, and no order can make it so.")
