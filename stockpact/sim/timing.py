"""When a policy acts under the `continuous` clock."""

import math
from dataclasses import dataclass

STEPS_PER_REVIEW = 32


@dataclass(frozen=True)
class Timing:
    """With neither `review` nor `trigger`, the policy is asked after every customer."""

    review: float | None = None
    """It is asked at 0, R, 2R and so on. It may then return goods, by a negative order."""
    trigger: float | None = None
    """It is asked when the position falls to this."""
    lot: float = 1.0
    """Roughly the demand from one decision to the next, to estimate the work of a run."""
    cycle: float | None = None
    """The time after which its costs repeat, at least on average."""
    transfer: float = 0.0
    """What it moves to a display that has run out."""

    def steps(self, time_step: float | None) -> int:
        """The parts into which demand is cut between two reviews."""
        assert self.review is not None
        return math.ceil(self.review / time_step - 1e-9) if time_step else STEPS_PER_REVIEW
