"""The shocks of a stress test. Each is a set of overrides at a rising level."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from stockpact.analysis.records.experiments import Level
from stockpact.errors import InputError, near_miss
from stockpact.scenarios.overrides import path_to
from stockpact.scenarios.schema import ShockTable, Table
from stockpact.sim.chain.chain import Chain

_BASE_NOISE = 0.2
"""The noise that is made autocorrelated, where demand has none of its own to use."""


@dataclass(frozen=True)
class Shock:
    levels: Sequence[Level]
    settings: Callable[[Level], Table]


def _one_digit(value: float) -> float:
    return float(f"{value:.1g}")


def built_in(chain: Chain) -> dict[str, Shock]:
    """Shocks sized to a solved chain. Spells fall in the middle of the horizon."""
    periodic = chain.clock == "periods"
    markets = {site.name: site.demand for site in chain.sites if site.demand}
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
    supplier = chain.sites[0]
    while supplier.sources:
        supplier = chain.sources(supplier)[0]

    def surprise(key: str, value: object) -> Table:
        return {path_to("agents", name, "surprise", key): value for name in markets}

    def spike(size: float) -> Table:
        return surprise("spike", {"start": middle, "length": spell, "size": size})

    def autocorrelation(level: float) -> Table:
        quiet = [name for name, demand in markets.items() if not (periodic and demand.random)]
        noise = {path_to("agents", name, "surprise", "noise"): _BASE_NOISE for name in quiet}
        return noise | surprise("autocorrelation", level)

    def outage(level: float) -> Table:
        return {path_to("agents", supplier.name, "outage"): {"start": middle, "length": level}}

    def multiples(of: float) -> list[float]:
        return [round(of * factor, 12) for factor in (1, 2, 4)]

    return {
        "noise": Shock((0.05, 0.1, 0.2, 0.4), partial(surprise, "noise")),
        "bias": Shock((-0.2, -0.1, 0.1, 0.2), partial(surprise, "bias")),
        "spike": Shock((0.5, 1, 2), spike),
        "autocorrelation": Shock((0.3, 0.6, 0.9), autocorrelation),
        "delay": Shock(multiples(unit), partial(surprise, "delay")),
        "random_delay": Shock(multiples(unit / 2), partial(surprise, "random_delay")),
        "outage": Shock(multiples(spell), outage),
    }


def chosen(
    chain: Chain, own: dict[str, ShockTable], names: Sequence[str] | None
) -> dict[str, Shock]:
    shocks = built_in(chain)
    for name, table in own.items():
        if table.vary:
            shocks[name] = Shock(table.levels, table.settings)
        elif name in shocks:
            shocks[name] = Shock(table.levels, shocks[name].settings)
        else:
            raise InputError(
                "is missing. Name the key that takes each level.", f"stress.{name}.vary"
            )
    for name in names or ():
        if name not in shocks:
            raise InputError(f"unknown shock '{name}'. {near_miss(name, shocks)}", "--shock")
    return {name: shocks[name] for name in names or shocks}
