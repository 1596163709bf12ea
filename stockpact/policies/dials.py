"""A policy's parameters as a search sees them."""

import math
from dataclasses import replace
from typing import NamedTuple

from stockpact.blame import is_users
from stockpact.policies.lot_limits import LotLimits, lot_limits
from stockpact.policies.planning import parameters
from stockpact.policies.protocols import Checked, Tunable
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.policy import Policy
from stockpact.spec import validated

_IN_UNITS = ("level", "reorder_point", "quantity", "transfer_quantity", "safety_stock")


class Dial(NamedTuple):
    """A parameter that `tune` may turn."""

    name: str
    start: float
    step: float
    whole: bool
    limits: LotLimits = LotLimits()

    def value(self, setting: float) -> float:
        return round(setting) if self.whole else setting

    def moved(self, value: float, steps: float) -> float:
        if not steps:
            return value
        if grain := self.limits.multiple or int(self.whole):
            value += math.copysign(max(round(abs(steps) * self.step / grain), 1) * grain, steps)
        else:
            value = float(f"{value + steps * self.step:.7g}")
        return self.limits.nearest(value)


def tunable(policy: Policy) -> list[str]:
    if isinstance(policy, Tunable):
        return policy.tunable()
    keys = type(policy).model_fields
    return [
        name
        for name, value in parameters(policy).items()
        if type(value) in (int, float) and name in keys
    ]


def dials_of(chain: Chain, site: Site) -> list[Dial]:
    """The dials of a site whose parameters are settled."""
    policy, found = site.policy, []
    flow = float(chain.throughput(site).mean())
    whole_demand = _whole_demand(chain)
    counted = policy.counted(chain) if isinstance(policy, Tunable) else []
    for name in tunable(policy):
        value, in_units = getattr(policy, name), name in _IN_UNITS
        declared = "int" in str(type(policy).model_fields[name].annotation)
        whole = declared or name in counted or (in_units and whole_demand and value % 1 == 0)
        size = abs(value)
        if in_units and (chain.clock == "periods" or not value):
            size = max(size, flow)
        limits = LotLimits()
        if name == "quantity" and not is_users(policy):
            limits = lot_limits(chain, site)
        whole = whole and _allows_whole(limits)
        found.append(Dial(name, value, (size or 1) / 4, whole, limits))
    return found


def with_values(chain: Chain, site: Site, values: dict[str, float]) -> Policy:
    """The site's policy with other parameters. Raises `InputError` if it would refuse them."""
    policy = validated(type(site.policy), parameters(site.policy) | values, f"{site.key}.policy")
    if isinstance(policy, Checked):
        policy.check(chain, replace(site, policy=policy))
    return policy


def in_whole_units(chain: Chain, dial: Dial) -> Dial:
    """Where goods come in whole units, so does a searched quantity, wherever it starts."""
    if dial.whole or dial.name not in _IN_UNITS or not _whole_demand(chain):
        return dial
    if not _allows_whole(dial.limits):
        return dial
    start = max(round(dial.start), 1) if dial.name == "quantity" else round(dial.start)
    return dial._replace(start=float(start), whole=True)


def _allows_whole(limits: LotLimits) -> bool:
    """Whether rounding a size within the limits keeps it there."""
    return all(math.isinf(limit) or limit % 1 == 0 for limit in limits)


def _whole_demand(chain: Chain) -> bool:
    units = (units for site in chain.sites for _, units in site.components)
    if any(each % 1 for each in units):
        return False
    return all(getattr(site.demand, "whole", False) for site in chain.sites if site.demand)
