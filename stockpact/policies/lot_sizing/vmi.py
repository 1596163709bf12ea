"""Vendor-managed inventory: the supplier plans its customers' shipments, within their limits."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stockpact.arrays import Array, varies
from stockpact.errors import InfeasibleError, InputError
from stockpact.policies.lot_sizing import dp, framing, lagrangian, methods
from stockpact.policies.lot_sizing.lots import Answer, Lots
from stockpact.policies.lot_sizing.settings import Settings
from stockpact.policies.planning import Plan
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site

_TIE = 1e-6
"""The weight of the retailers' costs in the supplier's objective: enough to break ties."""


@dataclass(frozen=True)
class Contract:
    """The supplier's problem, and the independent plan that it is measured against."""

    lots: Lots
    apart: Array | None
    """None if the supplier could not fill the retailers' own orders."""
    penalties: Array
    """The first retailer's holding and backorder costs, for the subgradient rule."""


def contract(chain: Chain, group: list[Site], joint: Lots, time_limit: float) -> Contract:
    """From the group's problem as a central planner sees it. The supplier is its last stage."""
    terms, stages, own_orders = chain.vmi, [], []
    for site, stage in zip(group[:-1], joint.stages, strict=False):
        price = chain.by_period(chain.unit_cost(site))
        alone = Lots((replace(stage, sources=(), unit=stage.unit + price),), joint.whole)
        own_orders.append(orders := methods.exact(alone, "auto", time_limit).orders[0])
        net = alone.net_stock(orders[None])[0]
        stock, backlog = terms.limits(site.name)
        buffer = float(framing.safety_stock(site) * max(joint.periods - stage.lead, 0))
        stages.append(
            replace(
                stage,
                setup=stage.setup * (terms.dispatch_share + _TIE * (1 - terms.dispatch_share)),
                # The supplier earns the price, which matters only where it changes with time.
                unit=_TIE * stage.unit
                + (price.max() - price) * (1 - _TIE) * varies(site.unit_cost),
                holding=_TIE * stage.holding,
                backorder=_TIE * stage.backorder,
                shortage=_TIE * stage.shortage,
                stock_limit=np.maximum(net, 0).sum() if stock is None else stock - buffer,
                backlog_limit=np.maximum(-net, 0).sum() if backlog is None else backlog,
            )
        )
    supplier, first, apart = joint.stages[-1], joint.stages[0], None
    with suppress(InfeasibleError):
        asked = replace(supplier, demand=supplier.demand + np.sum(own_orders, axis=0))
        made = methods.exact(Lots((asked,), joint.whole), "auto", time_limit).orders
        apart = np.vstack([*own_orders, made])
    penalties = np.array([first.holding.mean(), first.backorder.mean()])
    return Contract(Lots((*stages, supplier), joint.whole), apart, penalties)


def solve(terms: Contract, settings: Settings, key: str) -> tuple[Answer, dict[str, Any]]:
    """The supplier's plan, and what the relaxation found, if it was used."""
    lots, heuristic = terms.lots, settings.method == "lagrangian"
    obstacle = dp.obstacle(lots)
    if obstacle and heuristic:
        raise InputError(f'"lagrangian" does not apply: {obstacle}. Use "auto".', key)
    if obstacle or settings.method == "milp":
        return _widened(lots, methods.by_milp(lots, settings.time_limit, terms.apart)), {}
    relaxation = lagrangian.Relaxation(lots)
    if settings.search == "subgradient":
        relaxation.subgradient(terms.penalties)
    else:
        relaxation.cutting_planes()
    answer = lagrangian.repair(relaxation, terms.apart)
    if answer is None:
        answer = methods.by_milp(lots, settings.time_limit)
    elif answer.gap and not heuristic:
        answer = methods.improved(lots, answer, settings.time_limit)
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
        for s in lots.stages[:-1]
    )
    return replace(answer, gap=answer.gap + float(most))


def share_dispatches(chain: Chain, plans: list[Plan]) -> None:
    """Move the supplier's share of its customers' order costs to its own books."""
    *retailers, supplier = plans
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
