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
    """One decimal, or as many as keep "rarely" from reading as 0% and "nearly all" as 100%."""
    if share is None:
        return "–"
    for decimals in range(1, 5):
        if (shown := round(100 * share, decimals)) not in (0, 100):
            return f"{shown:.{decimals}f}".removesuffix(".0") + "%"
    return f"{round(100 * share)}%"


def gap_name(share: float) -> str:
    """How far a figure is above or below another: as a multiple, if more than double."""
    if share > 1:
        return f"×{1 + share:,.1f}"
    return f"{share:+.1%}" if abs(share) >= 0.001 else f"{share:+.3%}"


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
