"""One decider's plan, from its sites to what is reported of it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from stockpact.arrays import Array
from stockpact.errors import InputError
from stockpact.policies import rehearsal
from stockpact.policies.assumptions import ample_source, forecast_comes_true
from stockpact.policies.deadlines import Deadline
from stockpact.policies.lot_sizing import caveats, dp, framing, methods, vmi
from stockpact.policies.lot_sizing.framing import Planned
from stockpact.policies.lot_sizing.grouping import is_managed, ordering_jointly, plans_lots
from stockpact.policies.lot_sizing.lots import Answer, Lots
from stockpact.policies.lot_sizing.pricing import priced
from stockpact.policies.lot_sizing.settings import Settings, conflict, shared
from stockpact.policies.planning import Plan, Problem, Solution
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.policy import Policy

Policies = Callable[[Planned], list[Policy]]
"""Makes each site's policy for a plan."""


def decide(
    problem: Problem,
    group: list[Site],
    committed: list[Array],
    policies: Policies,
    deadline: Deadline,
) -> Solution:
    """`committed` is what each site's customers outside the group will order."""
    chain, settings = problem.chain, shared(group)
    bare = framing.frame(chain, group, committed, settings.whole_units)
    buffers = [framing.safety_stock(site) for site in group]
    lots, contract, found = framing.buffered(bare, buffers), None, dict[str, Any]()
    rolls = settings.replan == "rolling" and (settings.window or lots.periods) < lots.periods
    at_first = deadline.part(0.5) if rolls else deadline
    if is_managed(chain, group[0]):
        contract = vmi.contract(chain, group, lots, at_first.part(0.5))
        lots = contract.lots
        _check_lagrangian(lots, settings, group[-1])
        answer, found = vmi.solve(contract, settings, at_first)
        bare = framing.buffered(lots, [-buffer for buffer in buffers])
    else:
        answer = methods.exact(lots, settings.method, at_first)
    planned = Planned(group, settings, lots, bare, answer.orders)
    doubts = list(dict.fromkeys(caveats.caveats(chain, planned, at_first)))
    if contract and not contract.proven:
        doubts.append(
            "The firms' own plans, on which the contract's limits and the dispatch shares rest, "
            "are not proven best. A longer time_limit may change them."
        )
    orders, gap = answer.orders, answer.gap
    if settings.replan == "rolling":
        # Over the whole horizon, the rest of a best plan is the best plan for the rest.
        orders = _track(problem, planned, policies, deadline) if rolls else orders
        planned = replace(planned, track=orders)
        loss = lots.objective(orders) - lots.objective(answer.orders)
        if abs(loss) > 1e-7 * lots.cost_range()[0] + 1e-13 * abs(lots.objective(orders)):
            gap = max(gap + loss, 0.0)
    if not lots.admits(orders):
        doubts.append("Played on the forecast, the plan does not keep every limit.")
    plans = _plans(chain, planned, policies(planned), orders)
    for site, plan in zip(group, plans, strict=True):
        if plans_lots(site) and not any(plans_lots(s) and s in group for s in chain.sources(site)):
            plan.extras["solver"] = {"method": answer.method, "gap": gap, **found}
    notes = [*doubts, *_remarks(planned, answer)]
    if contract:
        apart = None
        if contract.apart is not None:
            apart = _plans(chain, planned, policies(planned), contract.apart)
        notes.append(vmi.settle(chain, group, lots, plans, apart))
    solution = Solution({s.id: plan for s, plan in zip(group, plans, strict=True)}, "none")
    solution.notes = notes
    if all(plan.costs is not None for plan in plans):
        solution.status = "feasible" if gap or doubts else "optimal"
        # Where revenue is at stake, a gap is one in profit and bounds no cost.
        if not doubts and not (gap and _moves_revenue(lots, group)):
            paying = [p for s, p in zip(group, plans, strict=True) if not is_managed(chain, s)]
            solution.bound = sum(sum((plan.costs or {}).values()) for plan in paying) - gap
        elif gap:
            notes.append(f"It is not ruled out that another plan does up to {gap:,.6g} better.")
    return solution


