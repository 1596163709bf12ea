"""Each period's market demand for all the lanes of a stock point."""

import itertools
from collections.abc import Callable, Hashable, Iterator
from functools import partial
from types import GeneratorType
from typing import Any

import numpy as np

from stockpact.arrays import Array
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.chance.fills import Keys
from stockpact.sim.demand.base import Demand
from stockpact.sim.segments import Segment, Segments
from stockpact.sim.streams import Draws, Lanes, counting, openings
from stockpact.spec import identity

_LEAST_AHEAD = 16
"""Periods drawn at a time where many laws each cost a call."""


class _Replayed(Iterator[Array]):
    """A generator cannot be pickled, so a copy starts it afresh and skips what was taken."""

    def __init__(self, start: Callable[[], Iterator[Array]], rows: Iterator[Array]) -> None:
        self._start, self._taken = start, 0
        self._rows: Iterator[Array] | None = rows

    def __next__(self) -> Array:
        if self._rows is None:
            self._rows = itertools.islice(self._start(), self._taken, None)
        self._taken += 1
        return next(self._rows)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_rows": None}


def own_feed(site: Site, lanes: Lanes) -> Iterator[Array]:
    """Demand as the scenario describes it, before any surprise."""
    start = partial(_demand(site).feed, lanes, site.stream("demand"))
    feed = start()
    return _Replayed(start, feed) if isinstance(feed, GeneratorType) else feed


def surprised(chain: Chain, site: Site, feed: Iterator[Array], lanes: Lanes) -> Iterator[Array]:
    if not site.surprise.moves_demand:
        return feed
    return site.surprise.demand(feed, _demand(site), chain.periods, lanes, site.stream("surprise"))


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

    def spread(row: Array) -> Array:
        return row.reshape(-1, lanes.count).take(order, axis=0).ravel()

    return map(spread, feed)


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

    def fill(keys: Keys, first: int, out: Array) -> None:
        for demand, columns in parts:
            demand.fill(keys[columns], first, out[:, columns])

    return Draws(keys, fill, -lanes.run_in, ahead)


def staggered(demands: Iterator[Array], segments: Segments) -> Iterator[Array]:
    """In the first periods of the run-in, each lane's market opens at its own time."""
    stagger = segments[0].chain.stagger
    if not stagger:
        return demands
    times = openings(segments.keys("opening"), stagger)
    whole = segments.each(lambda _, site: getattr(site.demand, "whole", False))
    times = np.where(whole, np.floor(times), times)

    def opened(end: int, demand: Array) -> Array:
        return demand if end > stagger else demand * np.clip(end - times, 0, 1)

    return map(opened, counting(1), demands)


def _demand(site: Site) -> Demand:
    assert site.demand is not None
    return site.demand
