"""The outcome of a negotiation: totals under `periods`, and rates under `continuous`."""

from dataclasses import dataclass, field
from typing import Literal

from stockpact.analysis.records.encoding import OPTIONAL, Json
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
class Option:
    """One possible deal, and what each party would earn under it."""

    set: Json
    profits: dict[str, float]
    efficient: bool
    """Whether no other is better for one party and as good for the rest."""


@dataclass(frozen=True, kw_only=True)
class Centralized:
    """What one planner would earn for the whole chain."""

    profit: Estimate
    share: Estimate | None
    """Of that profit, reached by the outcome of the talks. None unless it is above 0."""
    share_without_deal: Estimate | None
    searched: bool
    """Whether simulation found the plan, so that a better one may exist."""


@dataclass(frozen=True, kw_only=True)
class Risk:
    """A party's simulated profit in the worst 5% of replications."""

    without_deal: Estimate
    with_deal: Estimate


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
    terms: Json | None = None
    """Those agreed, under `over`. The fields below are for `over` alone."""
    options: list[Option] | None = field(default=None, metadata=OPTIONAL)
    profits_without_deal: dict[str, float] | None = field(default=None, metadata=OPTIONAL)
    centralized: Centralized | None = field(default=None, metadata=OPTIONAL)
    worst_profits: dict[str, Risk] | None = field(default=None, metadata=OPTIONAL)
    repeats: bool | None = field(default=None, metadata=OPTIONAL)
    """Whether talks on fresh random numbers end alike. None unless noise had a say."""

    def after(self, key: Money) -> dict[str, float]:
        """Each party's cost or profit, payments included."""
        return self.costs if key == "cost" else self.profits
