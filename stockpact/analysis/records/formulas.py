"""The results of `validate`."""

import json
from dataclasses import dataclass
from typing import Any

from stockpact.analysis.records.cases import Verdict
from stockpact.analysis.records.encoding import Json
from stockpact.analysis.records.estimate import Estimate
from stockpact.analysis.records.header import Header

Axes = dict[str, list[Any]]
"""Values by path."""
Subject = tuple[str, str, str]
"""A case, an agent and a term."""


@dataclass(frozen=True, kw_only=True)
class FormulaRow:
    """One term in one cell. Costs are per time unit."""

    set: Json
    case: str
    agent: str
    term: str
    analytic: float
    simulated: Estimate | None
    """None for a share that nothing defines, such as a fill rate without demand."""
    error: float | None
    """(formula − simulated) / simulated. None where only the simulated value is 0."""
    verdict: Verdict
    lowest: float | None
    highest: float | None
    """The interval that the verdict went by. All rows' hold at once."""
    allowed: float
    """The gap that the tolerance comes to, in the term's units."""
    replications: int

    @property
    def subject(self) -> Subject:
        return self.case, self.agent, self.term


@dataclass(frozen=True, kw_only=True)
class FormulaCell:
    """One case at one point of the grid."""

    set: Json
    case: str
    replications: int
    budget: int
    tolerance: float
    decisions: Json
    """By agent."""
    notes: list[str]


@dataclass(frozen=True, kw_only=True)
class Region:
    """Where one term differs."""

    case: str
    agent: str
    term: str
    cells: int
    boxes: list[Axes]
    """It differs at every combination of a box's values. A path left out may take any value."""
    elsewhere: int
    """The cells that differ and are in no box."""

    @property
    def subject(self) -> Subject:
        return self.case, self.agent, self.term


@dataclass(frozen=True, kw_only=True)
class ValidateResults(Header):
    formula: str | None
    """None for the built-in ones."""
    vary: Axes
    """Numbers are in rising order."""
    tolerance: float
    """The largest of any cell."""
    false_alarms: float
    """The chance allowed that any verdict of the whole grid is wrong."""
    rows: list[FormulaRow]
    cells: list[FormulaCell]
    regions: list[Region]
    conclusion: str = ""


def spelling(value: Any) -> str:
    """By which a value of an axis is recognised, since a table cannot be hashed."""
    return json.dumps(value, sort_keys=True, default=repr)


def is_numeric(values: list[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def places(values: list[Any]) -> dict[str, int]:
    return {spelling(value): place for place, value in enumerate(values)}


def by_subject(rows: list[FormulaRow]) -> dict[Subject, list[FormulaRow]]:
    found: dict[Subject, list[FormulaRow]] = {}
    for row in rows:
        found.setdefault(row.subject, []).append(row)
    return found
