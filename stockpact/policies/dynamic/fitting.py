"""The sites that the program refuses, each with the policy to use instead."""

import math
from dataclasses import fields
from typing import NoReturn

from stockpact.arrays import TINY, is_limited, nonzero, varies
from stockpact.errors import InputError
from stockpact.policies.dynamic.edges import first_edges
from stockpact.policies.dynamic.model import Model, deciders_model, demand_laws
from stockpact.policies.dynamic.space import (
    LONGEST_SIDE,
    MOST_MOVES,
    MOST_STATES,
    MOST_STEPS,
    space_within,
)
from stockpact.policies.one_firm import costs_only_by_the_unit
from stockpact.policies.requirements import require_loss_on_waste
from stockpact.policies.rhythms import own_cycle
from stockpact.policies.waits import with_waits_passed_on
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site

LONGEST_CYCLE = 2000
_LONGEST_TAIL = 60


def simple_rule(site: Site) -> str:
    """The policy that comes nearest to the optimum at such a site."""
    if site.demand is not None and not site.demand.stationary:
        return "lot_sizing"
    if len(site.sources) == 2 and len({offer.lead_time.mean for offer in site.offers}) == 2:
        return "dual_index"
    in_lots = (nonzero(o.order_cost) or o.min_order or o.price_breaks for o in site.offers)
    if any(in_lots) or nonzero(site.joint_order_cost):
        return "min_max"
    lost = site.shortage != "backorder" and site.lead_time.mean
    return "capped_base_stock" if lost else "base_stock"


def _refuse(site: Site, key: str, needs: str, instead: str | None = None) -> NoReturn:
    raise InputError(
        f"dynamic_program {needs}. Use {instead or simple_rule(site)} instead.", f"{site.key}.{key}"
    )


def check(chain: Chain, site: Site) -> None:
    _check_place(chain, site)
    _check_control(chain, site)
    _check_terms(site)
    laws = demand_laws(site)
    if laws is None:
        _refuse(
            site,
            "demand",
            "needs independent demand in whole units: poisson, negative_binomial, or empirical "
            "with whole values",
        )
    if any(law.step != 1 for law in laws):
        _refuse(site, "demand", "needs a state for every unit, and this demand spans too many")
    if not any(law.mean for law in laws):
        _refuse(site, "demand", "needs some demand, and this is always 0", "make_to_order")
    model = deciders_model(chain, site)
    _check_optimum_exists(chain, site, model)
    if is_limited(site.max_stock) and len(site.offers) == 1 and model.lead > site.lead_time.fixed:
        _refuse(site, "max_stock", "cannot keep this limit while its source has a lead_time")
    _check_size(site, model)


def _check_place(chain: Chain, site: Site) -> None:
    if chain.takers(site):
        _refuse(site, "policy", "is for a site that sells only to the market", "base_stock")
    if site.components:
        _refuse(site, "components", "is for a product that is bought")
    if len(site.sources) > 2:
        _refuse(site, "source", f"takes one or two sources, not {len(site.sources)}")
    if len(chain.agents[site.name]) > 1:
        shared = "plans each product alone, and the products share this"
        if site.production_rate is not None:
            _refuse(site, "production_rate", shared)
        if nonzero(site.joint_order_cost):
            _refuse(site, "joint_order_cost", shared)


def _check_control(chain: Chain, site: Site) -> None:
    if chain.control == "independent" or not site.sources:
        return
    instead = f'control = "independent", or {simple_rule(site)},'
    if chain.control == "vmi":
        _refuse(site, "policy", 'cannot keep the limits of control = "vmi"', instead)
    planned, doubts = with_waits_passed_on(chain)
    if site.id in doubts or not costs_only_by_the_unit(planned, planned.site(*site.id)):
        needs = (
            'plans for the chain under control = "centralized" only if its sources are '
            "make_to_order, with a unit_cost at most, and no order_cost, terms or limits"
        )
        _refuse(site, "policy", needs, instead)


def _check_terms(site: Site) -> None:
    for place, offer in enumerate(site.offers):
        own = site.terms[place] if site.terms else {}
        paths = {name: f"terms.{site.sources[place]}.{name}" for name in own}
        if offer.lead_time.random:
            _refuse(site, paths.get("lead_time", "lead_time"), "needs a fixed lead time")
        if offer.order_multiple % 1:
            _refuse(site, paths.get("order_multiple", "order_multiple"), "orders whole units")
        for key in fields(Site):
            if varies(getattr(offer, key.name)):
                needs = "is for the long run, and needs one number here"
                _refuse(site, paths.get(key.name, key.name), needs, "lot_sizing")
    if (cycle := own_cycle(site)) > LONGEST_CYCLE:
        needs = f"takes order days and a season that repeat within {LONGEST_CYCLE:,} periods"
        _refuse(site, "order_calendar", f"{needs}, not {cycle:,}")


def _check_optimum_exists(chain: Chain, site: Site, model: Model) -> None:
    def refuse(key: str, reason: str) -> NoReturn:
        raise InputError(reason, f"{site.key}.{key}")

    require_loss_on_waste(chain, site, picks_source=True)
    if not (is_limited(site.max_stock) or model.shelf_life or model.holding):
        refuse(
            "holding_cost",
            "is 0, so more stock is always better and there is no best rule. "
            "Give a holding_cost or a max_stock.",
        )
    if not model.backorders:
        return
    if not (model.waiting or model.miss):
        refuse(
            "backorder_cost",
            "is 0, so waiting is free and it is best never to order. "
            "Give a backorder_cost or a shortage_cost.",
        )
    if model.limit < math.inf:
        packs = [model.step(offer) for offer in model.offers]
        most = (model.limit + TINY) // math.gcd(*packs) * math.gcd(*packs)
        supply = most * sum(model.is_open) / model.cycle
        if supply <= model.mean + TINY:
            refuse(
                "max_order" if site.order_limit == site.max_order else "production_rate",
                f"allows {supply * model.grain:g} whole units a period, and the mean demand is "
                f"{model.mean * model.grain:g}, so the backlog never settles. "
                'Raise it, or set shortage = "lost".',
            )


def check_worth_serving(site: Site, model: Model, cost: float) -> None:
    """The table knows only rules that fill their backlog. `cost` is the best one's."""
    if model.backorders and not model.waiting and cost > model.miss * model.mean:
        raise InputError(
            "is 0, and the shortage_cost is less than serving the demand costs, so the cheapest "
            'rule never orders. Give a backorder_cost, or set shortage = "lost".',
            f"{site.key}.backorder_cost",
        )


def _count(number: int) -> str:
    return f"{number:,}" if number < 10**13 else f"about 10^{round(math.log10(number))}"


def _check_size(site: Site, model: Model) -> None:
    limits = f"{MOST_STATES:,} states and {MOST_STEPS:,} steps"
    sides = model.lead - model.folded + model.shelf_life
    if sides > _LONGEST_TAIL:
        size = f"more than 2^{_LONGEST_TAIL} states"
    elif (space := space_within(model, edges := first_edges(model))) is None:
        size = f"{_count(edges.top - edges.floor)} states for its stock alone"
        limits = f"{LONGEST_SIDE:,} for that"
    elif space.fits:
        return
    else:
        size = f"{_count(space.states)} states, and {_count(space.steps)} steps a pass"
        if space.states <= MOST_STATES and space.steps <= MOST_STEPS:
            size = f"{_count(space.states)} states, with {_count(space.moves)} moves between them"
            limits = f"{MOST_MOVES:,} moves"
    _refuse(site, "policy", f"would need {size}, which is too large: it takes at most {limits}")
