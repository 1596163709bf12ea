"""The buyer's transfers to its display, and the vendor's production batches."""

import math
from dataclasses import replace
from typing import ClassVar

import numpy as np
from pydantic import Field

from stockpact.arrays import Array, floats, positive
from stockpact.errors import InputError
from stockpact.policies import requirements
from stockpact.policies import steady_state as steady
from stockpact.policies.assumptions import ample_source, long_run, no_limits
from stockpact.policies.display.formulas import Terms, coordinating_margin, optima
from stockpact.policies.planning import Doubt, Flaw, Plan, Problem, Solution
from stockpact.policies.protocols import Checked, Optimiser
from stockpact.policies.stakes import typical
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.demand.stock_dependent import StockDependent
from stockpact.sim.policy import Policy
from stockpact.sim.state import State
from stockpact.sim.timing import Cue, Timed, TimesProduction, Timing
from stockpact.spec import Positive, Whole

_MOST_CUSTOMERS = 100_000


class DisplayTransfer(Timed, Checked, Optimiser):
    """Refill an empty display from the back room, and order so that the last refill is just met."""

    clocks: ClassVar[tuple[str, ...]] = ("continuous",)
    cue: ClassVar[Cue] = Cue.DISPLAY

    transfer_quantity: Positive | None = Field(None, description="Units a transfer (q).")
    transfers: Whole | None = Field(None, ge=1, le=10**9, description="Transfers an order (n_b).")

    _reorder_point: float = 0.0
    _cycle: float | None = None

    @property
    def lot(self) -> float:
        return (self.transfer_quantity or 0.0) * (self.transfers or 0)

    def order(self, state: State) -> Array:
        short = self._reorder_point + 1e-8 * self.lot - state.position
        return floats((np.floor(short / self.lot) + 1) * self.lot)

    def keep_time(self, reorder_point: float, cycle: float | None) -> None:
        self._reorder_point, self._cycle = reorder_point, cycle

    def opening_stock(self) -> float:
        return self._reorder_point

    def timing(self) -> Timing:
        q = self.transfer_quantity or 1.0
        return Timing(trigger=self._reorder_point, lot=q, cycle=self._cycle, transfer=q)

    def check(self, chain: Chain, site: Site) -> None:
        demand, q, key = site.demand, self.transfer_quantity, f"{site.key}.policy"
        if not isinstance(demand, StockDependent) or site.display is None:
            raise InputError(
                'display_transfer needs a display, and demand of type "stock_dependent"', key
            )
        most = site.display.capacity
        if (q or 0) > most:
            raise InputError(
                f"is above the display's capacity, {most:g}", f"{key}.transfer_quantity"
            )
        if demand.random and (
            (q or 0) % 1 or (site.initial_stock or 0) % 1 or not 1 <= most <= _MOST_CUSTOMERS
        ):
            raise InputError(
                "single customers need a whole transfer_quantity and initial_stock, and a "
                f"capacity from 1 to {_MOST_CUSTOMERS:,}",
                key,
            )
        if (site.initial_stock or 0) < 0:
            raise InputError(
                "a display has no backlog. Give 0 or more.", f"{site.key}.initial_stock"
            )
        if self.transfers is None and typical(site.order_cost):
            requirements.require_holding_cost(chain, site, "transfers")
        if None in (q, self.transfers) and (chain.control == "vmi" or _vendor(chain, site) is None):
            requirements.refuse_joint_control(
                chain, site, "display_transfer", "transfer_quantity and transfers"
            )

    def solve(self, problem: Problem) -> Solution:
        chain, site = problem.chain, problem.site
        vendor, buyer = _vendor(chain, site), _buyer_terms(chain, site)
        joint, n_v = buyer, None
        if vendor is not None:
            assert isinstance(vendor.policy, BatchProduction)
            n_v = vendor.policy.shipments
            joint = replace(
                buyer,
                margin=typical(site.price) - typical(vendor.unit_cost) - _transit(site),
                setup_cost=typical(vendor.order_cost),
                vendor_holding_cost=typical(vendor.holding_cost),
                production_rate=vendor.production_rate or math.inf,
            )
        together = vendor is not None and chain.control == "centralized"
        given = self.transfer_quantity, self.transfers
        best = optima(joint, *given, n_v) if together else optima(buyer, *given, 1)
        q, n_b, shipments = best[0]
        plan = self._plan(chain, site, buyer, q, n_b)
        solution = problem.answer(plan, "evaluated" if None not in given else "optimal")
        if len(best) > 1:
            plan.extras["ties"] = [{"transfer_quantity": o[0], "transfers": o[1]} for o in best[1:]]
            others = " or ".join(f"{o[1]} transfers of {o[0]:.4g}" for o in best[1:])
            solution.notes.append(f"A tie: {others} would do exactly as well for the decider.")
        if vendor is not None:
            shipments = shipments if together else n_v or int(joint.best_shipments(q, n_b))
            solution.plans[vendor.id] = _vendor_plan(chain, vendor, joint, q, n_b, shipments)
        if together and None in given:
            margin = coordinating_margin(buyer, q, n_b)
            price = None
            if margin is not None:
                assert vendor is not None
                price = typical(site.unit_cost) + (buyer.margin - margin) / vendor.cost_factor
            plan.extras["coordinating_price"] = price
            solution.notes.append(
                f"No single price makes {site.name} choose this plan on its own."
                if price is None
                else f"At a unit_cost of {price:.4g}, {site.name} would choose this unaided."
            )
        # The vendor times its batches so that it is never short.
        plan.assumes = (_on_time, long_run, no_limits, *(() if vendor else (ample_source,)))
        return solution

    def _plan(self, chain: Chain, site: Site, terms: Terms, q: float, n_b: int) -> Plan:
        sales, shown = map(float, terms.sales_and_display(q))
        policy = self.model_copy(update={"transfer_quantity": q, "transfers": n_b})
        refills, part = divmod(site.lead_time.mean * sales / q, 1)
        point = refills * q + terms.demand.lasting(part * terms.demand.time_to_empty(q))
        if terms.demand.random:
            policy.keep_time(round(point), cycle=None)
        else:
            policy.keep_time(point, cycle=n_b * q / sales)
        plan = _flow_plan(chain, site, policy, sales, n_b * q, (n_b - 1) * q / 2)
        assert plan.costs is not None
        plan.costs["display"] = terms.display.holding_cost * shown * chain.horizon
        plan.costs["transfer"] = terms.display.transfer_cost * sales / q * chain.horizon
        return plan


