"""Warnings about idle keys: one for each key and remedy, however many agents have it."""

from collections.abc import Mapping

from stockpact.scenarios.idle.chains import Need
from stockpact.scenarios.idle.paths import Path, within_agent
from stockpact.scenarios.idle.sites import SOURCE
from stockpact.scenarios.overrides import path_to

_NAMED = 3


def idle_warnings(verdicts: Mapping[Path, Need]) -> list[str]:
    groups: dict[tuple[Path, str], list[Path]] = {}
    for path, need in verdicts.items():
        inside = path[2:] if path[0] == "cases" else path
        groups.setdefault((within_agent(inside) or inside[:1], need.words), []).append(path)
    return [_warning(paths, [verdicts[path] for path in paths]) for paths in groups.values()]


def _warning(paths: list[Path], needs: list[Need]) -> str:
    sources = {need.source for need in needs}
    words = needs[0].words.replace(SOURCE, sources.pop() if len(sources) == 1 else "its source")
    names = [_name(path) for path in paths[:_NAMED]]
    if len(paths) == 1:
        return f"{names[0]} has no effect. It needs {words}."
    last = f"{len(paths) - _NAMED:,} more" if len(paths) > _NAMED else names.pop()
    return f"{', '.join(names)} and {last} have no effect. Each needs {words}."


def _name(path: Path) -> str:
    if path[0] == "stress" and len(path) > 3:
        return f"{path[3]} in {path_to(*path[:3])}"
    return path_to(*path)
