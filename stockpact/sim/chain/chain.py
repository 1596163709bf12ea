"""A validated supply chain: plain data that optimisers and the simulator share."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from stockpact.arrays import Array, Rate, floats
from stockpact.sim.chain.lead_time import LeadTime
from stockpact.sim.chain.surprises import Spell, Surprise
from stockpact.sim.chain.vmi_terms import VmiTerms
from stockpact.sim.demand.base import Demand
from stockpact.sim.demand.stock_dependent import Display
from stockpact.sim.timing import Timing

if TYPE_CHECKING:
    from stockpact.sim.policy import Policy

COMPONENTS = ("order", "purchase", "holding", "backorder", "shortage")
"""The cost components that every agent reports."""
MANY_CYCLES = 20
"""From this many on, a continuous run is measured over whole cycles."""


@dataclass(frozen=True, eq=False)
class Site:
    """One product at one agent. Fields are named as the scenario's keys are."""

    name: str
    policy: Policy
    role: str = "retailer"
    product: str = ""
    sources: tuple[str, ...] = ()
    split: tuple[float, ...] = ()
    lead_time: LeadTime = field(default_factory=LeadTime)
    demand: Demand | None = None
    initial_stock: float | None = None
    order_cost: Rate = 0.0
    unit_cost: Rate = 0.0
    price: Rate = 0.0
    holding_cost: Rate = 0.0
    backorder_cost: Rate = 0.0
    shortage_cost: Rate = 0.0
    transit_cost: Rate = 0.0
    shortage: str = "backorder"
    may_plan_backlog: bool = False
    max_order: Rate = math.inf
    max_stock: Rate = math.inf
    rationing: str = "proportional"
    priority: float = 0.0
    cost_factor: float = 1.0
    hours: float = 1.0
    flexibility: float = 0.0
    flexibility_cost: Rate = 0.0
    capacity: Rate = math.inf
    production_rate: float | None = None
    display: Display | None = None
    outage: Spell | None = None
    surprise: Surprise = field(default_factory=Surprise)
    dispatch_share: float | None = None
    """The share of its order cost that a managing vendor pays."""

    @property
    def id(self) -> tuple[str, str]:
        return self.name, self.product

    @property
    def key(self) -> str:
        """Where the agent stands in the scenario file."""
        return f"agents.{self.name}"

    @property
    def label(self) -> str:
        return f"{self.name} ({self.product})" if self.product else self.name

    @property
    def orders_per_purchase(self) -> int:
        """Each source that takes a share of a purchase costs an order."""
        return max(1, sum(share > 0 for share in self.split))

    @property
    def instant(self) -> bool:
        """Whether any order arrives at once, if its source has the goods."""
        unlimited = bool(np.isinf(self.max_order).all()) and not self.production_rate
        return unlimited and self.lead_time.mean == 0

    def opening_stock(self, policy: Policy) -> float:
        """What the scenario gives, or else what `policy` likes to start with."""
        return policy.opening_stock() if self.initial_stock is None else self.initial_stock

    def stream(self, purpose: str) -> str:
        """The name of one of this site's random streams."""
        return f"{purpose}\0{self.name}\0{self.product}"


