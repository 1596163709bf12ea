"""The live page's sliders: those asked for, or one for each number that an agent has."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice

from stockpact.errors import InputError, StockpactError
from stockpact.scenarios import overrides
from stockpact.scenarios.scenario import CheckedScenario
from stockpact.stepping.model import in_case

MOST_SLIDERS = 20


@dataclass(frozen=True)
class Slider:
    path: str
    value: float
    low: float
    high: float
    step: float

    @property
    def whole(self) -> bool:
        return all(float(number).is_integer() for number in (self.value, self.low, self.step))


def sliders_for(scenario: CheckedScenario, asked: Mapping[str, str]) -> list[Slider]:
    """`scenario` has one case. `asked` holds LOW:HIGH or LOW:HIGH:STEP by path."""
    (case,) = scenario.built.values()
    if asked:
        return [
            _asked(scenario, path, text, overrides.lookup(case.document, overrides.steps(path)))
            for path, text in asked.items()
        ]
    found = (_around(scenario, *each) for each in _numbers(case.document["agents"], "agents"))
    seed = Slider("seed", case.seed, max(case.seed - 50, 0), case.seed + 50, 1)
    return [*islice(filter(None, found), MOST_SLIDERS), seed]


def _numbers(node: object, *parts: str) -> Iterator[tuple[str, float]]:
    if isinstance(node, dict):
        for key, entry in node.items():
            yield from _numbers(entry, *parts, key)
    elif isinstance(node, int | float) and not isinstance(node, bool) and math.isfinite(node):
        yield overrides.path_to(*parts), node


def _try(scenario: CheckedScenario, path: str, value: float) -> None:
    scenario.changed({in_case(scenario, path): int(value) if value % 1 == 0 else value})


def _takes(scenario: CheckedScenario, path: str, value: float) -> bool:
    try:
        _try(scenario, path, value)
    except StockpactError:
        return False
    return True


def _step(scenario: CheckedScenario, path: str, value: float, low: float, high: float) -> float:
    """A power of ten that gives some dozens of stops, with `value` on one of them."""
    digits = Decimal(f"{value:.6g}").normalize().as_tuple().exponent
    step = 10.0 ** min(math.floor(math.log10((high - low) / 20)), int(digits))
    if step >= 1 or any(_takes(scenario, path, value + move) for move in (step, -step)):
        return step
    return 1


def _around(scenario: CheckedScenario, path: str, value: float) -> Slider | None:
    """From 0 to three times the value, or as near to that as the key allows."""
    size = abs(value) or 3
    step = _step(scenario, path, value, 0, 3 * size)

    def furthest(*ends: float) -> float:
        stops = (round(round(end / step) * step, 12) for end in ends)
        return next((stop for stop in stops if _takes(scenario, path, stop)), value)

    lowest = min(3 * value, 0)
    low = furthest(lowest, lowest + step, value - size / 2)
    high = furthest(value + 2 * size, *(end for end in (1, 0.9) if end > value), value + size / 4)
    return Slider(path, value, low, high, step) if low < high and low <= value <= high else None


def _asked(scenario: CheckedScenario, path: str, text: str, own: object) -> Slider:
    try:
        numbers = [float(part) for part in text.split(":")]
        low, high, *step = numbers
    except ValueError:
        numbers, low, high, step = [], 0, 0, []
    if not (all(map(math.isfinite, numbers)) and low < high and len(step) < 2):
        raise InputError(
            f"{text!r} is no range. Write LOW:HIGH or LOW:HIGH:STEP.", path, "--slider"
        )
    if step and not 0 < step[0] <= high - low:
        raise InputError(f"the step must be above 0 and at most {high - low:g}", path, "--slider")
    for end in (low, high, *(low + each for each in step)):
        _try(scenario, path, end)
    value = min(max(own, low), high) if isinstance(own, int | float) else low
    return Slider(
        path, value, low, high, step[0] if step else _step(scenario, path, value, low, high)
    )
