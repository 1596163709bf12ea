"""Why the program's optimum may not be the best for the chain as it is simulated."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stockpact.policies.deadlines import Deadline
from stockpact.policies.lot_sizing import methods
from stockpact.policies.lot_sizing.framing import Planned, safety_stock
from stockpact.policies.lot_sizing.grouping import is_managed, sharing
from stockpact.policies.lot_sizing.lots import Lots
from stockpact.policies.lot_sizing.surplus import surplus_pays
from stockpact.policies.stakes import deciders_price
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site


def caveats(chain: Chain, planned: Planned, deadline: Deadline) -> Iterator[str]:
    group = planned.sites
    if chain.warmup:
        yield "The plan weighs the warm-up too, so another may cost less in the measured periods."
    if chain.control == "vmi" and any(
        site.shares_money and is_managed(chain, site) for site in group
    ):
        yield (
            "The supplier's plan and the dispatch shares do not weigh its part in the buy-back "
            "or the revenue share. The costs do count it."
        )
    if surplus_pays(planned.lots):
        salvages = any(np.any(site.salvage_value) for site in group)
        cause = "this salvage_value" if salvages else "a negative unit_cost"
        if any(site.sells_back for site in group):
            cause = "these buy-back terms"
        yield (
            f"At {cause} it would pay to "
            "order goods that are never sold. The plan "
            + (
                "does not weigh that fully."
                if planned.lots.terms
                else "orders only what is needed."
            )
        )
    for index, site in enumerate(group):
        yield from _outsiders(chain, group, site)
        yield from _unweighed_backlog(planned, index)
        if _may_gain_by_overordering(planned.lots, index):
            yield (
                f"{site.label} has a source that may deliver late. The plan does not weigh "
                "ordering more than is needed, to get some of it sooner from elsewhere."
            )
        if _may_gain_by_failing_customers(chain, planned, index, deadline):
            yield (
                f"{site.label} fills its customers' orders on time, as their plans assume. "
                "Leaving some unfilled might cost it less."
            )


def loses_hours(chain: Chain, group: list[Site]) -> bool:
    """Whether a product outside the plan takes its hours first, so that orders may be cut."""
    for site in group:
        rivals = sharing(chain, site)
        if any(other not in group for other in rivals[: rivals.index(site)]):
            return True
    return False


def _outsiders(chain: Chain, group: list[Site], site: Site) -> Iterator[str]:
    for other in sharing(chain, site):
        if other not in group:
            yield f"{other.label} shares a production_rate with the plan, but is not part of it."
    for other, _ in chain.parts(site) + chain.users(site):
        if other not in group:
            yield f"{other.label} follows its own policy, so the plan does not weigh its costs."
    if chain.control == "centralized":
        for other in chain.customers(site) + chain.sources(site):
            if other not in group:
                yield (
                    f"{other.label} follows its own policy, so the central plan does not weigh "
                    "what happens there."
                )


def _unweighed_backlog(planned: Planned, index: int) -> Iterator[str]:
    site = planned.sites[index]
    if safety_stock(site) and planned.lots.play(planned.orders).backlog[index].any():
        yield f"{site.label} plans to draw on its safety stock, and weighs that as backlog."
    opens_in_debt = site.shortage != "backorder" and (site.initial_stock or 0) < 0
    if opens_in_debt and np.any(site.backorder_cost):
        yield f"{site.label} clears its opening backlog at once, and does not weigh waiting."


def _may_gain_by_overordering(lots: Lots, index: int) -> bool:
    stage = lots.stages[index]
    has_another_way = len(stage.sources) > 1 or stage.routed or (stage.follows and stage.may_miss)
    late = (lots.stages[i].owes for i, _ in lots.suppliers(index) if i not in dict(stage.parts))
    return has_another_way and any(late)


def _may_gain_by_failing_customers(
    chain: Chain, planned: Planned, index: int, deadline: Deadline
) -> bool:
    """The plans never cancel an order, nor delay that of a customer who plans apart."""
    site, lots = planned.sites[index], planned.lots
    stage, buyers = lots.stages[index], chain.customers(site)
    splits = any(len(buyer.sources) > 1 and buyer in planned.sites for buyer in buyers)
    if splits and site.shortage == "lost" and np.any(site.shortage_cost):
        return True  # a cancelled order would shift purchases among the sources
    if not (buyers and np.any(stage.committed)):
        return False
    if any(buyer.terms or buyer.price_breaks or buyer.shares_money for buyer in buyers):
        return site.may_plan_backlog or site.shortage == "lost"
    prices = [chain.by_period(b.unit_cost) * site.cost_factor for b in buyers]
    if site.demand is not None:
        prices.append(chain.by_period(deciders_price(chain, site)))
    if site.shortage == "lost":
        cheapest = np.min(prices, axis=0) + site.shortage_cost
        if not (np.max(prices) > 0 or np.any(site.shortage_cost)):
            return False
        free = replace(stage, committed=0.0, missing=cheapest)
    elif site.may_plan_backlog:
        steps = np.diff(prices)
        if (steps != steps[0]).any():
            return True
        free = replace(stage, committed=0.0, may_backlog=True, price=prices[0])
    else:
        return False
    if lots.takers(index) or safety_stock(site):
        return True
    stages = (*lots.stages[:index], free, *lots.stages[index + 1 :])
    return _is_beaten(planned, replace(lots, stages=stages), deadline)


def _is_beaten(planned: Planned, freed: Lots, deadline: Deadline) -> bool:
    answer = methods.exact(freed, "auto", deadline)
    least = freed.objective(answer.orders) - answer.gap
    cost = planned.lots.objective(planned.orders)
    return least < cost - 1e-7 * planned.lots.cost_range()[0] - 1e-14 * abs(cost)
