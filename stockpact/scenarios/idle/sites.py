"""The keys of an agent that one of its sites makes no use of."""

from collections.abc import Iterator

import numpy as np

from stockpact.policies.protocols import HoldsNothing, Idling, heeds
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.chain.surprises import Spell
from stockpact.sim.demand.distributions import Normal
from stockpact.sim.demand.forecasts import Forecast
from stockpact.sim.demand.series import Series
from stockpact.sim.timing import Cue, cue_of

Needs = Iterator[tuple[str, str]]
"""Idle keys by their dotted paths, each with the words that complete "It needs"."""

SOURCE = "{source}"
"""Stands for the source's name, so that agents with different sources share one warning."""

_BOOKING = "a customer that books capacity, with the reservation policy"
_MARKET = "a demand at this agent"


def idle_at(chain: Chain, site: Site) -> dict[str, str]:
    """They need not be written: the caller looks at that."""
    found = dict(
        [
            *_costs(chain, site),
            *_terms(site),
            *_contracts(site),
            *_sharing(chain, site),
            *_booking(chain, site),
            *_surprises(chain, site),
            *_demand(chain, site),
        ]
    )
    if isinstance(site.policy, Idling):
        found = site.policy.idle_keys(chain, site) | found
    if any(customer.sells_back for customer in chain.customers(site)):
        found.pop("salvage_value", None)
    if site.shares_money and len(site.sources) > 1:
        found.pop("split", None)  # it divides the contract's money, whatever the policy
    return found


def _may_start_owing(site: Site) -> bool:
    return (site.initial_stock or 0) < 0


def _may_return_too_much(chain: Chain, site: Site) -> bool:
    """Goods sent back at a review leave the shelf later, and it may be empty by then."""
    if chain.clock == "periods" or cue_of(site.policy) is not Cue.REVIEW:
        return False
    if not (chain.customers(site) or site.sources or chain.actual_lead_time(site).mean):
        return False
    return any(isinstance(s.demand, Normal) or s.initial_stock for s in chain.sites)


def _costs(chain: Chain, site: Site) -> Needs:
    owes_anyway = _may_start_owing(site) or _may_return_too_much(chain, site)
    # A plan counts the price of a lost sale, whoever the customer.
    if site.demand is None and site.shortage != "lost" and not owes_anyway:
        yield "price", f"{_MARKET}. Other agents pay it their own unit_cost"
    if site.shortage != "backorder" and not owes_anyway:
        yield "backorder_cost", 'shortage = "backorder". Here nothing waits: use shortage_cost'
    held_at_the_gate = chain.clock == "continuous" and site.outage is not None
    # Plans count the lead time of a source that holds nothing only if no transit is priced.
    passed_on = any(isinstance(source.policy, HoldsNothing) for source in chain.sources(site))
    passed_on = passed_on and any(other.lead_time.mean for other in chain.sites)
    travels = any(chain.actual_lead_time(offer).mean for offer in site.offers)
    if not (travels or held_at_the_gate or passed_on or site.initial_orders):
        yield "transit_cost", "a lead_time or a delay at this agent"
    offers = [c.offers[c.sources.index(site.name)] for c in chain.customers(site)]
    if not any(np.any(offer.unit_cost) or offer.price_breaks for offer in offers):
        yield "cost_factor", "a customer among the agents that has a unit_cost"


def _terms(site: Site) -> Needs:
    if site.shelf_life is None:
        for key in ("waste_cost", "salvage_value"):
            yield key, "a shelf_life, so that units can expire"
    if (site.shelf_life or 1) == 1:
        yield "issue", "a shelf_life of 2 or more, so that units can differ in age"
    if not any(offer.price_breaks for offer in site.offers):
        yield "discount", "price_breaks"
    for source, offer in zip(site.sources, site.offers, strict=False):
        if not offer.price_breaks:
            yield f"terms.{source}.discount", "price_breaks"


