"""How long a chain of long-run rules must run before time 0 to be in its steady state."""

import math
from dataclasses import replace

import numpy as np

from stockpact.arrays import varies
from stockpact.policies.loads import Load, falling_behind, loads_of
from stockpact.policies.protocols import Capped, PassesDemandOn, PlansAhead, Remembering
from stockpact.policies.rhythms import dated_cycle, longest_gap, mean_flow
from stockpact.policies.trial import observed_cycles
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site, SiteId
from stockpact.sim.continuous.own import ContinuousPolicy
from stockpact.sim.timing import Cue, Timed, cue_of

LONGEST = 10_000
"""In periods; or in cycles of the busiest site, under the `continuous` clock."""

_CYCLES_STAGGERED = 8
_UNKNOWN_SETTLING = 100
"""The further periods that a user's own rule is given."""
_CYCLES_AVERAGED = 256


def has_steady_state(chain: Chain) -> bool:
    """Whether nothing in the chain's terms depends on the time, but for what repeats."""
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
    known = Timed | PassesDemandOn | Remembering | Capped
    unknown = [
        site
        for site in chain.sites
        if isinstance(site.policy, ContinuousPolicy) or not isinstance(site.policy, known)
    ]
    observed = observed_cycles(cold, unknown) if unknown else {}
    loads = loads_of(chain)
    queueing = _queueing_time(chain, loads)
    if observed is None or queueing == math.inf:
        return cold
    cycles = {site.id: order_cycle(chain, site) for site in chain.sites} | observed
    settling = _settling_time(chain, cycles) + queueing
    if unknown:
        periodic = chain.clock == "periods"
        settling += _UNKNOWN_SETTLING if periodic else _CYCLES_STAGGERED * max(observed.values())
    stagger = 0.0
    if chain.random:
        triggered = [s for s in chain.sites if _waits_for_a_lot(s) or s in unknown]
        stagger = _CYCLES_STAGGERED * max((cycles[site.id] for site in triggered), default=0)

    unit = 1 if chain.clock == "periods" else min(filter(None, cycles.values()), default=1)
    most = max(LONGEST * unit, 2 * _longest_path(chain, dict.fromkeys(cycles, 0.0)))
    settling, stagger = min(settling, most), min(stagger, most)
    # Round figures let candidates that differ a little run side by side.
    settling, stagger = _rounded_up(settling), _rounded_up(stagger)
    # A site that cannot keep up with demand ends with empty shelves, however full they began.
    if drained := {s.id: {"initial_stock": 0.0} for s, load in loads.items() if load.share > 1}:
        chain = chain.changed(drained)
    averaged = _averaging_time(chain, max(cycles.values()))
    return replace(chain, run_in=settling + stagger, stagger=stagger, averaged_over=averaged)


def _least_order(site: Site) -> float:
    return max(max(offer.min_order, offer.order_multiple) for offer in site.offers)


def _waits_for_a_lot(site: Site) -> bool:
    """Whether its orders fall on days that depend on where it started."""
    perishes = (site.shelf_life or 0) > 1
    return cue_of(site.policy) is Cue.TRIGGER or _least_order(site) > 0 or perishes


def _averaging_time(chain: Chain, cycle: float) -> float:
    """With nothing random there is one run, so only many cycles can average out a part of one."""
    if (
        chain.random
        or chain.clock != "periods"
        or (cycle <= 1 and not any(map(_waits_for_a_lot, chain.sites)))
        or any(map(chain.has_event, chain.sites))
    ):
        return 0
    whole = math.lcm(*(timing.every for timing in chain.timings.values()))
    triggered = any(t.trigger is not None for t in chain.timings.values())
    # The scenario itself says on which periods a calendar or a season falls.
    in_step = chain.dated or (whole >= cycle and chain.horizon % whole == 0)
    if in_step and not (triggered or any(map(_waits_for_a_lot, chain.sites))):
        return 0
    whole = math.lcm(whole, dated_cycle(chain))
    cycle = max(cycle, *(site.shelf_life or 1 for site in chain.sites))
    periods = min(2 ** math.ceil(math.log2(_CYCLES_AVERAGED * cycle)), 2 * LONGEST)
    return 0 if periods <= chain.horizon or whole > periods else periods // whole * whole


