"""A search in two rounds: a wide one on few replications, then a close one on more."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from stockpact.analysis.montecarlo.batches import Outcome
from stockpact.analysis.records.estimate import Estimate
from stockpact.analysis.search.pattern import Point, Score, Search, best_of, pattern_search
from stockpact.policies.dials import Dial
from stockpact.policies.run_in import with_run_in
from stockpact.sim.chain.chain import Chain

REFUSED = Score(math.inf, math.inf)

_HANDOVER, _FINEST = 1 / 16, 1 / 200
"""Strides, in the dials' steps."""
_USUAL_A_DIAL = 25
"""About how many evaluations a search takes, whatever its budget."""

_Key = TypeVar("_Key", bound=Hashable)
Points = dict[_Key, list[Point]]
Scores = dict[_Key, list[Score]]


@dataclass(frozen=True)
class Found:
    best: Point
    score: Score
    evaluations: int


def on_equal_terms(chain: Chain, solved: Chain) -> Chain:
    """`chain` as a search runs it, so that no start or end can be exploited.

    That is in its steady state, if `solved`, the search's starting point, has one.
    """
    unopened = {site.id: {"initial_stock": None, "initial_orders": ()} for site in chain.sites}
    if with_run_in(replace(solved.changed(unopened), steady=True)).steady:
        return replace(chain.changed(unopened), steady=True)
    # Stock is valued at its cost, but where orders are limited no money could buy it.
    limited = (site for site in solved.sites if np.isfinite(site.order_limit).any())
    return chain.changed({s.id: {"initial_stock": s.opening_stock(s.policy)} for s in limited})


def score_of(
    outcome: Outcome, agent: str | None, service: Estimate | None, target: float | None, close: bool
) -> Score:
    """In the close round a target must be met with a standard error to spare."""
    shortfall = 0.0
    if target and service:
        margin = (service.se or 0.0) if close else 0.0
        shortfall = max(target - service.mean + margin, 0.0)
    profits = outcome.fair_profit(agent) if outcome.ongoing else outcome.values("profit", agent)
    # Rounded, so that the arithmetic's error cannot break a tie.
    size = float(abs(outcome.values("cost", agent)).mean() + abs(profits).mean())
    digits = 10 - math.ceil(math.log10(size or 1))
    return Score(shortfall, round(-float(profits.mean()), digits))


def search(
    dials: dict[_Key, list[Dial]],
    scores: Callable[[Points[_Key], bool], Scores[_Key]],
    budget: int,
    noisy: bool,
    pace: Callable[[float], None],
) -> dict[_Key, Found]:
    """Several searches in step, so that one simulation can serve a point of each.

    `scores` is told whether the round is the close one. Without noise, one round does it all.
    `pace` is told what share of the usual number of evaluations is done.
    """
    usual, spent = min(budget, _USUAL_A_DIAL * max(map(len, dials.values()))), 0

    def counted(points: Points[_Key], close: bool) -> Scores[_Key]:
        nonlocal spent
        answers = scores(points, close)
        spent += max(map(len, points.values()))
        pace(min(spent / usual, 1))
        return answers

    starts = {key: tuple(dial.start for dial in own) for key, own in dials.items()}
    finest = _HANDOVER if noisy else _FINEST
    wide = {key: pattern_search(dials[key], starts[key], budget, 1, finest) for key in dials}
    found = {
        key: Found(best_of(tried), min(tried.values()), len(tried))
        for key, tried in _in_step(wide, lambda points: counted(points, False)).items()
    }
    close = {
        key: pattern_search(
            dials[key], first.best, budget - first.evaluations, _HANDOVER / 2, _FINEST
        )
        for key, first in found.items()
        if noisy and first.evaluations < budget
    }
    for key, tried in _in_step(close, lambda points: counted(points, True)).items():
        found[key] = Found(best_of(tried), min(tried.values()), found[key].evaluations + len(tried))
    return found


def _in_step(
    searches: dict[_Key, Search], scores: Callable[[Points[_Key]], Scores[_Key]]
) -> dict[_Key, dict[Point, Score]]:
    asked = {key: next(one) for key, one in searches.items()}
    done = {}
    while asked:
        answers, asked = scores(asked), {}
        for key, answer in answers.items():
            try:
                asked[key] = searches[key].send(answer)
            except StopIteration as end:
                done[key] = end.value
    return done
