"""Vendor-managed inventory: the supplier plans its customers' shipments, within their limits."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stockpact.arrays import Array, floats
from stockpact.errors import InfeasibleError
from stockpact.policies.deadlines import Deadline
from stockpact.policies.lot_sizing import dp, framing, lagrangian, methods
from stockpact.policies.lot_sizing.bounds import order_bounds
from stockpact.policies.lot_sizing.grouping import is_managed
from stockpact.policies.lot_sizing.lots import Answer, Lots
from stockpact.policies.lot_sizing.settings import Settings
from stockpact.policies.lot_sizing.stage import Stage
from stockpact.policies.planning import Plan
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site

_TIE = 1e-6
"""The weight of the retailers' costs in the supplier's objective: enough to break ties."""
_DEAREST_TIE = 100


@dataclass(frozen=True)
class Contract:
    """The supplier's problem, and the independent plan that it is measured against."""

    lots: Lots
    apart: Array | None
    """None if the supplier could not fill the retailers' own orders."""
    penalties: Array
    """The first retailer's holding and backorder costs, for the subgradient rule."""
    proven: bool
    """Whether every firm's own plan is known to be its best."""


def contract(chain: Chain, group: list[Site], joint: Lots, deadline: Deadline) -> Contract:
    """From the group's problem as a central planner sees it. The supplier's stages come last."""
    count = sum(is_managed(chain, site) for site in group)
    own = np.zeros((len(joint.stages), joint.periods))
    names = list(dict.fromkeys(site.name for site in group[:count]))
    gaps: list[float] = []

    def best(lots: Lots) -> Array:
        answer = methods.exact(lots, "auto", deadline.part(1 / (len(names) + 1 - len(gaps))))
        gaps.append(answer.gap)
        return answer.orders

    for name in names:
        places = [place for place in range(count) if group[place].name == name]
        alone = Lots(tuple(_alone(chain, group[i], joint.stages[i]) for i in places), joint.whole)
        own[places] = best(alone)
    suppliers = joint.stages[count:]
    least = _least_cost(chain, joint, count)
    managed = [
        _managed(chain, group[i], joint.stages[i], own[i], least, bool(joint.terms))
        for i in range(count)
    ]
    asked = joint
    for index, stage in enumerate(suppliers, count):
        orders = own[[customer for customer, _ in joint.customers(index)]].sum(axis=0)
        asked = asked.with_stage(
            index, demand=stage.demand + orders, committed=stage.committed + orders
        )
    apart = None
    with suppress(InfeasibleError):
        own[count:] = best(asked.only(range(count, len(own))))
        apart = own
    first = joint.stages[0]
    penalties = np.array([first.holding.mean(), first.backorder.mean()])
    lots = Lots((*managed, *suppliers), joint.whole, least_cost=least)
    return Contract(lots, apart, penalties, proven=not any(gaps))


def _alone(chain: Chain, site: Site, stage: Stage) -> Stage:
    breaks = framing.price_breaks(chain, site, chain.sources(site)[0].cost_factor)
    return replace(stage, sources=(), unit=stage.unit + chain.unit_cost(site), **breaks)


def _lot(stage: Stage) -> float:
    return float(stage.demand.mean()) or 1.0


def _least_cost(chain: Chain, joint: Lots, count: int) -> float:
    """The smallest of the supplier's own costs, for a setup or for a period's demand."""
    lot = max(_lot(stage) for stage in joint.stages)
    costs = [stage.setup * chain.vmi.dispatch_share for stage in joint.stages[:count]]
    costs += [s.by_period(s.joint) * chain.vmi.dispatch_share for s in joint.stages[:count]]
    for stage in joint.stages[count:]:
        costs += [stage.setup, lot * np.abs(stage.unit), lot * stage.holding]
        costs += [stage.by_period(stage.joint), lot * np.abs(stage.by_period(stage.waste))]
    return float(min((cost for cost in np.ravel(costs) if cost > 0), default=lot))


def _managed(
    chain: Chain, site: Site, stage: Stage, own: Array, least: float, may_overship: bool
) -> Stage:
    """A retailer as its supplier sees it: limits to keep, and costs that only break ties."""
    terms, price = chain.vmi, chain.by_period(chain.unit_cost(site))
    least_rate = least / _lot(stage)
    apart = Lots((replace(stage, sources=()),)).play(own[None])
    stock, backlog = terms.limits(site.name)
    buffer = float(framing.safety_stock(site) * max(len(own) - stage.first_arrival, 0))
    if stage.shelf_life:
        buffer = 0.0
    missed = float(apart.short.sum()) if stage.may_miss else math.inf
    # The supplier earns the price, which matters where it changes with time or a sale is given up.
    factor = chain.sources(site)[0].cost_factor
    top = max([price.max(), *(factor * step.unit_cost for step in site.price_breaks)])
    forgone = np.where(np.isfinite(stage.missing), top, math.inf)
    # Where terms can leave goods unsold, the retailer minds how many it buys.
    bought = top if may_overship else 0.0

    def dispatch(cost: Array) -> Array:
        return cost * terms.dispatch_share + _tie(cost * (1 - terms.dispatch_share), least)

    return replace(
        stage,
        setup=dispatch(stage.setup),
        joint=dispatch(stage.by_period(stage.joint)),
        unit=_tie(stage.unit + bought, least_rate) + (top - price) * (1 - _TIE),
        waste=_tie(stage.by_period(stage.waste), least_rate),
        holding=_tie(stage.holding, least_rate),
        backorder=_tie(stage.waiting, least_rate),
        shortage=_tie(stage.shortage, least_rate),
        price=0.0,
        missing=forgone + _tie(stage.missing - top + bought, least_rate) if missed else math.inf,
        stock_limit=float(apart.stock.sum()) if stock is None else stock - buffer,
        backlog_limit=float(apart.backlog.sum()) if backlog is None else backlog,
        missed_limit=missed,
        **framing.price_breaks(chain, site, -factor * (1 - _TIE)),
    )


