"""The shocks of a stress test. Each is a set of overrides at a rising level."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from operator import add

from stockpact.analysis.records.experiments import Level
from stockpact.errors import InputError, near_miss
from stockpact.scenarios.overrides import path_to
from stockpact.scenarios.schema import ShockTable, Table
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.chain.surprises import Spell, Spike

_BASE_NOISE = 0.2
"""The noise that is made autocorrelated, where demand has none of its own to use."""


@dataclass(frozen=True)
class Shock:
    levels: Sequence[Level]
    settings: Callable[[Chain, Level], Table]
    """The overrides for one case."""


def _one_digit(value: float) -> float:
    return float(f"{value:.1g}")


def _markets(case: Chain) -> list[Site]:
    return [site for site in case.sites if site.demand]


def _path(site: Site, key: str) -> str:
    return path_to("agents", site.name, "surprise", key)


def _compounded(own: float, share: float) -> float:
    return own + share + own * share


def _surprise(
    key: str, joined: Callable[[float, float], float], case: Chain, level: float
) -> Table:
    found: Table = {}
    for site in _markets(case):
        own = getattr(site.surprise, key)
        found[_path(site, key)] = joined(own, level) if own else level
    return found


def _autocorrelation(case: Chain, level: float) -> Table:
    def is_quiet(site: Site) -> bool:
        scatters = case.clock == "periods" and site.demand and site.demand.random
        return not (scatters or site.surprise.noise)

    noise: Table = {_path(site, "noise"): _BASE_NOISE for site in _markets(case) if is_quiet(site)}
    return noise | _surprise("autocorrelation", lambda a, b: a + b - a * b, case, level)


def built_in(chain: Chain) -> dict[str, Shock]:
    """Shocks sized to a solved chain. Each comes on top of a case's own surprise or outage."""
    periodic = chain.clock == "periods"
    unit: float
    spell: float
    if periodic:
        unit = 1
        spell = max(round(chain.horizon / 100), 1)
        middle = chain.warmup + (chain.horizon + 1) // 2
    else:
        unit = _one_digit(min(chain.cycles, default=chain.horizon / chain.steps) / 4)
        spell = _one_digit(chain.horizon / 200)
        middle = chain.warmup + chain.horizon / 2

    def spike(case: Chain, size: float) -> Table:
        def raised(own: Spike | None) -> Table:
            if own is None:
                return {"start": middle, "length": spell, "size": size}
            return own.model_dump() | {"size": _compounded(own.size, size)}

        return {_path(site, "spike"): raised(site.surprise.spike) for site in _markets(case)}

    def outage(case: Chain, length: float) -> Table:
        supplier = case.sites[0]
        while supplier.sources:
            supplier = case.sources(supplier)[0]
        own = supplier.outage or Spell(start=middle, length=0)
        longer = {"start": own.start, "length": own.length + length}
        return {path_to("agents", supplier.name, "outage"): longer}

    def multiples(of: float) -> list[float]:
        return [round(of * factor, 12) for factor in (1, 2, 4)]

    return {
        "noise": Shock((0.05, 0.1, 0.2, 0.4), partial(_surprise, "noise", math.hypot)),
        "bias": Shock((-0.2, -0.1, 0.1, 0.2), partial(_surprise, "bias", _compounded)),
        "spike": Shock((0.5, 1, 2), spike),
        "autocorrelation": Shock((0.3, 0.6, 0.9), _autocorrelation),
        "delay": Shock(multiples(unit), partial(_surprise, "delay", add)),
        "random_delay": Shock(multiples(unit / 2), partial(_surprise, "random_delay", add)),
        "outage": Shock(multiples(spell), outage),
    }


def _as_written(table: ShockTable, case: Chain, level: Level) -> Table:
    return table.settings(level)


def chosen(
    chain: Chain, own: dict[str, ShockTable], names: Sequence[str] | None
) -> dict[str, Shock]:
    shocks = built_in(chain)
    for name, table in own.items():
        if table.vary:
            shocks[name] = Shock(table.levels, partial(_as_written, table))
        elif name in shocks:
            if any(type(level) not in (int, float) for level in table.levels):
                raise InputError("must be numbers, for a built-in shock", f"stress.{name}.levels")
            shocks[name] = Shock(table.levels, shocks[name].settings)
        else:
            raise InputError(
                "is missing. Name the key that takes each level.", f"stress.{name}.vary"
            )
    for name in names or ():
        if name not in shocks:
            raise InputError(f"unknown shock '{name}'. {near_miss(name, shocks)}", "--shock")
    return {name: shocks[name] for name in names or shocks}
