"""The shortfall that a site's level must cover under the `periods` clock, and the best level."""

import math
from itertools import accumulate

import numpy as np

from stockpact.policies import steady_state as steady
from stockpact.policies.classical.overtaking import Overtaking
from stockpact.policies.footprint import lanes_that_fit
from stockpact.policies.planning import Plan, Problem
from stockpact.policies.protocols import PassesDemandOn
from stockpact.policies.rehearsal import sampled_orders
from stockpact.policies.rhythms import longest_gap
from stockpact.policies.stakes import cost_of_a_miss, cost_of_keeping, cost_of_waiting, typical
from stockpact.policies.steady_state import Shortfall
from stockpact.policies.targets import targets_of
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.demand.base import Demand
from stockpact.sim.demand.laws import Lattice, Law
from stockpact.sim.policy import Policy
from stockpact.spec import identity

_LONGEST_GAP = 400
"""The most periods between order days that a first guess at a level covers."""
_LEAVE_ORDERS_ALONE = frozenset({"initial_orders", "price_breaks", "joint_order_cost", "season"})
"""The terms under which a one-for-one rule still orders just what was demanded."""


def markets_of(chain: Chain, site: Site) -> list[Demand] | None:
    """The markets whose demand reaches `site` unchanged, or None if some policy reshapes it."""
    if chain.users(site):
        return None
    markets = [site.demand] if site.demand else []
    for customer in chain.customers(site):
        passed = markets_of(chain, customer)
        one_for_one = isinstance(customer.policy, PassesDemandOn) and len(customer.sources) == 1
        one_for_one = one_for_one and _LEAVE_ORDERS_ALONE.issuperset(customer.terms_used)
        unlimited = np.all(np.isinf(customer.order_limit)) and np.all(np.isinf(customer.max_stock))
        if passed is None or not (one_for_one and unlimited and customer.shortage == "backorder"):
            return None
        markets += passed
    return markets


def formula_holds(chain: Chain, site: Site, review: int = 1) -> bool:
    markets = markets_of(chain, site)
    if markets is None or not steady.stationary(site) or any(m.has_returns for m in markets):
        return False
    if chain.customers(site):
        known = all(market.independent for market in markets) and review == 1
        return known and site.demand is None and site.shortage == "backorder"
    if site.shortage != "backorder":
        return site.lead_time.mean == 0 and review == 1 and markets[0].total(1) is not None
    if site.lead_time.random:
        return markets[0].independent
    return markets[0].total(1) is not None


def overtaking(problem: Problem, review: int) -> Overtaking | None:
    """For a site that serves only the market, if its orders of a cycle can pass each other."""
    site = problem.site
    if review > 1 and site.demand and site.lead_time.random and not problem.chain.takers(site):
        return Overtaking(site.demand.marginal(), site.lead_time, review)
    return None


def shortfall(problem: Problem, review: int = 1) -> Shortfall:
    if orders := overtaking(problem, review):
        return orders.shortfall()
    laws = _exposures(problem, review)
    return Shortfall(laws[:-1], laws[1:])


def _exposures(problem: Problem, review: int) -> list[Law]:
    """The shortfall as an order arrives, and after each later period of the cycle."""
    site, lead = problem.site, problem.site.lead_time.periods
    own = None
    if site.demand and (site.lead_time.random or problem.chain.takers(site)):
        own = site.demand.marginal()
    steps = range(review + 1)
    if not problem.chain.takers(site):
        assert site.demand is not None
        if own is None and not isinstance(steady.demand_over(site.demand, 1), Lattice):
            return [steady.demand_over(site.demand, lead + step) for step in steps]
        own = own or site.demand.marginal()
        return list(accumulate([own] * review, initial=steady.over_lead_time(own, site.lead_time)))
    # A supplier reorders as its customers order, so their part spans one period fewer.
    markets = markets_of(problem.chain, site)
    if markets is not None:
        one = _summed(markets)
        on_order = steady.over_lead_time(one, site.lead_time)
        laws = [one.times(max(lead - 1, 0)), *accumulate([one] * (review - 1), initial=on_order)]
        return [law + own if own else law for law in laws]
    lanes = lanes_that_fit(problem.chain, 256)
    summed = np.cumsum(sampled_orders(problem, lanes, 400 + 4 * (lead + review)), axis=0)
    summed = np.vstack([np.zeros(summed.shape[1]), summed])
    laws = [
        Lattice.from_sample((summed[span:] - summed[: len(summed) - span]).ravel())
        for span in np.clip(lead - 1 + np.array(steps), 0, len(summed) - 1)
    ]
    return [law + own.times(lead + step) if own else law for step, law in enumerate(laws)]


