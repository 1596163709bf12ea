"""The lot-sizing policy: plan every order ahead, then follow the plan or make it again."""

from typing import Any, ClassVar

import numpy as np

from stockpact.arrays import Array, positive
from stockpact.errors import InputError
from stockpact.policies import rehearsal
from stockpact.policies.assumptions import ample_source, forecast_comes_true
from stockpact.policies.lot_sizing import dp, framing, methods, rolling, shadow, vmi
from stockpact.policies.lot_sizing.framing import Planned
from stockpact.policies.lot_sizing.settings import Settings, shared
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
from stockpact.sim.periods.points import KeepsLimits, PeriodicPoint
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

    def follow(self, planned: Planned, stage: int, orders: Array) -> None:
        """Take one stage's part in a plan."""
        self._planned, self._stage, self._orders = planned, stage, orders

    def join(self, network: PeriodicNetwork, point: PeriodicPoint) -> None:
        planned, memory = self._planned, network.shared
        if planned.settings.replan == "rolling":
            key = "roller", planned.sites[-1].id
            if key not in memory:
                memory[key] = rolling.Roller(network, planned.sites, planned.bare, planned.settings)
            self._roller = memory[key]
            memory["expected", point.site.id] = self._orders

    def order(self, state: State) -> Array | float:
        if self._roller is not None:
            return self._roller.orders(self._stage, int(state.time))
        return float(self._orders[int(state.time)])

    def check(self, chain: Chain, site: Site) -> None:
        if chain.periods > LONGEST:
            raise InputError(
                f"lot_sizing plans at most {LONGEST:,} periods. Shorten it.", "horizon"
            )
        if self.safety_stock > np.min(site.max_stock):
            raise InputError("is above max_stock. Lower it.", f"{site.key}.policy.safety_stock")
        framing.check_management(chain, site)
        sources = [source.policy for source in chain.sources(site)]
        if (
            chain.control != "independent"
            and not chain.customers(site)
            and any(isinstance(policy, LotSizing) for policy in sources)
        ):
            return  # its source checks the joint plan
        group = framing.planned_together(chain, site)
        settings, key = shared(group), f"{site.key}.policy"
        lots = framing.frame(
            chain, group, [np.zeros(chain.periods)] * len(group), settings.whole_units
        )
        lead = lots.longest_lead
        if settings.replan == "rolling" and (settings.window or LONGEST) <= lead:
            raise InputError(f"must exceed the lead time, {lead} periods in all", f"{key}.window")
        obstacle = (
            "it cannot keep max_order or max_stock" if lots.capacitated else dp.obstacle(lots)
        )
        if settings.method == "dp" and obstacle:
            raise InputError(f'"dp" does not apply: {obstacle}. Use "auto".', f"{key}.method")

    def idle_keys(self, chain: Chain, site: Site) -> dict[str, str]:
        if not self.model_fields_set & {"window", "search", "method"}:
            return {}
        group = framing.planned_together(chain, site)
        settings, idle = shared(group), {}
        managed = chain.control == "vmi" and len(group) > 1
        if settings.replan != "rolling":
            idle["policy.window"] = 'replan = "rolling"'
        if not managed or settings.method == "milp":
            idle["policy.search"] = 'a Lagrangian: control = "vmi", and any method but "milp"'
        if not managed and self.method == "lagrangian":
            idle["policy.method"] = 'control = "vmi", between a customer and its source'
        return idle

    def solve(self, problem: Problem) -> Solution:
        chain = problem.chain
        group = framing.planned_together(chain, problem.site)
        if problem.site is not group[-1]:
            return problem.leave_to_source()
        settings = shared(group)
        committed = [rehearsal.expected_orders(problem, site) for site in group]
        bare = framing.frame(chain, group, committed, settings.whole_units)
        buffers = [framing.safety_stock(site) for site in group]
        lots, contract, found = framing.buffered(bare, buffers), None, dict[str, Any]()
        if chain.control == "vmi" and len(group) > 1:
            contract = vmi.contract(chain, group, lots, settings.time_limit)
            answer, found = vmi.solve(contract, settings, f"{problem.site.key}.policy.method")
            lots = contract.lots
            bare = framing.buffered(lots, [-buffer for buffer in buffers])
        else:
            answer = methods.exact(lots, settings.method, settings.time_limit)
        planned = Planned(group, settings, lots, bare, answer.orders)
        plans, gap = _plans(chain, planned, answer.orders), answer.gap
        if settings.replan == "rolling":
            orders = rehearsal.planned_orders(problem, group, [plan.policy for plan in plans])
            plans = _plans(chain, planned, orders)
            loss = lots.objective(orders) - lots.objective(answer.orders)
            gap += loss if loss > 1e-7 * abs(lots.objective(orders)) else 0.0
        plans[-1].extras["solver"] = {"method": answer.method, "gap": gap, **found}
        solution = Solution({s.id: plan for s, plan in zip(group, plans, strict=True)}, "none")
        if any(site.shortage != "backorder" and np.any(site.shortage_cost) for site in group):
            solution.notes.append(
                "This is the best of the plans that meet the whole forecast from stock. "
                "Lot sizing does not weigh leaving some of it unmet."
            )
        if contract:
            plans[-1].extras["vmi"] = terms = _vmi_terms(chain, planned, contract, plans)
            solution.notes.append(_share_note(terms["dispatch_share_range"]))
            vmi.share_dispatches(chain, plans)
        if all(plan.costs is not None for plan in plans):
            deciders = plans[-1:] if contract else plans
            solution.status = "feasible" if gap else "optimal"
            solution.bound = sum(sum((plan.costs or {}).values()) for plan in deciders) - gap
        return solution

    @classmethod
    def shadow_prices(
        cls, chain: Chain, plans: dict[SiteId, Plan]
    ) -> dict[SiteId, list[float | None]]:
        ours = [plan.policy for plan in plans.values() if isinstance(plan.policy, LotSizing)]
        return shadow.shadow_prices(chain, list({id(p.planned): p.planned for p in ours}.values()))

    def tunable(self) -> list[str]:
        return ["safety_stock"]

    def default_replications(self, chain: Chain) -> int:
        settings, lots = self._planned.settings, self._planned.bare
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
        lots = self._planned.bare
        return lots.capacitated or not rolling.is_compiled(lots, self._planned.settings)


