"""Alternating offers (Kim and Jeong, section 5): each party bids for its own favourite case."""

import math
from fractions import Fraction
from typing import Literal

from pydantic import Field

from stockpact.errors import InputError, near_miss
from stockpact.sim.bargaining import Move, Protocol, Stance, Strategy
from stockpact.spec import Positive

_LOGGED = 1000
"""After this many rounds, those in which nothing can be decided are skipped."""
_NEVER = 10**40


class AlternatingOffers(Protocol):
    """Offers rise by a tick a round, and are taken at half of what the hearer would lose.

    Under `over`, each party offers its next best terms, until it has heard some that are as good.
    """

    leader: str | None = Field(
        None, description="The agent, or the role, that offers first. Default: the buyer."
    )
    tick: Positive = Field(1, description="The first offer, and the rise from one to the next.")
    information: Literal["private", "complete"] = Field(
        "private", description="With `complete`, both foresee the end and reach it in two moves."
    )
    infeasible: dict[str, str] = Field(
        default_factory=dict, description="By agent, a case that it cannot accept at any price."
    )
    walk_away: bool = Field(
        False, description="Whether a party may refuse all that is worse for it than no deal."
    )

    def check(self, roles: dict[str, str]) -> None:
        if len(roles) != 2:
            raise InputError(
                'needs exactly two agents. Use "nash" for more.', "negotiation.protocol"
            )
        if self.leader is not None and self.leader not in (
            *roles,
            *roles.values(),
            "buyer",
            "supplier",
        ):
            raise InputError(
                f"unknown agent. {near_miss(self.leader, roles)}", "negotiation.leader"
            )
        for name, case in self.infeasible.items():
            for word, known, kind in ((name, list(roles), "agent"), (case, self.between, "case")):
                if word not in known:
                    message = f"unknown {kind} '{word}'. {near_miss(word, known)}"
                    raise InputError(message, f"negotiation.infeasible.{name}")

    def idle_keys(self) -> dict[str, str]:
        if self.over is None:
            return {}
        written = self.model_fields_set & {"tick", "information", "walk_away"}
        return dict.fromkeys(sorted(written), "talks about a payment, without `over`")

    def speakers(self, roles: dict[str, str]) -> list[str]:
        first, second = roles
        follows = self.leader in (second, roles[second], "supplier") and self.leader != first
        return [second, first] if follows else [first, second]

    def strategy(self, stance: Stance, speakers: list[str]) -> Strategy:
        if self.over is not None:
            return _Conceder(self, stance)
        return _Bidder(self, stance, speakers.index(stance.name))


class _Bidder(Strategy):
    def __init__(self, rules: AlternatingOffers, stance: Stance, seat: int) -> None:
        self._name, self._tick, self._status_quo = stance.name, rules.tick, rules.between[0]
        self._logged = 0 if rules.information == "complete" else _LOGGED
        barred = {*stance.barred, rules.infeasible.get(stance.name)}
        self._favourite, other = sorted(
            rules.between, key=lambda case: (case in barred, -stance.gain(case, self._status_quo))
        )
        stake = Fraction(stance.gain(self._favourite, other))
        keeps = rules.walk_away and self._favourite == self._status_quo
        self._bids = not keeps

        def first_round(amount: Fraction, parity: int) -> int:
            turn = max(math.ceil(amount / Fraction(self._tick) - Fraction(1, 10**9)), 1)
            return turn + (turn % 2 != parity)

        # The leader speaks in odd rounds.
        self._takes = _NEVER if other in barred else first_round(stake / (1 if keeps else 2), seat)
        self._quits = _NEVER
        if rules.walk_away and not keeps:
            self._takes = _NEVER
            self._quits = first_round(stake + Fraction(self._tick) / 10**6, 1 - seat)

    def move(self, turn: int, log: list[Move]) -> Move:
        heard = (
            log[-1] if log and log[-1].action == "offer" and log[-1].agent != self._name else None
        )
        if heard and heard.case == self._favourite:
            return Move(turn, self._name, "accept", heard.case, final=True)
        if heard and heard.round >= self._takes:
            receipts = {self._name: heard.amount, heard.agent: -heard.amount}
            return Move(turn, self._name, "accept", heard.case, heard.amount, receipts, final=True)
        if turn >= self._quits:
            return Move(turn, self._name, "walk_away", self._status_quo, final=True)
        if not self._bids:
            return Move(turn, self._name, "refuse", self._status_quo)
        return Move(turn, self._name, "offer", self._favourite, turn * self._tick)

    def next_turn(self, turn: int) -> int:
        return turn + 1 if turn < self._logged else max(turn + 1, min(self._takes, self._quits))


class _Conceder(Strategy):
    """Goes down its own list of the deals that it gains by. Every offer made stays open."""

    def __init__(self, rules: AlternatingOffers, stance: Stance) -> None:
        self._name, (self._status_quo, other) = stance.name, rules.between
        barred = {*stance.barred, rules.infeasible.get(stance.name)}
        gains = {} if other in barred else stance.gains(self._status_quo)
        must_deal = self._status_quo in barred
        self._gains = {deal: gain for deal, gain in gains.items() if gain > 0 or must_deal}
        self._to_offer = sorted(self._gains, key=self._gains.__getitem__, reverse=True)

    def move(self, turn: int, log: list[Move]) -> Move:
        gains, name = self._gains, self._name
        heard = [m.case for m in log if m.action == "offer" and m.agent != name and m.case in gains]
        best = max(heard, key=gains.__getitem__, default=None)
        own = self._to_offer.pop(0) if self._to_offer else None
        if best is not None and (own is None or gains[best] >= gains[own]):
            return Move(turn, name, "accept", best, final=True)
        if own is not None:
            return Move(turn, name, "offer", own)
        if log and log[-1].action == "refuse":
            return Move(turn, name, "walk_away", self._status_quo, final=True)
        return Move(turn, name, "refuse", self._status_quo)
