"""Which sites, and which chains, can run side by side in one set of arrays."""

import copy
from collections.abc import Hashable, Sequence
from dataclasses import fields
from typing import ClassVar, Self

import numpy as np

from stockpact.arrays import is_limited, nonzero
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site, SiteId
from stockpact.sim.demand.forecasts import Forecast
from stockpact.sim.policy import Policy
from stockpact.sim.segments import Segments
from stockpact.spec import identity

_BY_LANE = {"order_cost", "unit_cost", "price", "holding_cost", "backorder_cost", "shortage_cost"}
_BY_LANE |= {"transit_cost", "max_order", "initial_stock", "cost_factor", "initial_orders"}
_BY_LANE |= {"min_order", "order_multiple", "waste_cost", "salvage_value"}
_BY_LANE |= {"buyback_price", "revenue_share"}
"""Fields of a site that may differ from lane to lane, unless they are lists."""

_JUDGED_APART = {"name", "product", "role", "priority", "policy", "lead_time", "demand", "surprise"}
_OTHER_FIELDS = [key.name for key in fields(Site) if key.name not in _JUDGED_APART]


class Stackable(Policy):
    """A rule whose `order` also works where its parameters have an entry a lane."""

    by_lane: ClassVar[tuple[str, ...]] = ()
    """The parameters that may."""

    def shape(self) -> Hashable:
        """What else `order` depends on, and so must be the same in all lanes."""
        return ()

    def stacked(self, policies: Sequence[Self], segments: Segments) -> Self:
        """One policy that is each of these in its own segment."""
        values = {key: segments.spread([getattr(p, key) for p in policies]) for key in self.by_lane}
        return self.model_copy(update=values)


def policy_of(segments: Segments) -> Policy:
    """A copy to run, since a policy may remember things."""
    first = segments[0].site.policy
    if len(segments) == 1:
        return copy.copy(first)
    assert isinstance(first, Stackable)
    policies = [site.policy for _, site in segments if isinstance(site.policy, Stackable)]
    return first.stacked(policies, segments)


def site_likeness(chain: Chain, site: Site) -> Hashable | None:
    """Equal for sites that can share a stock point. None for one that can share with no other."""
    policy, lead = site.policy, chain.actual_lead_time(site)
    if not isinstance(policy, Stackable) or isinstance(site.demand, Forecast):
        return None
    # Anything not known to work lane by lane must agree, so a new term is safe by default.
    terms = []
    for name in _OTHER_FIELDS:
        value = getattr(site, name)
        if name not in _BY_LANE or isinstance(value, np.ndarray):
            terms.append((name, identity(value)))
    periodic = chain.clock == "periods"
    market = site.demand is None if periodic else (identity(site.demand), identity(site.surprise))
    # The trimming of orders to a stock limit follows the forecast and the lead time.
    trimmed = None
    if is_limited(site.max_stock):
        trimmed = (
            identity(chain.throughput(site)),
            site.lead_time.mean,
            identity(chain.market_forecast(site)),
        )
    return (
        type(policy),
        policy.shape(),
        chain.timings[site.id].review,
        (lead.fixed, *map(identity, lead.spreads)) if lead.random else None,
        nonzero(site.transit_cost),
        site.sells_back,
        # A list of prices is one meter for all lanes, so the share of it must agree.
        site.revenue_share if isinstance(site.price, np.ndarray) else site.revenue_share > 0,
        market,
        trimmed,
        *terms,
    )


def chain_likeness(chain: Chain) -> Hashable | None:
    """Equal for chains that can run as variants of one another."""
    sites = []
    for site in chain.sites:
        if (likeness := site_likeness(chain, site)) is None:
            return None
        # A list of costs is one meter for all lanes, so what multiplies it must agree.
        listed = any(isinstance(c.unit_cost, np.ndarray) for c in chain.customers(site))
        sites.append((site.id, site.priority, listed and site.cost_factor, likeness))
    times = (
        chain.horizon,
        chain.warmup,
        chain.measured_time,
        chain.run_in,
        chain.stagger,
        chain.averaged_over,
    )
    return chain.clock, chain.time_step, chain.steady, chain.random, *times, *sites


def blocks(chain: Chain) -> list[list[Site]]:
    """The sites in groups that are stepped as one: like sellers with one source, or with none."""
    groups: dict[Hashable, list[Site]] = {}
    runs: dict[SiteId, tuple[Hashable, int]] = {}
    sellers = {n for n, own in chain.agents.items() if all(_only_sells(chain, s) for s in own)}
    for site in sorted(chain.sites, key=lambda site: site.priority):
        likeness = None
        if site.name in sellers and len(site.sources) <= 1:
            likeness = site_likeness(chain, site)
        key: Hashable = site.id if likeness is None else likeness
        for source in chain.sources(site):
            # Under priority only neighbours in the queue can be served as one.
            last, run = runs.get(source.id, (None, 0))
            run += source.rationing == "priority" and key != last
            runs[source.id] = key, run
            key = key, source.id, run
        groups.setdefault(key, []).append(site)
    places = {site.id: place for place, site in enumerate(chain.sites)}
    return sorted(groups.values(), key=lambda group: min(places[site.id] for site in group))


def _only_sells(chain: Chain, site: Site) -> bool:
    """It supplies nobody, and shares nothing with the agent's other products."""
    shares = site.production_rate or site.components or nonzero(site.joint_order_cost)
    return not (shares or chain.customers(site))


def can_stack(chain: Chain) -> bool:
    return all(isinstance(site.policy, Stackable) for site in chain.sites)
