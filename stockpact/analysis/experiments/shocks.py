"""The shocks of a stress test. Each is a set of overrides at a rising level."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from stockpact.errors import InputError, near_miss
from stockpact.scenarios.overrides import path_to
from stockpact.scenarios.schema import ShockTable
from stockpact.sim.chain.chain import Chain

_BASE_NOISE = 0.2
"""The noise that is made autocorrelated, where demand has none of its own to use."""


@dataclass(frozen=True)
class Shock:
    levels: Sequence[Any]
    settings: Callable[[Any], dict[str, Any]]


def built_in(chain: Chain) -> dict[str, Shock]:
    """Shocks sized to a solved chain. Spells fall in the middle of the horizon."""
    periodic = chain.clock == "periods"
    markets = {site.name: site.demand for site in chain.sites if site.demand}
    unit = (
        1
        if periodic
        else float(f"{min(chain.cycles, default=chain.horizon / chain.steps) / 4:.1g}")
    )
    spell = max(round(chain.horizon / 100), 1) if periodic else float(f"{chain.horizon / 200:.1g}")
    middle = chain.warmup + ((chain.horizon + 1) // 2 if periodic else chain.horizon / 2)
    supplier = chain.sites[0]
    while supplier.sources:
        supplier = chain.sources(supplier)[0]

    def surprise(key: str, value: Callable[[Any], Any] = lambda level: level) -> Any:
        return lambda level: {
            path_to("agents", name, "surprise", key): value(level) for name in markets
        }

    def autocorrelation(level: float) -> dict[str, Any]:
        quiet = [name for name, demand in markets.items() if not (periodic and demand.random)]
        noise = {path_to("agents", name, "surprise", "noise"): _BASE_NOISE for name in quiet}
        return noise | dict(surprise("autocorrelation")(level))

    def outage(level: float) -> dict[str, Any]:
        return {path_to("agents", supplier.name, "outage"): {"start": middle, "length": level}}

    def multiples(of: float) -> list[float]:
        return [round(of * factor, 12) for factor in (1, 2, 4)]

    return {
        "noise": Shock((0.05, 0.1, 0.2, 0.4), surprise("noise")),
        "bias": Shock((-0.2, -0.1, 0.1, 0.2), surprise("bias")),
        "spike": Shock(
            (0.5, 1, 2),
            surprise("spike", lambda size: {"start": middle, "length": spell, "size": size}),
        ),
        "autocorrelation": Shock((0.3, 0.6, 0.9), autocorrelation),
        "delay": Shock(multiples(unit), surprise("delay")),
        "random_delay": Shock(multiples(unit / 2), surprise("random_delay")),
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
