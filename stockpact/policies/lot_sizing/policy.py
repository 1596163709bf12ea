"""The lot-sizing policy: plan every order ahead, then follow the plan."""

from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from stockpact.errors import InputError
from stockpact.policies.lot_sizing import diagnosis, framing, shadow
from stockpact.policies.lot_sizing.milp import Program
from stockpact.policies.rehearsal import expected_orders
from stockpact.sim.arrays import Array
from stockpact.sim.chain import Chain, Site
from stockpact.sim.planning import Plan, Problem, SiteId, Solution
from stockpact.sim.policy import Policy
from stockpact.sim.spec import Positive
from stockpact.sim.state import State

LONGEST = 5_000


class LotSizing(Policy):
    """Orders planned against the forecast, trading setups against stock."""

    plans_within_limits: ClassVar[bool] = True

    method: Literal["auto", "milp"] = Field("auto", description="How to solve.")
    time_limit: Positive = Field(60, description="Seconds that one MILP may take.")

    _planned: shadow.Planned
    _orders: Array

    def order(self, state: State) -> float:
        return float(self._orders[int(state.time)])

    def check(self, chain: Chain, site: Site) -> None:
        if chain.periods > LONGEST:
            raise InputError(
                f"lot_sizing plans at most {LONGEST:,} periods. Shorten it.", "horizon"
            )

    def solve(self, problem: Problem) -> Solution:
        chain = problem.chain
        group = framing.planned_together(chain, problem.site)
        if problem.site is not group[-1]:
            return problem.leave_to_source()
        lots = framing.frame(chain, group, [expected_orders(problem, site) for site in group])
        answer = Program(lots).solve(self.time_limit)
        if answer is None:
            raise diagnosis.explain(lots)
        solution = Solution({}, "feasible" if answer.gap else "optimal", -answer.gap)
        planned = shadow.Planned(group, lots, answer.orders)
        rows = zip(group, lots.stages, answer.orders, lots.net_stock(answer.orders), strict=True)
        for site, stage, orders, net in rows:
            policy = self.model_copy()
            policy._planned, policy._orders = planned, orders
            decisions = {
                "orders": orders.tolist(),
                "stock": np.maximum(net, 0).tolist(),
                "backlog": (np.maximum(-net, 0) + 0.0).tolist(),
            }
            costs, sales = framing.priced(chain, site, stage, orders, net)
            solution.plans[site.id] = Plan(policy, decisions, costs, sales, orders)
            solution.bound = (solution.bound or 0.0) + sum(costs.values())
        return solution

    @classmethod
    def shadow_prices(
        cls, chain: Chain, plans: dict[SiteId, Plan]
    ) -> dict[SiteId, list[float | None]]:
        ours = [plan.policy for plan in plans.values() if isinstance(plan.policy, LotSizing)]
        return shadow.shadow_prices(
            chain, list({id(p._planned): p._planned for p in ours}.values())
        )
