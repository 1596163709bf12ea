"""Shadow prices: what one more unit of demand adds to the chain's cost, setups fixed.

The plans are solved again with the extra unit. A dual value would not do: it is ambiguous where
a limit just binds, and it cannot follow the unit from one firm's plan into the next one's.
"""

from dataclasses import replace

import numpy as np

from stockpact.arrays import Array
from stockpact.policies.deadlines import Deadline, OutOfTime
from stockpact.policies.lot_sizing.framing import Planned
from stockpact.policies.lot_sizing.lots import Lots
from stockpact.policies.lot_sizing.milp import Program
from stockpact.policies.lot_sizing.pricing import priced, purchases
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import SiteId


def shadow_prices(
    chain: Chain, groups: list[Planned], deadline: Deadline
) -> dict[SiteId, list[float | None]]:
    """None marks a period in which one more unit cannot be met with these setups."""
    programs = [Program(g.lots, spare=1.0) if _is_linear(g.lots) else None for g in groups]
    base = _cost(chain, groups, programs, {}, deadline)
    prices: dict[SiteId, list[float | None]] = {}
    for site in (site for group in groups for site in group.sites):
        costs = [
            _cost(chain, groups, programs, {site.id: np.eye(1, chain.periods, period)[0]}, deadline)
            for period in range(chain.periods)
        ]
        prices[site.id] = [
            None if cost is None or base is None else round(cost - base, 6) for cost in costs
        ]
    return prices


def _is_linear(lots: Lots) -> bool:
    """Whether demand enters its program through the balances alone, so that one serves for all."""
    return not lots.terms and not any(
        stage.follows
        or stage.may_miss
        or (stage.owes and (lots.supplies(index) or stage.shortage.any() or np.ptp(stage.price)))
        or (stage.owes and not stage.demand.any())
        for index, stage in enumerate(lots.stages)
    )


def _cost(
    chain: Chain,
    groups: list[Planned],
    programs: list[Program | None],
    extra: dict[SiteId, Array],
    deadline: Deadline,
) -> float | None:
    total = 0.0
    for group, program in zip(groups, programs, strict=True):
        more = [extra.get(site.id, 0.0) for site in group.sites]
        more += [0.0] * (len(group.orders) - len(more))
        lots = _with_demand(group.lots, more)
        if program is not None:
            for index, stage in enumerate(lots.stages):
                program.set_demand(index, stage.demand)
        free = np.array([stage.setup == 0 for stage in lots.stages])
        for sharers in lots.deliveries:
            delivered = (group.orders[sharers] > 0).any(axis=0)
            free[sharers] &= delivered | (lots.stages[sharers[0]].joint == 0)
        used = program or Program(lots)
        orders = used.with_setups((group.orders > 0) | free, deadline)
        if used.hurried:
            raise OutOfTime
        if orders is None:
            return None
        flows = _with_demand(group.bare, more).play(orders)
        for index, site in enumerate(group.sites):
            total += sum(priced(chain, group.sites, lots, flows, index).costs.values())
            for _, source, row, share in purchases(chain, lots, site, index):
                if source is not None and source not in group.sites:
                    change = orders[row] - group.orders[row]
                    extra[source.id] = extra.get(source.id, 0.0) + share * change
    return total


def _with_demand(lots: Lots, more: list[Array | float]) -> Lots:
    pairs = zip(lots.stages, more, strict=True)
    return replace(lots, stages=tuple(replace(s, demand=s.demand + added) for s, added in pairs))
