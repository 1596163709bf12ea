"""Firms that decide apart: each in turn gives its best simulated answer to the others."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from stockpact.analysis.montecarlo import seeds
from stockpact.analysis.montecarlo.effort import is_costly
from stockpact.analysis.montecarlo.runner import Runner
from stockpact.analysis.search.asking import Ask, Search, Setting, merged
from stockpact.analysis.search.bench import Bench, ladder_for
from stockpact.analysis.search.party import Party
from stockpact.analysis.search.scores import INDIFFERENCE, Found, Judge, Limit, limits_for
from stockpact.analysis.search.worlds import (
    Values,
    affect_each_other,
    as_expected,
    depths,
    pinned,
)
from stockpact.policies.dials import dials_of, held_values
from stockpact.policies.protocols import left_out
from stockpact.policies.run_in import with_run_in
from stockpact.policies.solving import Solved
from stockpact.policies.targets import targets_of
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site

MOST_TURNS = 6
_SETTINGS_A_DIAL, _IF_COSTLY = 1000, 10
_FEW = 4
"""More firms than this at one depth each matter little to the others, and search at once."""
_WORTH_MOVING_AGAIN = 0.001


def _for_profit(bench: Bench, judge: Judge) -> Search[Found]:
    return Party(bench, judge).search()


class Decider(NamedTuple):
    """A firm, or the planner of a whole chain, with the sites whose parameters it chooses."""

    agent: str | None
    sites: list[Site]
    search: Callable[[Bench, Judge], Search[Found]] = _for_profit


@dataclass
class Game:
    """One family of products, and the parameters found for it so far."""

    chain: Chain
    """As written."""
    solve: Callable[[Chain], Solved]
    seed: int
    runner: Runner
    values: Values = field(default_factory=dict)
    missed: list[Limit] = field(default_factory=list)
    """The limits that nothing tried could keep."""
    settled: bool = True

    def play(self, groups: list[list[Decider]]) -> None:
        """Those of a group search at the same time. Turns go on until nobody moves."""
        solved = self.solve(pinned(self.chain, self.values))
        waiting, played = list(range(len(groups))), set()
        seen: list[tuple[Values, list[int]]] = []
        # The same numbers give the same answers, so a position that comes back is a circle.
        while len(seen) < MOST_TURNS * len(groups) and (self.values, waiting) not in seen:
            seen.append((dict(self.values), list(waiting)))
            turn = waiting.pop(0)
            moved = self._turn(groups[turn], solved, reluctant=turn in played)
            played.add(turn)
            before, solved = solved, self.solve(pinned(self.chain, self.values))
            if moved:
                # Those who follow a formula have just answered; if they moved, so may this group.
                again = self._others_moved(before, solved) or self._interplay(groups[turn])
                later = [*range(turn + 1, len(groups)), *range(turn + again)]
                waiting += [index for index in later if index not in waiting]
            if not waiting:
                self.settled = True
                return
        self.settled = False

    def _interplay(self, group: list[Decider]) -> bool:
        sites = [site for decider in group for site in decider.sites]
        return len(group) > 1 and affect_each_other(self.chain, sites)

    def _others_moved(self, before: Solved, after: Solved) -> bool:
        others = (key for key in after.plans if key not in self.values)
        return any(before.plans[key].decisions != after.plans[key].decisions for key in others)

    def bench(self, solved: Solved, sites: list[Site]) -> Bench:
        chain = solved.chain
        dials = {
            site.id: dials_of(chain, chain.site(*site.id), left_out(self.chain, site), rounded=True)
            for site in sites
        }
        world = with_run_in(as_expected(chain))
        most = _IF_COSTLY if is_costly(chain) else _SETTINGS_A_DIAL
        budget = most * min(sum(map(len, dials.values())), 8)
        origin = self.chain, [plan.decisions for plan in solved.plans.values()]
        seed = self.seed + seeds.SEARCH
        return Bench(world, dials, seed, self.runner, ladder_for(world), budget, origin)

    def _turn(self, group: list[Decider], solved: Solved, reluctant: bool) -> bool:
        """Whether anybody moved."""
        sites = [site for decider in group for site in decider.sites]
        bench = self.bench(solved, sites)
        searches = [_answer(decider, bench, reluctant) for decider in group]
        setting: Setting = {}
        moved = False
        self.missed = [limit for limit in self.missed if limit.site not in bench.by_site]
        for found in bench.run(merged(searches)):
            setting |= found.setting
            self.missed += found.score.missed
            moved |= any(value != bench.dials[knob].start for knob, value in found.setting.items())
        for key, own in bench.values(setting).items():
            # With those that the formula chose and the search held, lest they be chosen anew.
            self.values[key] = held_values(solved.chain.site(*key).policy) | own
        return moved


def _answer(decider: Decider, bench: Bench, reluctant: bool) -> Search[Found]:
    """A `reluctant` firm has searched before, and does not move again for a trifle."""
    limits = [limit for site in decider.sites for limit in limits_for(site, targets_of(site))]
    judge = Judge(frozenset(site.id for site in decider.sites), decider.agent, tuple(limits))
    found = yield from decider.search(bench, judge)
    if len(decider.sites) == 1 and decider.sites[0].shortage != "backorder" and not limits:
        found = yield from _or_nothing(found, bench, judge)
    start = {knob: bench.dials[knob].start for knob in found.setting}
    if not reluctant or start == found.setting:
        return found
    grade = len(bench.ladder) - 1
    before, after = map(judge, (yield [Ask(start, grade), Ask(found.setting, grade)]))
    enough = before.trifle * _WORTH_MOVING_AGAIN / INDIFFERENCE
    if after.improves_on(before, enough):
        return found
    return found._replace(setting=start, score=before)


def _or_nothing(found: Found, bench: Bench, judge: Judge) -> Search[Found]:
    """Never to order may be better still, and no small step leads there."""
    dials = {knob: bench.dials[knob] for knob in found.setting}
    never = found.setting | {k: d.limits.nearest(-1.0) for k, d in dials.items() if d.lever}
    own, idle = map(judge, (yield [Ask(found.setting, 0), Ask(never, 0)]))
    return found._replace(setting=never, score=idle) if idle.improves_on(own, own.trifle) else found


def in_turn(chain: Chain, deciders: list[Decider]) -> list[list[Decider]]:
    """Grouped by who searches at the same time, sources first."""
    depth = depths(chain)
    tiers: dict[int, list[Decider]] = {}
    for decider in deciders:
        tiers.setdefault(min(depth[site.id] for site in decider.sites), []).append(decider)
    groups = []
    for _, tier in sorted(tiers.items()):
        sites = [site for decider in tier for site in decider.sites]
        apart = len(tier) <= _FEW and affect_each_other(chain, sites)
        groups += [[decider] for decider in tier] if apart else [tier]
    return groups


def firms(sites: list[Site]) -> list[Decider]:
    """Each agent, deciding for its own."""
    own: dict[str, list[Site]] = {}
    for site in sites:
        own.setdefault(site.name, []).append(site)
    return [Decider(name, its) for name, its in own.items()]
