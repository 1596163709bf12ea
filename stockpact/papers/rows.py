"""One printed figure beside the computed one."""

from dataclasses import dataclass
from functools import partial

from stockpact.analysis.records.estimate import Estimate
from stockpact.analysis.records.papers import Computed, PaperRow

VERDICTS = ("match", "known error", "mismatch", "cross-check", "holds")


@dataclass(frozen=True)
class Row:
    where: str
    what: str
    printed: str | None
    """As the paper has it, if it has it. The last digit sets the tolerance."""
    computed: Computed
    right: str | None = None
    """Where the paper is wrong or silent: the figure that `computed` must match."""
    reason: str = ""
    """Rows that show one error of a paper give the same reason, and count as one erratum."""
    simulated: Estimate | None = None
    truth: float | None = None
    """What the simulation must converge to, if that is not `computed`."""
    repeated: bool = False
    """Another row has matched this printed figure, so this one only checks the simulation."""
    within: float | None = None
    """If given, the figure must round to the expected one, give or take this share of it."""

    @property
    def expected(self) -> str:
        return self.right or self.printed or ""

    @property
    def verdict(self) -> str:
        if not (_matches(self.expected, self.computed, self.within) and self._simulation_agrees):
            return "mismatch"
        if self.printed is None or self.repeated:
            return "cross-check"
        if self.right:
            return "known error"
        return "holds" if self.printed == "holds" else "match"

    def judged(self, paper: str) -> PaperRow:
        return PaperRow(
            paper=paper,
            where=self.where,
            what=self.what,
            printed=self.printed,
            expected=self.expected,
            computed=self.computed,
            simulated=self.simulated,
            verdict=self.verdict,
            reason=self.reason,
        )

    @property
    def _simulation_agrees(self) -> bool:
        if self.simulated is None:
            return True
        truth = self.computed if self.truth is None else self.truth
        if not isinstance(truth, float | int) or self.simulated.se is None:
            return False
        return bool(abs(self.simulated.mean - truth) <= 4 * self.simulated.se + 1e-3 * abs(truth))


def _matches(text: str, value: Computed, within: float | None) -> bool:
    if value is None or isinstance(value, str):
        return text == value
    if isinstance(value, float | int):
        # A whole unit of the last decimal, since the papers sometimes cut where they should round.
        decimals = len(text.partition(".")[2])
        tolerance = 10.0**-decimals if decimals else 1e-6
        if within is not None:
            tolerance = 10.0**-decimals / 2 + within * abs(float(text))
        return bool(abs(float(text) - value) <= tolerance)
    parts = text.split(", ")
    return len(parts) == len(value) and all(map(partial(_matches, within=within), parts, value))


def finding(where: str, claim: str, holds: bool, evidence: str) -> Row:
    """A paper's claim in words, which the product's results must bear out."""
    return Row(where, claim, "holds", "holds" if holds else "fails", reason=evidence)


def cross_check(where: str, claim: str, holds: bool, evidence: str) -> Row:
    """A claim of our own."""
    return Row(where, claim, None, "holds" if holds else "fails", "holds", evidence)