def _rounded_up(time: float) -> float:
    return 2.0 ** math.ceil(math.log2(time)) if time > 0 else 0.0


def filling_time(chain: Chain, site: Site) -> float:
    """How long a cold start takes to fill the site's pipeline and use up any spare stock."""
    flow, timing = mean_flow(chain, site), chain.timings[site.id]
    usual = max(site.policy.opening_stock(), (timing.trigger or 0) + timing.lot)
    opening = site.opening_stock(site.policy)
    spare = max(opening + sum(site.initial_orders) - usual, 0)
    # Opening stock is fresh and free, and does not wait for an order day.
    unlike = longest_gap(site) - 1 + (site.shelf_life or 0 if opening > 0 else 0)
    pipeline = max(site.lead_time.mean, len(site.initial_orders))
    return pipeline + unlike + (spare / flow if flow > 0 else 0)


def order_cycle(chain: Chain, site: Site) -> float:
    """About the mean time between the site's orders."""
    timing, flow = chain.timings[site.id], mean_flow(chain, site)
    if chain.clock == "continuous":
        return timing.review or timing.cycle or (timing.lot / flow if flow > 0 else 0.0)
    gap = float(longest_gap(site, timing.every))
    if timing.cycle and not timing.review:
        return timing.cycle
    lot = max(_least_order(site), 0.0 if timing.trigger is None else timing.lot)
    return gap + lot / flow if flow > 0 else gap


def _longest_path(chain: Chain, cycles: dict[SiteId, float]) -> float:
    """The longest that news takes from a market to the top of the chain, and goods back."""
    times: dict[SiteId, float] = {}
    for site in reversed(chain.sites):
        leads = map(chain.actual_lead_time, site.offers)
        longest = max(lead.fixed + sum(law.support()[1] for law in lead.spreads) for lead in leads)
        longest += max(site.shelf_life or 0, len(site.initial_orders))
        memory = site.policy.memory() if isinstance(site.policy, Remembering) else 0
        feeding = [*chain.sources(site), *(part for part, _ in chain.parts(site))]
        upstream = max((times[source.id] for source in feeding), default=0)
        times[site.id] = upstream + longest + cycles[site.id] + memory
    return max(times.values())


def _settling_time(chain: Chain, cycles: dict[SiteId, float]) -> float:
    """With backorders the start is forgotten once the pipelines are full. Lost units echo on."""
    echoes = any(
        site.shortage != "backorder" and site.lead_time.mean for site in chain.sites
    ) or any(np.isfinite(site.max_stock) or _has_returns(site) for site in chain.sites)
    echoes = echoes or any(site.shelf_life for site in chain.sites)
    return _longest_path(chain, cycles) * (12 if echoes else 2)


def _has_returns(site: Site) -> bool:
    return site.demand is not None and site.demand.has_returns


def _queueing_time(chain: Chain, loads: dict[Site, Load]) -> float:
    """For the backlog behind a limit on orders to build up; infinite if it grows without end."""
    if falling_behind(loads):
        return math.inf
    markets = [site.demand for site in chain.sites if site.demand and site.demand.rate]
    scatter = max((getattr(d, "variance", 0) / d.rate**2 for d in markets), default=0)
    busiest = max((load.share for load in loads.values() if load.share < 1), default=0.0)
    time = 8 * scatter * (busiest / (1 - busiest)) ** 2
    if any(load.share for load in loads.values()):
        # The backlog of a high season is carried into the next.
        time += 2 * max((demand.cycle - 1 for demand in markets), default=0)
    return time


def backlog_warnings(chain: Chain) -> list[str]:
    """Of the first few sites whose orders cannot keep up with demand that waits for them."""
    if not has_steady_state(chain):
        return []
    return [
        f"{site.label} cannot order enough to keep up with demand, so its backlog and "
        "its cost a period grow with the horizon. Ease what limits its orders, or set "
        f'{site.key}.shortage = "lost".'
        for site in falling_behind(loads_of(chain, only_waiting=True))[:3]
    ]
