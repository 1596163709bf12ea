"""The reservation policy of Ohmori and Yoshimoto, with decisions shared across samples."""

from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from stockpact.arrays import Array
from stockpact.errors import InputError
from stockpact.policies import rehearsal
from stockpact.policies.assumptions import ample_source
from stockpact.policies.planning import Plan, Problem, Solution
from stockpact.policies.protocols import (
    Checked,
    Costly,
    Heeding,
    HoldsNothing,
    Idling,
    Joint,
    Measured,
    Optimiser,
    PlansAhead,
    Tunable,
    Yardstick,
)
from stockpact.policies.reservation import appraisal
from stockpact.policies.reservation.buyer import Brief, Buyer, terms_of
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.periods.network import Coordinated, PeriodicNetwork
from stockpact.sim.periods.points import PeriodicPoint
from stockpact.sim.policy import Policy
from stockpact.sim.state import State
from stockpact.spec import Whole

LONGEST = 520
MOST_COLUMNS = 500_000
_HONOURED = frozenset({"season"})


class Reservation(
    Policy,
    Checked,
    Optimiser,
    Tunable,
    Measured,
    Costly,
    Coordinated,
    Joint,
    Heeding,
    Idling,
    PlansAhead,
):
    """Each period, book bands `term` periods ahead, and order within those booked for today."""

    heeded: ClassVar[frozenset[str]] = frozenset(
        {"capacity", "flexibility", "flexibility_cost", "hours"}
    )

    term: Whole = Field(1, ge=0, le=LONGEST, description="How many periods ahead a band is booked.")
    window: Whole | None = Field(
        None, ge=1, description="The periods that each solve covers. Default: term + lead time + 2."
    )
    samples: Whole = Field(20, ge=1, description="Demand scenarios in each solve.")
    method: Literal["saa", "mean", "wait_and_see"] = Field(
        "saa",
        description="`saa` hedges over the samples and `mean` trusts the forecast. `wait_and_see` "
        "knows all demand beforehand: it is a bound, not a policy.",
    )
    uplift: float = Field(
        0,
        ge=-0.9,
        le=10,
        description="Plan for this share more demand than is forecast after today.",
    )
    gap_batches: Whole = Field(
        8, ge=0, le=1000, description="Fresh batches for the optimality gap; under 2 skips it."
    )

    _brief: Brief
    _product: int
    _buyer: Buyer

    def serve(self, brief: Brief, product: int) -> None:
        """Order one of the products that `brief` covers."""
        self._brief, self._product = brief, product

    def join(self, network: PeriodicNetwork, point: PeriodicPoint) -> None:
        key = "buyer", point.site.name
        if key not in network.shared:
            network.shared[key] = Buyer(network, self._brief)
        self._buyer = network.shared[key]

    def order(self, state: State) -> Array:
        return self._buyer.orders(self._product, int(state.time))

    def _window(self, chain: Chain, site: Site) -> int:
        if self.method == "wait_and_see":
            return chain.periods
        return min(self.window or self.term + site.lead_time.periods + 2, chain.periods)

    def _columns(self, chain: Chain, site: Site) -> int:
        samples = self.samples if self.method == "saa" else 1
        return (
            samples
            * self._window(chain, site)
            * len(chain.agents[site.name])
            * (len(site.sources) + 2)
        )

    def check(self, chain: Chain, site: Site) -> None:
        first, least = chain.agents[site.name][0], self.term + site.lead_time.periods + 1
        faults = {
            "source": (not site.sources, "needs at least one supplier to book with. Name them."),
            "role": (chain.customers(site), "is for an agent that sells only to the market"),
            "shortage": (site.shortage != "lost", 'plans for lost sales. Set it to "lost".'),
            "lead_time": (
                site.lead_time.random or site.lead_time != first.lead_time,
                "needs one fixed lead time for all products",
            ),
            "policy": (
                self != first.policy,
                "plans all products together. Give it once, for the agent.",
            ),
            "order_cost": (np.any(site.order_cost), "has no fixed costs. Remove it."),
            "initial_stock": ((site.initial_stock or 0) < 0, "has no backlog. Give 0 or more."),
            "max_order": (
                np.isfinite(site.order_limit).any(),
                "is limited by the suppliers' capacity. Remove it.",
            ),
            "max_stock": (np.isfinite(site.max_stock).any(), "has no stock limit. Remove it."),
            "policy.window": (
                (self.window or least) < min(least, chain.periods),
                f"must see a new band's goods arrive. Make it at least {least}.",
            ),
            "policy.samples": (
                self._columns(chain, site) > MOST_COLUMNS,
                f"solves programs of at most {MOST_COLUMNS:,} variables. Use fewer samples.",
            ),
        }
        for key in site.terms_used:
            if key not in _HONOURED:
                message = f"cannot plan with {key}. Remove it, or use another policy."
                raise InputError(f"reservation {message}", f"{site.key}.{key}")
        faults["products"] = (
            chain.users(site) or (site.sources, site.split) != (first.sources, first.split),
            "buys all products from the same suppliers, and makes none. Give one source for all.",
        )
        for key, (fault, message) in faults.items():
            if fault:
                raise InputError(f"reservation {message}", f"{site.key}.{key}")
        for source in chain.sources(site):
            if isinstance(source.policy, HoldsNothing) and source.lead_time.mean:
                raise InputError(
                    f"booked goods leave at once. Move it to {site.key}.lead_time.",
                    f"{source.key}.lead_time",
                )
        if chain.control != "independent":
            raise InputError('under reservation the buyer decides. Use "independent".', "control")
        if chain.periods > LONGEST:
            raise InputError(
                f"reservation runs for at most {LONGEST} periods. Shorten it.", "horizon"
            )

    def idle_keys(self, chain: Chain, site: Site) -> dict[str, str]:
        idle = {}
        if not any(other.demand and other.demand.random for other in chain.agents[site.name]):
            idle = dict.fromkeys(("policy.samples", "policy.gap_batches"), "random demand")
        if self.method != "saa":
            idle["policy.gap_batches"] = 'method = "saa"'
        if self.method == "mean":
            idle["policy.samples"] = 'method = "saa" or "wait_and_see"'
        if self.method == "wait_and_see":
            idle["policy.window"] = 'method = "saa" or "mean"'
        # A supplier that holds stock would plan by the split.
        if all(isinstance(s.policy, HoldsNothing) and not s.sources for s in chain.sources(site)):
            idle["split"] = "another policy. This one chooses each supplier's share itself"
        return idle

    def solve(self, problem: Problem) -> Solution:
        chain, sites = problem.chain, problem.chain.agents[problem.site.name]
        window = self._window(chain, sites[0])
        brief = Brief(
            sites,
            terms_of(chain, sites, self.term > 0),
            self.term,
            window,
            self.samples,
            self.method,
            problem.seed,
            self.uplift,
        )
        plans = [
            Plan(self._for(brief, product), {}, assumes=(ample_source,), honours=_HONOURED)
            for product in range(len(sites))
        ]
        rehearsal.planned_orders(problem, sites, [plan.policy for plan in plans])
        first, decision = brief.rehearsed[0]
        demand, random = first.demand, any(s.demand and s.demand.random for s in sites)
        if self.method == "wait_and_see":
            demand, decision = appraisal.each_on_its_own(chain, brief)
        plans[0].decisions = {"bookings": _bookings(chain, brief, decision.bands)}
        plans[0].extras = {"first_solve": {"periods": window, "profit": decision.profit}}
        solution = Solution(
            {site.id: plan for site, plan in zip(sites, plans, strict=True)}, "none"
        )
        # With more than one step of news to come, the samples promise what no policy can earn.
        known = window == chain.periods and (chain.periods <= 2 or len(demand) == 1)
        unserved = demand - decision.sales
        if (
            np.minimum(unserved, decision.stock).max() > 1e-6
            and np.diff(brief.terms.price + brief.terms.shortage, axis=0).max(initial=0) > 0
        ):
            solution.notes.append(
                "The program saves stock for a dearer period, but the shop serves whoever comes. "
                "So the plan may not be the best, nor wait_and_see a bound."
            )
        elif known and not self.uplift:
            appraisal.price(chain, brief, demand, decision, plans)
            solution.status = "evaluated" if random else "optimal"
        if self.method == "wait_and_see":
            solution.notes.append(
                "wait_and_see knows all demand beforehand: a bound, not a policy."
            )
        elif len(demand) > 1 and self.gap_batches > 1:
            gap = appraisal.optimality_gap(chain, brief, self.gap_batches)
            plans[0].extras["optimality_gap"] = gap
            solution.notes.append(
                f"The first bookings promise a profit of {decision.profit:,.0f} over their window. "
                f"Planning on samples gives up at most {gap['high']:,.1f} of it (95% confidence)."
            )
        return solution

    def _for(self, brief: Brief, product: int) -> "Reservation":
        policy = self.model_copy()
        policy.serve(brief, product)
        return policy

    def tunable(self) -> list[str]:
        return ["uplift"]

    def yardsticks(self) -> list[Yardstick]:
        if self.method != "saa":
            return []
        return [
            Yardstick(
                "value_of_stochastic_solution", {"method": "mean", "uplift": 0}, better=False
            ),
            Yardstick(
                "value_of_perfect_information",
                {"method": "wait_and_see", "samples": 1, "uplift": 0},
                better=True,
            ),
        ]

    def default_replications(self, chain: Chain) -> int:
        solves = max(chain.periods - self._brief.terms.lead - 2, 0)
        if self.method == "wait_and_see":
            solves = 1
        effort = 1 + solves * (1 + self._columns(chain, self._brief.sites[0]) / 100) ** 1.2
        return int(np.clip(round(40_000 / effort, -1), 10, 1000))

    def batch_size(self, chain: Chain) -> int:
        return max(self.default_replications(chain) // 8, 1)


def _bookings(chain: Chain, brief: Brief, first: Array) -> dict[str, list[dict[str, Any]]]:
    """Each band as it is booked if forecasts never change."""
    bands = np.zeros((chain.periods, *first.shape[1:]))
    for period in range(chain.periods - brief.terms.lead):
        booked_in = 0 if brief.method == "wait_and_see" else max(period - brief.term, 0)
        bands[period] = (brief.rehearsed[booked_in][1].bands if booked_in else first)[
            period - booked_in
        ]
    return {
        name: [
            {"period": period, "lower": round(lower, 6), "upper": round(upper, 6)}
            for period, (lower, upper) in enumerate(bands[:, :, supplier].tolist(), 1)
        ]
        for supplier, name in enumerate(brief.sites[0].sources)
    }
