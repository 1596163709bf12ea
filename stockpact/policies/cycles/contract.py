"""Choosing the cycle of a buyer and its supplier under the `continuous` clock."""

import math
from functools import partial

from scipy.special import ndtr, ndtri

from stockpact.errors import InputError
from stockpact.policies import steady_state as steady
from stockpact.policies.cycles.formulas import Party, best_cycle
from stockpact.policies.cycles.keys import BuyerKeys, LevelKeys
from stockpact.policies.planning import Doubt, Flaw, Plan, Solution
from stockpact.policies.stakes import cost_of_a_miss, typical
from stockpact.policies.targets import left_to_simulation, targets_of
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.demand.distributions import Distribution, Normal

_OFTEN = 0.1
_NETTED_OFF = 0.01


def _market(chain: Chain, site: Site) -> tuple[float, float]:
    """The mean and variance per time unit of the demand that ends up at `site`."""
    parts = [
        (c.split[c.sources.index(site.name)], *_market(chain, c)) for c in chain.customers(site)
    ]
    if isinstance(site.demand, Distribution):
        parts.append((1, site.demand.rate, site.demand.variance))
    return sum(s * mean for s, mean, _ in parts), sum(s**2 * variance for s, _, variance in parts)


def _fill_rate(site: Site) -> float | None:
    by_the_paper = getattr(site.policy, "method", None) == "paper"
    return None if by_the_paper else targets_of(site).get("fill_rate")


def _party(chain: Chain, site: Site, produces: bool, net: bool) -> Party:
    keys, (mean, variance) = site.policy, _market(chain, site)
    assert isinstance(keys, LevelKeys)
    least = -math.inf if keys.min_safety_factor is None else keys.min_safety_factor
    if keys.service_level is not None:
        least = float(ndtri(keys.service_level))
    if _fill_rate(site):
        # Only a place for the search to start.
        least = max(least, float(ndtri(_fill_rate(site))) - 1)
    waits = site.shortage == "backorder" and not produces
    backorder = typical(site.backorder_cost) if waits else 0.0
    shortage = typical(site.shortage_cost)
    if site.shortage == "lost" or net:
        shortage = cost_of_a_miss(chain, site)
    if variance == 0 and not backorder:
        least = max(least, 0.0)
    return Party(
        mean,
        # A trace of noise spares every formula a special case for steady demand.
        max(math.sqrt(variance), 1e-9 * mean, 1e-12),
        typical(site.order_cost) * site.orders_per_purchase,
        typical(site.holding_cost),
        shortage,
        backorder,
        site.lead_time.mean,
        (site.production_rate or math.inf) if produces else None,
        least,
        keys.level,
    )


def settle(chain: Chain, buyer: Site, supplier: Site | None) -> Solution:
    """Plans for a buyer and, if it has one that produces up to a level, its supplier."""
    try:
        return _settle(chain, buyer, supplier, net=True)
    except InputError:
        # This raises the error again, unless the purchases that outsourcing saves were its cause.
        solution = _settle(chain, buyer, supplier, net=False)
    solution.status = "none" if solution.status == "none" else "feasible"
    solution.notes.append(
        "Outsourcing costs little or nothing more than the unit_cost that it saves, so holding "
        "less would pay. These parameters leave that saving out. A shortage_cost is the whole "
        "price of an outsourced unit."
    )
    return solution


