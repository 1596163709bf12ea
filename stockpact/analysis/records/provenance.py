"""What results.json holds beyond the results: where they came from, and the charts' data."""

from dataclasses import dataclass, field

from stockpact.analysis.records.encoding import OPTIONAL, Json


@dataclass(frozen=True, kw_only=True)
class ChainAgent:
    """An agent's place in the picture of the chain."""

    name: str
    role: str
    tier: int
    sources: list[str]
    policies: list[str]
    lead_time: float
    products: int
    sells: bool


@dataclass(frozen=True, kw_only=True)
class Histogram:
    edges: list[float]
    shares: dict[str, list[float]]
    """By case, the share of the replications in each bin."""


@dataclass(frozen=True, kw_only=True)
class Trace:
    """The start of an agent's first replication."""

    time: list[float]
    stock: list[float]
    order: list[float]
    demand: list[float]


@dataclass(frozen=True, kw_only=True)
class OrderTable:
    """A rule that gives its order state by state."""

    case: str
    agent: str
    product: str
    whole: bool
    """False if it lists only the likeliest states."""
    columns: Json
    """Lists of numbers, with an entry for each state."""


@dataclass(frozen=True, kw_only=True)
class Details:
    chain: list[ChainAgent] = field(default_factory=list)
    distributions: dict[str, Histogram] = field(default_factory=dict)
    """Of the chain's "cost" and "profit", where they vary."""
    traces: dict[str, dict[str, Trace]] = field(default_factory=dict)
    """By case, then by agent."""
    order_tables: list[OrderTable] | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """All of it may be missing, as it is from what `--json` prints."""

    scenario: Json | None = None
    resolved: dict[str, Json] = field(default_factory=dict)
    """Each case as a scenario of its own."""
    versions: dict[str, str] = field(default_factory=dict)
    details: Details = field(default_factory=Details)
