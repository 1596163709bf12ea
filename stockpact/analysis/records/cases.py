"""The results of `run` and `solve`: cases, checked and compared."""

from dataclasses import dataclass, field
from typing import Literal

from stockpact.analysis.records.analytic import Analytic
from stockpact.analysis.records.deals import Deal
from stockpact.analysis.records.encoding import INLINE, OPTIONAL
from stockpact.analysis.records.estimate import Estimate
from stockpact.analysis.records.header import Header
from stockpact.analysis.records.money import Totals
from stockpact.analysis.records.ranking import Ranking
from stockpact.analysis.records.simulated import Simulated, SimulatedAgent

Verdict = Literal["agrees", "differs", "inconclusive"]


@dataclass(frozen=True, kw_only=True)
class Check:
    """One cost term's formula beside its simulated value."""

    agent: str
    term: str
    analytic: float
    simulated: Estimate
    difference: float
    relative_difference: float | None
    verdict: Verdict


@dataclass(frozen=True, kw_only=True)
class ServicePoint:
    decisions: dict[str, float]
    service: Estimate
    cost_rate: Estimate
    profit_rate: Estimate
    chosen: bool


@dataclass(frozen=True, kw_only=True)
class ServiceCurve:
    """What a site's level does to its service, and to the money of the one who decides."""

    agent: str
    product: str | None
    figure: str
    target: float
    whose: Literal["agent", "chain"]
    points: list[ServicePoint]


@dataclass(frozen=True, kw_only=True)
class CaseFigures:
    control: str
    analytic: Analytic
    replications: int | None = field(default=None, metadata=OPTIONAL)
    simulated: Simulated | None = field(default=None, metadata=OPTIONAL)
    validation: list[Check] | None = field(default=None, metadata=OPTIONAL)
    service_curves: list[ServiceCurve] | None = field(default=None, metadata=OPTIONAL)

    @property
    def best_known(self) -> Simulated | Analytic:
        """The simulated figures if there are any, else the formulas'."""
        return self.simulated or self.analytic


@dataclass(frozen=True, kw_only=True)
class Comparison(Totals[Estimate]):
    """`case` minus `against`, on the same random numbers."""

    case: str
    against: str
    agent: str | None
    """None for the whole chain."""
    cost: Estimate
    profit: Estimate
    net_cost: Estimate | None = field(default=None, metadata=OPTIONAL)
    gain: Estimate | None = None
    """`profit`, with the change in stock counted at its worth."""


@dataclass(frozen=True, kw_only=True)
class StudyFigures:
    """All the cases of one scenario: a run, a cell of a sweep, or a level of a shock."""

    cases: dict[str, CaseFigures]
    comparisons: list[Comparison] | None = field(default=None, metadata=OPTIONAL)
    """None if nothing was simulated."""
    ranking: Ranking | None = field(default=None, metadata=OPTIONAL)
    """None with one case, or with no figures that can be trusted."""
    negotiation: Deal | None

    def checks(self) -> list[tuple[str, Check]]:
        """Every check, with the name of its case."""
        return [
            (name, check) for name, case in self.cases.items() for check in case.validation or ()
        ]

    def simulated_agents(self) -> list[tuple[str, str, SimulatedAgent]]:
        """Every simulated agent, with the name of its case and its own."""
        return [
            (name, agent, seen)
            for name, case in self.cases.items()
            if case.simulated
            for agent, seen in case.simulated.agents.items()
        ]


@dataclass(frozen=True, kw_only=True)
class RunResults(Header):
    study: StudyFigures = field(metadata=INLINE)
    conclusion: str = ""
