"""What several families ask of a site, with the errors that they give."""

import numpy as np

from stockpact.arrays import TINY, is_limited, nonzero
from stockpact.errors import InputError
from stockpact.policies.stakes import (
    cost_of_keeping,
    deciders_cost,
    deciders_costs,
    deciders_salvage,
    loss_on_a_leftover,
    typical,
)
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.policy import Policy


def sole_customer(chain: Chain, site: Site, kind: type[Policy], name: str, needs: str) -> Site:
    """The customer of a supplier whose production is timed by that one customer's orders."""
    customers = chain.customers(site)
    if (
        len(customers) != 1
        or not isinstance(customers[0].policy, kind)
        or len(customers[0].sources) > 1
    ):
        raise InputError(
            f"{name} serves exactly one customer, which uses {needs} and has no other source",
            f"{site.key}.policy",
        )
    for key, given in (("source", site.sources), ("lead_time", site.lead_time.mean)):
        if given:
            raise InputError(f"{name} has its materials at hand. Remove it.", f"{site.key}.{key}")
    return customers[0]


def require_production_rate(site: Site, demand: float, which: str) -> None:
    if site.production_rate is not None and site.production_rate < demand * (1 + 1e-9):
        raise InputError(
            f"must exceed the {which} demand rate, {demand:,.6g}. Raise it.",
            f"{site.key}.production_rate",
        )


def require_loss_on_waste(
    chain: Chain, site: Site, parameter: str | None = None, picks_source: bool = False
) -> None:
    """In a large enough order, a unit that is bought only to expire must not pay."""
    if site.shelf_life is None or is_limited(site.order_limit) or is_limited(site.max_stock):
        return
    carriage = [typical(site.transit_cost) * offer.lead_time.mean for offer in site.offers]
    prices = np.add(deciders_costs(chain, site, in_bulk=True), carriage)
    price = float(prices.min() if picks_source else prices @ (site.split or (1.0,)))
    holding = (site.shelf_life - 1) * typical(site.holding_cost)
    if loss_on_a_leftover(chain, site, price) + holding < -TINY:
        raise waste_pays(chain, site, parameter)


def waste_pays(chain: Chain, site: Site, parameter: str | None) -> InputError:
    """For a site that loses nothing on a unit that expires."""
    key = "buyback_price" if site.sells_back else "salvage_value"
    cause, fix = "makes up for all that a unit costs in a large order", "Lower it"
    if not nonzero(deciders_salvage(chain, site)):
        key, cause = "waste_cost", "and unit_cost leave nothing to lose on a unit that expires"
        fix = "Raise one"
    instead = f", or give the policy's {parameter}" if parameter else ""
    return InputError(
        f"{cause}, so more stock is always better. {fix}{instead}.", f"{site.key}.{key}"
    )


def require_holding_cost(chain: Chain, site: Site, parameter: str) -> None:
    require_loss_on_waste(chain, site, parameter)
    if cost_of_keeping(chain, site) > 0:
        return
    if site.sells_back:
        raise waste_pays(chain, site, parameter)
    raise InputError(
        f"is 0, so more stock is always better and there is no best {parameter}. "
        f"Give a holding_cost, or give the policy's {parameter}.",
        f"{site.key}.holding_cost",
    )


def dearer_shortage(chain: Chain, site: Site) -> str:
    """The advice for a site that would rather not order at all. The sentence is left open."""
    if site.shortage == "backorder":
        return "Raise backorder_cost or shortage_cost"
    lost, saved = site.shortage == "lost", deciders_cost(chain, site)
    advice = f"Raise {'price or ' if lost else ''}shortage_cost"
    if saved <= 0:
        return advice
    sale = "A lost sale" if lost else "An outsourced sale"
    return f"{sale} saves the {saved:g} that the unit costs to buy. {advice} well above that"


def refuse_joint_control(chain: Chain, site: Site, kind: str, parameters: str) -> None:
    """For a policy whose optimiser looks at one agent only."""
    if chain.control != "independent" and (site.sources or chain.customers(site)):
        raise InputError(
            f'{kind} has no optimiser for control = "{chain.control}" in this chain. '
            f'Give its {parameters}, or use control = "independent".',
            f"{site.key}.policy",
        )
