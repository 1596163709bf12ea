"""Make to order: hold nothing, and make whatever is asked for."""

import numpy as np

from stockpact.arrays import Array, varies
from stockpact.policies.planning import Plan, Problem, Solution
from stockpact.policies.protocols import HoldsNothing, Idling, Optimiser
from stockpact.policies.rehearsal import expected_orders
from stockpact.policies.stakes import typical
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.ledger import COMPONENTS
from stockpact.sim.likeness import Stackable
from stockpact.sim.state import State
from stockpact.sim.timing import Timed


class MakeToOrder(Timed, Stackable, Optimiser, HoldsNothing, Idling):
    """Order exactly what has been ordered, and hold no stock."""

    def order(self, state: State) -> Array:
        return -state.position

    def idle_keys(self, chain: Chain, site: Site) -> dict[str, str]:
        held_up = site.sources or site.outage or chain.actual_lead_time(site).mean
        only_prices = {"price_breaks", "joint_order_cost"}.issuperset(site.terms_used)
        limited = not (site.instant and only_prices) or np.isfinite(site.max_stock).any()
        if chain.clock != "periods" or site.demand or site.initial_stock or held_up or limited:
            return {}
        wait = "a wait, such as a lead_time. This agent makes every order at once"
        idle = dict.fromkeys(("backorder_cost", "shortage_cost", "shortage", "rationing"), wait)
        return idle | {"holding_cost": "an initial_stock, or a policy that holds stock"}

    def solve(self, problem: Problem) -> Solution:
        chain, site = problem.chain, problem.site
        if (planner := _waiting_planner(problem, site)) is not None:
            return planner.solve(problem)
        plan = Plan(self, {})
        if not site.instant:
            solution = problem.answer(plan, "none")
            if chain.takers(site):
                solution.notes.append(
                    f"Its customers' plans do not allow for the time that {site.label} takes."
                )
            return solution
        if site.demand or site.initial_stock:
            return problem.answer(plan, "none")
        plans = [problem.plans[taker.id] for taker in chain.takers(site)]
        plan.costs = dict.fromkeys(COMPONENTS, 0.0)
        if all(customer.orders is not None for customer in plans):
            plan.orders = orders = expected_orders(problem, site)
            setups = site.order_cost * (orders > 0) * site.orders_per_purchase
            plan.costs["order"] = float(setups[chain.measured].sum())
            plan.costs["purchase"] = float((chain.unit_cost(site) * orders)[chain.measured].sum())
        elif (bought := _units_asked_for(problem)) is not None:
            plan.bought = bought
            plan.costs["purchase"] = typical(chain.unit_cost(site)) * bought
        elif np.any(site.order_cost) or np.any(site.unit_cost):
            plan.costs = None
        return problem.answer(plan, "none" if plan.costs is None else "optimal")


def _units_asked_for(problem: Problem) -> float | None:
    """By the customers' formulas, if those units are all that the site's costs depend on."""
    chain, site, total = problem.chain, problem.site, 0.0
    if np.any(site.order_cost) or varies(site.unit_cost) or chain.users(site):
        return None
    for customer in chain.customers(site):
        plan = problem.plans[customer.id]
        if plan.costs is None or plan.bought is None:
            return None
        share = customer.split[customer.sources.index(site.name)]
        total += plan.bought_from.get(site.name, share * plan.bought)
    return total


def _waiting_planner(problem: Problem, site: Site) -> Optimiser | None:
    """A customer's policy that has left its plan to be made here, with this site's costs in it."""
    for customer in problem.chain.takers(site):
        if customer.id in problem.plans:
            continue
        if isinstance(customer.policy, HoldsNothing):
            if (planner := _waiting_planner(problem, customer)) is not None:
                return planner
        elif isinstance(customer.policy, Optimiser):
            return customer.policy
    return None
