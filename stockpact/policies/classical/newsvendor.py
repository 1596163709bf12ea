"""Goods that come at once and last one period: each period is the newsvendor's problem."""

from stockpact.policies import steady_state as steady
from stockpact.policies.classical import levels
from stockpact.policies.planning import Plan, Problem
from stockpact.policies.stakes import cost_of_a_miss, loss_on_a_leftover, typical
from stockpact.policies.targets import targets_of
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.demand.laws import Law
from stockpact.sim.policy import Policy


def demand_law(chain: Chain, site: Site) -> Law | None:
    """One period's demand, if the site is a newsvendor."""
    demand = site.demand
    if demand is None or site.terms_used != ["shelf_life"] or site.shelf_life != 1:
        return None
    alone = not (chain.takers(site) or site.lead_time.mean or demand.has_returns)
    if alone and site.shortage != "backorder" and steady.stationary(site):
        return demand.total(1)
    return None


def best_level(problem: Problem, law: Law) -> float:
    chain, site = problem.chain, problem.site
    over, under = loss_on_a_leftover(chain, site), cost_of_a_miss(chain, site)
    level = max(law.quantile(under / (under + over)), 0.0) if under else 0.0
    if targets_of(site):
        return max(level, levels.least_for_targets(site, levels.shortfall(problem)))
    sold = law.mean - float(law.loss(level))
    # Only a level of 0 saves the orders too.
    ordering = typical(site.order_cost) * site.orders_per_purchase
    return level if ordering + over * (level - sold) <= under * sold else 0.0


def plan(chain: Chain, site: Site, policy: Policy, level: float, law: Law) -> Plan:
    short = float(law.loss(level))
    served = law.mean - short
    plan = steady.long_run_plan(
        chain,
        site,
        policy,
        orders=float(level > 0),
        bought=level,
        sold=served if site.shortage == "lost" else law.mean,
        stock=0,
        backlog=0,
        short=short,
    )
    assert plan.costs is not None
    plan.wasted = level - served
    plan.costs["waste"] = typical(site.waste_cost) * plan.wasted * chain.horizon
    plan.sales += typical(site.salvage_value) * plan.wasted * chain.horizon
    plan.honours |= {"shelf_life"}
    return plan
