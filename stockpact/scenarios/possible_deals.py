"""Checks on a negotiation's `over`, made on loading so that a slip costs no time."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress

from stockpact.errors import InputError, StockpactError
from stockpact.scenarios import limits, overrides
from stockpact.scenarios.idle.chains import idle_in
from stockpact.scenarios.idle.judging import Built
from stockpact.scenarios.idle.paths import is_default, prefixes
from stockpact.scenarios.idle.sites import SOURCE
from stockpact.scenarios.schema import ScenarioTable, Table
from stockpact.sim.bargaining import Protocol, Terms
from stockpact.sim.chain.chain import Chain
from stockpact.spec import validated

KEY = "negotiation.over"
_NEGOTIABLE = ("agents", "vmi", "control")


def check_over(protocol: Protocol, document: Table, build: Callable[[Table], Built]) -> None:
    """`document` is the second case's."""
    over = protocol.over
    if not over:
        example = '{ "agents.shop.unit_cost" = [7, 8] }'
        raise InputError(f"is empty. Give some terms, such as {example}, or remove it.", KEY)
    if (count := math.prod(map(len, over.values()))) > limits.MOST_DEALS:
        raise InputError(
            f"makes {count:,} possible deals, over the limit of {limits.MOST_DEALS:,}. "
            "Give fewer values.",
            KEY,
        )
    for path, values in over.items():
        try:
            _check_term(document, path, values)
        except InputError as error:
            raise InputError(_at(error, path), f'{KEY}."{path}"') from None
    # Terms that cannot hold together only rule out their own deal, unless they rule out all.
    first: StockpactError | None = None
    for terms in protocol.combinations():
        try:
            check_outline(build(overrides.overridden(document, terms))[1], build(document)[1])
            return
        except StockpactError as error:
            first = first or error
    assert first is not None
    raise none_possible(first)


def _at(error: StockpactError, path: str = "") -> str:
    return error.message if error.key in (None, path, KEY) else f"{error.key}: {error.message}"


def none_possible(first: StockpactError) -> InputError:
    return InputError(f"none of its deals can run. In the first, {_at(first)}", KEY)


def _check_term(document: Table, path: str, values: list[object]) -> None:
    if not values:
        raise InputError("is an empty list. Give at least one value.")
    for place, value in enumerate(values):
        if value in values[:place]:
            raise InputError(f"has {value!r} twice. Remove one.")
        validated(ScenarioTable, overrides.overridden(document, {path: value}), "")
    if overrides.steps(path)[0] not in _NEGOTIABLE:
        raise InputError("is not a term between firms. Give a path under agents, vmi or control.")


def check_outline(chain: Chain, as_written: Chain) -> None:
    known = {site.id for site in as_written.sites}
    if {site.id for site in chain.sites} != known or chain.horizon != as_written.horizon:
        raise InputError("the terms must leave the agents, products and horizon as they are.", KEY)


def samples(protocol: Protocol) -> list[Terms]:
    """A few deals among which every value occurs, and each with the others' last."""
    over = protocol.over or {}
    last = {path: values[-1] for path, values in over.items()}
    return [last | {path: value} for path, values in over.items() for value in values]


def idle_terms(
    protocol: Protocol, document: Table, build: Callable[[Table], Built]
) -> Iterator[str]:
    """A warning for each path of `over` that has no effect in any deal."""
    needs: dict[str, str] = {}
    unused = set(protocol.over or {})
    for terms in protocol.combinations():
        with suppress(StockpactError):
            changed = overrides.overridden(document, terms)
            idle = idle_in(*build(changed))
            for path in list(unused):
                steps = tuple(overrides.steps(path))
                if need := next((idle[p] for p in prefixes(steps) if p in idle), None):
                    needs[path] = need.words.replace(SOURCE, "its source")
                elif not is_default(steps, changed):
                    unused.discard(path)
        if not unused:
            return
    for path, words in needs.items():
        if path in unused:
            yield f"{path} in {KEY} has no effect. It needs {words}."
