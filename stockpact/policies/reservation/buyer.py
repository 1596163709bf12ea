"""The buyer's round each period: look at the forecasts, solve, book and order."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import ndtri

from stockpact.arrays import Array, positive
from stockpact.errors import InputError
from stockpact.policies import highs
from stockpact.policies.reservation.program import Decision, Program, Terms, Window
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.periods.network import PeriodicNetwork
from stockpact.sim.streams import Lanes


@dataclass
class Brief:
    """All that the buyer plans with. Every replication shares it."""

    sites: list[Site]
    terms: Terms
    term: int
    window: int
    samples: int
    method: str
    seed: int
    uplift: float
    rehearsed: list[tuple[Window, Decision]] = field(default_factory=list)
    """Each period's solve along the first forecast."""
    starts: dict[int, highs.Basis] = field(default_factory=dict)
    """Their bases. Starting there is quick, and the same in any batch on any worker."""

    def scenarios(self, period: int, outlook: Array, samples: int, batch: int = 0) -> Array:
        """Stratified samples around forecasts by period and product, from a stream of their own."""
        lift = 1 + self.uplift * (np.arange(len(outlook)) > 0)[:, None]
        if self.method == "mean":
            return positive(lift * outlook)[None]
        name = self.sites[0].stream(f"samples {batch}")
        generator, shape = Lanes(self.seed, 0, 1).generator(name, period), (samples, *outlook.shape)
        strata = generator.random(shape).argsort(axis=0)
        normals = ndtri(np.clip((strata + generator.random(shape)) / samples, 1e-12, 1 - 1e-12))
        drawn = np.stack(
            [
                demand.scatter(period, outlook[:, p], normals[:, :, p])
                for p, demand in enumerate(site.demand for site in self.sites if site.demand)
            ],
            axis=2,
        )
        return positive(lift * (drawn[:1] if (drawn == drawn[0]).all() else drawn))


def terms_of(chain: Chain, sites: list[Site], ahead: bool) -> Terms:
    suppliers = chain.sources(sites[0])

    def table(owners: list[Site], key: str) -> Array:
        return np.stack([chain.by_period(getattr(owner, key)) for owner in owners], axis=1)

    return Terms(
        sites[0].lead_time.periods,
        ahead,
        np.array([site.hours for site in sites]),
        np.array([supplier.flexibility for supplier in suppliers]),
        np.array([supplier.cost_factor for supplier in suppliers]),
        table(suppliers, "capacity"),
        table(suppliers, "flexibility_cost"),
        table(sites, "unit_cost"),
        table(sites, "price") * [1 - site.revenue_share for site in sites],
        table(sites, "holding_cost"),
        table(sites, "shortage_cost"),
        np.stack([chain.transit_costs(site) for site in sites], axis=1),
    )


class Buyer:
    """One buyer's decisions for all its products, in one set of lanes."""

    def __init__(self, network: PeriodicNetwork, brief: Brief) -> None:
        self._brief, self._periods = brief, network.chain.periods
        self._points = [network.points[site.id] for site in brief.sites]
        self._books = [
            network.reserve(brief.sites[0].name, name) for name in brief.sites[0].sources
        ]
        self._programs: dict[int, Program] = {}
        self._rehearsing = not brief.rehearsed
        self._period, self._lanes = -1, network.lanes.count
        self._orders = np.zeros((self._lanes, 1, len(self._points), len(self._books)))

    def __getstate__(self) -> dict[str, Any]:
        """HiGHS cannot be pickled. No solve depends on the last, so a copy builds its own."""
        return vars(self) | {"_programs": {}}

    def orders(self, product: int, period: int) -> Array:
        """By supplier and lane."""
        clairvoyant = self._brief.method == "wait_and_see"
        if period != self._period and not (clairvoyant and period):
            self._period = period
            self._decide(period, clairvoyant)
        step = period if clairvoyant else 0
        if step >= self._orders.shape[1]:
            return np.zeros((len(self._books), self._lanes))
        return self._orders[:, step, product].T.copy()

    def _decide(self, now: int, clairvoyant: bool) -> None:
        brief, left = self._brief, self._periods - now
        periods = min(brief.window, left)
        for point in self._points:
            point.review(now)  # the first product's turn decides for all
        outlook = np.stack(
            [point.foresight() if clairvoyant else point.outlook(left) for point in self._points],
            axis=1,
        )
        supply = np.stack([point.expected_supply(periods) for point in self._points], axis=2)
        fixed = slice(now, now + brief.term if now else 0)
        booked = np.stack(
            [np.stack([b.lower[fixed], b.upper[fixed]], axis=1) for b in self._books], axis=2
        )
        known: dict[bytes, Decision] = {}
        decisions = []
        for lane in range(self._lanes):
            seen = outlook[..., lane], positive(supply[lane]), booked[..., lane]
            if (key := b"".join(part.tobytes() for part in seen)) not in known:
                ahead = seen[0][:periods]
                demand = (
                    positive(ahead)[None]
                    if clairvoyant
                    else brief.scenarios(now, ahead, brief.samples)
                )
                later = positive(seen[0][periods:]).sum(axis=0)
                known[key] = self._solve(Window(now, demand, *seen[1:], later))
            decisions.append(known[key])
        self._orders = np.array([decision.orders[0] for decision in decisions])
        bands = np.array([decision.bands for decision in decisions])
        newest = range(brief.term if now else 0, left if clairvoyant else brief.term + 1)
        for step in (step for step in newest if step < periods - brief.terms.lead):
            for supplier, book in enumerate(self._books):
                book.book(now + step, *bands[:, step, :, supplier].T)

    def _solve(self, window: Window) -> Decision:
        brief, samples = self._brief, len(window.demand)
        if window.demand.shape[1] <= brief.terms.lead and not self._rehearsing:
            return brief.rehearsed[window.period][1]  # too late for any order, in every lane
        if samples not in self._programs:
            self._programs[samples] = Program(brief.terms, samples, brief.window)
        program, start = self._programs[samples], brief.starts.get(window.period)
        program.update(window)
        decision = solved(
            program, brief, start.loaded if start and start.fits(program.solver) else None
        )
        if self._rehearsing:
            brief.rehearsed.append((window, decision))
            brief.starts[window.period] = highs.Basis(program.solver)
        return decision


def solved(program: Program, brief: Brief, basis: Any = None) -> Decision:
    try:
        return program.solve(basis)
    except ArithmeticError as error:
        raise InputError(
            f"the reservation program has no optimum ({error}). Give the suppliers a capacity, "
            "and keep costs and quantities within a few orders of magnitude of each other.",
            f"{brief.sites[0].key}.policy",
        ) from None
