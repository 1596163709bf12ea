"""A policy's parameters as a search sees them."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from stockpact.blame import is_users
from stockpact.policies.lot_limits import LotLimits, lot_limits
from stockpact.policies.planning import parameters
from stockpact.policies.protocols import Checked, Searchable, Tunable
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.policy import Policy
from stockpact.spec import validated

_LEVERS = ("level", "reorder_point", "safety_stock")
_IN_UNITS = (*_LEVERS, "quantity", "transfer_quantity", "fast_level", "cap")


class Dial(NamedTuple):
    """A parameter that a search may turn."""

    name: str
    start: float
    step: float
    whole: bool
    limits: LotLimits = LotLimits()
    lever: bool = False
    """Whether it is the one that adds stock, and changes nothing else."""
    above: str | None = None
    """The lever, if this dial's value is the parameter's distance above that."""
    ripple: float = 0.0
    """How far on the loss may dip again: under steady demand, lots last for whole periods."""

    marks: tuple[float, ...] = ()
    """Values at which the loss may drop at once, as where orders reach a price break."""

    @property
    def is_ceiling(self) -> bool:
        """Whether it does nothing at all once it is high enough."""
        return self.name == "cap"

    def grain(self, value: float) -> float:
        """The least move worth making from a value."""
        return self.limits.multiple or int(self.whole) or 1e-5 * max(abs(value), self.step / 100)

    def moved(self, value: float, by: float) -> float:
        if not by:
            return value
        if grain := self.limits.multiple or int(self.whole):
            value += math.copysign(max(round(abs(by) / grain), 1) * grain, by)
        else:
            value = float(f"{value + by:.7g}")
        return self.limits.nearest(value)


def parameters_at(dials: list[Dial], point: Sequence[float]) -> dict[str, float]:
    values = {dial.name: value for dial, value in zip(dials, point, strict=True)}
    for dial in dials:
        if dial.above:
            values[dial.name] = float(f"{values[dial.name] + values[dial.above]:.12g}")
    return {d.name: round(values[d.name]) if d.whole else values[d.name] for d in dials}


def tunable(policy: Policy) -> list[str]:
    if isinstance(policy, Tunable):
        return policy.tunable()
    keys = type(policy).model_fields
    return [
        name
        for name, value in parameters(policy).items()
        if type(value) in (int, float) and name in keys
    ]


def held_values(policy: Policy) -> dict[str, float]:
    """A settled policy's numbers, to pin it by."""
    return {name: getattr(policy, name) for name in tunable(policy)}


def dials_of(
    chain: Chain, site: Site, names: Sequence[str] | None = None, rounded: bool = False
) -> list[Dial]:
    """The dials of a site whose parameters are settled.

    With `rounded`, quantities are whole where the goods are, even if they did not start so.
    """
    policy = site.policy
    dials = {
        n: _dial(chain, site, n, rounded) for n in tunable(policy) if names is None or n in names
    }
    if isinstance(policy, Searchable):
        levers = [name for name in policy.lever if name in dials]
    else:
        levers = [name for name in _LEVERS if name in dials][:1] or list(dials)[:1]
    if not levers:
        return list(dials.values())
    lever = dials[levers[0]] = dials[levers[0]]._replace(lever=True)
    for name in levers[1:]:
        dial = dials[name]
        gap, whole = dial.start - lever.start, dial.whole and lever.whole
        step = max(gap, _flow(chain, site)) / 4 or lever.step
        limits, ripple = LotLimits(min(gap, 0.0)), _flow(chain, site)
        dials[name] = Dial(name, gap, step, whole, limits, above=lever.name, ripple=ripple)
    return list(dials.values())


def _dial(chain: Chain, site: Site, name: str, rounded: bool) -> Dial:
    policy, limits = site.policy, _limits(chain, site, name)
    value, in_units = getattr(policy, name), name in _IN_UNITS
    counted = policy.counted(chain) if isinstance(policy, Tunable) else []
    declared = "int" in str(type(policy).model_fields[name].annotation)
    countable = in_units and _whole_demand(chain) and (rounded or value % 1 == 0)
    whole = (declared or name in counted or countable) and _allows_whole(limits)
    if whole:
        value = float(max(round(value), 1) if name == "quantity" else round(value))
    size = policy.scales.get(name, abs(value)) if isinstance(policy, Tunable) else abs(value)
    if in_units and (chain.clock == "periods" or not value):
        size = max(size, float(chain.throughput(site).mean()))
    limits = limits._replace(least=min(limits.least, value))
    ripple = _flow(chain, site) if name == "quantity" else 0.0
    return Dial(
        name, value, (size or 1) / 4, whole, limits, ripple=ripple, marks=_marks(chain, site, name)
    )


def _marks(chain: Chain, site: Site, name: str) -> tuple[float, ...]:
    """Levels from which an order can reach a break, without and with a full pipeline."""
    if name != "level":
        return ()
    pipeline = _flow(chain, site) * site.lead_time.mean
    starts = [step.start for offer in site.offers for step in offer.price_breaks]
    return tuple(float(math.ceil(start + more)) for start in starts for more in (0, pipeline))


def _flow(chain: Chain, site: Site) -> float:
    return float(chain.throughput(site).mean()) if chain.clock == "periods" else 0.0


def _limits(chain: Chain, site: Site, name: str) -> LotLimits:
    if is_users(site.policy):
        return LotLimits()
    if name == "quantity":
        limits = lot_limits(chain, site)
        # Ever smaller lots only come closer to base stock.
        crumb = 1.0 if _whole_demand(chain) else _flow(chain, site) / 100
        return limits._replace(least=min(max(limits.least, crumb), limits.most))
    if name == "cap":
        return LotLimits(0.0)
    # Only orders that are rounded up can make it pay to wait for a backlog.
    rounded_up = any(offer.min_order or offer.order_multiple for offer in site.offers)
    plain = isinstance(site.policy, Searchable) and site.policy.lever == ("level",)
    return LotLimits(0.0) if name == "level" and plain and not rounded_up else LotLimits()


def with_values(chain: Chain, site: Site, values: dict[str, float]) -> Policy:
    """The site's policy with other parameters. Raises `InputError` if it would refuse them."""
    policy = validated(type(site.policy), parameters(site.policy) | values, f"{site.key}.policy")
    if isinstance(policy, Checked):
        policy.check(chain, site.with_fields({"policy": policy}))
    # A copy keeps what the optimiser told the policy about its site.
    return policy if is_users(policy) else site.policy.model_copy(update=values)


def _allows_whole(limits: LotLimits) -> bool:
    """Whether rounding a size within the limits keeps it there."""
    return all(math.isinf(limit) or limit % 1 == 0 for limit in limits)


@lru_cache(maxsize=1)
def _whole_demand(chain: Chain) -> bool:
    units = (units for site in chain.sites for _, units in site.components)
    if any(each % 1 for each in units):
        return False
    return all(getattr(site.demand, "whole", False) for site in chain.sites if site.demand)
