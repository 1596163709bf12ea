"""What every kind of demand offers to the simulator and to optimisers."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from scipy.special import ndtr

from stockpact.arrays import Array
from stockpact.sim.chance.fills import Keys
from stockpact.sim.demand.laws import Lattice, Law
from stockpact.sim.streams import Lanes
from stockpact.spec import Spec


class Demand(Spec):
    """A market's demand. Subclasses are listed in `registry`."""

    clocks: ClassVar[tuple[str, ...]] = ("periods",)
    independent: ClassVar[bool] = False
    """Whether periods are independent draws from `marginal()`."""
    stationary: ClassVar[bool] = False
    """Whether its law is the same in every `cycle`, so that there can be a steady state."""

    @property
    def random(self) -> bool:
        return True

    @property
    def length(self) -> int | None:
        """The number of periods that it covers, unless it is endless."""
        return None

    @property
    def cycle(self) -> int:
        """The periods after which its season repeats."""
        return 1

    @property
    def rate(self) -> float:
        """Mean demand per time unit, as a plan sees it."""
        raise NotImplementedError

    @property
    def drawn_rate(self) -> float:
        """The mean of what a period draws, which clipping at 0 can raise above `rate`."""
        return self.rate

    def forecast(self, periods: int) -> Array:
        """The demand that a plan expects in each period."""
        return np.full(periods, self.rate)

    def spreads(self, periods: int) -> Array:
        """Each period's standard deviation, or any one multiple of them all."""
        return np.ones(periods)

    def correlations(self) -> Array:
        """Of a period's deviation with those 1, 2, … periods later, as far as they reach."""
        return np.zeros(0)

    def feed(self, lanes: Lanes, name: str) -> Iterator[Array]:
        """Each period's demand in every lane, from the stream `name`."""
        return lanes.draws(lanes.keys(name), self.fill)

    @property
    def memoryless(self) -> bool:
        """Whether it has `fill`. If not, it has a `feed` of its own."""
        return False

    def fill(self, keys: Keys, first: int, out: Array) -> None:
        """Write the demand from period `first` on: a row a period, and a column a key."""
        raise NotImplementedError

    def marginal(self) -> Lattice:
        """The law of the demand of a period picked at random."""
        raise NotImplementedError

    def scatter(self, period: int, outlook: Array, normals: Array) -> Array:
        """Demand that may come from `period` on, given its forecast; shaped like `normals`."""
        return self.marginal().at(ndtr(normals))

    def caveat(self, periods: int) -> str | None:
        """Anything about a run of this length that would surprise the user."""
        return None

    def total(self, periods: int) -> Law | None:
        """The law of the demand of consecutive periods, where it is known."""
        return self.marginal().times(periods) if self.independent else None

    def totals_from(self, first: int, lengths: range) -> list[Law] | None:
        """The same for each of several lengths, from period `first`, counted from 0."""
        laws = [law for length in lengths if (law := self.total(length)) is not None]
        return laws or None

    def chance_of_none_in(self, period: int) -> float:
        return self.chance_of_none

    @property
    def chance_of_none(self) -> float:
        """The chance that a period has no demand, and so leaves nothing to reorder."""
        return self.marginal().chance_of_none

    @property
    def has_returns(self) -> bool:
        """Whether a period's demand is negative often enough to matter."""
        return False
