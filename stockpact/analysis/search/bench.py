"""Simulating the settings that a search asks for, many in one pass."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

from stockpact.analysis.montecarlo.effort import is_costly, steps_with_run_in
from stockpact.analysis.montecarlo.runner import Runner, Simulation
from stockpact.analysis.search.asking import Ask, Knob, Reading, Search, Setting, carried_out
from stockpact.analysis.search.worlds import Values
from stockpact.errors import InputError
from stockpact.policies.dials import Dial, parameters_at, with_values
from stockpact.policies.protocols import default_replications
from stockpact.policies.run_in import with_run_in
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import SiteId
from stockpact.sim.likeness import can_stack
from stockpact.sim.policy import Policy
from stockpact.sim.streams import BLOCK

_MOST_WORK = 10**7
"""Steps of lanes for one setting, at any grade but the first."""
_USUAL_A_DIAL = 30
"""About how many settings a search tries."""
_USUAL_A_PASS = 6

_T = TypeVar("_T")


def ladder_for(world: Chain, first: int | None = None) -> list[int]:
    """The replications at each grade."""
    if not world.random:
        return [1]
    if is_costly(world):
        return [first or default_replications(world)]
    ladder = [first or BLOCK]
    grades = 5 if world.clock == "periods" and can_stack(world) else 2 + (first is not None)
    while len(ladder) < grades and 4 * ladder[-1] * steps_with_run_in(world) <= _MOST_WORK:
        ladder.append(4 * ladder[-1])
    return ladder


@dataclass
class Bench:
    world: Chain
    """Solved, with the dials where they start."""
    by_site: dict[SiteId, list[Dial]]
    seed: int
    runner: Runner
    ladder: list[int]
    budget: int
    """The most settings to try. Those that come later are refused."""
    origin: object = None
    """What else the world's policies depend on, for recognising saved work."""
    rebuild: Callable[[Values], Simulation | None] | None = None
    """Where other parameters need more than another policy in the same world."""
    watch: Callable[[Values, Reading], None] | None = None
    what: str = "this search for parameters"
    _tried: set[tuple[float, ...]] = field(default_factory=set)
    _policies: dict[tuple[SiteId, tuple[float, ...]], Policy | None] = field(default_factory=dict)

    @cached_property
    def dials(self) -> dict[Knob, Dial]:
        return {(key, dial.name): dial for key, own in self.by_site.items() for dial in own}

    @property
    def exhausted(self) -> bool:
        return len(self._tried) >= self.budget

    def work(self, grade: int) -> float:
        """Steps of lanes for one setting."""
        return self.ladder[grade] * steps_with_run_in(self.world)

    def values(self, setting: Setting) -> Values:
        return {
            key: parameters_at(dials, self._point(key, setting))
            for key, dials in self.by_site.items()
        }

    def run(self, search: Search[_T]) -> _T:
        pace = self.runner.pace(self.what)
        usual = min(self.budget, _USUAL_A_DIAL * max(map(len, self.by_site.values())) ** 2)

        # Settings that share a pass take about as long, however few they are.
        asked, least = 0, _USUAL_A_PASS if can_stack(self.world) else 1

        def measure(asks: list[Ask]) -> list[Reading]:
            # A setting that is measured again, with more replications, is work too.
            nonlocal asked
            done, asked = min(asked / usual, 1), asked + max(len(asks), least)
            readings = self._measure(asks, self.runner.within(done, min(asked / usual, 1) - done))
            pace(min(asked / usual, 1))
            return readings

        return carried_out(search, measure)

    def _point(self, key: SiteId, setting: Setting) -> tuple[float, ...]:
        return tuple(setting.get((key, dial.name), dial.start) for dial in self.by_site[key])

    def _measure(self, asks: list[Ask], runner: Runner) -> list[Reading]:
        trials = [self._trial(ask) for ask in asks]
        outcomes = iter(runner.simulate([run for run, _ in trials if run]))
        readings = [
            Reading(next(outcomes) if run else None, ask.grade, refused)
            for ask, (run, refused) in zip(asks, trials, strict=True)
        ]
        for ask, reading in zip(asks, readings, strict=True):
            if self.watch and reading.outcome and not reading.refused:
                self.watch(self.values(ask.setting), reading)
        return readings

    def _policy(self, key: SiteId, setting: Setting) -> Policy | None:
        point = self._point(key, setting)
        if (key, point) not in self._policies:
            values = parameters_at(self.by_site[key], point)
            try:
                self._policies[key, point] = with_values(self.world, self.world.site(*key), values)
            except InputError:
                self._policies[key, point] = None
        return self._policies[key, point]

    def _trial(self, ask: Ask) -> tuple[Simulation | None, frozenset[SiteId]]:
        """What to simulate, if anything, and the sites that refuse their values."""
        point = tuple(ask.setting.get(knob, dial.start) for knob, dial in self.dials.items())
        refused: frozenset[SiteId] = frozenset()
        if self.exhausted and point not in self._tried:
            return None, refused
        if self.rebuild is None:
            policies = {key: self._policy(key, ask.setting) for key in self.by_site}
            taken = {key: {"policy": own} for key, own in policies.items() if own is not None}
            refused = frozenset(policies.keys() - taken.keys())
            if not taken:
                return None, refused
            chain, origin = self._run_in(self.world.changed(taken)), self.origin
        elif built := self.rebuild(self.values(ask.setting)):
            chain, origin = built.chain, built.origin
        else:
            return None, refused
        # A backlog that grows without end has no cost in the long run.
        if self.world.steady and not chain.steady:
            return None, refused
        self._tried.add(point)
        return Simulation(chain, self.seed, self.ladder[ask.grade], origin), refused

    def _run_in(self, chain: Chain) -> Chain:
        """No shorter than the world's, since only settings that run in alike share a pass."""
        own, usual = with_run_in(chain), self.world
        if not (own.steady and usual.steady):
            return own
        settling = max(own.run_in - own.stagger, usual.run_in - usual.stagger)
        stagger = max(own.stagger, usual.stagger)
        return replace(own, run_in=settling + stagger, stagger=stagger)
