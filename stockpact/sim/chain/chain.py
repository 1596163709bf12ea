"""A validated supply chain: plain data that optimisers and the simulator share."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from stockpact.arrays import Array, Rate, floats
from stockpact.sim.chain.lead_time import LeadTime
from stockpact.sim.chain.site import Site, SiteId
from stockpact.sim.chain.surprises import Spell
from stockpact.sim.chain.vmi_terms import VmiTerms
from stockpact.sim.timing import Cue, Timed, Timing, cue_of

MANY_CYCLES = 20
"""From this many on, a continuous run is measured over whole cycles."""

_ARRIVALS_AN_ORDER = 50
"""On a calendar, an order with a random lead time takes about this many events."""


@dataclass(frozen=True, eq=False)
class Chain:
    """Every site of one case, customers before their sources and products before their parts."""

    sites: tuple[Site, ...]
    horizon: float
    warmup: float = 0
    clock: str = "periods"
    control: str = "independent"
    vmi: VmiTerms = field(default_factory=VmiTerms)
    time_step: float | None = None
    steady: bool = False
    """Whether time 0 finds the chain in its steady state, and not at its opening stock."""
    run_in: float = 0
    """How long it runs before time 0 to get there. Nobody sees or pays for that time."""
    stagger: float = 0
    """Markets open at random within this first part of the run-in, to spread the order cycles."""
    averaged_over: float = 0
    """If not 0, a run's figures are taken over this many periods, and scaled to the horizon."""

    @property
    def periods(self) -> int:
        """The number of steps in a run, warm-up included."""
        return math.ceil(self.warmup + self.horizon)

    @property
    def measured(self) -> slice:
        return slice(int(self.warmup), self.periods)

    @cached_property
    def random(self) -> bool:
        return any(
            (site.demand is not None and site.demand.random)
            or (site.demand is not None and site.surprise.noise > 0)
            or any(self.actual_lead_time(offer).random for offer in site.offers)
            or site.policy_is_random
            for site in self.sites
        )

    @cached_property
    def timings(self) -> dict[SiteId, Timing]:
        return {
            site.id: site.policy.timing() if isinstance(site.policy, Timed) else Timing()
            for site in self.sites
        }

    @cached_property
    def dated(self) -> bool:
        """Whether it matters in which period of a week or a year a thing happens."""
        return any(
            site.order_calendar is not None or getattr(site.demand, "season", None)
            for site in self.sites
        )

    @cached_property
    def exact_events(self) -> bool:
        """Whether event times depend on the state, so that each replication runs on its own."""
        cues = {cue_of(site.policy) for site in self.sites if site.demand is not None}
        return self.clock == "continuous" and bool(cues - {Cue.REVIEW})

    @property
    def cycles(self) -> list[float]:
        """The times after which the sites' costs repeat."""
        found = []
        for site in self.sites:
            timing, demand = self.timings[site.id], site.demand
            if timing.cycle:
                found.append(timing.cycle)
            elif self.steady and timing.trigger is not None and demand and not demand.random:
                found += [timing.lot / demand.rate] if demand.rate and timing.lot else []
        return found

    @cached_property
    def measured_time(self) -> float:
        """The horizon, cut to whole cycles where that is fair: part of one biases the costs."""
        cycles = self.cycles
        if self.clock == "periods" or not cycles:
            return self.horizon
        longest = max(cycles)
        count = math.floor(self.horizon / longest + 1e-9)
        nested = all(abs(math.remainder(longest / cycle, 1)) <= 1e-9 for cycle in cycles)
        # Scaling a few cycles up to the horizon would scale a one-off event too.
        dated = any(map(self.has_event, self.sites))
        if not nested or (count < MANY_CYCLES and (dated or not self.steady)):
            return self.horizon
        # A hair less, so that rounding cannot let the next cycle's first event in.
        return (max(count, 1) - 1e-7) * longest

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
                if self.actual_lead_time(site).random:
                    steps += _ARRIVALS_AN_ORDER
                rate += steps / timing.review
            elif site.demand:
                lot = min(timing.lot, float(site.max_order) or math.inf)
                lot = max(lot, 1 if site.demand.random else 1e-12)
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
    def _index(self) -> dict[SiteId, Site]:
        return {site.id: site for site in self.sites}

    @cached_property
    def _customers(self) -> dict[SiteId, list[Site]]:
        found: dict[SiteId, list[Site]] = {key: [] for key in self._index}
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

    def parts(self, site: Site) -> list[tuple[Site, float]]:
        """The agent's products that go into a unit of `site`, and how much of each."""
        return [(self.site(site.name, part), units) for part, units in site.components]

    def users(self, site: Site) -> list[tuple[Site, float]]:
        """The agent's products that `site` goes into, and how much of it each unit takes."""
        return self._users.get(site.id, [])

    def takers(self, site: Site) -> list[Site]:
        """Its customers, then the products that it goes into."""
        return [*self.customers(site), *(user for user, _ in self.users(site))]

    @cached_property
    def _users(self) -> dict[SiteId, list[tuple[Site, float]]]:
        found: dict[SiteId, list[tuple[Site, float]]] = {}
        for site in self.sites:
            for part, units in site.components:
                found.setdefault((site.name, part), []).append((site, units))
        return found

    def meets(self, spell: Spell | None) -> bool:
        """Whether any of a spell falls within the run."""
        if spell is None or not spell.length:
            return False
        if self.clock == "continuous":
            return spell.start < self.warmup + self.horizon
        first = max(math.ceil(spell.start), 1)
        return first <= self.periods and spell.covers(first)

    def has_event(self, site: Site) -> bool:
        """Whether an outage or a spike hits the site."""
        spike = site.surprise.spike
        return self.meets(site.outage) or bool(
            site.demand and spike and spike.size and self.meets(spike)
        )

    def actual_lead_time(self, site: Site) -> LeadTime:
        surprise = site.surprise
        if not (surprise.delay or surprise.random_delay):
            return site.lead_time
        return site.lead_time.surprised(
            surprise.delay, surprise.random_delay, self.clock == "periods"
        )

    def by_period(self, rate: Rate) -> Array:
        return np.full(self.periods, rate, dtype=float)

    def unit_cost(self, site: Site) -> Rate:
        """What `site` pays a unit before any price break, averaged over its sources."""
        if site.terms:
            offers = zip(site.split, site.offers, self.sources(site), strict=True)
            return sum(share * own.unit_cost * source.cost_factor for share, own, source in offers)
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
    def _throughputs(self) -> dict[SiteId, Array]:
        flows = {s.id: self.market_forecast(s) for s in self.sites}
        for site in self.sites:
            for source, share in zip(site.sources, site.split, strict=True):
                flows[source, site.product] += share * flows[site.id]
            for part, units in site.components:
                flows[site.name, part] += units * flows[site.id]
        return flows

    def changed(self, changes: dict[SiteId, dict[str, Any]]) -> Chain:
        """A copy in which some sites, keyed by name and product, have other field values."""
        sites = (s.with_fields(changes[s.id]) if s.id in changes else s for s in self.sites)
        return replace(self, sites=tuple(sites))
