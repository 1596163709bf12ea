"""When a policy acts. Under the `periods` clock only `review` matters."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import Enum, auto
from typing import ClassVar

from stockpact.arrays import Array
from stockpact.sim.policy import Policy

STEPS_PER_REVIEW = 32


@dataclass(frozen=True)
class Timing:
    """With neither `review` nor `trigger`, the policy is asked after every customer."""

    review: float | None = None
    """It is asked at 0, R, 2R and so on. In continuous time a negative order is a return."""
    trigger: float | None = None
    """It is asked when the position falls to this."""
    lot: float = 1.0
    """Roughly the demand from one decision to the next, to estimate the work of a run."""
    cycle: float | None = None
    """The time after which its costs repeat, at least on average."""
    transfer: float = 0.0
    """What it moves to a display that has run out."""

    @property
    def every(self) -> int:
        """The whole periods between reviews: 1 if it has none."""
        return int(self.review or 1)

    def steps(self, time_step: float | None) -> int:
        """The parts into which demand is cut between two reviews."""
        assert self.review is not None
        return math.ceil(self.review / time_step - 1e-9) if time_step else STEPS_PER_REVIEW


class Cue(Enum):
    """What wakes a policy. The clock must know this on loading, before any parameter is settled."""

    CUSTOMER = auto()
    REVIEW = auto()
    TRIGGER = auto()
    """It waits for the position to fall to a point, and so can follow steady demand."""
    DISPLAY = auto()


class Timed(Policy):
    """A policy that can run under the `continuous` clock."""

    clocks: ClassVar[tuple[str, ...]] = ("periods", "continuous")
    cue: ClassVar[Cue] = Cue.CUSTOMER

    def timing(self) -> Timing:
        return Timing()


class TimesProduction(ABC):
    """A supplier's policy that says when its runs end. Otherwise each follows the one before."""

    @abstractmethod
    def run_ends(self, now: Array, quantity: Array, rate: float) -> Array:
        """When production that is ordered now ends."""

    def longest_run(self) -> float:
        """The time that one order's production may take."""
        return math.inf


def clocks_of(policy: Policy) -> tuple[str, ...]:
    return policy.clocks if isinstance(policy, Timed) else ("periods",)


def cue_of(policy: Policy) -> Cue | None:
    return policy.cue if isinstance(policy, Timed) else None