def _summed(markets: list[Demand]) -> Lattice:
    """One period's demand of all, added in pairs so that many markets take linear time."""
    if all(identity(market) == identity(markets[0]) for market in markets):
        return markets[0].marginal().times(len(markets))
    half = len(markets) // 2
    return _summed(markets[:half]) + _summed(markets[half:])


def best_level(chain: Chain, site: Site, shortfall: Shortfall) -> float:
    holding, miss = cost_of_keeping(chain, site), cost_of_a_miss(chain, site)
    targets = targets_of(site)
    if site.shortage == "backorder":
        level = shortfall.cheapest(holding, cost_of_waiting(chain, site), miss)
    elif shortfall.review == 1:
        level = shortfall.cheapest(holding, miss, 0.0)
        if site.demand and site.lead_time.mean == 0 and not targets:
            # Only a level of 0 saves the orders too.
            orders = site.orders_per_purchase * (1 - site.demand.chance_of_none)
            served = shortfall.backlog(0.0) - shortfall.backlog(level)
            stocking = typical(site.order_cost) * orders + holding * shortfall.stock(level)
            level = level if stocking <= miss * served else 0.0
    else:
        level = shortfall.cheapest(holding, 0.0, miss)
    level = max(level, least_for_targets(site, shortfall))
    if np.isinf(site.max_stock).all():
        return level
    return min(level, typical(site.max_stock) + shortfall.at(0).mean)


def least_for_targets(site: Site, shortfall: Shortfall) -> float:
    """A service level over cycles of several periods is left to the caller."""
    targets, least = targets_of(site), 0.0
    if "fill_rate" in targets:
        least = shortfall.least_for(targets["fill_rate"])
    if "service_level" in targets and shortfall.review == 1:
        least = max(least, shortfall.at(0).quantile(targets["service_level"]))
    return least


def first_guess(problem: Problem) -> float:
    """A level for a search to start from, at a site that orders whenever it may."""
    site = problem.site
    cycle = shortfall(problem, min(longest_gap(site), _LONGEST_GAP))
    level = best_level(problem.chain, site, cycle)
    target = targets_of(site).get("service_level")
    return max(level, cycle.at(-1).quantile(target)) if target else level


def ample_order(problem: Problem) -> float:
    """More than most periods' demand: a cap that a search can start from."""
    chain, site = problem.chain, problem.site
    flow = chain.throughput(site)
    spread = steady.demand_over(site.demand, 1).sd if site.demand else 0.0
    return float(math.ceil(max(flow.max() + spread, 1.25 * flow.mean())))


def level_plan(
    chain: Chain,
    site: Site,
    policy: Policy,
    level: float,
    shortfall: Shortfall,
    markets: list[Demand],
) -> Plan:
    """The long-run costs of lifting the position to `level` once a cycle."""
    review, demand, idle = shortfall.review, float(chain.throughput(site).mean()), 0.0
    if markets:
        demand = sum(steady.demand_over(market, 1).mean for market in markets)
        idle = float(np.prod([market.chance_of_none for market in markets]))
    orders = (1 - idle**review) / review
    backlog, short = float(shortfall.backlog(level)), float(shortfall.short(level))
    bought = sold = demand
    if site.shortage != "backorder":
        level = max(level, 0.0)
        backlog, short = 0.0, float(shortfall.at(-1).loss(level)) / review
        bought, orders = demand - short, orders if level > 0 else 0.0
        sold = bought if site.shortage == "lost" else demand
    return steady.long_run_plan(
        chain,
        site,
        policy,
        orders=orders,
        bought=bought,
        sold=sold if site.demand else 0.0,
        stock=float(shortfall.stock(level)),
        backlog=backlog,
        short=short,
    )
