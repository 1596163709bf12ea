"""The results of `reproduce`."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from stockpact.analysis.records.estimate import Estimate
from stockpact.analysis.records.header import FORMAT

Computed = float | str | Sequence[float | str | None] | None


@dataclass(frozen=True, kw_only=True)
class PaperSource:
    source: str
    notes: list[str]


@dataclass(frozen=True, kw_only=True)
class PaperRow:
    """One printed figure beside the computed one."""

    paper: str
    where: str
    what: str
    printed: str | None
    expected: str
    computed: Computed
    simulated: Estimate | None
    verdict: str
    reason: str


@dataclass(frozen=True, kw_only=True)
class Erratum:
    """One error of a paper, and how many rows show it."""

    paper: str
    reason: str
    rows: int


@dataclass(frozen=True)
class VmiParameters:
    periods: int
    sd: int
    sample: int
    dispatch: int
    setup: int
    holding: int
    backorder: int


@dataclass(frozen=True, kw_only=True)
class VmiInstance(VmiParameters):
    """One instance of the VMI study: its parameters, then what came of it."""

    proven: bool
    retailer_apart: float
    retailer: float
    manufacturer_apart: float
    manufacturer: float
    retailer_saving: float
    manufacturer_saving: float
    independent_gap: float
    vmi_gap: float
    binding: bool
    lower_gap: float
    upper_gap: float
    subgradient_lower_gap: float
    subgradient_upper_gap: float
    dispatches_apart: int | None = None
    dispatches: int | None = None
    """Both are None in results saved before they were counted."""


@dataclass(frozen=True, kw_only=True)
class VmiSummary:
    """Means, and the worst of each bound, over the instances of one horizon."""

    periods: int
    instances: int
    proven: int
    retailer_saving: float
    manufacturer_saving: float
    independent_gap: float
    vmi_gap: float
    lower_gap: float
    upper_gap: float
    subgradient_lower_gap: float
    subgradient_upper_gap: float
    worst_lower_gap: float
    worst_upper_gap: float
    worst_subgradient_lower_gap: float
    worst_subgradient_upper_gap: float


@dataclass(frozen=True, kw_only=True)
class Finding:
    claim: str
    holds: bool
    evidence: str


@dataclass(frozen=True, kw_only=True)
class VmiStudy:
    full: bool
    summary: list[VmiSummary]
    findings: list[Finding]


@dataclass(frozen=True, kw_only=True)
class ReproduceResults:
    format: int = FORMAT
    command: str = "reproduce"
    name: str
    papers: dict[str, PaperSource]
    rows: list[PaperRow]
    study: VmiStudy | None
    instances: list[VmiInstance]
    counts: dict[str, int]
    """Rows by verdict; then the distinct errata, and the conclusions of the VMI study."""
    errata: list[Erratum] = field(default_factory=list)
    warnings: list[str]
    conclusion: str = ""

    @property
    def mismatches(self) -> int:
        return self.counts["mismatch"]
