"""A site's long-run flow of goods, and the periods in which it may order."""

import math
from functools import lru_cache

import numpy as np

from stockpact.arrays import Indices
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site, SiteId


def mean_flow(chain: Chain, site: Site) -> float:
    """The demand that reaches a site per time unit, over whole seasons."""
    if not chain.dated:
        return float(chain.throughput(site)[0])
    return _mean_flows(chain)[site.id]


@lru_cache(maxsize=1)
def _mean_flows(chain: Chain) -> dict[SiteId, float]:
    flows = {site.id: site.demand.rate if site.demand else 0.0 for site in chain.sites}
    for site in chain.sites:
        for source, share in zip(chain.sources(site), site.split, strict=True):
            flows[source.id] += share * flows[site.id]
        for part, units in chain.parts(site):
            flows[part.id] += units * flows[site.id]
    return flows


def own_cycle(site: Site) -> int:
    """The periods after which the site's order days and season both repeat."""
    every = site.order_calendar.every if site.order_calendar else 1
    return math.lcm(every, site.demand.cycle if site.demand else 1)


def dated_cycle(chain: Chain) -> int:
    """The same for the whole chain."""
    return math.lcm(*map(own_cycle, chain.sites))


def order_days(site: Site, review: int = 1) -> tuple[Indices, int]:
    """The reviews that fall on open days, counted from 0, and the cycle in which they repeat."""
    calendar = site.order_calendar
    if calendar is None:
        return np.zeros(1, dtype=np.int64), review
    cycle = math.lcm(review, calendar.every)
    reviews = np.arange(0, cycle, review)
    return reviews[np.isin(reviews % calendar.every + 1, calendar.on)], cycle


def longest_gap(site: Site, review: int = 1) -> int:
    """The most periods from one chance to order to the next."""
    days, cycle = order_days(site, review)
    return int(np.diff(days, append=days[0] + cycle).max())
