"""Settling every policy of a chain, customers first."""

from collections import deque
from dataclasses import dataclass, field
from typing import Any

from stockpact.policies.assumptions import no_surprises, terms_honoured
from stockpact.policies.contracts import with_contracts
from stockpact.policies.deadlines import OutOfTime
from stockpact.policies.one_firm import as_decided
from stockpact.policies.planning import Doubt, Flaw, Plan, Problem, Solution
from stockpact.policies.protocols import Optimiser, ShadowPricing
from stockpact.policies.run_in import with_run_in
from stockpact.policies.waits import with_waits_passed_on
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import SiteId

_WEAKEST_FIRST = ("none", "feasible", "evaluated", "optimal")


@dataclass
class Solved:
    """A chain that is ready to simulate, and what its formulas say."""

    chain: Chain
    plans: dict[SiteId, Plan]
    status: str
    bound: float | None = None
    notes: list[str] = field(default_factory=list)
    doubts: dict[SiteId, list[Doubt]] = field(default_factory=dict)
    """The assumptions that fail, by the site whose plan rests on them."""
    pinned: dict[SiteId, dict[str, float]] = field(default_factory=dict)
    """The parameters that did not come from each site's own formula."""
    by_simulation: bool = False
    warnings: list[str] = field(default_factory=list)
    """Of the targets and limits that no parameters could keep."""

    @property
    def flaws(self) -> set[Flaw]:
        return {doubt.flaw for doubts in self.doubts.values() for doubt in doubts}

    @property
    def remarks(self) -> list[str]:
        """The notes, then the doubts."""
        texts = (doubt.text for doubts in self.doubts.values() for doubt in doubts)
        return list(dict.fromkeys([*self.notes, *texts]))

    def is_rough_at(self, site: SiteId) -> bool:
        """Whether the site's parameters come from a formula for some other chain."""
        flaws = {doubt.flaw for doubt in self.doubts.get(site, ())}
        return self.plans[site].costs is None or Flaw.MODEL in flaws

    @property
    def vetoes(self) -> set[str]:
        """The agents that cannot accept this case, whatever they are paid."""
        return {name for (name, _), plan in self.plans.items() if not plan.acceptable}

    def adopted_by(self, chain: Chain) -> Chain:
        """`chain` with these decisions, though it may differ from the one they were made for."""
        changes = {
            site: {"policy": plan.policy, **plan.changes} for site, plan in self.plans.items()
        }
        return with_run_in(chain.changed(changes))

    def revenue(self, site_id: SiteId) -> float | None:
        """Market sales plus the purchases of customers; None if one of them has no formula."""
        chain = self.chain
        site = chain.site(*site_id)
        revenue = self.plans[site_id].sales + self.plans[site_id].contract_income
        for customer in chain.customers(site):
            costs, payments = self.plans[customer.id].costs, self.plans[customer.id].payments
            if costs is None:
                return None
            if payments is not None:
                revenue += payments[site.name]
                continue
            weights = {
                source.name: share * source.cost_factor
                for source, share in zip(chain.sources(customer), customer.split, strict=True)
            }
            revenue += costs["purchase"] * weights[site.name] / sum(weights.values())
        return revenue


def _solve(problem: Problem) -> Solution:
    policy = problem.site.policy
    if isinstance(policy, Optimiser):
        return policy.solve(problem)
    return problem.unpriced(policy)


def _add_shadow_prices(solved: Solved) -> None:
    chain = solved.chain
    for family in dict.fromkeys(type(site.policy) for site in chain.sites):
        if issubclass(family, ShadowPricing):
            for site_id, prices in family.shadow_prices(chain, solved.plans).items():
                solved.plans[site_id].extras["shadow_prices"] = prices
    if not all("shadow_prices" in plan.extras for plan in solved.plans.values()):
        solved.notes.append("Only agents that plan their orders ahead have shadow prices.")


def _withdraw_where_terms_are_ignored(problem: Problem, solution: Solution) -> dict[SiteId, Doubt]:
    """Costs that leave out a term are not this chain's, so there is nothing to show or validate."""
    doubts = {}
    for site_id, plan in solution.plans.items():
        doubt = terms_honoured(problem.chain.site(*site_id), plan.honours)
        if doubt is not None and plan.costs is not None:
            doubts[site_id] = doubt
            plan.costs, plan.assumes, solution.status = None, (), "none"
    return doubts


def _check_assumptions(solved: Solved, as_planned: Chain) -> None:
    """Nothing is optimal, or bounded, for a chain other than the one that will be simulated."""
    for site in as_planned.sites:
        assumptions = (no_surprises, *solved.plans[site.id].assumes)
        if doubts := [doubt for assumes in assumptions if (doubt := assumes(as_planned, site))]:
            solved.doubts.setdefault(site.id, []).extend(doubts)
    if solved.flaws - {Flaw.START}:
        solved.bound = None
        if solved.status == "optimal":
            solved.status = "feasible"


def solve_chain(
    actual: Chain, seed: int = 0, sensitivity: bool = False, memory: dict[type, Any] | None = None
) -> Solved:
    """Solves of one case share a `memory`, and with it the time that they may take."""
    memory = {} if memory is None else memory
    chain, doubts = with_waits_passed_on(as_decided(actual))
    solved = Solved(chain, {}, "optimal", doubts=doubts)
    bounds: list[float | None] = []
    waiting = deque(chain.sites)
    deferred: set[SiteId] = set()
    while waiting:
        site = waiting.popleft()
        if site.id in solved.plans:
            continue
        # A customer's joint plan may be made further on, at another of its sources.
        unplanned = [c for c in chain.takers(site) if c.id not in solved.plans]
        foreign = any(
            type(c.policy) is not type(site.policy) or c.id in deferred for c in unplanned
        )
        if foreign and site.id not in deferred:
            deferred.add(site.id)
            waiting.append(site)
            continue
        problem = Problem(chain, site, solved.plans, seed, memory)
        solution = _solve(problem)
        for site_id, doubt in _withdraw_where_terms_are_ignored(problem, solution).items():
            solved.doubts.setdefault(site_id, []).append(doubt)
        if solution.plans:
            solved.plans |= solution.plans
            solved.status = min(solved.status, solution.status, key=_WEAKEST_FIRST.index)
            solved.notes += [note for note in solution.notes if note not in solved.notes]
            bounds.append(solution.bound)
    if any(site.shares_money for site in actual.sites):
        # A bound on the sum of the costs knows nothing of these payments.
        solved.plans = with_contracts(actual, solved.plans)
    elif None not in bounds:
        solved.bound = sum(filter(None, bounds), 0.0)
    if sensitivity:
        try:
            _add_shadow_prices(solved)
        except OutOfTime:
            solved.notes.append("There are no shadow prices: they need a longer time_limit.")
    solved.chain = solved.adopted_by(actual)
    _check_assumptions(solved, solved.chain if chain is actual else solved.adopted_by(chain))
    return solved
