"""Which sites one decider plans together."""

from collections.abc import Callable, Iterable

from stockpact.arrays import nonzero
from stockpact.errors import InputError
from stockpact.policies.lot_sizing.settings import Settings
from stockpact.policies.protocols import HoldsNothing
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site


def plans_lots(site: Site) -> bool:
    return isinstance(site.policy, Settings)


def is_managed(chain: Chain, site: Site) -> bool:
    """Whether a vendor decides its orders."""
    if chain.control != "vmi" or not site.sources:
        return False
    return not (chain.takers(site) or site.components)


def has_routes(site: Site) -> bool:
    """Whether the orders to its sources must be planned one by one."""
    sized = site.min_order or site.order_multiple or site.price_breaks
    return len(site.sources) > 1 and bool(site.terms or sized)


def ordering_jointly(chain: Chain, site: Site) -> list[Site]:
    """The products that share a joint order cost with it, itself included."""
    return chain.agents[site.name] if nonzero(site.joint_order_cost) else [site]


def check_management(chain: Chain, site: Site) -> None:
    """Under VMI, a market-facing customer and its one source must both plan lots."""
    for customer in chain.customers(site) or [site]:
        if not is_managed(chain, customer):
            continue
        if len(customer.sources) > 1:
            raise InputError(
                "one vendor manages the stock. Name one source.", f"{customer.key}.source"
            )
        for other in (customer, *chain.sources(customer)):
            if not plans_lots(other):
                raise InputError(
                    f'under control = "vmi" {site.name} plans lots, so {other.name} needs '
                    'lot_sizing too. Change its policy, or use control = "independent".',
                    f"{other.key}.policy",
                )


def trading_together(chain: Chain, site: Site) -> list[Site]:
    """The planners that trade directly with `site` under one decider, customers first."""
    return closure(chain, site, lambda member: filter(plans_lots, _partners(chain, member)))


def planned_together(chain: Chain, site: Site) -> list[Site]:
    """Those, the sources that make to order for them, and products that share a rate with any."""
    members = {other for other in chain.sites if plans_lots(other)}
    if chain.control == "centralized" or any(s.components for s in chain.sites):
        for other in chain.sites:
            if _follows_a_plan(chain, other, members):
                members.add(other)

    def linked(member: Site) -> set[Site]:
        decider = _decider(chain, member)
        rivals = [other for other in sharing(chain, member) if _decider(chain, other) == decider]
        return members.intersection([*_partners(chain, member), *rivals])

    return closure(chain, site, linked) if site in members else [site]


def sharing(chain: Chain, site: Site) -> list[Site]:
    """The products that take from the same production rate, in the order in which they do."""
    return [site] if site.production_rate is None else chain.agents[site.name]


def _decider(chain: Chain, site: Site) -> str:
    return site.sources[0] if is_managed(chain, site) else site.name


def _partners(chain: Chain, site: Site) -> list[Site]:
    decider = _decider(chain, site)
    own = [other for other in ordering_jointly(chain, site) if _decider(chain, other) == decider]
    own += [other for other, _ in chain.parts(site) + chain.users(site)]
    return own + _trading_partners(chain, site)


def _trading_partners(chain: Chain, site: Site) -> list[Site]:
    if chain.control == "centralized":
        return chain.sources(site) + chain.customers(site)
    if is_managed(chain, site):
        return chain.sources(site)
    return [customer for customer in chain.customers(site) if is_managed(chain, customer)]


def _follows_a_plan(chain: Chain, site: Site, members: set[Site]) -> bool:
    """Whether it makes to order, and its customers' plans settle what it does."""
    if not isinstance(site.policy, HoldsNothing) or site.demand:
        return False
    rounds = site.min_order or site.order_multiple or site.order_calendar
    if rounds or site.shelf_life or site.initial_orders or has_routes(site):
        return False
    central = chain.control == "centralized"
    planned = [central and customer in members for customer in chain.customers(site)]
    if users := chain.users(site):
        return site.instant and all(planned) and all(user in members for user, _ in users)
    if not any(planned):
        return False
    waits_for_nothing = site.lead_time.periods == 0 or site.shortage == "backorder"
    return site.instant or (all(planned) and waits_for_nothing)


def closure(chain: Chain, site: Site, linked: Callable[[Site], Iterable[Site]]) -> list[Site]:
    """The site and all that can be reached from it, in the chain's order."""
    found, waiting = {site}, [site]
    while waiting:
        for other in set(linked(waiting.pop())) - found:
            found.add(other)
            waiting.append(other)
    return [member for member in chain.sites if member in found]
