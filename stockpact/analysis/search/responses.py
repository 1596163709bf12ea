"""Deciding a case: by formula where one holds, and else by each firm's best simulated response."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from stockpact.analysis.montecarlo.batches import Outcome
from stockpact.analysis.montecarlo.runner import Runner, Simulation
from stockpact.analysis.search import rounds
from stockpact.analysis.search.pattern import Point, Score
from stockpact.arrays import nonzero
from stockpact.errors import InputError
from stockpact.policies.dials import dials_of, in_whole_units, with_values
from stockpact.policies.protocols import (
    USUAL_REPLICATIONS,
    PassesDemandOn,
    Searchable,
    default_replications,
)
from stockpact.policies.rhythms import dated_cycle
from stockpact.policies.run_in import order_cycle, with_run_in
from stockpact.policies.solving import Solved, solve_chain
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site, SiteId
from stockpact.sim.chain.surprises import Surprise
from stockpact.sim.streams import BLOCK

Values = dict[SiteId, dict[str, float]]

_OWN_NUMBERS = 2**33
"""Added to the seed, so that the run measures the winner on fresh numbers."""
_MOST_TURNS = 4
_EVALUATIONS_A_DIAL = 80
_CUSTOMERS = 200
_FEW = 4
"""More firms than this at one depth each matter little to the others, and search at once."""
_TRIFLE = 0.003
_SETTLED = 0.02
"""A move of less than this many steps is no reason for the others to answer again."""


def decide(chain: Chain, seed: int, runner: Runner, sensitivity: bool = False) -> Solved:
    solve = partial(solve_chain, seed=seed, memory={})
    first = solve(chain, sensitivity=sensitivity)
    sites = to_search(chain, first)
    if not sites:
        return first
    values, settled = _take_turns(chain, first, sites, solve, seed, runner)
    solved = solve(pinned(chain, values), sensitivity=sensitivity)
    solved.searched, solved.bound = values, None
    if solved.status != "none":
        solved.status = "feasible"
    solved.notes = list(dict.fromkeys([*first.notes, *solved.notes]))
    solved.notes.append(
        f"No formula holds for {_names(sites)}, so simulation found the parameters. "
        "They are the best that it tried, and not proven best."
    )
    if not settled:
        solved.notes.append(
            f"The firms' answers to each other still moved after {_MOST_TURNS} turns."
        )
    return solved


def to_search(chain: Chain, solved: Solved) -> list[Site]:
    return [site for site in chain.sites if _left_out(chain, site) and solved.is_rough_at(site.id)]


def pinned(chain: Chain, values: Values) -> Chain:
    """As if these parameters stood in the scenario."""
    return chain.changed(
        {
            key: {"policy": chain.site(*key).policy.model_copy(update=own)}
            for key, own in values.items()
        }
    )


def _left_out(chain: Chain, site: Site) -> list[str]:
    return site.policy.left_out(chain) if isinstance(site.policy, Searchable) else []


def _names(sites: list[Site]) -> str:
    return " and ".join(site.label for site in sites) if len(sites) < 4 else f"{len(sites)} sites"


def _take_turns(
    chain: Chain,
    solved: Solved,
    sites: list[Site],
    solve: Callable[[Chain], Solved],
    seed: int,
    runner: Runner,
) -> tuple[Values, bool]:
    """The searched parameters, and whether each is still the best answer to all the others."""
    groups = _groups(chain, sites)
    values: Values = {}
    waiting = list(range(len(groups)))
    for _ in range(_MOST_TURNS * len(groups)):
        turn = waiting.pop(0)
        group = groups[turn]
        response = _Response(chain, solved, group, seed, runner)
        values |= response.search(reluctant=group[0].id in values)
        before, solved = solved, solve(pinned(chain, values))
        if response.moved:
            # Those who follow a formula have just answered; if they moved, so may this group.
            again = _others_moved(before, solved, values) or _interplay(group)
            later = [*range(turn + 1, len(groups)), *range(turn + again)]
            waiting += [i for i in later if i not in waiting and _linked(chain, group, groups[i])]
        if not waiting:
            return values, True
    return values, False


def _linked(chain: Chain, group: list[Site], other: list[Site]) -> bool:
    """Different products have nothing to do with each other, unless an agent ties them together."""
    shared = any(
        site.production_rate or site.components or nonzero(site.joint_order_cost)
        for site in chain.sites
    )
    return shared or group[0].product == other[0].product


def _others_moved(before: Solved, after: Solved, searched: Values) -> bool:
    others = (key for key in after.plans if key not in searched)
    return any(before.plans[key].decisions != after.plans[key].decisions for key in others)


def _interplay(group: list[Site]) -> bool:
    """Whether one's parameters change the orders that it sends, and so what its peers receive."""
    return len(group) > 1 and not all(
        isinstance(site.policy, PassesDemandOn)
        and site.shortage == "backorder"
        and not (site.min_order or site.order_multiple or site.shelf_life)
        for site in group
    )


def _groups(chain: Chain, sites: list[Site]) -> list[list[Site]]:
    """Those who search at the same time, sources first."""
    depths: dict[SiteId, int] = {}
    for site in reversed(chain.sites):
        feeding = [*chain.sources(site), *(part for part, _ in chain.parts(site))]
        depths[site.id] = max((depths[source.id] + 1 for source in feeding), default=0)
    groups = []
    for depth in sorted({depths[site.id] for site in sites}):
        tier = [site for site in sites if depths[site.id] == depth]
        if len(tier) <= _FEW and _interplay(tier):
            groups += [[site] for site in tier]
            continue
        # A firm's profit can judge only one of its products at a time.
        for product in dict.fromkeys(site.product for site in tier):
            groups.append([site for site in tier if site.product == product])
    return groups


