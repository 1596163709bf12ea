"""Base stock: every period, order what lifts the position to a level."""

from functools import reduce
from operator import add

import numpy as np
from pydantic import Field

from stockpact.policies import steady_state as steady
from stockpact.policies.rehearsal import sampled_orders
from stockpact.policies.steady_state import Shortfall, typical
from stockpact.sim.arrays import Array
from stockpact.sim.chain import Chain, Site
from stockpact.sim.demand import Demand
from stockpact.sim.laws import Lattice
from stockpact.sim.planning import Plan, Problem, Solution
from stockpact.sim.policy import Policy
from stockpact.sim.spec import Number
from stockpact.sim.state import State


class BaseStock(Policy):
    """Order up to `level` every period. The best level solves a newsvendor problem."""

    level: Number | None = Field(None, description="The position to order up to (S).")

    def order(self, state: State) -> Array:
        assert self.level is not None
        return self.level - state.position

    def check(self, chain: Chain, site: Site) -> None:
        if self.level is None:
            steady.refuse_joint_control(chain, site, "base_stock", "level")
            if _cost_of_a_miss(chain, site) or np.any(site.backorder_cost):
                steady.require_holding_cost(site, "level")

    def solve(self, problem: Problem) -> Solution:
        chain, site = problem.chain, problem.site
        markets = _markets(chain, site)
        exact = markets is not None and _formula_holds(chain, site, markets)
        policy, notes = self, []
        if exact or self.level is None:
            shortfall = _shortfall(problem, markets)
        if self.level is None:
            policy = self.model_copy(update={"level": _best_level(chain, site, shortfall)})
            if not exact:
                notes.append(
                    f"No formula is exact for {site.name}, so its level is a newsvendor "
                    "approximation. `stockpact tune` searches for a better one by simulation."
                )
        if not exact or markets is None:
            return problem.answer(Plan(policy, policy.decisions()), "none", *notes)
        assert policy.level is not None
        plan = level_plan(chain, site, policy, policy.level, shortfall, markets)
        status = "optimal" if self.level is None else "evaluated"
        solution = problem.answer(plan, status)
        if line := serial_line(chain, site):
            if not site.sources and len(line) > 1:
                policies = [problem.plans[s.id].policy for s in line[:-1]] + [policy]
                levels = [p.opening_stock() for p in policies]
                plans = line_plans(chain, line, policies, levels)
                solution.plans = {s.id: p for s, p in zip(line, plans, strict=True)}
        else:
            solution.notes += steady.ample_source_note(site)
        return solution


def _markets(chain: Chain, site: Site) -> list[Demand] | None:
    """The markets whose demand reaches `site` unchanged, or None if some policy reshapes it."""
    markets = [site.demand] if site.demand else []
    for customer in chain.customers(site):
        passed = _markets(chain, customer)
        one_for_one = isinstance(customer.policy, BaseStock) and len(customer.sources) == 1
        unlimited = np.all(np.isinf(customer.max_order)) and np.all(np.isinf(customer.max_stock))
        if passed is None or not (one_for_one and unlimited and customer.shortage == "backorder"):
            return None
        markets += passed
    return markets


def _formula_holds(chain: Chain, site: Site, markets: list[Demand]) -> bool:
    if not steady.stationary(site) or any(market.has_returns for market in markets):
        return False
    if chain.customers(site):
        known = all(market.independent for market in markets)
        return known and site.demand is None and site.shortage == "backorder"
    if site.shortage != "backorder":
        return site.lead_time.mean == 0 and markets[0].total(1) is not None
    if site.lead_time.random:
        return markets[0].independent
    return markets[0].total(1) is not None


