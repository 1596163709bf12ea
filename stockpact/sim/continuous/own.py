"""A user's own policy on the `continuous` clock, and what it sees there."""

from typing import ClassVar, NoReturn, Protocol

import numpy as np

from stockpact.arrays import Array, Mask, read_only
from stockpact.blame import blaming
from stockpact.errors import InputError
from stockpact.sim.chance.fills import Keys, at_counters
from stockpact.sim.state import Observed, State
from stockpact.sim.streams import fill_uniform
from stockpact.sim.timing import Cue, Timed, Timing
from stockpact.spec import LARGEST


class ContinuousPolicy(Timed):
    """A `Policy` for the `continuous` clock. By default it is asked after every customer."""

    clocks: ClassVar[tuple[str, ...]] = ("continuous",)

    def ask_every(self) -> float | None:
        """Return a time, to be asked at 0 and at that interval instead."""
        return None

    def ask_at_position(self) -> float | None:
        """Return a position, to be asked only when it has fallen that far."""
        return None

    @property
    def cue(self) -> Cue:  # type: ignore[override]
        timing = self.timing()
        if timing.review is not None:
            return Cue.REVIEW
        return Cue.CUSTOMER if timing.trigger is None else Cue.TRIGGER

    def timing(self) -> Timing:
        with blaming(self, "", "on loading"):
            review, trigger = (
                None if value is None else float(value)
                for value in (self.ask_every(), self.ask_at_position())
            )
        name = type(self).__name__
        if review is not None and trigger is not None:
            raise InputError(f"{name} has both ask_every and ask_at_position. Keep one.")
        if review is not None and not 1 / LARGEST <= review <= LARGEST:
            raise InputError(f"{name}.ask_every must return a time above 0, not {review:g}")
        if trigger is not None and not abs(trigger) <= LARGEST:
            raise InputError(f"{name}.ask_at_position must return a number, not {trigger:g}")
        return Timing(review=review, trigger=trigger, cycle=review)


class _Point(Observed, Protocol):
    times: Array
    asked: Mask


class ContinuousState(State):
    """Each replication keeps its own time, so a call concerns only some of them."""

    def __init__(self, point: _Point, keys: Keys) -> None:
        super().__init__(point)
        self._timed, self._keys = point, keys
        self._drawn = np.zeros(self.replications, dtype=np.int64)
        self.dated = False
        """Whether the time has been read."""

    @property
    def time(self) -> Array:  # type: ignore[override]
        self.dated = True
        return read_only(self._timed.times)

    @property
    def asked(self) -> Mask:
        """The replications whose turn it is. The others' orders are dropped."""
        return self._timed.asked.copy()

    def uniform(self) -> Array:
        self._drawn += self._timed.asked
        return at_counters(fill_uniform, self._keys, self._drawn)

    @property
    def stock_by_age(self) -> Array:
        return self.on_hand[None]

    def due(self, periods: int) -> NoReturn:
        raise ValueError("the continuous clock has no periods. Use state.on_order.")

    def forecast(self, periods: int) -> NoReturn:
        raise ValueError("the continuous clock has no periods. Give the policy the rate as a key.")
