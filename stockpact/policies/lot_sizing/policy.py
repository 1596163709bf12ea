"""The lot-sizing policy: plan every order ahead, then follow the plan or make it again."""

from typing import ClassVar

import numpy as np

from stockpact.arrays import Array
from stockpact.errors import InputError
from stockpact.policies.deadlines import Deadline
from stockpact.policies.lot_sizing import dp, framing, grouping, rolling, shadow
from stockpact.policies.lot_sizing.framing import Planned
from stockpact.policies.lot_sizing.settings import Settings, conflict, shared
from stockpact.policies.lot_sizing.sitting import Sitting, time_limit
from stockpact.policies.planning import Plan, Problem, Solution
from stockpact.policies.protocols import (
    USUAL_BATCH,
    USUAL_REPLICATIONS,
    Checked,
    Costly,
    Heeding,
    Idling,
    Optimiser,
    PlansAhead,
    ShadowPricing,
    Tunable,
)
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site, SiteId
from stockpact.sim.periods.network import Coordinated, PeriodicNetwork
from stockpact.sim.periods.points import PeriodicPoint
from stockpact.sim.periods.purchasing import KeepsLimits
from stockpact.sim.policy import Policy
from stockpact.sim.state import State

LONGEST = 5_000


class LotSizing(
    Settings,
    Policy,
    Checked,
    Optimiser,
    ShadowPricing,
    Tunable,
    Costly,
    Coordinated,
    KeepsLimits,
    PlansAhead,
    Heeding,
    Idling,
):
    """Orders planned against the forecast, trading setups against stock and backlog."""

    heeded: ClassVar[frozenset[str]] = frozenset({"vmi", "control"})

    _planned: Planned
    _stage: int
    _orders: Array
    _roller: rolling.Roller | None = None

    @property
    def planned(self) -> Planned:
        return self._planned

    def follow(self, planned: Planned, stage: int) -> None:
        """Take one stage's part in a plan."""
        orders = planned.orders if planned.track is None else planned.track
        self._planned, self._stage, self._orders = planned, stage, orders

    def join(self, network: PeriodicNetwork, point: PeriodicPoint) -> None:
        planned, memory = self._planned, network.shared
        if planned.settings.replan == "rolling":
            key = "roller", planned.sites[-1].id
            if key not in memory:
                memory[key] = rolling.Roller(network, planned)
            self._roller = memory[key]

    def order(self, state: State) -> Array | float:
        period, lots = int(state.time), self._planned.lots
        routes = lots.routes(self._stage)
        if not routes:
            return self._order(self._stage, period)
        sources = self._planned.sites[self._stage].sources
        rows = np.zeros((len(sources), len(state.position)))
        for route in routes:
            rows[sources.index(lots.stages[route].seller)] = self._order(route, period)
        return rows

    def _order(self, stage: int, period: int) -> Array | float:
        if self._roller is not None:
            return self._roller.orders(stage, period)
        return float(self._orders[stage, period])

    def check(self, chain: Chain, site: Site) -> None:
        if chain.periods > LONGEST:
            raise InputError(
                f"lot_sizing plans at most {LONGEST:,} periods. Shorten it.", "horizon"
            )
        if self.safety_stock > np.min(site.max_stock):
            raise InputError("is above max_stock. Lower it.", f"{site.key}.policy.safety_stock")
        if self.safety_stock and site.shelf_life == 1:
            raise InputError(
                "cannot be kept with a shelf_life of 1, under which nothing lasts. Remove one.",
                f"{site.key}.policy.safety_stock",
            )
        grouping.check_management(chain, site)
        sources = [source.policy for source in chain.sources(site)]
        if (
            chain.control != "independent"
            and not chain.takers(site)
            and any(isinstance(policy, LotSizing) for policy in sources)
        ):
            return  # its source checks the joint plan
        group, key = grouping.trading_together(chain, site), f"{site.key}.policy"
        if site is not group[-1] and site.name == group[-1].name and not site.sources:
            return  # so does its agent's last product
        if error := conflict(group):
            raise error
        settings = shared(group)
        lots = framing.frame(
            chain, group, [np.zeros(chain.periods)] * len(group), settings.whole_units
        )
        lead = lots.longest_lead
        if settings.replan == "rolling" and (settings.window or LONGEST) <= lead:
            waits = " and the wait for an order day" if "order_calendar" in lots.terms else ""
            message = f"must exceed the lead time{waits}, {lead} periods in all"
            raise InputError(message, f"{key}.window")
        if settings.method == "dp":
            limited = "it cannot keep max_order or max_stock" if lots.capacitated else None
            if obstacle := limited or dp.obstacle(lots.in_full()):
                raise InputError(f'"dp" does not apply: {obstacle}. Use "auto".', f"{key}.method")

    def idle_keys(self, chain: Chain, site: Site) -> dict[str, str]:
        if not self.model_fields_set & {"window", "search", "method"}:
            return {}
        group = grouping.planned_together(chain, site)
        settings, idle = shared(group), {}
        managed = grouping.is_managed(chain, group[0])
        if settings.replan != "rolling":
            idle["policy.window"] = 'replan = "rolling"'
        if not managed or settings.method == "milp":
            idle["policy.search"] = 'a Lagrangian: control = "vmi", and any method but "milp"'
        if not managed and self.method == "lagrangian":
            idle["policy.method"] = 'control = "vmi", between a customer and its source'
        return idle

    def solve(self, problem: Problem) -> Solution:
        group = grouping.planned_together(problem.chain, problem.site)
        if not any(map(grouping.plans_lots, group)):
            # A source that makes to order has asked, but it has no part in the plan.
            return problem.answer(Plan(problem.site.policy, {}), "none")
        takers = [taker for site in group for taker in problem.chain.takers(site)]
        waiting = any(other not in group and other.id not in problem.plans for other in takers)
        if waiting and problem.site is not group[-1]:
            return problem.leave_to_source()
        if Sitting not in problem.memory:
            problem.memory[Sitting] = Sitting(problem.chain)
        sitting: Sitting = problem.memory[Sitting]
        return sitting.plan(problem, group, _policies)

    @classmethod
    def shadow_prices(
        cls, chain: Chain, plans: dict[SiteId, Plan]
    ) -> dict[SiteId, list[float | None]]:
        ours = [plan.policy for plan in plans.values() if isinstance(plan.policy, LotSizing)]
        groups = list({id(policy.planned): policy.planned for policy in ours}.values())
        return shadow.shadow_prices(chain, groups, Deadline(time_limit(chain.sites)))

    def tunable(self) -> list[str]:
        return ["safety_stock"]

    def default_replications(self, chain: Chain) -> int:
        settings, lots = self._planned.settings, rolling.replanned(self._planned).lots
        if settings.replan == "never":
            return USUAL_REPLICATIONS
        if self._needs_milp():
            return int(np.clip(500 // chain.periods, 10, 100))
        window = min(settings.window or LONGEST, chain.periods)
        steps = chain.periods * window ** (len(lots.stages) + 1)
        passes = 10 if chain.control == "vmi" else 1
        return int(np.clip(round(5e9 / steps / passes, -1), 10, USUAL_REPLICATIONS))

    def batch_size(self, chain: Chain) -> int:
        if self._planned.settings.replan == "never":
            return USUAL_BATCH
        return 10 if self._needs_milp() else 256

    def _needs_milp(self) -> bool:
        lots = rolling.replanned(self._planned).lots
        return lots.capacitated or not rolling.is_compiled(lots, self._planned.settings)


def _policies(planned: Planned) -> list[Policy]:
    """Each site's policy, with its part in the plan."""
    policies = []
    for stage, site in enumerate(planned.sites):
        policy = site.policy.model_copy()
        if isinstance(policy, LotSizing):
            policy.follow(planned, stage)
        policies.append(policy)
    return policies
