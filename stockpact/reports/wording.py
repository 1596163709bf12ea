"""Numbers and lists as a reader wants them."""

import math
from collections.abc import Iterable
from typing import Any

from stockpact.analysis.records.estimate import Estimate


def number(value: float | None) -> str:
    """Up to two decimals, or four significant digits for what is small."""
    if value is None:
        return "–"
    size = abs(value)
    if size < 5e-7:
        return "0"
    decimals = 0 if size >= 10_000 else max(2, min(6, 3 - math.floor(math.log10(size))))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def percent(share: float | None) -> str:
    return "–" if share is None else f"{100 * share:.1f}".removesuffix(".0") + "%"


def figure(value: float | Estimate | None, share: bool = False) -> str:
    """A number, or an estimate with the reach of its 95% interval."""
    show = percent if share else number
    if not isinstance(value, Estimate):
        return show(value)
    reach = value.reach
    if reach is None:
        return f"{show(value.mean)} ± ?"
    if reach <= 1e-9 * max(abs(value.mean), 1e-3):
        return show(value.mean)
    if share:
        reach *= 100
    margin = float(f"{reach:.2g}")
    return f"{show(value.mean)} ± {number(margin)}"


def listing(words: Iterable[str]) -> str:
    *rest, last = words
    return f"{', '.join(rest)} and {last}" if rest else last


def parameter(value: Any) -> str:
    """A decision or a setting."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return value
    if isinstance(value, list):
        shown = ", ".join(map(parameter, value[:14]))
        return f"{shown}, … ({len(value)} in all)" if len(value) > 14 else shown
    if isinstance(value, dict):
        return ", ".join(f"{key} {parameter(entry)}" for key, entry in value.items())
    return number(value)


def spaced(name: str) -> str:
    return name.replace("_", " ")


def short_path(path: str) -> str:
    return path.removeprefix("agents.")


def terms(settings: dict[str, Any]) -> str:
    """A deal's terms. The agent is named only where the keys alone could mislead."""
    owners = {path.rpartition(".")[0] for path in settings}
    return listing(
        f"{path.rpartition('.')[2] if len(owners) == 1 else short_path(path)} {parameter(value)}"
        for path, value in settings.items()
    )


def in_case(name: str, cases: Iterable[str]) -> str:
    """The end of a title, where there is a case to name."""
    return "" if list(cases) == ["base"] else f", case '{name}'"
