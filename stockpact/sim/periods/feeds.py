"""Each period's market demand for all the lanes of a stock point."""

import itertools
from collections.abc import Hashable, Iterator

import numpy as np

from stockpact.arrays import Array
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.demand.base import Demand
from stockpact.sim.segments import Segment, Segments
from stockpact.sim.streams import Lanes, openings
from stockpact.spec import identity

_LEAST_AHEAD = 16
"""Periods drawn at a time where many laws each cost a call."""


def own_feed(site: Site, lanes: Lanes) -> Iterator[Array]:
    """Demand as the scenario describes it, before any surprise."""
    return _demand(site).feed(lanes, site.stream("demand"))


def surprised(chain: Chain, site: Site, feed: Iterator[Array], lanes: Lanes) -> Iterator[Array]:
    if not site.surprise.moves_demand:
        return feed
    return site.surprise.demand(feed, chain.market_forecast(site), lanes, site.stream("surprise"))


def stacked(segments: Segments) -> Iterator[Array]:
    """Variants that meet the same demand have it drawn once."""
    lanes = segments.lanes
    laws = [identity(site.demand) for _, site in segments]
    places: dict[Hashable, int] = {}
    distinct: list[Segment] = []
    distinct_laws, picks = [], []
    for segment, law in zip(segments, laws, strict=True):
        site = segment.site
        picks.append(places.setdefault((site.id, law, identity(site.surprise)), len(places)))
        if len(places) > len(distinct):
            distinct.append(segment)
            distinct_laws.append(law)
    if all(_demand(site).memoryless and not site.surprise.moves_demand for _, site in distinct):
        feed = _filled(distinct, distinct_laws, lanes)
    else:
        feeds = [surprised(chain, site, own_feed(site, lanes), lanes) for chain, site in distinct]
        feed = map(np.concatenate, zip(*feeds, strict=False))
    if len(distinct) == len(segments):
        return feed
    order = np.array(picks)
    return (row.reshape(-1, lanes.count).take(order, axis=0).ravel() for row in feed)


def _filled(segments: list[Segment], laws: list[Hashable], lanes: Lanes) -> Iterator[Array]:
    """Neighbours with one law are drawn in one call."""
    keys = np.concatenate([lanes.keys(site.stream("demand")) for _, site in segments])
    parts, start = [], 0
    for _, run in itertools.groupby(laws):
        stop = start + len(list(run))
        columns = slice(start * lanes.count, stop * lanes.count)
        parts.append((_demand(segments[start].site), columns))
        start = stop
    ahead = lanes.rows_ahead(len(keys))
    if len(parts) > 1:
        ahead = max(ahead, _LEAST_AHEAD)
    buffer = np.empty((ahead, len(keys)))
    for first in itertools.count(-lanes.run_in, ahead):
        for demand, columns in parts:
            demand.fill(keys[columns], first, buffer[:, columns])
        yield from buffer


def staggered(demands: Iterator[Array], segments: Segments) -> Iterator[Array]:
    """In the first periods of the run-in, each lane's market opens at its own time."""
    stagger = segments[0].chain.stagger
    if not stagger:
        return demands
    times = openings(segments.keys("opening"), stagger)
    whole = segments.each(lambda _, site: getattr(site.demand, "whole", False))
    times = np.where(whole, np.floor(times), times)
    opening = (next(demands) * np.clip(end - times, 0, 1) for end in range(1, int(stagger) + 1))
    return itertools.chain(opening, demands)


def _demand(site: Site) -> Demand:
    assert site.demand is not None
    return site.demand
