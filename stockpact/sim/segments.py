"""The lanes of one stock point: runs of replications, each for one site of one variant.

A *variant* is a chain that differs from the first only in numbers. A *block* is several like
sites. Lanes are laid out by site, then by variant, then by replication.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from stockpact.arrays import Array, Rate
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.chance.fills import Keys
from stockpact.sim.ledger import ByLane
from stockpact.sim.streams import Lanes


class Segment(NamedTuple):
    chain: Chain
    site: Site


class Segments(list[Segment]):
    def __init__(self, sites: Sequence[Site], variants: Sequence[Chain], lanes: Lanes) -> None:
        super().__init__(Segment(chain, chain.site(*s.id)) for s in sites for chain in variants)
        self.lanes = lanes
        self.size = len(self) * lanes.count

    def each(self, value: Callable[[Chain, Site], float]) -> Array:
        """A number for every lane."""
        values = np.array([value(*segment) for segment in self], dtype=float)
        return np.repeat(values, self.lanes.count)

    def spread(self, values: Sequence[float]) -> float | Array:
        """Each segment's value in its lanes, or the one value if all agree."""
        if len(set(values)) == 1:
            return values[0]
        return np.repeat(np.array(values, dtype=float), self.lanes.count)

    def rate(self, value: Callable[[Chain, Site], Rate]) -> Rate | ByLane:
        """A cost or a limit. One that changes with the period is the same in all segments."""
        first = value(*self[0])
        if isinstance(first, np.ndarray) or len(self) == 1:
            return first
        spread = self.spread([float(value(*segment)) for segment in self])
        return ByLane(spread) if isinstance(spread, np.ndarray) else spread

    def keys(self, purpose: str) -> Keys:
        """Each lane's key to one of its site's streams. Variants share theirs."""
        names = [site.stream(purpose) for _, site in self]
        keys = {name: self.lanes.keys(name) for name in dict.fromkeys(names)}
        return np.concatenate([keys[name] for name in names])
