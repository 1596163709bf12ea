"""All the lot sizing of one case: one allowance of time, and no plan made twice."""

import math
from collections.abc import Hashable, Iterable

from stockpact.policies.deadlines import Allowance
from stockpact.policies.lot_sizing import deciding, grouping
from stockpact.policies.lot_sizing.settings import Settings
from stockpact.policies.planning import Problem, Solution
from stockpact.policies.rehearsal import expected_orders
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site

_DEFAULT = float(Settings().time_limit)


def time_limit(sites: Iterable[Site], default: float = _DEFAULT) -> float:
    """The longest that any of them asks for."""
    policies: list[object] = [site.policy for site in sites]
    ours = [policy for policy in policies if isinstance(policy, Settings)]
    given = [policy.time_limit for policy in ours if "time_limit" in policy.model_fields_set]
    return max(given, default=default)


class Sitting:
    def __init__(self, chain: Chain) -> None:
        self._allowance = Allowance(time_limit(chain.sites))
        self._made: dict[Hashable, Solution] = {}

    def plan(self, problem: Problem, group: list[Site], policies: deciding.Policies) -> Solution:
        """Each planner has an even share of the time that those before it have left."""
        committed = [expected_orders(problem, site) for site in group]
        # A search by simulation solves the case again after each turn.
        key = *(site.id for site in group), *(orders.tobytes() for orders in committed)
        if key not in self._made:
            waiting = [site for site in problem.chain.sites if site.id not in problem.plans]
            planners = sum(map(grouping.plans_lots, waiting))
            share = sum(map(grouping.plans_lots, group)) / planners
            what = f"Planning for {group[-1].label}"
            with self._allowance.spending(share, time_limit(group, math.inf), what) as deadline:
                self._made[key] = deciding.decide(problem, group, committed, policies, deadline)
        return self._made[key]
