"""Deals over terms in which the parties declare their gains, and a rule picks the terms."""

import math
from collections.abc import Callable

from stockpact.sim.bargaining import Move, Stance, Strategy

Gains = dict[str, float]
"""By party."""
Rule = Callable[[dict[str, Gains]], str | None]
"""Picks one of the deals that every party could accept, or none."""


class Choose(Strategy):
    """Declare; then the first speaker proposes what the rule picks, and the others answer it."""

    def __init__(self, stance: Stance, speakers: list[str], status_quo: str, rule: Rule) -> None:
        self._name, self._parties = stance.name, len(speakers)
        self._status_quo, self._rule = status_quo, rule
        self._gains = stance.gains(status_quo)

    def move(self, turn: int, log: list[Move]) -> Move:
        name, parties = self._name, self._parties
        if turn <= parties:
            best = max(self._gains, key=self._gains.__getitem__, default=self._status_quo)
            return Move(turn, name, "declare", best, self._gains.get(best, 0.0), gains=self._gains)
        if turn > parties + 1:
            return Move(turn, name, "accept", log[parties].case, final=turn == 2 * parties)
        open_to_all = (deal for deal in self._gains if all(deal in move.gains for move in log))
        deal = self._rule({d: {move.agent: move.gains[d] for move in log} for d in open_to_all})
        if deal is None:
            return Move(turn, name, "walk_away", self._status_quo, final=True)
        return Move(turn, name, "offer", deal)


def _harmless(deals: dict[str, Gains]) -> dict[str, Gains]:
    """Those by which somebody gains, and nobody loses."""
    return {
        deal: gains
        for deal, gains in deals.items()
        if min(gains.values()) >= 0 and max(gains.values()) > 0
    }


def largest_product(deals: dict[str, Gains], power: dict[str, float]) -> str | None:
    """A party that no deal touches is left out: it would make every product 0."""
    touched = {name for gains in deals.values() for name, gain in gains.items() if gain}
    weights = {name: weight for name, weight in power.items() if weight and name in touched}
    total = sum(weights.values())
    scores = {
        deal: (
            round(sum(w / total * math.log(gains[name]) for name, w in weights.items()), 10),
            sum(gains.values()),
        )
        for deal, gains in _harmless(deals).items()
        if all(gains[name] > 0 for name in weights)
    }
    return max(scores, key=scores.__getitem__, default=None)


def best_for(leader: str, deals: dict[str, Gains]) -> str | None:
    """Among equals, the one that is best for the others."""
    scores = {
        deal: (float(f"{gains[leader]:.10g}"), sum(gains.values()))
        for deal, gains in _harmless(deals).items()
    }
    return max(scores, key=scores.__getitem__, default=None)
