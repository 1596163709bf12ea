"""The `analytic`, `simulated` and `comparisons` parts of a results document."""

from typing import Any

from stockpact.analysis.montecarlo.batches import Outcome, difference
from stockpact.analysis.montecarlo.estimates import mean_of, quantiles_of, scaled, worst_mean
from stockpact.policies.solving import Solved
from stockpact.sim.chain.chain import Site

Document = dict[str, Any]

FORMAT = 1
"""The version of the results document."""
QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
WORST = 0.05
"""The share of replications that `worst_cost` and `worst_profit` average."""


def _totals(cost: float | None, profit: float | None, horizon: float) -> Document:
    return {
        "cost": cost,
        "profit": profit,
        "cost_rate": None if cost is None else cost / horizon,
        "profit_rate": None if profit is None else profit / horizon,
    }


def _sum(values: list[float | None]) -> float | None:
    return None if None in values else sum(filter(None, values), 0.0)


def analytic(solved: Solved) -> Document:
    chain = solved.chain
    agents = {name: _analytic_agent(solved, sites) for name, sites in chain.agents.items()}
    cost, profit = (_sum([agent[key] for agent in agents.values()]) for key in ("cost", "profit"))
    return {
        "status": solved.status,
        "bound": solved.bound,
        **_totals(cost, profit, chain.horizon),
        "agents": agents,
        "notes": solved.notes,
    }


def _analytic_agent(solved: Solved, sites: list[Site]) -> Document:
    agent = _analytic_part(solved, sites)
    if any(site.product for site in sites):
        agent["products"] = {
            site.product: _analytic_part(solved, [site]) for site in sites if site.product
        }
        if sites[0].policy.joint:
            for product in agent["products"].values():
                for key in ("decisions", *solved.plans[sites[0].id].extras):
                    product.pop(key, None)
    return agent


def _analytic_part(solved: Solved, sites: list[Site]) -> Document:
    plans = [solved.plans[site.id] for site in sites]
    components: dict[str, float] = {}
    for plan in plans:
        for name, amount in (plan.costs or {}).items():
            components[name] = components.get(name, 0.0) + amount
    cost = None if any(plan.costs is None for plan in plans) else sum(components.values())
    revenue = None if cost is None else _sum([solved.revenue(site.id) for site in sites])
    profit = None if cost is None or revenue is None else revenue - cost
    decided = {"decisions": plans[0].decisions, **plans[0].extras}
    if len(sites) > 1 and not sites[0].policy.joint:
        by_product = zip(sites, plans, strict=True)
        decided = {
            "decisions": {s.product: plan.decisions for s, plan in by_product if plan.decisions}
        }
    return {
        **_totals(cost, profit, solved.chain.horizon),
        "revenue": revenue,
        "components": {} if cost is None else components,
        **decided,
    }


def infeasible(message: str) -> Document:
    return {
        "status": "infeasible",
        "bound": None,
        **_totals(None, None, 1),
        "agents": {},
        "notes": [message],
    }


def _risks(outcome: Outcome, agent: str | None) -> Document:
    costs, losses = outcome.values("cost", agent), -outcome.values("profit", agent)
    tail = scaled(worst_mean(losses, WORST, outcome.exact), -1)
    return {
        "cost_quantiles": quantiles_of(costs, QUANTILES, outcome.exact),
        "worst_cost": worst_mean(costs, WORST, outcome.exact),
        "worst_profit": tail
        | {"se": tail["se"] and -tail["se"], "low": tail["high"], "high": tail["low"]},
    }


def _listed(node: Any) -> Any:
    """Turn each table that is keyed by period into a list."""
    if not isinstance(node, dict) or ("se" in node and not isinstance(node["se"], dict)):
        return node
    if isinstance(next(iter(node), None), int):
        return [{"period": period, **entry} for period, entry in node.items()]
    return {key: _listed(value) for key, value in node.items()}


def simulated(outcome: Outcome, horizon: float) -> Document:
    agents: Document = {}
    for name, *path in outcome.paths:
        node = agents.setdefault(name, {})
        for step in path[:-1]:
            node = node.setdefault(step, {})
        node[path[-1]] = estimate = outcome.estimate(name, *path)
        if path[-1] in ("cost", "profit") and estimate:
            node[f"{path[-1]}_rate"] = scaled(estimate, 1 / horizon)
    agents = _listed(agents)
    for name in outcome.agents:
        agents[name] |= _risks(outcome, name)
    cost, profit = (mean_of(outcome.values(key), outcome.exact) for key in ("cost", "profit"))
    return {
        "cost": cost,
        "profit": profit,
        "cost_rate": scaled(cost, 1 / horizon),
        "profit_rate": scaled(profit, 1 / horizon),
        **_risks(outcome, None),
        "agents": agents,
    }


def comparisons(outcomes: dict[str, Outcome]) -> list[Document]:
    """Each later case minus the first, for the chain and for each agent that both have."""
    if not outcomes:
        return []
    (against, first), *later = outcomes.items()
    return [
        {
            "case": case,
            "against": against,
            "agent": agent,
            **{
                key: mean_of(difference(key, agent, outcome, first), outcome.exact and first.exact)
                for key in ("cost", "profit")
            },
        }
        for case, outcome in later
        for agent in (None, *(name for name in outcome.agents if name in first.agents))
    ]
