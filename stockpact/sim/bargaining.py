"""The terms in which agents negotiate over which case, or which terms, to adopt."""

import itertools
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from stockpact.errors import InputError, near_miss
from stockpact.spec import Spec

Terms = dict[str, Any]
"""Values by dotted path."""


@dataclass(frozen=True)
class Stance:
    """All that one party knows: its own profit in each case, and the cases it cannot accept.

    Under `over`, each possible deal counts as a case.
    """

    name: str
    profits: dict[str, float]
    barred: frozenset[str] = frozenset()
    terms: dict[str, Terms] = field(default_factory=dict)
    """Of each possible deal, under `over`. All parties know them."""

    def gain(self, case: str, against: str) -> float:
        """What `case` is worth over `against`, with rounding error taken as nothing."""
        gain = self.profits[case] - self.profits[against]
        return gain if abs(gain) > 1e-11 * max(map(abs, self.profits.values())) else 0.0

    def gains(self, status_quo: str) -> dict[str, float]:
        """Its gain by each deal that it could accept."""
        deals = (case for case in self.profits if case != status_quo and case not in self.barred)
        return {case: self.gain(case, status_quo) for case in deals}


@dataclass(frozen=True)
class Move:
    """One entry in the log of a negotiation."""

    round: int
    agent: str
    action: str
    """One of "declare", "offer", "refuse", "accept" and "walk_away"."""
    case: str
    amount: float = 0.0
    receipts: dict[str, float] = field(default_factory=dict)
    """What each party would receive under an offer; a payer's entry is negative."""
    final: bool = False
    gains: dict[str, float] = field(default_factory=dict)
    """By possible deal, in a declaration under `over`."""


class Strategy:
    """How one party moves. It sees its own stance and the public log, nothing else."""

    def move(self, turn: int, log: list[Move]) -> Move:
        raise NotImplementedError

    def next_turn(self, turn: int) -> int:
        """The next round that must be played. Rounds that every party would skip are skipped."""
        return turn + 1


def _by_path(table: object) -> object:
    """TOML reads a path without quotes as tables within tables."""
    if not isinstance(table, dict):
        return table
    found: dict[str, object] = {}
    for key, value in table.items():
        inner = _by_path(value)
        if isinstance(inner, dict) and inner:
            found |= {f"{key}.{rest}": values for rest, values in inner.items()}
        else:
            found[key] = value
    return found


class Protocol(Spec):
    """The rules of a negotiation."""

    between: list[str] = Field(
        min_length=2,
        max_length=2,
        description="The two cases at stake. The first holds if there is no deal.",
    )
    basis: Literal["auto", "analytic", "simulated"] = Field(
        "auto",
        description="What the firms go by. `auto` is the formulas where their assumptions hold, "
        "and else the simulated means.",
    )

    over: Annotated[dict[str, list[Any]] | None, BeforeValidator(_by_path)] = Field(
        None,
        description="Lists of values by dotted path. Each combination, applied to the second "
        "case, is a possible deal, and money moves only through these terms.",
    )

    def combinations(self) -> list[Terms]:
        over = self.over or {}
        return [dict(zip(over, row, strict=True)) for row in itertools.product(*over.values())]

    def idle_keys(self) -> dict[str, str]:
        """Written keys that have no effect, each with the words that complete "It needs"."""
        return {}

    def check(self, roles: dict[str, str]) -> None:
        """Raise `InputError` unless the rules fit agents of these names and roles."""

    def speakers(self, roles: dict[str, str]) -> list[str]:
        """The parties in the order in which they take turns."""
        return list(roles)

    def strategy(self, stance: Stance, speakers: list[str]) -> Strategy:
        raise NotImplementedError


def leader_among(roles: dict[str, str], leader: str) -> str:
    """The agent of that name or role. "buyer" and "supplier" also mean the two ends of a pair."""
    if leader in roles:
        return leader
    named = [name for name, role in roles.items() if role == leader]
    if len(named) == 1:
        return named[0]
    if len(roles) == 2 and leader in ("buyer", "supplier"):
        return list(roles)[leader == "supplier"]
    if named:
        raise InputError("is the role of several agents. Name one of them.", "negotiation.leader")
    raise InputError(f"unknown agent. {near_miss(leader, roles)}", "negotiation.leader")
