"""How long a chain of long-run rules must run before time 0 to be in its steady state."""

import math
from dataclasses import replace

import numpy as np

from stockpact.arrays import varies
from stockpact.policies.protocols import PassesDemandOn, PlansAhead, Remembering
from stockpact.policies.trial import observed_cycles
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site, SiteId
from stockpact.sim.timing import Cue, Timed, cue_of

LONGEST = 10_000
"""In periods; or in cycles of the busiest site, under the `continuous` clock."""

_CYCLES_STAGGERED = 8
_UNKNOWN_SETTLING = 100
"""The further periods that a user's own rule is given."""
_CYCLES_AVERAGED = 256


def has_steady_state(chain: Chain) -> bool:
    """Whether nothing in the chain's terms depends on the time."""
    return all(
        (site.demand is None or site.demand.stationary)
        and not isinstance(site.policy, PlansAhead)
        and not varies(*site.rates)
        for site in chain.sites
    )


def with_run_in(chain: Chain) -> Chain:
    """A solved chain with the run-in that it needs, or with a cold start if it can have none."""
    cold = replace(chain, steady=False, run_in=0, stagger=0, averaged_over=0)
    if not (chain.steady and has_steady_state(chain)):
        return cold
    if any(site.display for site in chain.sites):
        # A display's policy opens where its cycle starts.
        return replace(cold, steady=not chain.random)
    unknown = [
        s for s in chain.sites if not isinstance(s.policy, Timed | PassesDemandOn | Remembering)
    ]
    observed = observed_cycles(cold, unknown) if unknown else {}
    loads = _loads(chain)
    queueing = _queueing_time(chain, loads)
    if observed is None or queueing == math.inf:
        return cold
    cycles = {site.id: order_cycle(chain, site) for site in chain.sites} | observed
    settling = _settling_time(chain, cycles) + queueing + (_UNKNOWN_SETTLING if unknown else 0)
    stagger = 0.0
    if chain.random:
        triggered = [s for s in chain.sites if cue_of(s.policy) is Cue.TRIGGER or s in unknown]
        stagger = _CYCLES_STAGGERED * max((cycles[site.id] for site in triggered), default=0)

    unit = 1 if chain.clock == "periods" else min(filter(None, cycles.values()), default=1)
    most = max(LONGEST * unit, 2 * _longest_path(chain, dict.fromkeys(cycles, 0.0)))
    settling, stagger = min(settling, most), min(stagger, most)
    # Round figures let candidates that differ a little run side by side.
    settling, stagger = _rounded_up(settling), _rounded_up(stagger)
    # A site that cannot keep up with demand ends with empty shelves, however full they began.
    if drained := {site.id: {"initial_stock": 0.0} for site, load in loads.items() if load > 1}:
        chain = chain.changed(drained)
    averaged = _averaging_time(chain, max(cycles.values()))
    return replace(chain, run_in=settling + stagger, stagger=stagger, averaged_over=averaged)


def _averaging_time(chain: Chain, cycle: float) -> float:
    """With nothing random there is one run, so only many cycles can average out a part of one."""
    if (
        chain.random
        or chain.clock != "periods"
        or cycle <= 1
        or any(map(chain.has_event, chain.sites))
    ):
        return 0
    whole = math.lcm(*(int(timing.review or 1) for timing in chain.timings.values()))
    if (
        whole >= cycle
        and chain.horizon % whole == 0
        and all(t.trigger is None for t in chain.timings.values())
    ):
        return 0
    periods = min(2 ** math.ceil(math.log2(_CYCLES_AVERAGED * cycle)), 2 * LONGEST)
    return 0 if periods <= chain.horizon or whole > periods else periods // whole * whole


def _rounded_up(time: float) -> float:
    return 2.0 ** math.ceil(math.log2(time)) if time > 0 else 0.0


def filling_time(chain: Chain, site: Site) -> float:
    """How long a cold start takes to fill the site's pipeline and use up any spare stock."""
    flow, timing = float(chain.throughput(site)[0]), chain.timings[site.id]
    usual = max(site.policy.opening_stock(), (timing.trigger or 0) + timing.lot)
    spare = max((site.initial_stock or 0) - usual, 0)
    return site.lead_time.mean + (spare / flow if flow > 0 else 0)


def order_cycle(chain: Chain, site: Site) -> float:
    """About the mean time between the site's orders."""
    timing, flow = chain.timings[site.id], float(chain.throughput(site)[0])
    if known := timing.review or timing.cycle:
        return known
    least = 1.0 if chain.clock == "periods" else 0.0
    if flow <= 0 or (least and timing.trigger is None):
        return least
    return least + timing.lot / flow


def _longest_path(chain: Chain, cycles: dict[SiteId, float]) -> float:
    """The longest that news takes from a market to the top of the chain, and goods back."""
    times: dict[SiteId, float] = {}
    for site in reversed(chain.sites):
        lead = chain.actual_lead_time(site)
        longest = lead.fixed + sum(law.support()[1] for law in lead.spreads)
        memory = site.policy.memory() if isinstance(site.policy, Remembering) else 0
        upstream = max((times[source.id] for source in chain.sources(site)), default=0)
        times[site.id] = upstream + longest + cycles[site.id] + memory
    return max(times.values())


def _settling_time(chain: Chain, cycles: dict[SiteId, float]) -> float:
    """With backorders the start is forgotten once the pipelines are full. Lost sales echo on."""
    echoes = any(
        site.shortage != "backorder" and site.lead_time.mean for site in chain.sites
    ) or any(np.isfinite(site.max_stock) or _has_returns(site) for site in chain.sites)
    return _longest_path(chain, cycles) * (12 if echoes else 2)


def _has_returns(site: Site) -> bool:
    return site.demand is not None and site.demand.has_returns


def _loads(chain: Chain) -> dict[Site, float]:
    """The mean demand at each site, as a share of the most that it can order."""
    markets = [(site.demand.rate, site.surprise.bias) for site in chain.sites if site.demand]
    planned = sum(rate for rate, _ in markets)
    lift = sum(rate * (1 + bias) for rate, bias in markets) / planned if planned else 1
    loads = {}
    for sites in chain.agents.values():
        flows = {site: lift * float(chain.throughput(site)[0]) for site in sites}
        hours = sum(flow * site.hours for site, flow in flows.items())
        for site, flow in flows.items():
            work = hours if chain.clock == "periods" else flow
            limit = float(site.max_order)
            if chain.clock == "continuous" and limit:
                review = chain.timings[site.id].review
                limit = limit / review if review else math.inf
            loads[site] = max(
                flow / limit if limit else math.inf, work / (site.production_rate or math.inf)
            )
    return loads


def _queueing_time(chain: Chain, loads: dict[Site, float]) -> float:
    """For the backlog behind a limit on orders to build up; infinite if it grows without end."""
    markets = [site.demand for site in chain.sites if site.demand and site.demand.rate]
    scatter = max((getattr(d, "variance", 0) / d.rate**2 for d in markets), default=0)
    longest = 0.0
    for site, load in loads.items():
        if load < 1:
            longest = max(longest, 8 * scatter * (load / (1 - load)) ** 2)
        elif site.shortage == "backorder" and (load > 1 or scatter):
            return math.inf
    return longest