class _Response:
    """One turn: some sites search for their own profit, while all the others stand still."""

    def __init__(
        self, chain: Chain, solved: Solved, sites: list[Site], seed: int, runner: Runner
    ) -> None:
        self._seed, self._runner = seed + _OWN_NUMBERS, runner
        self._origin = chain, [plan.decisions for plan in solved.plans.values()]
        self._world = _as_expected(solved.chain)
        self._written = {site.id: site for site in sites}
        self._dials = {}
        for site in sites:
            every = dials_of(solved.chain, solved.chain.site(*site.id))
            free = [dial for dial in every if dial.name in _left_out(chain, site)]
            self._dials[site.id] = [in_whole_units(solved.chain, dial) for dial in free]
        self._affordable = default_replications(solved.chain)
        self._stakes: dict[SiteId, float] = {}
        """What each site pays that its parameters can change: all but its purchases."""
        self.moved = False

    def search(self, reluctant: bool) -> Values:
        """A `reluctant` firm has searched before, and does not move again for a trifle."""
        budget = _EVALUATIONS_A_DIAL * max(map(len, self._dials.values()))
        cheap = self._affordable >= USUAL_REPLICATIONS
        found = rounds.search(
            self._dials,
            self._scores,
            budget if cheap else budget // 8,
            self._world.random and cheap,
            self._runner.pace("this search for parameters"),
        )
        best = {key: one.best for key, one in found.items()}
        if reluctant:
            best = self._unless_trifling(best)
        for key, dials in self._dials.items():
            for dial, value in zip(dials, best[key], strict=True):
                self.moved |= abs(value - dial.start) > _SETTLED * dial.step
        return {key: self._all_values(key, best[key]) for key in self._dials}

    def _unless_trifling(self, best: dict[SiteId, Point]) -> dict[SiteId, Point]:
        pairs = {key: [tuple(d.start for d in self._dials[key]), best[key]] for key in best}
        chosen = {}
        for key, (before, after) in self._scores(pairs, close=True).items():
            gained = before.loss - after.loss
            trifling = before.shortfall <= after.shortfall and gained < _TRIFLE * self._stakes[key]
            chosen[key] = pairs[key][0 if trifling else 1]
        return chosen

    def _values(self, key: SiteId, point: Point) -> dict[str, float]:
        return {d.name: d.value(v) for d, v in zip(self._dials[key], point, strict=True)}

    def _all_values(self, key: SiteId, point: Point) -> dict[str, float]:
        """With those that the formula chose and the search held, lest they be chosen anew."""
        held = dials_of(self._world, self._world.site(*key))
        return {dial.name: dial.value(dial.start) for dial in held} | self._values(key, point)

    def _scores(self, asked: rounds.Points[SiteId], close: bool) -> rounds.Scores[SiteId]:
        """The n-th simulation tries each site's n-th point."""
        scores = {key: [rounds.REFUSED] * len(points) for key, points in asked.items()}
        trials: dict[int, dict[SiteId, dict[str, Any]]] = {}
        for key, points in asked.items():
            for index, point in enumerate(points):
                try:
                    policy = with_values(
                        self._world, self._world.site(*key), self._values(key, point)
                    )
                except InputError:
                    continue
                trials.setdefault(index, {})[key] = {"policy": policy}
        simulations = [self._simulation(changes, close) for changes in trials.values()]
        for index, outcome in zip(trials, self._runner.simulate(simulations), strict=True):
            for key in trials[index]:
                scores[key][index] = self._score(self._written[key], outcome, close)
        return scores

    def _simulation(self, changes: dict[SiteId, dict[str, Any]], close: bool) -> Simulation:
        chain = with_run_in(self._world.changed(changes))
        replications = BLOCK if self._affordable >= USUAL_REPLICATIONS else self._affordable
        if close and len(chain.sites) <= 16:
            replications *= 4
        return Simulation(chain, self._seed, replications if chain.random else 1, self._origin)

    def _score(self, site: Site, outcome: Outcome, close: bool) -> Score:
        assert isinstance(site.policy, Searchable)
        inside = ("products", site.product) if site.product else ()
        purchases = outcome.figure(site.name, *inside, "components", "purchase")
        self._stakes[site.id] = outcome.figure(site.name, *inside, "cost").mean - purchases.mean
        service = outcome.estimate(site.name, *inside, "service_level")
        return rounds.score_of(outcome, site.name, service, site.policy.service_target(), close)


def _as_expected(chain: Chain) -> Chain:
    """Without the surprises, and for as long as it takes to tell parameters apart."""
    calm = {"outage": None, "surprise": Surprise()}
    chain = chain.changed({site.id: calm for site in chain.sites})
    chain = rounds.on_equal_terms(chain, chain)
    if not chain.steady:
        return chain
    cycle = max(order_cycle(chain, site) for site in chain.sites)
    if chain.clock == "continuous":
        customers = sum(site.demand.rate for site in chain.sites if site.demand)
        least = _CUSTOMERS / customers if chain.exact_events and customers else 0
        return replace(chain, warmup=0, horizon=max(20 * cycle, least))
    horizon, repeat = min(max(math.ceil(10 * cycle), 120), 5000), dated_cycle(chain)
    if repeat > 5000:
        repeat = max(site.demand.cycle for site in chain.sites if site.demand)
    # Whole weeks and seasons, so that no part of one counts for more than another.
    return replace(chain, warmup=0, horizon=math.ceil(horizon / repeat) * repeat)
