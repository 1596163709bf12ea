"""Deals in which the parties declare what they gain or lose, and money evens it out."""

from collections.abc import Callable

from pydantic import Field

from stockpact.errors import InputError, near_miss
from stockpact.sim.bargaining import Move, Protocol, Stance, Strategy
from stockpact.spec import Amount

Gains = dict[str, float]


class _Declare(Strategy):
    """Declare; then the largest gainer proposes the split, and the others answer it."""

    def __init__(
        self, stance: Stance, speakers: list[str], cases: list[str], keep: Callable[[Gains], Gains]
    ) -> None:
        self._name, self._parties, self._keep = stance.name, len(speakers), keep
        self._status_quo, self._case = cases
        self._gain = stance.gain(self._case, self._status_quo)
        self._barred = self._case in stance.barred
        self._speakers = speakers
        self._log: list[Move] = []

    def move(self, turn: int, log: list[Move]) -> Move:
        self._log = log
        if self._barred:
            return Move(turn, self._name, "walk_away", self._status_quo, final=True)
        if turn <= self._parties:
            return Move(turn, self._name, "declare", self._case, self._gain)
        if len(log) > self._parties:
            receipts = log[self._parties].receipts
            last = len(log) == 2 * self._parties - 1
            return Move(
                turn, self._name, "accept", self._case, receipts[self._name], receipts, last
            )
        gains = {move.agent: move.amount for move in log}
        if sum(gains.values()) <= 1e-9 * sum(map(abs, gains.values())):
            return Move(turn, self._name, "walk_away", self._status_quo, final=True)
        receipts = {name: kept - gains[name] for name, kept in self._keep(gains).items()}
        paid = sum(amount for amount in receipts.values() if amount > 0)
        return Move(turn, self._name, "offer", self._case, paid, receipts)

    def next_turn(self, turn: int) -> int:
        if turn != self._parties:
            return turn + 1
        proposer = max(self._log, key=lambda move: move.amount).agent
        return turn + 1 + self._speakers.index(proposer)


class SidePayment(Protocol):
    """Those who gain make those who lose whole. There is no deal without a surplus."""

    def strategy(self, stance: Stance, speakers: list[str]) -> Strategy:
        return _Declare(stance, speakers, self.between, self._kept)

    def _kept(self, gains: Gains) -> Gains:
        share = sum(gains.values()) / sum(gain for gain in gains.values() if gain > 0)
        return {name: max(gain, 0.0) * share for name, gain in gains.items()}


class Nash(Protocol):
    """Nash bargaining: each party gets its no-deal result plus its share of the surplus."""

    power: dict[str, Amount] = Field(
        default_factory=dict,
        description="Bargaining power by agent. With every agent named they are weights; "
        "otherwise they are shares of 1, and the others split the rest equally.",
    )

    def check(self, roles: dict[str, str]) -> None:
        for name in self.power:
            if name not in roles:
                raise InputError(
                    f"unknown agent. {near_miss(name, roles)}", f"negotiation.power.{name}"
                )
        total = sum(self.power.values())
        if len(self.power) == len(roles) and total == 0:
            raise InputError("is 0 for every agent. Give one some power.", "negotiation.power")
        if len(self.power) < len(roles) and total > 1 + 1e-12:
            raise InputError(
                f"adds up to {total:g}. Keep the sum within 1, or name every agent.",
                "negotiation.power",
            )

    def strategy(self, stance: Stance, speakers: list[str]) -> Strategy:
        return _Declare(stance, speakers, self.between, self._kept)

    def _kept(self, gains: Gains) -> Gains:
        rest = max(1 - sum(self.power.values()), 0) / max(len(gains) - len(self.power), 1)
        power = {name: self.power.get(name, rest) for name in gains}
        unit = sum(gains.values()) / sum(power.values())
        return {name: weight * unit for name, weight in power.items()}
