"""Comparing cases that would each start in their own way, on terms that favour none."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from stockpact.arrays import is_limited
from stockpact.policies.run_in import with_run_in
from stockpact.sim.chain.chain import Chain


@dataclass(frozen=True)
class Opening:
    agent: str
    product: str
    stock: float


@dataclass(frozen=True)
class Start:
    """How a solved chain begins, as far as that could tilt a comparison."""

    steady: bool
    cold: bool
    """Measured from its opening stock on. A chain with a warm-up is neither."""
    openings: list[Opening]
    """The stock that policies give themselves where a limit would not let them order it."""

    @staticmethod
    def of(chain: Chain) -> "Start":
        openings = [
            Opening(site.name, site.product, site.opening_stock(site.policy))
            for site in chain.sites
            if site.initial_stock is None and is_limited(site.order_limit)
        ]
        return Start(chain.run_in > 0, not (chain.steady or chain.warmup), openings)

    def imposed_on(self, chain: Chain) -> Chain | None:
        """The chain on these terms; None if it is on them already."""
        if chain.steady and not (self.cold and chain.run_in):
            return None
        ours = {(opening.agent, opening.product): opening.stock for opening in self.openings}
        changes = {
            (own.agent, own.product): {"initial_stock": least}
            for own in Start.of(chain).openings
            if (least := ours.get((own.agent, own.product), own.stock)) != own.stock
        }
        if not (changes or chain.steady):
            return None
        return with_run_in(replace(chain.changed(changes), steady=False))


def common(starts: Sequence[Start]) -> Start:
    """Cold if any must start cold, and with the least opening stock of any."""
    least: dict[tuple[str, str], Opening] = {}
    for opening in (opening for start in starts for opening in start.openings):
        key = opening.agent, opening.product
        least[key] = min(least.get(key, opening), opening, key=lambda each: each.stock)
    cold = any(start.cold for start in starts)
    return Start(not cold, cold, list(least.values()))


def levelling(starts: Sequence[Start]) -> dict[str, str]:
    """What must be done to make them alike, by the key that would make it needless."""
    shared = common(starts)
    found = {}
    if shared.cold and any(start.steady for start in starts):
        found["warmup"] = "from a cold start"
    # A steady start forgets its opening stock, unless it has to become a cold one.
    opened = [start for start in starts if shared.cold or not start.steady]
    if any(not set(start.openings) <= set(shared.openings) for start in opened):
        found["initial_stock"] = "with the same opening stock wherever orders are limited"
    return found


def unlike_starts(starts: Sequence[Start]) -> list[str]:
    """A warning, if they are compared on other terms than their own."""
    changes = levelling(starts)
    if not changes:
        return []
    return [
        "The cases do not start alike, so the ranking and any deal come from runs "
        f"{' and '.join(changes.values())}. "
        f"Give every case the same {' and '.join(changes)} to see those figures."
    ]
