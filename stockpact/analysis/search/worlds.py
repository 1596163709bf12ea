"""The chain as a search runs it, and which of its sites have to do with each other."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace

from stockpact.arrays import is_limited, nonzero
from stockpact.policies.protocols import Joint, PassesDemandOn, SeesEchelon
from stockpact.policies.rhythms import dated_cycle
from stockpact.policies.run_in import order_cycle, with_run_in
from stockpact.policies.solving import Solved
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site, SiteId
from stockpact.sim.chain.surprises import Surprise

Values = dict[SiteId, dict[str, float]]
"""Parameters, by site and name."""

_CUSTOMERS = 200
_SHORTEST, _LONGEST = 120, 5000


def pinned(chain: Chain, values: Values) -> Chain:
    """As if these parameters stood in the scenario."""
    return chain.changed(
        {
            key: {"policy": chain.site(*key).policy.model_copy(update=own)}
            for key, own in values.items()
        }
    )


def with_findings(chain: Chain, solved: Solved, but: Collection[SiteId] = ()) -> Chain:
    """With what a search settled, which solving again would replace by the formulas' guesses."""
    kept = {key: own for key, own in solved.pinned.items() if key not in but}
    return pinned(chain, kept).changed({key: solved.plans[key].changes for key in solved.pinned})


def on_equal_terms(chain: Chain, solved: Chain) -> Chain:
    """`chain` as a search runs it, so that no start or end can be exploited.

    That is in its steady state, if `solved`, the search's starting point, has one.
    """
    unopened = {site.id: {"initial_stock": None, "initial_orders": ()} for site in chain.sites}
    if with_run_in(replace(solved.changed(unopened), steady=True)).steady:
        return replace(chain.changed(unopened), steady=True)
    # Stock is valued at its cost, but where orders are limited no money could buy it.
    limited = (site for site in solved.sites if is_limited(site.order_limit))
    return chain.changed({s.id: {"initial_stock": s.opening_stock(s.policy)} for s in limited})


def as_expected(chain: Chain, calm: bool = True) -> Chain:
    """For as long as it takes to tell parameters apart; if `calm`, without the surprises."""
    if calm:
        chain = chain.changed({s.id: {"outage": None, "surprise": Surprise()} for s in chain.sites})
    chain = on_equal_terms(chain, chain)
    if not chain.steady or any(map(chain.has_event, chain.sites)):
        return chain
    cycle = max(order_cycle(chain, site) for site in chain.sites)
    if chain.clock == "continuous":
        customers = sum(site.demand.rate for site in chain.sites if site.demand)
        least = _CUSTOMERS / customers if chain.exact_events and customers else 0
        return replace(chain, warmup=0, horizon=max(20 * cycle, least))
    horizon, repeat = min(max(math.ceil(10 * cycle), _SHORTEST), _LONGEST), dated_cycle(chain)
    if repeat > _LONGEST:
        repeat = max(site.demand.cycle for site in chain.sites if site.demand)
    # Whole weeks and seasons, so that no part of one counts for more than another.
    return replace(chain, warmup=0, horizon=math.ceil(horizon / repeat) * repeat)


def ties_its_products(site: Site) -> bool:
    shares = site.production_rate or site.components or nonzero(site.joint_order_cost)
    return bool(shares) or isinstance(site.policy, Joint)


def families(chain: Chain) -> Iterator[Chain]:
    """Different products have nothing to do with each other, unless an agent ties them together."""
    family = {site.product: {site.product} for site in chain.sites}
    for sites in chain.agents.values():
        if any(map(ties_its_products, sites)):
            joined = set().union(*(family[site.product] for site in sites))
            family |= dict.fromkeys(joined, joined)
    for products in dict.fromkeys(map(frozenset, family.values())):
        yield replace(chain, sites=tuple(s for s in chain.sites if s.product in products))


def _feeding(chain: Chain, site: Site) -> list[Site]:
    return [*chain.sources(site), *(part for part, _ in chain.parts(site))]


def feeders(chain: Chain, keys: Collection[SiteId]) -> set[SiteId]:
    """All the sites upstream of any of these."""
    found: set[SiteId] = set()
    for site in chain.sites:
        if site.id in keys or site.id in found:
            found.update(source.id for source in _feeding(chain, site))
    return found


def depths(chain: Chain) -> dict[SiteId, int]:
    """The most steps from each site to one that buys outside."""
    found: dict[SiteId, int] = {}
    for site in reversed(chain.sites):
        found[site.id] = max((found[source.id] + 1 for source in _feeding(chain, site)), default=0)
    return found


def affect_each_other(chain: Chain, sites: list[Site]) -> bool:
    """Whether one's parameters change what its sources are asked for, or what they order."""
    above = [chain.site(*key) for key in feeders(chain, {site.id for site in sites})]
    if any(isinstance(source.policy, SeesEchelon) for source in above):
        return True
    return any(
        ties_its_products(site) and len(chain.agents[site.name]) > 1 for site in sites
    ) or not all(_passes_demand_on(site) for site in sites if site.sources)


def _passes_demand_on(site: Site) -> bool:
    limited = is_limited(site.order_limit) or is_limited(site.max_stock)
    plain = not (site.min_order or site.order_multiple or site.shelf_life or site.terms or limited)
    return isinstance(site.policy, PassesDemandOn) and site.shortage == "backorder" and plain
