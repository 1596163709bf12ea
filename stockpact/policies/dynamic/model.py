"""One site as a Markov decision process. Quantities count grains, and phases count periods."""

import math
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from stockpact.arrays import TINY, Array, Indices, floats
from stockpact.policies.one_firm import as_one_firm
from stockpact.policies.protocols import HoldsNothing
from stockpact.policies.rhythms import longest_gap, own_cycle
from stockpact.policies.stakes import deciders_price, deciders_salvage
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.ordering import PriceBreak, bill
from stockpact.sim.chain.site import Site
from stockpact.sim.demand.distributions import Distribution
from stockpact.sim.demand.laws import Lattice
from stockpact.sim.demand.seasons import Seasonal


@dataclass(frozen=True)
class Offer:
    """One source's terms. Its sizes are in units."""

    lead: int
    """From order to arrival, with any wait at the source."""
    transit_cost: float
    """Per unit, for the whole way."""
    minimum: float
    multiple: int
    order_cost: float
    unit_cost: float
    factor: float
    breaks: tuple[PriceBreak, ...]
    discount: str

    def bill(self, units: Array) -> Array:
        return self.factor * bill(units, self.unit_cost, self.breaks, self.discount)

    def cost(self, units: Array) -> Array:
        return floats(self.bill(units) + self.transit_cost * units + self.order_cost * (units > 0))

    @property
    def prices(self) -> list[float]:
        """What a unit may cost by the time that it arrives."""
        listed = [self.unit_cost, *(step.unit_cost for step in self.breaks)]
        return [self.factor * price + self.transit_cost for price in listed]


@dataclass(frozen=True)
class Model:
    grain: int
    """The units in a grain: every demand and every term is a multiple of it."""
    laws: tuple[Lattice, ...]
    """The demand of each phase."""
    is_open: tuple[bool, ...]
    gap: int
    """The most periods from one order day to the next."""
    offers: tuple[Offer, ...]
    limit: float
    """On the sum of a period's orders."""
    ceilings: tuple[float, ...]
    """On the position after ordering, by phase."""
    backorders: bool
    shelf_life: int
    """0 for goods that keep."""
    oldest_first: bool
    joint_cost: float
    holding: float
    waiting: float
    miss: float
    """Per grain that is not served on time, with the price if the sale is lost."""
    waste: float
    """Net of salvage."""

    @property
    def cycle(self) -> int:
        return len(self.laws)

    @cached_property
    def mean(self) -> float:
        return sum(law.mean for law in self.laws) / self.cycle

    @property
    def cheapest(self) -> float:
        """The least that a grain may cost by the time that it arrives."""
        return self.grain * min(min(offer.prices) for offer in self.offers)

    @property
    def lead(self) -> int:
        return max(offer.lead for offer in self.offers)

    @property
    def folded(self) -> int:
        """The periods of the pipeline that count as stock.

        Under backorders nothing that is ordered now changes them, and their sum is all that
        matters afterwards.
        """
        return min(o.lead for o in self.offers) if self.backorders and not self.shelf_life else 0

    def demand_over(self, phase: int, periods: int) -> Lattice:
        if self.cycle == 1:
            return self.laws[0].times(periods)
        laws = (self.laws[(phase + later) % self.cycle] for later in range(periods))
        return reduce(Lattice.__add__, laws, self.laws[0].zero())

    def step(self, offer: Offer) -> int:
        return offer.multiple // self.grain or 1

    def smallest(self, offer: Offer) -> int:
        step = self.step(offer)
        return step * max(math.ceil(offer.minimum / self.grain / step - TINY), 1)

    def sizes(self, offer: Offer, most: int) -> Indices:
        """The orders that a source takes, from 0."""
        top = int(min(most, self.limit + TINY))
        return np.append(0, np.arange(self.smallest(offer), top + 1, self.step(offer)))


def demand_laws(site: Site) -> list[Lattice] | None:
    """Of each period of the season, in units. None unless they are whole and independent."""
    demand = site.demand
    base = demand.base if isinstance(demand, Seasonal) else demand
    if not (isinstance(base, Distribution) and base.independent):
        return None
    if not base.whole:
        assert demand is not None
        amounts = np.round(demand.forecast(demand.cycle), 9)
        if base.random or (amounts % 1).any():
            return None
        return [Lattice(int(amount), 1.0, np.ones(1)) for amount in amounts]
    if isinstance(demand, Seasonal):
        return [demand.law_in(period) for period in range(demand.cycle)]
    return [base.marginal()]


