"""A simulated figure with its 95% interval."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Estimate:
    """`se`, `low` and `high` are None after one random replication."""

    mean: float
    se: float | None
    low: float | None
    high: float | None

    def scaled(self, factor: float) -> "Estimate":
        """In other units. `factor` is positive."""
        if self.se is None or self.low is None or self.high is None:
            return Estimate(self.mean * factor, None, None, None)
        return Estimate(self.mean * factor, self.se * factor, self.low * factor, self.high * factor)

    def negated(self) -> "Estimate":
        if self.se is None or self.low is None or self.high is None:
            return Estimate(-self.mean, None, None, None)
        return Estimate(0.0 - self.mean, self.se, 0.0 - self.high, 0.0 - self.low)

    def sign(self, rounding: float = 0.0) -> int:
        """1 or -1 if the whole interval lies beyond `rounding` on that side of zero, else 0."""
        if self.low is not None and self.low > rounding:
            return 1
        if self.high is not None and self.high < -rounding:
            return -1
        return 0

    @property
    def reach(self) -> float | None:
        """From the mean to the further end of the interval."""
        if self.low is None or self.high is None:
            return None
        return max(self.high - self.mean, self.mean - self.low)


NOTHING = Estimate(0.0, 0.0, 0.0, 0.0)


def point(figure: float | Estimate) -> float:
    """A formula's figure, or an estimate's mean."""
    return figure.mean if isinstance(figure, Estimate) else figure
