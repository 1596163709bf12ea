"""What several families ask of a site, with the errors that they give."""

from stockpact.arrays import is_limited
from stockpact.errors import InputError
from stockpact.policies.stakes import cost_of_keeping, typical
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


def require_loss_on_waste(site: Site, fix: str) -> None:
    """In a large enough order, a unit that is bought only to expire must not pay."""
    if site.shelf_life is None or is_limited(site.order_limit) or is_limited(site.max_stock):
        return
    key = "buyback_price" if site.sells_back else "salvage_value"
    price = min(
        offer.price_breaks[-1].unit_cost if offer.price_breaks else typical(offer.unit_cost)
        for offer in site.offers
    )
    spent = price + typical(site.waste_cost) + (site.shelf_life - 1) * typical(site.holding_cost)
    if typical(getattr(site, key)) > max(spent, 0.0):
        raise InputError(
            f"makes up for the unit_cost and waste_cost, {spent:g} in a large order, so more "
            f"stock is always better. {fix}",
            f"{site.key}.{key}",
        )


def require_holding_cost(site: Site, parameter: str) -> float:
    require_loss_on_waste(site, f"Lower it, or give the policy's {parameter}.")
    holding = cost_of_keeping(site)
    if holding <= 0 and site.sells_back:
        raise InputError(
            "makes up for the unit_cost and waste_cost, so more stock is always better and there "
            f"is no best {parameter}. Lower it, or give the policy's {parameter}.",
            f"{site.key}.buyback_price",
        )
    if holding <= 0:
        raise InputError(
            f"is 0, so more stock is always better and there is no best {parameter}. "
            f"Give a holding_cost, or give the policy's {parameter}.",
            f"{site.key}.holding_cost",
        )
    return holding


def refuse_joint_control(chain: Chain, site: Site, kind: str, parameters: str) -> None:
    """For a policy whose optimiser looks at one agent only."""
    if chain.control != "independent" and (site.sources or chain.customers(site)):
        raise InputError(
            f'{kind} has no optimiser for control = "{chain.control}" in this chain. '
            f'Give its {parameters}, or use control = "independent".',
            f"{site.key}.policy",
        )