@dataclass(frozen=True, eq=False)
class Chain:
    """Every site of one case, customers before their sources."""

    sites: tuple[Site, ...]
    horizon: float
    warmup: float = 0
    clock: str = "periods"
    control: str = "independent"
    vmi: VmiTerms = field(default_factory=VmiTerms)
    time_step: float | None = None

    @property
    def periods(self) -> int:
        """The number of steps in a run, warm-up included."""
        return math.ceil(self.warmup + self.horizon)

    @property
    def measured(self) -> slice:
        return slice(int(self.warmup), self.periods)

    @property
    def random(self) -> bool:
        return any(
            (site.demand is not None and site.demand.random)
            or (site.demand is not None and site.surprise.noise > 0)
            or self.actual_lead_time(site).random
            or site.policy.random
            for site in self.sites
        )

    @cached_property
    def timings(self) -> dict[tuple[str, str], Timing]:
        return {site.id: site.policy.timing(self, site) for site in self.sites}

    @cached_property
    def exact_events(self) -> bool:
        """Whether event times depend on the state, so that each replication runs on its own."""
        markets = (site for site in self.sites if site.demand is not None)
        return self.clock == "continuous" and not all(site.policy.scheduled for site in markets)

    @property
    def cycles(self) -> list[float]:
        """The times after which the sites' costs repeat."""
        return [timing.cycle for timing in self.timings.values() if timing.cycle]

    @cached_property
    def measured_time(self) -> float:
        """The horizon, cut to whole cycles if it has many: part of one would bias the costs."""
        if self.clock == "periods":
            return self.horizon
        cycles = self.cycles
        longest = max(cycles, default=math.inf)
        count = math.floor(self.horizon / longest + 1e-9)
        if count < MANY_CYCLES or any(abs(math.remainder(longest / c, 1)) > 1e-9 for c in cycles):
            return self.horizon
        # A hair less, so that rounding cannot let the next cycle's first event in.
        return (count - 1e-7) * longest

    @cached_property
    def steps(self) -> float:
        """About how many times the sites are woken in one run."""
        if self.clock == "periods":
            return self.periods * len(self.sites)
        rate = 0.0
        for site in self.sites:
            timing = self.timings[site.id]
            if timing.review:
                steps = timing.steps(self.time_step) if site.demand and site.demand.random else 1
                rate += (steps + 50 * self.actual_lead_time(site).random) / timing.review
            elif site.demand:
                lot = max(timing.lot, 1 if site.demand.random else 1e-12)
                rate += site.demand.rate / lot * len(self.sites)
        return max(rate * (self.warmup + self.horizon), 1.0)

    @cached_property
    def agents(self) -> dict[str, list[Site]]:
        """Each agent's sites, one a product."""
        grouped: dict[str, list[Site]] = {}
        for site in self.sites:
            grouped.setdefault(site.name, []).append(site)
        return grouped

    @cached_property
    def _index(self) -> dict[tuple[str, str], Site]:
        return {site.id: site for site in self.sites}

    @cached_property
    def _customers(self) -> dict[tuple[str, str], list[Site]]:
        found: dict[tuple[str, str], list[Site]] = {key: [] for key in self._index}
        for site in sorted(self.sites, key=lambda site: site.priority):
            for source in site.sources:
                found[source, site.product].append(site)
        return found

    def site(self, name: str, product: str = "") -> Site:
        return self._index[name, product]

    def customers(self, site: Site) -> list[Site]:
        """Those who buy from `site`, in order of priority."""
        return self._customers[site.id]

    def sources(self, site: Site) -> list[Site]:
        return [self.site(name, site.product) for name in site.sources]

    def actual_lead_time(self, site: Site) -> LeadTime:
        delays = site.surprise.delay, site.surprise.random_delay
        return (
            site.lead_time.surprised(*delays, self.clock == "periods")
            if any(delays)
            else site.lead_time
        )

    def by_period(self, rate: Rate) -> Array:
        return np.full(self.periods, rate, dtype=float)

    def unit_cost(self, site: Site) -> Rate:
        """What `site` pays a unit, averaged over its sources."""
        pairs = zip(site.split, self.sources(site), strict=True)
        factor = sum(share * source.cost_factor for share, source in pairs) if site.sources else 1
        return site.unit_cost * factor

    def transit_costs(self, site: Site) -> Array:
        """What a unit ordered in each period costs on its way."""
        summed = np.concatenate([[0.0], np.cumsum(self.by_period(site.transit_cost))])
        start = np.arange(self.periods)
        return floats(
            summed[np.minimum(start + site.lead_time.periods, self.periods)] - summed[start]
        )

    def market_forecast(self, site: Site) -> Array:
        return site.demand.forecast(self.periods) if site.demand else np.zeros(self.periods)

    def throughput(self, site: Site) -> Array:
        """The market demand that reaches `site` each period if orders simply pass it on."""
        return self._throughputs[site.id]

    @cached_property
    def _throughputs(self) -> dict[tuple[str, str], Array]:
        flows = {s.id: self.market_forecast(s) for s in self.sites}
        for site in self.sites:
            for source, share in zip(site.sources, site.split, strict=True):
                flows[source, site.product] += share * flows[site.id]
        return flows

    def changed(self, changes: dict[tuple[str, str], dict[str, Any]]) -> Chain:
        """A copy in which some sites, keyed by name and product, have other field values."""
        sites = (replace(s, **changes.get(s.id, {})) for s in self.sites)
        return replace(self, sites=tuple(sites))
