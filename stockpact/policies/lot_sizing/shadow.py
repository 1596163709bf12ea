"""Shadow prices: what one more unit of demand adds to the chain's cost, setups fixed.

The plans are solved again with the extra unit. A dual value would not do: it is ambiguous where
a limit just binds, and it cannot follow the unit from one firm's plan into the next one's.
"""

import numpy as np

from stockpact.arrays import Array
from stockpact.policies.lot_sizing.framing import Planned, priced
from stockpact.policies.lot_sizing.milp import Program
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import SiteId


def shadow_prices(chain: Chain, groups: list[Planned]) -> dict[SiteId, list[float | None]]:
    """None marks a period in which one more unit cannot be met with these setups."""
    programs = [Program(group.lots, spare=1.0) for group in groups]
    base = _cost(chain, groups, programs, {})
    prices: dict[SiteId, list[float | None]] = {}
    for site in (site for group in groups for site in group.sites):
        costs = [
            _cost(chain, groups, programs, {site.id: np.eye(1, chain.periods, period)[0]})
            for period in range(chain.periods)
        ]
        prices[site.id] = [
            None if cost is None or base is None else round(cost - base, 6) for cost in costs
        ]
    return prices


def _cost(
    chain: Chain, groups: list[Planned], programs: list[Program], extra: dict[SiteId, Array]
) -> float | None:
    total = 0.0
    for group, program in zip(groups, programs, strict=True):
        for index, (site, stage) in enumerate(zip(group.sites, group.lots.stages, strict=True)):
            program.set_demand(index, stage.demand + extra.get(site.id, 0.0))
        free = np.array([stage.setup == 0 for stage in group.lots.stages])
        orders = program.with_setups((group.orders > 0) | free)
        if orders is None:
            return None
        net = program.lots.net_stock(orders)
        for index, site in enumerate(group.sites):
            stock = net[index] + np.cumsum(
                group.lots.stages[index].demand - group.bare.stages[index].demand
            )
            costs, _ = priced(chain, site, program.lots.stages[index], orders[index], stock)
            total += sum(costs.values())
            change = orders[index] - group.orders[index]
            for source, share in zip(chain.sources(site), site.split, strict=True):
                if source not in group.sites:
                    extra[source.id] = extra.get(source.id, 0.0) + share * change
    return total
