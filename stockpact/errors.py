"""The errors that a user can cause, and can fix."""

from collections.abc import Iterable
from difflib import get_close_matches


class StockpactError(Exception):
    """An error that says where it is: `file`, then `key`, then what to do."""

    def __init__(self, message: str, key: str | None = None, file: str | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.key = key
        self.file = file

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.key, self.message) if part)


class InputError(StockpactError, ValueError):
    """A scenario, a file or an option is wrong. The command line exits with 2."""


class InfeasibleError(StockpactError):
    """No plan can meet the scenario's limits. The command line exits with 3."""


def near_miss(word: object, known: Iterable[str]) -> str:
    """The sentence that follows "unknown so-and-so": a likely typo, or else the choices."""
    choices = list(known)
    folded = {choice.lower(): choice for choice in choices}
    close = get_close_matches(str(word).lower(), folded, n=1)
    if close:
        return f"Did you mean '{folded[close[0]]}'?"
    if not choices:
        return "There are none to choose from."
    more = ", ..." if len(choices) > 30 else "."
    return "Choose from: " + ", ".join(choices[:30]) + more
