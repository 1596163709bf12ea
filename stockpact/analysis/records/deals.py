"""The outcome of a negotiation: totals under `periods`, and rates under `continuous`."""

from dataclasses import dataclass, field
from typing import Literal

from stockpact.analysis.records.encoding import OPTIONAL
from stockpact.analysis.records.estimate import Estimate
from stockpact.analysis.records.money import Money


@dataclass(frozen=True, kw_only=True)
class Offer:
    round: int
    agent: str
    action: str
    case: str
    amount: float


@dataclass(frozen=True, kw_only=True)
class Deal:
    between: list[str]
    """The case that holds without a deal, then the other."""
    basis: Literal["analytic", "simulated"]
    agreed: str | None
    payer: str | None
    payee: str | None
    payment: float
    surplus: float
    simulated_surplus: Estimate | None = None
    """The same from paired replications, if there are any."""
    receipts: dict[str, float]
    costs: dict[str, float]
    profits: dict[str, float]
    rounds: int
    offers: list[Offer]
    gains: dict[str, Estimate] | None = field(default=None, metadata=OPTIONAL)
    """Over having no deal. None, like the chances, unless a deal was agreed and simulated."""
    chance_worse_off: dict[str, Estimate] | None = field(default=None, metadata=OPTIONAL)

    def after(self, key: Money) -> dict[str, float]:
        """Each party's cost or profit, payments included."""
        return self.costs if key == "cost" else self.profits
