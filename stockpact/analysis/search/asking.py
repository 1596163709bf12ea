"""How a search asks for simulations, and how several searches share a pass.

A search is a generator. It yields the settings that it wants tried, and is sent what they gave.
"""

from collections.abc import Callable, Generator, Hashable, Sequence
from typing import Any, NamedTuple, TypeVar

from stockpact.analysis.montecarlo.batches import Outcome
from stockpact.sim.chain.site import SiteId

Knob = tuple[SiteId, str]
"""A site, and the name of one of its dials."""
Setting = dict[Knob, float]


class Ask(NamedTuple):
    setting: Setting
    """Dials that it leaves out stand where they started."""
    grade: int
    """0 has the fewest replications. Settings of one grade meet the same random numbers."""


class Reading(NamedTuple):
    outcome: Outcome | None
    """None if the setting could not be simulated."""
    grade: int
    refused: frozenset[SiteId] = frozenset()
    """Sites whose policy would not take the values, and kept those that it started with."""


_T = TypeVar("_T")
Search = Generator[list[Ask], list[Reading], _T]


def side_by_side(searches: Sequence[Search[_T]]) -> Search[list[_T]]:
    """Each search's settings are simulated apart, in the same passes."""
    return _in_step(searches, sharing=False)


def merged(searches: Sequence[Search[_T]]) -> Search[list[_T]]:
    """One simulation serves a setting of each, for searches that hardly affect each other."""
    return _in_step(searches, sharing=True)


def _in_step(searches: Sequence[Search[_T]], sharing: bool) -> Search[list[_T]]:
    results: dict[int, _T] = {}
    answers: dict[int, Any] = dict.fromkeys(range(len(searches)))
    while True:
        asks: dict[Hashable, Ask] = {}
        slots: dict[int, list[Hashable]] = {}
        for index, answer in answers.items():
            try:
                own = searches[index].send(answer)
            except StopIteration as end:
                results[index] = end.value
                continue
            slots[index] = [(sharing or (index,), n, ask.grade) for n, ask in enumerate(own)]
            for slot, ask in zip(slots[index], own, strict=True):
                asks.setdefault(slot, Ask({}, ask.grade)).setting.update(ask.setting)
        if not slots:
            return [results[index] for index in range(len(searches))]
        readings = dict(zip(asks, (yield list(asks.values())), strict=True))
        answers = {index: [readings[slot] for slot in own] for index, own in slots.items()}


def under(base: Setting, search: Search[_T]) -> Search[_T]:
    """With the dials that it leaves out set as in `base`."""
    return relayed(search, lambda ask: Ask(base | ask.setting, ask.grade))


def relayed(
    search: Search[_T],
    change: Callable[[Ask], Ask] = lambda ask: ask,
    watch: Callable[[Ask, Reading], None] = lambda ask, reading: None,
) -> Search[_T]:
    readings: Any = None
    while True:
        try:
            asks = [change(ask) for ask in search.send(readings)]
        except StopIteration as end:
            result: _T = end.value
            return result
        readings = yield asks
        for ask, reading in zip(asks, readings, strict=True):
            watch(ask, reading)


def carried_out(search: Search[_T], measure: Callable[[list[Ask]], list[Reading]]) -> _T:
    readings: Any = None
    while True:
        try:
            asks = search.send(readings)
        except StopIteration as end:
            result: _T = end.value
            return result
        readings = measure(asks)
