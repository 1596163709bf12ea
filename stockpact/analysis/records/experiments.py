"""The results of `sweep`, `stress` and `tune`."""

from dataclasses import dataclass, field
from typing import Any, Literal

from stockpact.analysis.records.cases import StudyFigures
from stockpact.analysis.records.deals import Deal
from stockpact.analysis.records.encoding import INLINE, OPTIONAL, Json
from stockpact.analysis.records.estimate import Estimate
from stockpact.analysis.records.header import Header
from stockpact.analysis.records.money import Rates, TotalsAndRates
from stockpact.analysis.records.ranking import Entry, Ranking

Level = Any
"""A shock's level: a number, or whatever else a scenario's key can hold."""
Event = Literal["rank", "deal"]


@dataclass(frozen=True, kw_only=True)
class SweepRow:
    set: Json
    study: StudyFigures = field(metadata=INLINE)


@dataclass(frozen=True, kw_only=True)
class SweepResults(Header):
    rows: list[SweepRow]
    ranked: list[Entry] = field(default_factory=list)
    """The cases, of all rows, that were simulated or have a formula that holds."""
    ranking: Ranking | None = None
    conclusion: str = ""


@dataclass(frozen=True, kw_only=True)
class StressRow:
    shock: str
    level: Level
    set: Json
    study: StudyFigures = field(metadata=INLINE)


@dataclass(frozen=True, kw_only=True)
class Breakpoint:
    """The mildest level of a shock at which an event is beyond doubt."""

    shock: str
    level: Level
    event: Event
    detail: str


@dataclass(frozen=True, kw_only=True)
class StressResults(Header):
    rows: list[StressRow]
    """The first has no shock."""
    negotiation: Deal | None
    breakpoints: list[Breakpoint]
    built_in_shocks: list[str] = field(default_factory=list)
    conclusion: str = ""


@dataclass(frozen=True, kw_only=True)
class Choice(TotalsAndRates[Estimate]):
    """One setting of the tuned parameters, and how it fares."""

    decisions: Json
    """By name; or by agent, and then by name, where the whole chain is tuned."""
    cost: Estimate
    profit: Estimate
    cost_rate: Estimate
    profit_rate: Estimate
    net_cost: Estimate | None = field(default=None, metadata=OPTIONAL)
    net_cost_rate: Estimate | None = field(default=None, metadata=OPTIONAL)
    fill_rate: Estimate | None
    service_level: Estimate | None = None


@dataclass(frozen=True, kw_only=True)
class Trial(Rates[Estimate]):
    decisions: Json
    cost_rate: Estimate
    profit_rate: Estimate
    net_cost_rate: Estimate | None = field(default=None, metadata=OPTIONAL)
    fill_rate: Estimate | None
    meets_target: bool


@dataclass(frozen=True, kw_only=True)
class TuneResults(Header):
    case: str
    agent: str | None
    objective: Literal["agent", "chain"]
    target_fill_rate: float | None
    tuned: Choice = field(metadata=INLINE)
    analytic: Choice
    """The scenario's own choice."""
    gain_rate: Estimate
    trials: list[Trial]
    conclusion: str = ""
