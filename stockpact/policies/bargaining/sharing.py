"""Deals in which the parties declare what they gain or lose, and money evens it out."""

from collections.abc import Callable
from functools import partial

from pydantic import Field

from stockpact.errors import InputError, near_miss
from stockpact.policies.bargaining.choosing import Choose, Gains, best_for, largest_product
from stockpact.sim.bargaining import Move, Protocol, Stance, Strategy, leader_among
from stockpact.spec import Amount


class _Declare(Strategy):
    """Declare; then `proposer`, or the largest gainer, proposes the split. The others answer."""

    def __init__(
        self,
        stance: Stance,
        speakers: list[str],
        cases: list[str],
        keep: Callable[[Gains], Gains],
        proposer: str | None = None,
    ) -> None:
        self._proposer = proposer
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
        proposer = self._proposer or max(self._log, key=lambda move: move.amount).agent
        return turn + 1 + self._speakers.index(proposer)


class SidePayment(Protocol):
    """Those who gain make those who lose whole. There is no deal without a surplus."""

    def check(self, roles: dict[str, str]) -> None:
        if self.over is not None:
            raise InputError(
                'allows no side payment. Remove it, or use protocol = "nash".', "negotiation.over"
            )

    def strategy(self, stance: Stance, speakers: list[str]) -> Strategy:
        return _Declare(stance, speakers, self.between, self._kept)

    def _kept(self, gains: Gains) -> Gains:
        share = sum(gains.values()) / sum(gain for gain in gains.values() if gain > 0)
        return {name: max(gain, 0.0) * share for name, gain in gains.items()}


class Nash(Protocol):
    """Nash bargaining: each party gets its no-deal result plus its share of the surplus.

    Under `over`, the deal with the largest product of gains, weighted by `power`.
    """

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
        if self.over is None:
            return _Declare(stance, speakers, self.between, self._kept)
        rule = partial(largest_product, power=self._powers(speakers))
        return Choose(stance, speakers, self.between[0], rule)

    def _powers(self, names: list[str]) -> dict[str, float]:
        rest = max(1 - sum(self.power.values()), 0) / max(len(names) - len(self.power), 1)
        return {name: self.power.get(name, rest) for name in names}

    def _kept(self, gains: Gains) -> Gains:
        power = self._powers(list(gains))
        unit = sum(gains.values()) / sum(power.values())
        return {name: weight * unit for name, weight in power.items()}


class TakeItOrLeaveIt(Protocol):
    """The leader's best deal among those that leave nobody worse off."""

    leader: str = Field(description="The agent, or the role, that makes the one offer.")

    def check(self, roles: dict[str, str]) -> None:
        leader_among(roles, self.leader)

    def speakers(self, roles: dict[str, str]) -> list[str]:
        leader = leader_among(roles, self.leader)
        return [leader, *(name for name in roles if name != leader)]

    def strategy(self, stance: Stance, speakers: list[str]) -> Strategy:
        leader = speakers[0]
        if self.over is not None:
            return Choose(stance, speakers, self.between[0], partial(best_for, leader))

        def kept(gains: Gains) -> Gains:
            return dict.fromkeys(gains, 0.0) | {leader: sum(gains.values())}

        return _Declare(stance, speakers, self.between, kept, leader)
