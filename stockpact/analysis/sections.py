"""The parts of a study's results: what is planned, what is simulated, and the comparisons."""

from dataclasses import fields, replace
from typing import NamedTuple

from stockpact.analysis.montecarlo.batches import Outcome, mean_difference, mean_gain
from stockpact.analysis.montecarlo.estimates import quantiles_of, worst_mean
from stockpact.analysis.records.analytic import Analytic, AnalyticAgent, AnalyticProduct
from stockpact.analysis.records.cases import Comparison
from stockpact.analysis.records.estimate import NOTHING, Estimate
from stockpact.analysis.records.simulated import Band, Books, Simulated, SimulatedAgent, Supply
from stockpact.policies.protocols import Joint
from stockpact.policies.solving import Solved
from stockpact.sim.chain.site import Site

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
WORST = 0.05
"""The share of replications that `worst_cost` and `worst_profit` average."""

_STANDARD = {field.name for field in fields(SimulatedAgent)}


def _rate(total: float | None, horizon: float) -> float | None:
    return None if total is None else total / horizon


def _sum(values: list[float | None]) -> float | None:
    return None if None in values else sum(filter(None, values), 0.0)


def analytic(solved: Solved) -> Analytic:
    chain = solved.chain
    agents = {name: _analytic_agent(solved, sites) for name, sites in chain.agents.items()}
    cost = _sum([agent.cost for agent in agents.values()])
    profit = _sum([agent.profit for agent in agents.values()])
    net_cost = None
    if profit is not None:
        net_cost = sum(plan.sales for plan in solved.plans.values()) - profit
    return Analytic(
        status=solved.status,
        found_by="simulation" if solved.by_simulation else "formula",
        formula_holds=profit is not None and not solved.flaws,
        net_cost=net_cost,
        net_cost_rate=_rate(net_cost, chain.horizon),
        bound=solved.bound,
        cost=cost,
        profit=profit,
        cost_rate=_rate(cost, chain.horizon),
        profit_rate=_rate(profit, chain.horizon),
        agents=agents,
        notes=solved.remarks,
    )


def _analytic_agent(solved: Solved, sites: list[Site]) -> AnalyticAgent:
    agent = _planned(solved, sites)
    products = {}
    for site in sites:
        if site.product:
            products[site.product] = _analytic_product(solved, site, sites[0])
    return replace(agent, products=products or None)


def _analytic_product(solved: Solved, site: Site, first: Site) -> AnalyticProduct:
    """What is decided for all products together is reported once, for the agent."""
    own, joint = _planned(solved, [site]), isinstance(first.policy, Joint)
    shared = solved.plans[first.id].extras if joint else {}
    return AnalyticProduct(
        cost=own.cost,
        profit=own.profit,
        cost_rate=own.cost_rate,
        profit_rate=own.profit_rate,
        revenue=own.revenue,
        components=own.components,
        decisions=None if joint else own.decisions,
        extras={key: value for key, value in own.extras.items() if key not in shared},
    )


def _planned(solved: Solved, sites: list[Site]) -> AnalyticAgent:
    """Some sites of one agent, taken together."""
    plans = [solved.plans[site.id] for site in sites]
    components: dict[str, float] = {}
    cost = revenue = profit = None
    if all(plan.costs is not None for plan in plans):
        for plan in plans:
            for name, amount in (plan.costs or {}).items():
                components[name] = components.get(name, 0.0) + amount
        cost = sum(components.values())
        revenue = _sum([solved.revenue(site.id) for site in sites])
        if revenue is not None:
            profit = revenue - cost
    if len(sites) == 1 or isinstance(sites[0].policy, Joint):
        decisions, extras = plans[0].decisions, plans[0].extras
    else:
        by_product = zip(sites, plans, strict=True)
        decisions = {site.product: plan.decisions for site, plan in by_product if plan.decisions}
        extras = {}
    return AnalyticAgent(
        cost=cost,
        profit=profit,
        cost_rate=_rate(cost, solved.chain.horizon),
        profit_rate=_rate(profit, solved.chain.horizon),
        revenue=revenue,
        components=components,
        decisions=decisions,
        extras=extras,
    )


def infeasible(message: str) -> Analytic:
    return Analytic(
        status="infeasible",
        formula_holds=False,
        bound=None,
        cost=None,
        profit=None,
        cost_rate=None,
        profit_rate=None,
        agents={},
        notes=[message],
    )


