"""More replications for the settings that are too close to tell apart."""

from collections.abc import Callable

from stockpact.analysis.search.asking import Ask, Reading, Search, Setting, relayed
from stockpact.analysis.search.scores import REFUSED, Found, Judge, Score

_MOST_RIVALS = 12

Round = Callable[[Found, int, bool], Search[Found]]
"""Searches on from a setting, at one grade. The flag spares it all dials but the levers."""


def raced(round_: Round, start: Found, judge: Judge, grades: int, blind: bool) -> Search[Found]:
    """Go up the grades until no setting tried could still beat the best.

    A search is `blind` if it moves several sites at once, and so tries no one's rivals alone.
    """
    best = start
    tried: list[tuple[Setting, Score]] = []
    rivals: list[Setting] = []
    # To fall back on, if more replications put the best on the wrong side of a limit.
    reserves = [start.setting] if judge.limits else []

    def note(ask: Ask, reading: Reading) -> None:
        tried.append((ask.setting, judge(reading)))

    for grade in range(grades):
        tried.clear()
        field = _distinct([best.setting, *rivals, *reserves])
        readings = yield [Ask(setting, grade) for setting in field]
        tried += zip(field, map(judge, readings), strict=True)
        setting, score = min(tried, key=lambda pair: pair[1].rank)
        if score is REFUSED and grade:
            break
        confirmed = grade > 0 and setting == best.setting and not blind
        best = Found(setting, score, best.strides)
        # A limit's margin shrinks with each grade, so even then the levers have room.
        if judge.limits or not confirmed:
            levers_only = confirmed or (grade > 1 and not blind)
            best = yield from relayed(round_(best, grade, levers_only), watch=note)
        rivals = _rivals(tried, best.score)
        safe = [pair for pair in tried if not (pair[1].shortfall or pair[1].borderline)]
        if judge.limits and safe:
            reserves = [start.setting, min(safe, key=lambda pair: pair[1].loss)[0]]
        if not (rivals or best.score.borderline or blind):
            break
    return best


def _rivals(tried: list[tuple[Setting, Score]], best: Score) -> list[Setting]:
    prospects = [(score.prospect(best), setting) for setting, score in tried]
    prospects.sort(key=lambda pair: -pair[0])
    return _distinct([setting for gain, setting in prospects if gain > best.trifle])[:_MOST_RIVALS]


def _distinct(settings: list[Setting]) -> list[Setting]:
    return list({frozenset(setting.items()): setting for setting in settings}.values())