def _settle(chain: Chain, buyer: Site, supplier: Site | None, net: bool) -> Solution:
    """`net` counts the purchase that an outsourced unit saves."""
    sites = [buyer, supplier] if supplier else [buyer]
    parties = [_party(chain, site, site is supplier, net) for site in sites]
    keys = buyer.policy
    notes: list[str] = []
    assert isinstance(keys, BuyerKeys)
    by_control = {"independent": parties[:1], "vmi": parties[-1:], "centralized": parties}
    deciders = by_control[chain.control]
    cycle, status = keys.review, "evaluated" if keys.level is not None else "optimal"
    if cycle is None:
        bystanders = [] if deciders == parties[:1] else [p for p in parties if p not in deciders]
        cycle, lowest = best_cycle(deciders, bystanders)
        if cycle is None:
            raise _no_minimum(sites[parties.index(deciders[0])], deciders[0], "review")
        status = "optimal" if lowest else "feasible"
        if not lowest:
            notes.append(
                "This cycle is the formula's best local minimum. Shortage is so cheap that the "
                "formula falls lower where it stops making sense."
            )
    tied = keys.method == "paper" and parties[0].cheapest_factor(cycle) < parties[0].least_factor
    if tied and keys.review is None and deciders == parties[:1]:
        # Step 4 of the paper's RK_Buyer: keep (27), though the target has replaced the best factor.
        own = parties[0]
        cycle, tied = own.shortage_cost / own.holding_cost * float(ndtr(-own.least_factor)), False
        status = "feasible"
        if not cycle > 0:
            raise _no_minimum(buyer, own, "review")
    plans = {
        site.id: _plan(chain, site, party, cycle)
        for site, party in zip(sites, parties, strict=True)
    }
    if tied:
        plans[buyer.id].acceptable = False
        notes.append(
            f"By the paper's rule this cycle is infeasible for {buyer.name}'s service target."
        )
    plans[buyer.id].assumes += (_textbook_buyer, partial(_rarely_short, parties[0], cycle))
    if supplier:
        plans[supplier.id].assumes += (
            partial(_rarely_short, parties[1], cycle),
            partial(_batches_fit, parties[1], cycle),
        )
    for site in sites:
        plans[site.id].for_all = supplier is not None
        if _fill_rate(site):
            plans[site.id].assumes += (left_to_simulation("fill_rate"),)
    if any(plan.costs is None for plan in plans.values()):
        status = "none"
    return Solution(plans, status, notes=notes)


def _textbook_buyer(chain: Chain, site: Site) -> Doubt | None:
    if chain.customers(site):
        return Doubt(Flaw.MODEL, f"{site.name}'s formula assumes that it sells only to a market.")
    if (
        isinstance(site.demand, Normal)
        and not site.lead_time.random
        and site.shortage == "backorder"
    ):
        return None
    text = f"{site.name}'s formula assumes normal demand, a fixed lead time and backorders."
    return Doubt(Flaw.MODEL, text)


def _rarely_short(party: Party, cycle: float, chain: Chain, site: Site) -> Doubt | None:
    """The formulas charge holding on stock less shortages, which is close only if those are few."""
    if not party.holding_cost * party.netted_off(cycle) > _NETTED_OFF * abs(party.cost(cycle)):
        return None
    text = f"{site.name} runs short so often that its formula understates the stock it holds."
    return Doubt(Flaw.ROUGH, text)


def _batches_fit(party: Party, cycle: float, chain: Chain, site: Site) -> Doubt | None:
    overload = _overload(party, cycle)
    if overload <= _OFTEN:
        return None
    text = (
        f"{site.name}'s formula assumes that each batch is made within a cycle, but "
        f"{overload:.0%} of them are too large. Simulate it, and tune it."
    )
    return Doubt(Flaw.ROUGH, text)


def _overload(party: Party, cycle: float) -> float:
    """The chance that a cycle's demand is more than can be made in a cycle."""
    spare = ((party.production_rate or math.inf) - party.mean) * cycle
    return float(ndtr(-spare / party.spread(cycle)))


def _plan(chain: Chain, site: Site, party: Party, cycle: float) -> Plan:
    factor, sensible = float(party.factor(cycle)), not math.isnan(party.cost(cycle))
    if party.level is None and not sensible:
        raise _no_minimum(site, party, "level")
    level = float(party.level_at(cycle, factor))
    policy = site.policy.model_copy(update={"review": cycle, "level": level})
    found = {name: float(value) for name, value in party.quantities(cycle).items()}
    bought = party.mean if site.shortage == "backorder" else party.mean - found["short"]
    sold = bought if site.shortage == "lost" else party.mean
    plan = steady.long_run_plan(
        chain,
        site,
        policy,
        orders=1 / cycle,
        bought=bought,
        sold=sold if site.demand else 0,
        **found,
    )
    factor = factor if _market(chain, site)[1] else 0.0
    plan.decisions = {"review": cycle, "safety_factor": factor, "level": level}
    plan.costs = plan.costs if sensible else None
    return plan


def _no_minimum(site: Site, party: Party, parameter: str) -> InputError:
    if party.holding_cost * party.mean == 0:
        cause, key = (
            "with nothing to hold, or nothing to pay for it, more is always better",
            "holding_cost",
        )
    elif party.order_cost == 0 and parameter == "review":
        cause, key = "with free orders a shorter cycle is always better", "order_cost"
    else:
        cause = "shortage is so cheap that it pays to hold less than nothing"
        key = "shortage_cost"
    target = ", give a service_level," if key == "shortage_cost" else ""
    return InputError(
        f"the cost formula has no sensible minimum: {cause}. "
        f"Raise {key}{target} or give the policy's {parameter}.",
        f"{site.key}.{key}",
    )