def simulated(
    outcome: Outcome, horizon: float, margins: dict[str, dict[str, Estimate]]
) -> Simulated:
    """`margins` has, by agent, its profit against its policy's yardsticks."""
    cost, profit = outcome.total("cost"), outcome.total("profit")
    net_cost = outcome.total("net_cost")
    agents = {
        name: _simulated_agent(outcome, horizon, name, margins.get(name, {}))
        for name in outcome.agents
    }
    # A lone agent's are the chain's.
    tails = agents[outcome.agents[0]] if len(agents) == 1 else _tails(outcome, None)
    return Simulated(
        net_cost=net_cost,
        net_cost_rate=net_cost.scaled(1 / horizon),
        worst_net_cost=worst_mean(outcome.values("net_cost"), WORST, outcome.exact),
        cost=cost,
        profit=profit,
        cost_rate=cost.scaled(1 / horizon),
        profit_rate=profit.scaled(1 / horizon),
        cost_quantiles=tails.cost_quantiles,
        worst_cost=tails.worst_cost,
        worst_profit=tails.worst_profit,
        agents=agents,
    )


def _simulated_agent(
    outcome: Outcome, horizon: float, agent: str, margins: dict[str, Estimate]
) -> SimulatedAgent:
    products = {
        name: _books(outcome, horizon, agent, "products", name)
        for name in outcome.names_under(agent, "products")
    }
    sources = {
        name: Supply(units=outcome.figure(agent, "sources", name, "units"))
        for name in outcome.names_under(agent, "sources")
    }
    bookings = {
        name: _bands(outcome, agent, "bookings", name)
        for name in outcome.names_under(agent, "bookings")
    }
    return SimulatedAgent(
        **vars(_books(outcome, horizon, agent)),
        products=products or None,
        sources=sources or None,
        bookings=bookings or None,
        **_tails(outcome, agent)._asdict(),
        margins=margins,
    )


def _books(outcome: Outcome, horizon: float, *path: str) -> Books:
    def figure(*steps: str) -> Estimate:
        return outcome.figure(*path, *steps)

    cost, profit = figure("cost"), figure("profit")
    components = outcome.names_under(*path, "components")
    names = outcome.names_under(*path)
    others = [name for name in names if name not in _STANDARD]
    return Books(
        cost=cost,
        cost_rate=cost.scaled(1 / horizon),
        profit=profit,
        profit_rate=profit.scaled(1 / horizon),
        revenue=figure("revenue"),
        components={name: figure("components", name) for name in components},
        counters={name: figure(name) for name in others if not name.startswith("mean_")},
        order_count=figure("order_count"),
        demand=figure("demand"),
        units_short=figure("units_short"),
        units_wasted=figure("units_wasted") if "units_wasted" in names else NOTHING,
        mean_stock=figure("mean_stock"),
        mean_backlog=figure("mean_backlog"),
        means={name: figure(name) for name in others if name.startswith("mean_")},
        fill_rate=outcome.estimate(*path, "fill_rate"),
        service_level=outcome.estimate(*path, "service_level"),
        in_stock_rate=figure("in_stock_rate"),
        bullwhip=outcome.estimate(*path, "bullwhip"),
    )


def _bands(outcome: Outcome, *path: str) -> list[Band]:
    return [
        Band(
            period=period,
            lower=outcome.figure(*path, period, "lower"),
            upper=outcome.figure(*path, period, "upper"),
            ordered=outcome.figure(*path, period, "ordered"),
        )
        for period in map(int, outcome.names_under(*path))
    ]


class _Tails(NamedTuple):
    cost_quantiles: dict[str, Estimate]
    worst_cost: Estimate
    worst_profit: Estimate


def _tails(outcome: Outcome, agent: str | None) -> _Tails:
    costs, losses = outcome.values("cost", agent), -outcome.values("profit", agent)
    return _Tails(
        quantiles_of(costs, QUANTILES, outcome.exact),
        worst_mean(costs, WORST, outcome.exact),
        worst_mean(losses, WORST, outcome.exact).negated(),
    )


def comparisons(outcomes: dict[str, Outcome], compared: dict[str, Outcome]) -> list[Comparison]:
    """Each later case minus the first, for the chain and for each agent that both have.

    The gain comes from `compared`, in which the cases start alike.
    """
    (against, first), *later = outcomes.items()
    return [
        Comparison(
            case=case,
            against=against,
            agent=agent,
            cost=mean_difference("cost", agent, outcome, first),
            profit=mean_difference("profit", agent, outcome, first),
            net_cost=None if agent else mean_difference("net_cost", None, outcome, first),
            gain=mean_gain(agent, compared[case], compared[against]),
        )
        for case, outcome in later
        for agent in (None, *(name for name in outcome.agents if name in first.agents))
    ]
