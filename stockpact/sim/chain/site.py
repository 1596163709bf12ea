"""One product at one agent, with all its terms."""

import math
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from stockpact.arrays import Rate, nonzero
from stockpact.blame import blaming, is_users
from stockpact.sim.chain.lead_time import LeadTime
from stockpact.sim.chain.ordering import OrderDays, PriceBreak
from stockpact.sim.chain.shelf import Display
from stockpact.sim.chain.surprises import Spell, Surprise
from stockpact.sim.demand.base import Demand
from stockpact.sim.demand.seasons import Seasonal
from stockpact.sim.policy import Policy

SiteId = tuple[str, str]
"""An agent's name and a product's."""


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
    min_order: float = 0.0
    order_multiple: float = 0.0
    """0 allows any quantity."""
    order_calendar: OrderDays | None = None
    initial_orders: tuple[float, ...] = ()
    shelf_life: int | None = None
    issue: str = "oldest"
    waste_cost: Rate = 0.0
    salvage_value: Rate = 0.0
    buyback_price: Rate = 0.0
    """0 means that nothing is bought back."""
    revenue_share: float = 0.0
    price_breaks: tuple[PriceBreak, ...] = ()
    discount: str = "all_units"
    joint_order_cost: Rate = 0.0
    """The same at all the agent's sites."""
    components: tuple[tuple[str, float], ...] = ()
    """The products that go into a unit, and how much of each."""
    terms: tuple[dict[str, Any], ...] = ()
    """For each source, the fields that it replaces. Empty unless the sources differ.

    The site's own `lead_time` is then the longest.
    """
    split_given: bool = False
    dispatch_share: float | None = None
    """The share of its order cost that a managing vendor pays."""

    @property
    def id(self) -> SiteId:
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
    def offers(self) -> list["Site"]:
        """The site on the terms of each source in turn, or of the outside one."""
        if not self.terms:
            return [self] * max(len(self.sources), 1)
        return [self.with_fields({**own, "terms": ()}) for own in self.terms]

    @property
    def terms_used(self) -> list[str]:
        """Its keys that textbook formulas know nothing of."""
        used = [name for name in _TERMS if getattr(self, name)]
        if nonzero(self.joint_order_cost):
            used.append("joint_order_cost")
        if isinstance(self.demand, Seasonal):
            used.append("season")
        used += [name for own in self.terms for name in _TERMS if own.get(name)]
        return list(dict.fromkeys(used))

    @property
    def sells_back(self) -> bool:
        """Whether what expires here goes back to its sources."""
        return self.shelf_life is not None and nonzero(self.buyback_price)

    @property
    def shares_money(self) -> bool:
        """Whether a buy-back or a revenue share ties it to its sources."""
        return bool(self.revenue_share) or self.sells_back

    @property
    def rates(self) -> list[Rate]:
        """Its costs, prices and limits."""
        own = [terms[name] for terms in self.terms for name in _RATES if name in terms]
        return [getattr(self, name) for name in _RATES] + own

    @property
    def order_limit(self) -> Rate:
        """The most that it can order in a period, with the agent's production all to itself."""
        if self.production_rate is None:
            return self.max_order
        most = self.production_rate / self.hours
        if isinstance(self.max_order, np.ndarray):
            return np.minimum(self.max_order, most)
        return min(self.max_order, most)

    @property
    def instant(self) -> bool:
        """Whether any order arrives at once, if its source has the goods."""
        return bool(np.isinf(self.order_limit).all()) and self.lead_time.mean == 0

    def opening_stock(self, policy: Policy) -> float:
        """What the scenario gives, or else what `policy` likes to start with."""
        if self.initial_stock is not None:
            return self.initial_stock
        with blaming(policy, f"{self.key}.policy", "before the first period"):
            return float(policy.opening_stock())

    @property
    def policy_is_random(self) -> bool:
        if not is_users(self.policy):
            return self.policy.random
        with blaming(self.policy, f"{self.key}.policy", "on loading"):
            return bool(self.policy.random)

    def with_fields(self, changes: dict[str, Any]) -> "Site":
        """As `dataclasses.replace`, in a tenth of its time."""
        assert changes.keys() <= vars(self).keys()
        site = object.__new__(Site)
        vars(site).update(vars(self), **changes)
        return site

    def stream(self, purpose: str) -> str:
        """The name of one of this site's random streams."""
        return f"{purpose}\0{self.name}\0{self.product}"


_RATES = [key.name for key in fields(Site) if key.type == Rate]
_TERMS = (
    "min_order",
    "order_multiple",
    "order_calendar",
    "initial_orders",
    "shelf_life",
    "price_breaks",
    "components",
    "terms",
)