class BatchProduction(Timed, TimesProduction, Checked):
    """Make `shipments` of the customer's orders in one run, begun just in time for the first."""

    clocks: ClassVar[tuple[str, ...]] = ("continuous",)

    shipments: Whole | None = Field(None, ge=1, le=10**9, description="Orders a batch (n_v).")

    _lot: float = 0.0
    _cycle: float | None = None

    def order(self, state: State) -> Array:
        batch = self._lot * (self.shipments or 1)
        return floats(np.ceil(-state.position / batch - 1e-9) * batch)

    def timing(self) -> Timing:
        return Timing(cycle=self._cycle)

    def serve(self, lot: float, cycle: float | None) -> None:
        """Fit the batches to a customer that orders `lot` at a time."""
        self._lot, self._cycle = lot, cycle

    def run_ends(self, now: Array, quantity: Array, rate: float) -> Array:
        return now + positive(quantity - self._lot) / rate

    def check(self, chain: Chain, site: Site) -> None:
        buyer = requirements.sole_customer(
            chain, site, DisplayTransfer, "batch_production", "display_transfer"
        )
        assert isinstance(buyer.policy, DisplayTransfer)
        terms = _buyer_terms(chain, buyer)
        demand, fullest = terms.demand, buyer.policy.transfer_quantity or terms.display.capacity
        requirements.require_production_rate(site, demand.alpha * fullest**demand.beta, "peak")
        if self.shipments is None and typical(site.order_cost):
            requirements.require_holding_cost(chain, site, "shipments")


def _on_time(chain: Chain, site: Site) -> Doubt | None:
    by_chance = site.lead_time.random or (
        site.demand and site.demand.random and site.lead_time.mean
    )
    if not by_chance:
        return None
    return Doubt(Flaw.MODEL, "The formula ignores that chance makes orders early or late.")


def _vendor(chain: Chain, site: Site) -> Site | None:
    return next((s for s in chain.sources(site) if isinstance(s.policy, BatchProduction)), None)


def _transit(site: Site) -> float:
    return typical(site.transit_cost) * site.lead_time.mean


def _buyer_terms(chain: Chain, site: Site) -> Terms:
    assert isinstance(site.demand, StockDependent) and site.display is not None
    return Terms(
        site.demand,
        site.display,
        typical(site.price) * (1 - site.revenue_share)
        - typical(chain.unit_cost(site))
        - _transit(site),
        typical(site.order_cost) * site.orders_per_purchase,
        typical(site.holding_cost),
    )


def _vendor_plan(chain: Chain, site: Site, terms: Terms, q: float, n_b: int, n_v: int) -> Plan:
    sales = float(terms.sales_and_display(q)[0])
    assert isinstance(site.policy, BatchProduction)
    policy = site.policy.model_copy(update={"shipments": n_v})
    policy.serve(n_b * q, cycle=None if terms.demand.random else n_v * n_b * q / sales)
    return _flow_plan(
        chain, site, policy, sales, n_v * n_b * q, float(terms.vendor_stock(q, n_b, n_v))
    )


def _flow_plan(
    chain: Chain, site: Site, policy: Policy, sales: float, lot: float, stock: float
) -> Plan:
    sold = sales if site.demand else 0.0
    return steady.long_run_plan(
        chain,
        site,
        policy,
        orders=sales / lot,
        bought=sales,
        sold=sold,
        stock=stock,
        backlog=0,
        short=0,
    )