def waiting_line(chain: Chain, source: Site) -> list[Site]:
    """The source and those behind it, as far as each just passes this one site's orders on."""
    passes_on = isinstance(source.policy, HoldsNothing) and source.shortage == "backorder"
    alone = len(chain.customers(source)) == 1 and not (source.demand or chain.users(source))
    only_prices = {"price_breaks", "joint_order_cost"}.issuperset(source.terms_used)
    fixed = only_prices and not (source.lead_time.random or source.initial_stock)
    if not (passes_on and alone and fixed):
        return []
    behind = chain.sources(source)
    return [source, *(waiting_line(chain, behind[0]) if len(behind) == 1 else [])]


def _offer(chain: Chain, own: Site, source: Site | None) -> Offer:
    line = waiting_line(chain, source) if source else []
    return Offer(
        lead=round(sum(stage.lead_time.fixed for stage in (own, *line))),
        transit_cost=float(own.transit_cost) * own.lead_time.fixed,
        minimum=own.min_order,
        multiple=round(own.order_multiple),
        order_cost=float(own.order_cost),
        unit_cost=float(own.unit_cost),
        factor=source.cost_factor if source else 1.0,
        breaks=own.price_breaks,
        discount=own.discount,
    )


def _ceilings(site: Site, cycle: int) -> Array:
    """As the simulator trims orders: `max_stock`, and the forecast until an order has arrived."""
    assert site.demand is not None
    span = min(offer.lead_time.periods for offer in site.offers) + 1
    summed = np.append(0.0, np.cumsum(site.demand.forecast(cycle + span)))
    return floats(np.round(site.max_stock + summed[span : span + cycle] - summed[:cycle], 9))


def _grain(laws: list[Lattice], offers: list[Offer], limits: list[float]) -> int:
    amounts = [float(np.gcd.reduce(law.values[law.mass > 0].astype(np.int64))) for law in laws]
    for offer in offers:
        free = [offer.minimum, *(step.start for step in offer.breaks), *limits]
        amounts += [offer.multiple] if offer.multiple else free
    finite = [amount for amount in amounts if amount < math.inf]
    return 1 if any(amount % 1 for amount in finite) else math.gcd(*map(int, finite)) or 1


def _in_grains(law: Lattice, grain: int) -> Lattice:
    return Lattice.from_points(np.round(law.values / grain), 1.0, law.mass)


def model_of(chain: Chain, site: Site) -> Model:
    """For a site that `fitting.check` has let through."""
    laws, cycle, calendar = demand_laws(site), own_cycle(site), site.order_calendar
    assert laws is not None
    sources: list[Site | None] = [*chain.sources(site)] or [None]
    offers = [_offer(chain, *pair) for pair in zip(site.offers, sources, strict=True)]
    limit, ceilings = round(float(site.order_limit), 9), _ceilings(site, cycle)
    grain = _grain(laws, offers, [limit, *ceilings])
    scaled = {id(law): _in_grains(law, grain) for law in {id(law): law for law in laws}.values()}
    lost_price = float(deciders_price(chain, site)) if site.shortage == "lost" else 0.0
    return Model(
        grain=grain,
        laws=tuple(scaled[id(laws[phase % len(laws)])] for phase in range(cycle)),
        is_open=tuple(calendar.mask(cycle).tolist()) if calendar else (True,) * cycle,
        gap=longest_gap(site),
        offers=tuple(offers),
        limit=limit / grain,
        ceilings=tuple((ceilings / grain).tolist()),
        backorders=site.shortage == "backorder",
        shelf_life=site.shelf_life or 0,
        oldest_first=site.issue == "oldest",
        joint_cost=float(site.joint_order_cost),
        holding=grain * float(site.holding_cost),
        waiting=grain * float(site.backorder_cost),
        miss=grain * (float(site.shortage_cost) + lost_price),
        waste=grain * float(site.waste_cost - deciders_salvage(chain, site))
        if site.shelf_life
        else 0.0,
    )


def deciders_model(chain: Chain, site: Site) -> Model:
    """Under `centralized`, goods cost what the chain pays for them outside."""
    if chain.control == "centralized":
        chain = as_one_firm(chain)
    return model_of(chain, chain.site(*site.id))
