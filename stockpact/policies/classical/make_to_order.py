"""Make to order: hold nothing, and make whatever is asked for."""

import numpy as np

from stockpact.arrays import Array
from stockpact.policies.planning import Plan, Problem, Solution
from stockpact.policies.protocols import HoldsNothing, Optimiser
from stockpact.policies.rehearsal import expected_orders
from stockpact.sim.ledger import COMPONENTS
from stockpact.sim.state import State
from stockpact.sim.timing import Timed


class MakeToOrder(Timed, Optimiser, HoldsNothing):
    """Order exactly what has been ordered, and hold no stock."""

    def order(self, state: State) -> Array:
        return -state.position

    def solve(self, problem: Problem) -> Solution:
        chain, site = problem.chain, problem.site
        plan = Plan(self, {})
        if not site.instant:
            solution = problem.answer(plan, "none")
            if chain.customers(site):
                solution.notes.append(
                    f"Its customers' plans do not allow for the time that {site.label} takes."
                )
            return solution
        if site.demand or site.initial_stock:
            return problem.answer(plan, "none")
        plans = [problem.plans[customer.id] for customer in chain.customers(site)]
        plan.costs = dict.fromkeys(COMPONENTS, 0.0)
        if all(customer.orders is not None for customer in plans):
            plan.orders = orders = expected_orders(problem, site)
            setups = site.order_cost * (orders > 0) * site.orders_per_purchase
            plan.costs["order"] = float(setups[chain.measured].sum())
            plan.costs["purchase"] = float((chain.unit_cost(site) * orders)[chain.measured].sum())
        elif np.any(site.order_cost) or np.any(site.unit_cost):
            plan.costs = None
        return problem.answer(plan, "none" if plan.costs is None else "optimal")