def _plans(chain: Chain, planned: Planned, orders: Array) -> list[Plan]:
    lots = planned.bare
    plans, nets = [], lots.net_stock(orders)
    short = any(
        n.min() < -1e-6 and not s.may_backlog for s, n in zip(lots.stages, nets, strict=True)
    )
    for index, (site, net) in enumerate(zip(planned.sites, nets, strict=True)):
        assert isinstance(site.policy, LotSizing)
        policy = site.policy.model_copy()
        policy.follow(planned, index, orders[index])
        decisions = {
            "orders": orders[index].tolist(),
            "stock": (positive(net) + 0.0).tolist(),
            "backlog": (positive(-net) + 0.0).tolist(),
        }
        costs, sales = framing.priced(chain, site, lots.stages[index], orders[index], net)
        plans.append(Plan(policy, decisions, None if short else costs, sales, orders=orders[index]))
        plans[-1].assumes = (forecast_comes_true, ample_source)
    return plans


def _vmi_terms(
    chain: Chain, planned: Planned, contract: vmi.Contract, plans: list[Plan]
) -> dict[str, Any]:
    shares = None
    if contract.apart is not None and plans[-1].costs is not None:
        apart = [plan.costs or {} for plan in _plans(chain, planned, contract.apart)]
        shares = vmi.shares_that_pay([plan.costs or {} for plan in plans], apart)
    limits = {
        stage.name: {"stock": float(stage.stock_limit), "backlog": float(stage.backlog_limit)}
        for stage in contract.lots.stages[:-1]
    }
    return {"dispatch_share_range": shares, "limits": limits}


def _share_note(shares: list[float] | None) -> str:
    if shares is None:
        return "No dispatch share lets every party do as well by this plan as on its own."
    return (
        "With this plan nobody does worse than on its own if the supplier pays "
        f"{shares[0]:.1%} to {shares[1]:.1%} of the dispatch costs."
    )