def _tie(costs: Array | float, least: float) -> Array:
    """Capped, so that not even a huge cost of the retailer's outweighs one of the supplier's."""
    return floats(_TIE * np.clip(costs, 0, _DEAREST_TIE * least))


def obstacle(lots: Lots) -> str | None:
    """Why the Lagrangian method does not cover this problem, if so."""
    if lots.stages[0].may_miss:
        return "it does not price the sales that the retailer gives up"
    if lots.wide:
        return "the costs lie too far apart"
    return dp.obstacle(lots)


def solve(terms: Contract, settings: Settings, deadline: Deadline) -> tuple[Answer, dict[str, Any]]:
    """The supplier's plan, and what the relaxation found, if it was used."""
    lots = terms.lots
    if obstacle(lots) or settings.method == "milp":
        return _widened(lots, methods.by_milp(lots, deadline, terms.apart)), {}
    relaxation = lagrangian.Relaxation(lots)
    if settings.search == "subgradient":
        relaxation.subgradient(terms.penalties, deadline.part(0.5))
    else:
        relaxation.cutting_planes(deadline.part(0.5))
    answer = lagrangian.repair(relaxation, terms.apart, deadline)
    if answer is None:
        answer = methods.by_milp(lots, deadline)
    elif answer.gap and settings.method != "lagrangian":
        answer = methods.improved(lots, answer, deadline)
    prices = dict(zip(("stock", "backlog"), relaxation.prices.tolist(), strict=True))
    return _widened(lots, answer), {"passes": len(relaxation.passes), "multipliers": prices}


def _widened(lots: Lots, answer: Answer) -> Answer:
    """An open gap, plus the most that tie-breaking can have added to the bound."""
    if not answer.gap:
        return answer
    most = sum(
        s.holding.max() * s.stock_limit
        + (s.backorder + s.shortage).max() * s.backlog_limit
        + _TIE * s.setup.sum()
        for s in lots.stages
        if s.stock_limit < math.inf
    )
    if lots.terms:
        for stage, units in zip(lots.stages, order_bounds(lots).totals, strict=True):
            if stage.stock_limit < math.inf:
                dearest = _TIE * _DEAREST_TIE * (lots.least_cost or 0.0)
                most += dearest * (2 * (units + stage.free) / _lot(stage) + lots.periods)
    return replace(answer, gap=answer.gap + float(most))


def settle(
    chain: Chain, group: list[Site], lots: Lots, plans: list[Plan], apart: list[Plan] | None
) -> str:
    """Book the dispatches and report the terms. Returns a note on the shares that pay."""
    count = sum(is_managed(chain, site) for site in group)
    shares = None
    if apart is not None and all(plan.costs is not None for plan in plans + apart):
        managed, alone = (_by_agent(group, side) for side in (plans, apart))
        shares = shares_that_pay(managed, alone)
    for index in range(count, len(group)):
        retailers = [customer for customer, _ in lots.customers(index)]
        limits = {lots.stages[i].name: _limits(lots.stages[i]) for i in retailers}
        plans[index].extras["vmi"] = {"dispatch_share_range": shares, "limits": limits}
        _share_dispatches(chain, [plans[i] for i in retailers], plans[index])
    if shares is None:
        return "No dispatch share lets every party do as well by this plan as on its own."
    return (
        "With this plan nobody does worse than on its own if the supplier pays "
        f"{shares[0]:.1%} to {shares[1]:.1%} of the dispatch costs."
    )


def _limits(stage: Stage) -> dict[str, float]:
    limits = {"stock": float(stage.stock_limit), "backlog": float(stage.backlog_limit)}
    if stage.missed_limit < math.inf:
        limits["units_short"] = stage.missed_limit
    return limits


def _by_agent(group: list[Site], plans: list[Plan]) -> list[dict[str, float]]:
    """Each agent's costs by component, with its sales as a negative one."""
    books: dict[str, dict[str, float]] = {}
    for site, plan in zip(group, plans, strict=True):
        own = books.setdefault(site.name, {})
        for name, amount in {**(plan.costs or {}), "sales": -plan.sales}.items():
            own[name] = own.get(name, 0.0) + amount
    return list(books.values())


def _share_dispatches(chain: Chain, retailers: list[Plan], supplier: Plan) -> None:
    """Move the supplier's share of its customers' order costs to its own books."""
    share = chain.vmi.dispatch_share
    for plan in retailers:
        plan.changes["dispatch_share"] = share
        if plan.costs is not None and supplier.costs is not None:
            moved = share * plan.costs["order"]
            supplier.costs["dispatch"] = supplier.costs.get("dispatch", 0.0) + moved
            plan.costs["order"] -= moved


def shares_that_pay(
    managed: list[dict[str, float]], apart: list[dict[str, float]]
) -> list[float] | None:
    """The dispatch shares at which nobody loses by these plans; costs are before sharing."""
    gains = [sum(a.values()) - sum(m.values()) for m, a in zip(managed, apart, strict=True)]
    dispatches = [costs["order"] for costs in managed[:-1]]
    gains[-1] += sum(
        m["purchase"] - a["purchase"] for m, a in zip(managed[:-1], apart, strict=False)
    )
    low, high = 0.0, 1.0
    for gain, slope in zip(gains, [*dispatches, -sum(dispatches)], strict=True):
        if slope > 0:
            low = max(low, -gain / slope)
        elif slope < 0:
            high = min(high, -gain / slope)
        elif gain < -1e-9:
            return None
    return [low + 0.0, max(low, high) + 0.0] if low <= high + 1e-12 else None
