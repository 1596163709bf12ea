"""The terms in which agents negotiate over which case to adopt."""

from dataclasses import dataclass, field
from typing import Literal

from pydantic import Field

from stockpact.spec import Spec


@dataclass(frozen=True)
class Stance:
    """All that one party knows: its own profit in each case, and the cases it cannot accept."""

    name: str
    profits: dict[str, float]
    barred: frozenset[str] = frozenset()

    def gain(self, case: str, against: str) -> float:
        """What `case` is worth over `against`, with rounding error taken as nothing."""
        gain = self.profits[case] - self.profits[against]
        return gain if abs(gain) > 1e-11 * max(map(abs, self.profits.values())) else 0.0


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


class Strategy:
    """How one party moves. It sees its own stance and the public log, nothing else."""

    def move(self, turn: int, log: list[Move]) -> Move:
        raise NotImplementedError

    def next_turn(self, turn: int) -> int:
        """The next round that must be played. Rounds that every party would skip are skipped."""
        return turn + 1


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

    def check(self, roles: dict[str, str]) -> None:
        """Raise `InputError` unless the rules fit agents of these names and roles."""

    def speakers(self, roles: dict[str, str]) -> list[str]:
        """The parties in the order in which they take turns."""
        return list(roles)

    def strategy(self, stance: Stance, speakers: list[str]) -> Strategy:
        raise NotImplementedError
