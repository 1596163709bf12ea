"""The search of one decider, over any number of sites.

Most of a rule's cost turns on one dial, its *lever*, and the best place for that shifts with
every other dial. So a pattern search turns the others, and each time the levers of the sites
nearest the market are set anew, all in the same simulations.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from stockpact.analysis.montecarlo.batches import Outcome
from stockpact.analysis.search.asking import Ask, Knob, Search, Setting, merged, under
from stockpact.analysis.search.bench import Bench
from stockpact.analysis.search.line import line
from stockpact.analysis.search.pattern import Move, Pattern, moves_among
from stockpact.analysis.search.racing import raced
from stockpact.analysis.search.scores import REFUSED, Found, Judge, place_of, profit_of
from stockpact.analysis.search.worlds import affect_each_other, feeders
from stockpact.arrays import Array
from stockpact.policies.stakes import marginal_costs, typical
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site, SiteId

_MOST_SHAPES = 6
"""With more such dials near the market, each site turns its own by its own books."""
_POLISHING_WORK = 2.5e8
"""The most steps of lanes that one look at every dial may take."""


def at_cost(world: Chain, site: Site) -> Judge:
    """By the site's own books, as if its goods came at what they cost the chain."""
    place = place_of(site.id)
    markup = typical(world.unit_cost(site)) - marginal_costs(world)[site.id]
    saved_by_a_miss = 0.0 if site.shortage == "backorder" else markup
    several = len(world.agents[site.name]) > 1

    def loss(outcome: Outcome) -> Array:
        # Of one among several products, only the mean is kept.
        own = (
            np.array([outcome.mean(*place, "profit")]) if several else profit_of(outcome, site.name)
        )
        return saved_by_a_miss * outcome.mean(*place, "units_short") - own

    return Judge(frozenset([site.id]), site.name, loss=loss)


class Party:
    """`stand_in` judges one of several sites near the market, about as `judge` would."""

    def __init__(
        self, bench: Bench, judge: Judge, stand_in: Callable[[Chain, Site], Judge] = at_cost
    ) -> None:
        self._bench, self._judge = bench, judge
        world = bench.world
        self._dials = {knob: dial for knob, dial in bench.dials.items() if knob[0] in judge.sites}
        self._upstream = feeders(world, judge.sites)
        levers = {key: (key, name) for (key, name), dial in self._dials.items() if dial.lever}
        self._levers = {key: knob for key, knob in levers.items() if key not in self._upstream}
        self._several = len(self._levers) > 1
        self._judges = {
            key: replace(
                stand_in(world, world.site(*key)) if self._several else judge,
                limits=tuple(limit for limit in judge.limits if limit.site == key),
            )
            for key in self._levers
        }
        self._outer = [knob for knob in self._dials if knob not in self._levers.values()]
        shapes = [knob for knob in self._outer if knob[0] in self._levers]
        self._apart = self._several and len(shapes) > _MOST_SHAPES
        if self._apart:
            self._outer = [knob for knob in self._outer if knob not in shapes]
        self._moves = moves_among(self._outer) + self._handovers(levers)
        near = [world.site(*key) for key in self._levers]
        self._approximate = self._several and (
            stand_in is not at_cost or affect_each_other(world, near)
        )

    def search(self) -> Search[Found]:
        start = Found(
            {knob: dial.start for knob, dial in self._dials.items()},
            REFUSED,
            {knob: dial.step for knob, dial in self._dials.items()},
        )
        return raced(self._round, start, self._judge, len(self._bench.ladder), self._several)

    def _handovers(self, levers: dict[SiteId, Knob]) -> list[Move]:
        """Stock moved from a site to all that it supplies, which no pair of dials can do."""
        moves: list[Move] = []
        for key, knob in levers.items():
            customers = self._bench.world.customers(self._bench.world.site(*key))
            below = [levers[c.id] for c in customers if levers.get(c.id) in self._outer]
            if len(below) > 1:
                moves += [{knob: sign} | dict.fromkeys(below, -sign) for sign in (1, -1)]
        return moves

    def _round(self, best: Found, grade: int, levers_only: bool = False) -> Search[Found]:
        first = grade == 0
        if self._levers:
            best = _better(best, (yield from self._settle(grade, best.setting, best, wide=first)))
        if levers_only and self._levers:
            return best
        if self._apart and first:
            best = _better(best, (yield from self._each_alone(best, grade)))
        if self._outer:
            dials = {knob: self._dials[knob] for knob in self._outer}
            pattern = Pattern(dials, self._moves, partial(self._settle, grade), best)
            best = yield from pattern.search(first, self._reach() if first else 1)
        if self._apart:
            best = _better(best, (yield from self._each_alone(best, grade)))
        if self._approximate and 2 * len(self._dials) * self._bench.work(grade) <= _POLISHING_WORK:
            moves = moves_among(list(self._dials))
            pattern = Pattern(self._dials, moves, partial(self._score, grade), best)
            best = yield from pattern.search(wide=False, reach=1)
        return best

    def _reach(self) -> int:
        if self._several or len(self._outer) > 2:
            return 1
        return (6 if self._judge.limits else 3) // len(self._outer)

    def _score(self, grade: int, setting: Setting, best: Found) -> Search[Found]:
        (reading,) = yield [Ask(setting, grade)]
        return Found(setting, self._judge(reading), best.strides)

    def _settle(
        self, grade: int, setting: Setting, best: Found, wide: bool = False
    ) -> Search[Found]:
        # The levers have about as far to go as the other dials went.
        steps = (abs(setting[k] - best.setting[k]) / self._dials[k].step for k in self._outer)
        shift = max(steps, default=0.0) / 2 / math.sqrt(len(self._levers) or 1)
        lines = []
        for key, knob in self._levers.items():
            dial = self._dials[knob]
            stride = max(best.strides[knob], shift * dial.step)
            lines.append(line(knob, dial, setting[knob], stride, self._judges[key], grade, wide))
        found = yield from under(setting, merged(lines))
        return (yield from self._joined(found, best._replace(setting=setting), grade))

    def _each_alone(self, best: Found, grade: int) -> Search[Found]:
        rounds = [
            Party(self._bench, judge).search_on(best, grade) for judge in self._judges.values()
        ]
        found = yield from under(best.setting, merged(rounds))
        return (yield from self._joined(found, best, grade))

    def search_on(self, wider: Found, grade: int) -> Search[Found]:
        """One round, from its own part of a setting."""
        setting = {knob: wider.setting[knob] for knob in self._dials}
        strides = {knob: wider.strides[knob] for knob in self._dials}
        start = yield from self._score(grade, setting, Found(setting, REFUSED, strides))
        return (yield from self._round(start, grade))

    def _joined(self, parts: list[Found], base: Found, grade: int) -> Search[Found]:
        setting, strides = dict(base.setting), dict(base.strides)
        for part in parts:
            setting |= part.setting
            strides |= part.strides
        if list(self._judges.values()) == [self._judge]:
            return Found(setting, parts[0].score, strides)
        return (yield from self._score(grade, setting, Found(setting, REFUSED, strides)))


def _better(before: Found, after: Found) -> Found:
    return (
        before._replace(strides=after.strides) if before.score.improves_on(after.score) else after
    )
