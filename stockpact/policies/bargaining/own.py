"""A user's own way to bargain: what to offer, and what to accept."""

import math
from dataclasses import dataclass
from numbers import Real

from pydantic import Field

from stockpact.blame import blaming
from stockpact.errors import InputError, near_miss
from stockpact.sim.bargaining import Move, Protocol, Stance, Strategy, Terms, leader_among
from stockpact.spec import LARGEST, Whole

_KEY = "negotiation.protocol"


@dataclass(frozen=True)
class Talks:
    """What one party knows when its turn comes."""

    name: str
    round: int
    """From 1. Each turn of any party is a round."""
    parties: tuple[str, ...]
    gains: dict[str, float]
    """Its own gain over having no deal, by each deal that it could accept."""
    terms: dict[str, Terms]
    """What each deal sets. Empty without `over`."""
    payments: bool
    """Whether an offer may come with a payment, as it may without `over`."""
    log: tuple[Move, ...]


class BargainingStrategy(Protocol):
    """The parties take turns, each with its own copy of this, until all accept an offer."""

    leader: str | None = Field(None, description="The agent, or the role, that offers first.")
    rounds: Whole = Field(200, ge=1, le=10_000, description="After these there is no deal.")

    def offer(self, talks: Talks) -> str | tuple[str, float] | None:
        """A deal from `talks.gains`; or one with what it would pay the others; or None to pass."""
        raise NotImplementedError

    def accepts(self, talks: Talks, gain: float) -> bool:
        """Whether it takes the offer on the table, by which it would gain this, payment and all."""
        return gain > 0

    def check(self, roles: dict[str, str]) -> None:
        self.speakers(roles)

    def speakers(self, roles: dict[str, str]) -> list[str]:
        first = next(iter(roles)) if self.leader is None else leader_among(roles, self.leader)
        return [first, *(name for name in roles if name != first)]

    def strategy(self, stance: Stance, speakers: list[str]) -> Strategy:
        return _Seat(self.model_copy(deep=True), stance, speakers)


class _Seat(Strategy):
    """Turns a user's answers into moves, and refuses those that break the rules."""

    def __init__(self, own: BargainingStrategy, stance: Stance, speakers: list[str]) -> None:
        self._own, self._stance, self._speakers = own, stance, tuple(speakers)
        self._gains = stance.gains(own.between[0])

    def move(self, turn: int, log: list[Move]) -> Move:
        own, name, status_quo = self._own, self._stance.name, self._own.between[0]
        if turn > own.rounds or not self._gains:
            return Move(turn, name, "walk_away", status_quo, final=True)
        gains, payments = dict(self._gains), own.over is None
        talks = Talks(name, turn, self._speakers, gains, self._stance.terms, payments, tuple(log))
        with blaming(own, _KEY, f"for {name} in round {turn}"):
            if log and log[-1].action in ("offer", "accept") and log[-1].case in gains:
                heard = log[-1]
                received = heard.receipts.get(name, 0.0)
                if own.accepts(talks, gains[heard.case] + received):
                    offered = next(move for move in reversed(log) if move.action == "offer")
                    last = turn - offered.round == len(self._speakers) - 1
                    return Move(turn, name, "accept", heard.case, received, heard.receipts, last)
            answer = own.offer(talks)
        if answer is None:
            return Move(turn, name, "refuse", status_quo)
        deal, paid = self._checked(answer, turn)
        receipts = dict.fromkeys(self._speakers, paid / (len(self._speakers) - 1)) | {name: -paid}
        return Move(turn, name, "offer", deal, paid, receipts)

    def _checked(self, answer: object, turn: int) -> tuple[str, float]:
        deal, paid = answer if isinstance(answer, tuple) and len(answer) == 2 else (answer, 0.0)
        if not isinstance(deal, str) or deal not in self._gains:
            fix = f"Return a key of talks.gains. {near_miss(deal, list(self._gains)[:3])}"
        elif not isinstance(paid, Real) or not math.fabs(paid) <= LARGEST:
            fix = "A payment must be a finite number."
        elif paid and self._own.over is not None:
            fix = "Under `over` money moves only through the terms, so return the deal alone."
        else:
            return deal, float(paid)
        kind = type(self._own).__name__
        raise InputError(f"{kind}.offer returned {repr(answer)[:80]} in round {turn}. {fix}", _KEY)