def _shortfall(problem: Problem, markets: list[Demand] | None) -> Shortfall:
    """A supplier reorders as its customers order, so its shortfall spans one period fewer."""
    site, lead = problem.site, problem.site.lead_time.periods
    if not problem.chain.customers(site):
        assert site.demand is not None
        if site.lead_time.random:
            one = site.demand.marginal()
            before = steady.over_lead_time(one, site.lead_time)
            return Shortfall([before], [before + one])
        laws = [steady.demand_over(site.demand, periods) for periods in (lead, lead + 1)]
        return Shortfall(laws[:1], laws[1:])
    if markets is not None:
        one = reduce(add, (market.marginal() for market in markets))
        after = steady.over_lead_time(one, site.lead_time)
        before = one.times(max(lead - 1, 0))
    else:
        summed = np.cumsum(sampled_orders(problem, 256, 400 + 4 * lead), axis=0)
        summed = np.vstack([np.zeros(summed.shape[1]), summed])
        before, after = (
            Lattice.from_sample((summed[span:] - summed[: len(summed) - span]).ravel())
            for span in np.clip([lead - 1, lead], 0, len(summed) - 1)
        )
    if site.demand is not None and markets is None:
        before += site.demand.marginal().times(lead)
        after += site.demand.marginal().times(lead + 1)
    elif site.demand is not None:
        before, after = before + site.demand.marginal(), after + site.demand.marginal()
    return Shortfall([before], [after])


def _cost_of_a_miss(chain: Chain, site: Site) -> float:
    """What a unit that is not served on time costs once, net of the purchase that it saves."""
    cost = typical(site.shortage_cost)
    if site.shortage != "backorder":
        cost -= typical(chain.unit_cost(site))
    if site.shortage == "lost":
        cost += typical(site.price)
    return max(cost, 0.0)


def _best_level(chain: Chain, site: Site, shortfall: Shortfall) -> float:
    holding, miss = typical(site.holding_cost), _cost_of_a_miss(chain, site)
    if site.shortage == "backorder":
        level = shortfall.cheapest(holding, typical(site.backorder_cost), miss)
    else:
        level = shortfall.cheapest(holding, miss, 0.0)
    return min(level, typical(site.max_stock) + shortfall.after[0].mean)


def level_plan(
    chain: Chain,
    site: Site,
    policy: Policy,
    level: float,
    shortfall: Shortfall,
    markets: list[Demand],
) -> Plan:
    """The long-run costs of holding the position at `level`."""
    demand = sum(steady.demand_over(market, 1).mean for market in markets)
    orders = 1 - float(np.prod([market.chance_of_none for market in markets]))
    backlog, short = float(shortfall.backlog(level)), float(shortfall.short(level))
    bought = sold = demand
    if site.shortage != "backorder":
        level = max(level, 0.0)
        backlog, short = 0.0, float(shortfall.backlog(level))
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


def serial_line(chain: Chain, site: Site) -> list[Site] | None:
    """The line through `site`, market first, if all its stages are alike and exactly known."""
    while len(chain.customers(site)) == 1:
        site = chain.customers(site)[0]
    line = [site]
    while len(line[-1].sources) == 1:
        line += chain.sources(line[-1])
    demand = site.demand
    if demand is None or not demand.independent or demand.has_returns or line[-1].sources:
        return None
    fits = all(
        type(stage.policy) is type(site.policy)
        and steady.stationary(stage)
        and stage.shortage == "backorder"
        and not (stage.lead_time.random and stage.sources)
        and len(chain.customers(stage)) == (stage is not site)
        and (stage.demand is None or stage is site)
        and (stage is site or not np.any(stage.shortage_cost))
        for stage in line
    )
    return line if fits else None


def line_plans(
    chain: Chain, line: list[Site], policies: list[Policy], levels: list[float]
) -> list[Plan]:
    """Exact costs of a line with local `levels`: a stage's backlog adds to the next shortfall."""
    demand = line[0].demand
    assert demand is not None
    one = demand.marginal()
    owed, plans = one.zero(), []
    for site, policy, level in reversed(list(zip(line, policies, levels, strict=True))):
        before = owed + steady.over_lead_time(one, site.lead_time)
        after = before + one if site is line[0] else before
        plans.append(level_plan(chain, site, policy, level, Shortfall([before], [after]), [demand]))
        owed = after.excess(level)
    return plans[::-1]