def _check_lagrangian(lots: Lots, settings: Settings, site: Site) -> None:
    if settings.method != "lagrangian" or (lots.workshops and not lots.terms):
        return
    if obstacle := dp.obstacle(lots.in_full()):
        message = f'"lagrangian" does not apply: {obstacle}. Use "auto".'
        raise InputError(message, f"{site.key}.policy.method")


def _track(problem: Problem, planned: Planned, policies: Policies, deadline: Deadline) -> Array:
    """What a rolling plan orders if the forecast comes true."""
    settings = planned.settings.model_copy(update={"time_limit": deadline.left()})
    orders = np.zeros(planned.orders.shape)
    trial = policies(replace(planned, settings=settings, log=orders))
    orders[: len(trial)] = rehearsal.planned_orders(problem, planned.sites, trial)
    return orders


def _plans(chain: Chain, planned: Planned, policies: list[Policy], orders: Array) -> list[Plan]:
    flows, plans = planned.bare.play(orders), []
    holds = planned.bare.serves(flows) and not caveats.loses_hours(chain, planned.sites)
    for index, (site, policy) in enumerate(zip(planned.sites, policies, strict=True)):
        decisions = {
            "orders": flows.orders[index].tolist(),
            "stock": flows.stock[index].tolist(),
            "backlog": flows.backlog[index].tolist(),
        }
        if site.shortage != "backorder" and flows.short[index].any():
            decisions["lost" if site.shortage == "lost" else "outsourced"] = flows.short[
                index
            ].tolist()
        if site.shelf_life:
            decisions["waste"] = flows.waste[index].tolist()
        routes = planned.bare.routes(index)
        by_source = {planned.bare.stages[route].seller: flows.orders[route] for route in routes}
        decisions |= {f"orders_from_{name}": row.tolist() for name, row in by_source.items()}
        books = priced(chain, planned.sites, planned.bare, flows, index)
        plans.append(
            Plan(
                policy,
                decisions if plans_lots(site) else {},
                books.costs if holds else None,
                books.sales,
                wasted=flows.waste[index],
                payments=books.payments,
                orders=flows.orders[index],
                orders_from=by_source,
                assumes=(forecast_comes_true,),
                honours=_honoured(chain, planned.sites, site),
            )
        )
        # The shortages of a source within the plan are part of it.
        if any(source not in planned.sites for source in chain.sources(site)):
            plans[-1].assumes += (ample_source,)
    return plans


def _honoured(chain: Chain, group: list[Site], site: Site) -> frozenset[str]:
    """Every term, but for those that tie the site to products outside the plan."""
    honoured = set(site.terms_used)
    if any(other not in group for other in ordering_jointly(chain, site)):
        honoured.discard("joint_order_cost")
    if any(part not in group for part, _ in chain.parts(site)):
        honoured.discard("components")
    return frozenset(honoured)


def _remarks(planned: Planned, answer: Answer) -> list[str]:
    """On keys that the plan could not follow, or that did less than a reader might expect."""
    notes, method = [], planned.settings.method
    if answer.gap and answer.method == "milp":
        notes.append(
            "The MILP did not prove its plan best. Either time_limit ran out, or quantities or "
            "costs differ too much in size, by about a million times or more."
        )
    if error := conflict(planned.sites):
        notes.append(f"{error.key} {error.message} The first is used.")
    managed = any(stage.stock_limit < np.inf for stage in planned.lots.stages)
    if answer.method == "milp" and method == ("lagrangian" if managed else "dp"):
        notes.append(f'method = "{method}" does not cover this chain, so the MILP was used.')
    for site, stage in zip(planned.sites, planned.bare.stages, strict=False):
        if site.shortage == "outsource" and np.any(site.price) and not np.any(site.shortage_cost):
            notes.append(
                f"{stage.name} plans to outsource nothing, since no shortage_cost says what "
                "that costs."
            )
    return notes


def _moves_revenue(lots: Lots, group: list[Site]) -> bool:
    if any(np.any(site.salvage_value) or site.shares_money for site in group):
        return True
    return any(
        (stage.may_miss and np.any(stage.price)) or (stage.owes and np.ptp(stage.price))
        for stage in lots.stages
    )
