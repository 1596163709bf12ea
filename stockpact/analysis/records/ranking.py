"""Which case, or which cell of a sweep, does best: totals under `periods`, else rates."""

from dataclasses import dataclass, field

from stockpact.analysis.records.encoding import OPTIONAL
from stockpact.analysis.records.estimate import Estimate


@dataclass(frozen=True, kw_only=True)
class Entry:
    case: str
    row: int | None = field(default=None, metadata=OPTIONAL)
    """In a sweep, its place among the rows, from 0."""


@dataclass(frozen=True, kw_only=True)
class Lead:
    """What the best entry earns over another. Without noise, the interval has no width."""

    over: Entry
    gain: Estimate


@dataclass(frozen=True, kw_only=True)
class Ranking:
    best: Entry
    """For the chain, on average."""
    lead: Lead
    """Over the first entry, or over the runner-up if the first is the best."""
    rivals: list[Lead]
    """The entries that cannot be told from the best, the closest first."""
    deciders: dict[str, Lead]
    """For each firm that makes the choice: its own gain, over the entry that it likes best if
    that is another."""
    counts_stock: bool
    """Whether the worth of opening and closing stock is much of the lead."""
    beaten: list[Lead] = field(default_factory=list)
    """The three closest of the entries that do worse beyond noise."""
    horizon: float | None = field(default=None, metadata=OPTIONAL)
    """Where horizons differ: the first entry's, to which all gains are scaled."""
    missing_targets: list[Entry] | None = field(default=None, metadata=OPTIONAL)
    """Entries that are not ranked, since they miss a target and others miss none."""