def _contracts(site: Site) -> Needs:
    if not site.sources:
        for key in ("buyback_price", "revenue_share"):
            yield key, "a source among the agents, to be the other party"
        return
    if site.shelf_life is None:
        yield "buyback_price", "a shelf_life, so that units can expire"
    if site.demand is None or not np.any(site.price):
        yield "revenue_share", "a demand and a price at this agent, so that it has sales to share"
    if site.sells_back:
        yield "salvage_value", "no buyback_price. Under one, the source's salvage_value counts"


def _claimants(chain: Chain, site: Site) -> int:
    """The market is one of them where its backlog competes with the customers'."""
    market_waits = site.demand is not None and site.shortage == "backorder"
    market = market_waits or _may_start_owing(site) or _may_return_too_much(chain, site)
    return len(chain.takers(site)) + market


def _sharing(chain: Chain, site: Site) -> Needs:
    sources = chain.sources(site)
    if len(sources) < 2:
        yield "split", "two or more sources"
    if _claimants(chain, site) < 2:
        yield "rationing", "two or more customers that buy from this agent"
    contested = [source for source in sources if len(chain.customers(source)) > 1]
    if not contested:
        yield "priority", 'a source that has rationing = "priority" and another customer'
    elif all(source.rationing != "priority" for source in contested):
        yield "priority", f'rationing = "priority" at {SOURCE}'


def _booking(chain: Chain, site: Site) -> Needs:
    for key in ("capacity", "flexibility", "flexibility_cost"):
        if not any(heeds(customer.policy, key) for customer in chain.customers(site)):
            yield key, _BOOKING
        elif key == "flexibility_cost" and not site.flexibility:
            yield key, "a flexibility above 0, so that a band can have a width"
    shares_a_rate = site.production_rate is not None and chain.clock == "periods"
    if not (shares_a_rate or heeds(site.policy, "hours")):
        yield "hours", 'the reservation policy, or a production_rate under clock = "periods"'


def _missed(chain: Chain, spell: Spell) -> str | None:
    """What a spell needs in order to fall within the run, unless it does."""
    if chain.meets(spell):
        return None
    if chain.clock == "continuous":
        return f"a start before the run ends, at time {chain.warmup + chain.horizon:g}"
    return f"a start and length that cover one of the run's periods, 1 to {chain.periods}"


def _surprises(chain: Chain, site: Site) -> Needs:
    surprise = site.surprise
    if site.outage and (need := _missed(chain, site.outage)):
        yield "outage", need
    if site.demand is None:
        for key in ("noise", "bias", "autocorrelation", "spike"):
            yield f"surprise.{key}", _MARKET
        return
    if surprise.spike and (need := _missed(chain, surprise.spike)):
        yield "surprise.spike", need
    elif surprise.spike and not surprise.spike.size:
        yield "surprise.spike", "a size other than 0"
    if not surprise.noise and chain.clock == "continuous":
        yield "surprise.autocorrelation", "surprise.noise"
    elif not (surprise.noise or site.demand.random):
        yield "surprise.autocorrelation", "random demand, or surprise.noise"


def _demand(chain: Chain, site: Site) -> Needs:
    demand = site.demand
    if isinstance(demand, Normal) and chain.clock == "continuous":
        yield "demand.negative", 'clock = "periods". Here a negative draw is always a return'
    elif isinstance(demand, Normal) and not demand.random:
        yield "demand.negative", "an sd above 0"
    elif isinstance(demand, Series) and demand.noise:
        if not demand.random:
            for key in ("type", "negative"):
                yield f"demand.noise.{key}", "a cv or sd above 0"
        elif demand.noise.type == "lognormal":
            yield "demand.noise.negative", 'type = "normal". Lognormal noise is never negative'
    elif isinstance(demand, Forecast):
        yield from _forecast(demand)


def _forecast(demand: Forecast) -> Needs:
    if not demand.random:
        for key in ("growth", "rule", "errors", "reach"):
            yield f"demand.{key}", "a cv above 0"
        return
    furthest = len(demand.values) - 1
    if min(demand.revised, furthest) < 2:
        for key in ("growth", "rule"):
            yield f"demand.{key}", "three or more values, and a reach of at least 2"
    if demand.revised >= furthest:
        yield "demand.reach", f"to be below {furthest}, the longest lead among the values"
