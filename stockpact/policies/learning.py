"""Rules that learn from a catalogue's sales, and what they are given to learn from."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from stockpact.arrays import Array, Indices
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.policy import Policy


@dataclass(frozen=True)
class Sales:
    """Items' sales on one time axis."""

    values: Array
    """A row an item and a column a period. NaN says nothing about demand."""
    seasons: tuple[float, ...]
    """The lengths, in periods, of the cycles that the calendar suggests."""
    families: Indices
    """A row an item and a column for each part of its name. Equal numbers mean equal parts."""

    def rows(self, chosen: Indices | slice) -> "Sales":
        return replace(self, values=self.values[chosen], families=self.families[chosen])


class Prospect(NamedTuple):
    """An item's demand as foreseen, with an entry for each period from the one being planned."""

    mean: Array
    low: Array
    high: Array
    """Demand is expected between `low` and `high` in eight periods of ten."""


class Briefing(NamedTuple):
    """One item's rule from some period on. Each order rests on the sales before its period."""

    policy: Policy
    """Its period 0 is the item's `first`. It stacks with the other items' policies."""
    prospect: Prospect
    """As seen in the last period briefed, up to the end of the time that its order covers."""
    decisions: dict[str, Any]
    """The settings in force in that period."""
    on_terms: Callable[[Site], Policy] | None = None
    """The rule for the site with fewer lot terms. None if it takes no account of them."""


class Lessons(ABC):
    """What a whole catalogue taught, period by period. It is small, and can be pickled."""

    @abstractmethod
    def brief(
        self, sales: Sales, sites: Sequence[Site], first: Indices, last: Indices
    ) -> list[Briefing]:
        """For some items of the catalogue, whose own `sales` and `sites` are given.

        Each item orders from its period `first` to its `last`, which may be the one after the
        sales end. No item's briefing depends on which others are briefed with it.
        """


class Learner(ABC):
    """A rule that forecasts for itself, and so needs no fitted model of an item's demand."""

    @abstractmethod
    def study(self, sales: Sales, sites: Sequence[Site], chain: Chain) -> Lessons:
        """Learn from the whole catalogue. `sites` has each item's costs and terms in `chain`."""
