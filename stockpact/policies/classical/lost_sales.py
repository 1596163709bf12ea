"""A quick level for base stock under lost sales, where a search for each item takes too long."""

import numpy as np

from stockpact.arrays import TINY
from stockpact.policies.classical import levels
from stockpact.policies.planning import Problem
from stockpact.policies.stakes import cost_of_a_miss, cost_of_keeping
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site

_LEVELS_TRIED = np.linspace(-6, 1, 141)
"""In standard deviations from the level for backorders."""


def best_level(chain: Chain, site: Site, for_backorders: float) -> float:
    """The cheapest, where stock and sales are those under backorders, scaled up alike.

    Lost sales are not reordered, so the level is always the closing stock plus the sales of the
    lead time and one period. That gives the scale.
    """
    assert site.demand is not None
    shortfall = levels.shortfall(Problem(chain, site, {}))
    before, after = shortfall.before[0], shortfall.after[0]
    tried = np.maximum(for_backorders + after.sd * _LEVELS_TRIED, 0.0)
    if getattr(site.demand, "whole", False):
        tried = np.unique(tried.round())
    left = tried - after.mean + after.loss(tried)
    sold = tried - before.mean + before.loss(tried) - left
    scale = tried / np.maximum(left + (site.lead_time.mean + 1) * sold, TINY)
    costs = scale * (cost_of_keeping(chain, site) * left - cost_of_a_miss(chain, site) * sold)
    return float(tried[costs.argmin()])
