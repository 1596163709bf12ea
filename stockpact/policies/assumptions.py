"""The assumptions that several formulas share. A plan lists its own, and `solving` checks them."""

from functools import lru_cache

from stockpact.arrays import is_limited
from stockpact.policies.planning import Doubt, Flaw
from stockpact.policies.protocols import HoldsNothing, PlansAhead
from stockpact.policies.rhythms import own_cycle
from stockpact.policies.run_in import filling_time, order_cycle
from stockpact.sim.chain.chain import MANY_CYCLES, Chain
from stockpact.sim.chain.site import Site, SiteId
from stockpact.sim.ledger import SHORT
from stockpact.sim.periods.network import PeriodicNetwork
from stockpact.sim.streams import Lanes

_NEGLIGIBLE = 0.005
"""The share of the horizon that may differ from the long run."""
_AS_WRITTEN = {"season": "demand.season"}


def no_surprises(chain: Chain, site: Site) -> Doubt | None:
    """Every formula assumes this."""
    surprise, demand = site.surprise, site.demand
    persists = surprise.autocorrelation and demand and demand.random and chain.clock == "periods"
    moved = demand and (surprise.noise or surprise.bias or persists)
    if not (moved or surprise.delay or surprise.random_delay or chain.has_event(site)):
        return None
    event = "an outage" if chain.meets(site.outage) else "a surprise"
    return Doubt(Flaw.SURPRISE, f"{site.name} meets {event} that no plan allows for.")


def terms_honoured(site: Site, honours: frozenset[str]) -> Doubt | None:
    """Every formula assumes that the site has no terms but those that it allows for."""
    if isinstance(site.policy, PlansAhead):
        # A plan follows the forecast, and the season is in that.
        honours |= {"season"}
    keys = [_AS_WRITTEN.get(key, key) for key in site.terms_used if key not in honours]
    if not keys:
        return None
    text = f"{site.label}'s formula does not allow for its {', '.join(keys)}, so it gives no costs."
    return Doubt(Flaw.MODEL, text)


def forecast_comes_true(chain: Chain, site: Site) -> Doubt | None:
    if not chain.random:
        return None
    text = "The plan and its costs are for the forecast, but demand or lead times are random."
    return Doubt(Flaw.NOISE, text)


def no_limits(chain: Chain, site: Site) -> Doubt | None:
    if not (is_limited(site.max_order) or is_limited(site.max_stock)):
        return None
    return Doubt(Flaw.MODEL, f"{site.name}'s formula knows nothing of its order and stock limits.")


def ample_source(chain: Chain, site: Site) -> Doubt | None:
    for source in chain.sources(site):
        if not _never_short(chain, source, site):
            text = f"The formulas of {source.name}'s customers assume that it never runs short."
            return Doubt(Flaw.MODEL, text)
    return None


def _never_short(chain: Chain, source: Site, customer: Site) -> bool:
    if source.shortage == "outsource":
        return True
    if isinstance(source.policy, PlansAhead) and isinstance(customer.policy, PlansAhead):
        return True
    makes_at_once = isinstance(source.policy, HoldsNothing) and source.instant
    makes_at_once = makes_at_once and not (source.order_calendar or source.components)
    if makes_at_once and all(_never_short(chain, s, customer) for s in chain.sources(source)):
        return True
    return chain.clock == "periods" and not chain.random and source.id not in _run_short(chain)


@lru_cache(maxsize=1)
def _run_short(chain: Chain) -> set[SiteId]:
    """With nothing random, one run settles it."""
    network = PeriodicNetwork(chain, Lanes(0, 0, 1))
    for period in range(chain.periods):
        network.decide(period)
        network.close(period)
    return {key for key, point in network.points.items() if point.ledger.sums[SHORT, 0] > 1e-7}


def long_run(chain: Chain, site: Site) -> Doubt | None:
    """The measured time is in the steady state, and is whole order cycles or many of them."""
    cycle = order_cycle(chain, site)
    evenly = chain.steady and (chain.averaged_over > 0 or chain.clock == "continuous")
    timing = chain.timings[site.id]
    if chain.steady and chain.random and not evenly:
        evenly = timing.trigger is None or chain.stagger >= 4 * cycle
        # Beside a calendar or a season, reviews fall on the same periods in every replication.
        evenly = evenly and not (chain.dated and timing.review and own_cycle(site) == 1)
    whole = bool(timing.review or site.order_calendar) and chain.horizon % cycle == 0
    one_period = chain.clock == "periods" and cycle == 1
    if not (evenly or whole or one_period or chain.horizon >= MANY_CYCLES * cycle):
        text = "The formulas are for whole order cycles, and the horizon holds only a few."
        return Doubt(Flaw.START, text)
    if not chain.steady and filling_time(chain, site) - chain.warmup > _NEGLIGIBLE * chain.horizon:
        text = (
            "The formulas are for the long run, but this run is measured while it still lives on "
            "its opening stock. Give a longer warmup, or leave out warmup and initial_stock."
        )
        return Doubt(Flaw.START, text)
    return None


def measured_as_dated(chain: Chain, site: Site) -> Doubt | None:
    """For costs that count the measured periods as they fall, and a level for the whole cycle."""
    cycle = own_cycle(site)
    if chain.horizon % cycle == 0 or (chain.horizon > cycle and not chain.averaged_over):
        return None
    text = f"{site.label}'s order days and season repeat after {cycle} periods, and the horizon "
    return Doubt(Flaw.START, text + "is not a whole number of those.")
