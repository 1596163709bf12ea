"""The names by which `validate` calls users' formulas."""

from collections.abc import Callable, Mapping
from importlib.metadata import entry_points
from typing import Any, NamedTuple, TypeVar

from stockpact.errors import InputError, near_miss

ENTRY_POINTS = "stockpact.formulas"
OPTION = "--formula"

Function = Callable[[dict[str, Any]], Mapping[str, Mapping[str, Any]]]
_F = TypeVar("_F", bound=Function)

_registered: dict[str, Function] = {}


class Formula(NamedTuple):
    name: str
    function: Function


def register_formula(name: str) -> Callable[[_F], _F]:
    """A decorator for `f(scenario) -> {agent: {term: value}}`, so that `validate` can name it."""
    if not isinstance(name, str) or not name:
        raise InputError('give the formula a name, as in @register_formula("mine")')

    def register(function: _F) -> _F:
        _registered[name] = _checked(name, function)
        return function

    return register


def _checked(name: str, function: Any) -> Function:
    if not callable(function):
        raise InputError(f"the formula '{name}' must be a function of the scenario")
    checked: Function = function
    return checked


def find(formula: str | Function) -> Formula:
    if callable(formula):
        return Formula(getattr(formula, "__name__", type(formula).__name__), formula)
    if not isinstance(formula, str):
        raise InputError(f"must be a name or a function, not {formula!r:.60}", OPTION)
    if formula in _registered:
        return Formula(formula, _registered[formula])
    installed = {entry.name: entry for entry in entry_points(group=ENTRY_POINTS)}
    if formula not in installed:
        known = {**_registered, **installed}
        hint = near_miss(formula, known) if known else "None is registered."
        raise InputError(
            f"unknown formula '{formula}'. {hint} The file that registers it is loaded with "
            "--plugin FILE.py, or imported in Python.",
            OPTION,
        )
    try:
        return Formula(formula, _checked(formula, installed[formula].load()))
    except (ImportError, AttributeError) as error:
        message = f"the installed formula '{formula}' does not load: {error}"
        raise InputError(message, OPTION) from None
