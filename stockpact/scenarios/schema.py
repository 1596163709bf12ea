"""The keys of a scenario file. Tables with a `type` are checked by the class that it names."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from stockpact.scenarios.limits import MOST_BREAKS, MOST_PERIODS, MOST_REPLICATIONS
from stockpact.sim.chain.lead_time import LONGEST
from stockpact.sim.chain.ordering import OrderDays, PriceBreak
from stockpact.sim.chain.shelf import Display
from stockpact.sim.chain.surprises import Spell, Surprise
from stockpact.sim.chain.vmi_terms import VmiTerms
from stockpact.spec import Amount, Number, Positive, SignedTimed, Spec, Timed, Whole

FORMAT = 1

Table = dict[str, Any]
Discount = Literal["all_units", "incremental"]


def _listed(value: object) -> object:
    if isinstance(value, str):
        return [value]
    if not isinstance(value, list):
        raise ValueError(f"must be an agent's name in quotes, or a list of them, not {value!r}")
    return value


def _auto(value: object) -> object:
    if isinstance(value, str) and value != "auto":
        raise ValueError(f'must be a number or "auto", not {value!r}')
    return None if value == "auto" else value


class ShockTable(Spec):
    """A shock for `stress`. Under a built-in shock's name, `levels` alone replaces its levels."""

    vary: Annotated[list[str], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)] = Field(
        default_factory=list, description="The path, or paths, of the keys that take each level."
    )
    levels: list[Any] = Field(
        min_length=1, max_length=100, description="The values, mildest first."
    )
    set: Table = Field(default_factory=dict, description="Overrides that hold at every level.")

    def settings(self, level: Any) -> Table:
        return self.set | dict.fromkeys(self.vary, level)


class SourceTerms(Spec):
    """One source's own terms. Each key replaces the buyer's key of that name."""

    lead_time: Any = Field(None, description="A number, or a distribution table.")
    unit_cost: SignedTimed | None = Field(None, description="Per unit that it ships.")
    order_cost: Timed | None = Field(None, description="Per order placed with it.")
    min_order: Amount | None = Field(None, description="The least that it takes.")
    order_multiple: Positive | None = Field(None, description="What its orders are multiples of.")
    price_breaks: list[PriceBreak] | None = Field(
        None, max_length=MOST_BREAKS, description="Its prices for large orders."
    )
    discount: Discount | None = Field(None, description="Which units those prices are for.")


class ProductTable(Spec):
    """What may differ from product to product. An agent's own values are the defaults."""

    demand: Any = Field(None, description="The market's demand: a table with a `type`.")
    policy: Any = Field(None, description="Required. How it orders: a table with a `type`.")
    source: Annotated[list[str], BeforeValidator(_listed)] = Field(
        default_factory=list,
        description="The agent, or agents, that it buys from. Default: an ample outside source.",
    )
    split: list[Amount] | None = Field(
        None, description="Each source's weight in an order, in the same order. Default: equal."
    )
    terms: dict[str, SourceTerms] = Field(
        default_factory=dict, description="By source: what differs when it buys there."
    )
    components: dict[str, Positive] = Field(
        default_factory=dict,
        description="The agent's other products that a unit of this one uses up, and how many.",
    )
    lead_time: Any = Field(
        0, description="From shipment to arrival: a number, or a distribution table."
    )
    hours: Positive = Field(
        1, description="Per unit, of a `production_rate` or a supplier's reserved capacity."
    )
    initial_stock: Number | None = Field(
        None, description="Negative is an opening backlog. Default: the policy's level, else 0."
    )
    order_cost: Timed = Field(0, description="Per order or production setup.")
    unit_cost: SignedTimed = Field(0, description="Per unit shipped to it; its source earns this.")
    price: Timed = Field(0, description="Per unit sold to the market.")
    holding_cost: Timed = Field(0, description="Per unit on hand per time unit.")
    backorder_cost: Timed = Field(
        0, description="Per unit owed per time unit. Lot sizing plans backlog only if it is given."
    )
    shortage_cost: Timed = Field(
        0, description="Once per unit not served on time. An outsourced unit pays no `unit_cost`."
    )
    transit_cost: Timed = Field(0, description="Per unit on its way here per time unit.")
    shortage: Literal["backorder", "lost", "outsource"] = Field(
        "backorder", description="Unmet demand waits, is lost, or is met from outside."
    )
    max_order: Timed | None = Field(None, description="The most to order at once; 0 means zero.")
    max_stock: Timed | None = Field(
        None, description="The most to hold. What noise adds beyond it is kept and reported."
    )
    min_order: Amount = Field(0, description="An order is 0, or at least this.")
    order_multiple: Positive | None = Field(None, description="An order is a multiple of this.")
    order_calendar: OrderDays | None = Field(None, description="When it may order.")
    initial_orders: list[Amount] = Field(
        default_factory=list,
        max_length=LONGEST,
        description="Units already paid for that arrive in period 1, 2 and so on.",
    )
    price_breaks: list[PriceBreak] = Field(
        default_factory=list,
        max_length=MOST_BREAKS,
        description="Prices that replace `unit_cost` for large orders.",
    )
    discount: Discount = Field(
        "all_units", description="A break's price is for the whole order, or the units beyond it."
    )
    shelf_life: Whole | None = Field(
        None,
        ge=1,
        le=LONGEST,
        description="The periods in which a unit can be sold, from its arrival here.",
    )
    issue: Literal["oldest", "newest"] = Field("oldest", description="Which units leave first.")
    waste_cost: Timed = Field(0, description="Per unit that expires.")
    salvage_value: Timed = Field(0, description="Earned per unit that expires.")
    buyback_price: Timed = Field(
        0,
        description="Its source pays this per unit that expires here, and earns its own "
        "`salvage_value` on it in this agent's place. 0 means no buy-back.",
    )
    revenue_share: float = Field(
        0, ge=0, le=1, description="The share of its market sales that goes to its source."
    )


class AgentTable(ProductTable):
    """One firm."""

    role: Literal["retailer", "buyer", "supplier", "manufacturer"] = Field(
        description="Its place in the chain."
    )
    products: dict[str, ProductTable] = Field(
        default_factory=dict, description="By name. A source stocks whatever its customers buy."
    )
    joint_order_cost: Timed = Field(
        0, description="Once for a period in which it orders any product."
    )
    cost_factor: Positive = Field(
        1, description="Multiplies the `unit_cost` that customers pay it."
    )
    flexibility: Amount = Field(
        0, description="A band's upper end may exceed its lower by this share."
    )
    flexibility_cost: Timed = Field(0, description="Its fee per hour of a band's width.")
    capacity: Timed | None = Field(None, description="The hours that can be booked in a period.")
    rationing: Literal["proportional", "priority"] = Field(
        "proportional", description="How it shares out stock that is too little for its customers."
    )
    priority: Number = Field(
        0, description="Its place with a source that rations by priority: lower is served first."
    )
    outage: Spell | None = Field(
        None, description="While it lasts, no goods come in or go to other agents."
    )
    surprise: Surprise = Field(
        default_factory=Surprise, description="What happens here that no plan expects."
    )
    production_rate: Positive | None = Field(
        None,
        description="Units per time unit. Under `periods` its products "
        "share it, in their order, each unit taking its `hours`.",
    )
    display: Display | None = Field(None, description="A shelf that drives stock-dependent demand.")


class ScenarioTable(Spec):
    """The keys that stand before any table."""

    format: Whole = Field(FORMAT, ge=1, description="The version of this format.")
    name: str | None = Field(None, description="Shown in output. Default: the file's stem.")
    clock: Literal["periods", "continuous"] = Field(
        "periods", description="Costs on end-of-period stock, or integrated over real time."
    )
    time_step: Positive | None = Field(
        None,
        description="The longest step of continuous demand. Default: 1/32 of a review.",
    )
    horizon: float | None = Field(
        None,
        ge=1e-12,
        le=MOST_PERIODS,
        description="The measured length. Default: what the demand series has after the warm-up.",
    )
    warmup: Annotated[Amount | None, BeforeValidator(_auto)] = Field(
        0,
        description='Unmeasured time before the horizon, or "auto" to choose it by MSER. '
        "Without this, `initial_stock` and `initial_orders`, a long-run rule starts in its "
        "steady state.",
    )
    control: Literal["independent", "vmi", "centralized"] = Field(
        "independent", description="Who decides."
    )
    replications: Whole | None = Field(
        None,
        ge=1,
        le=MOST_REPLICATIONS,
        description="Default: 1000, or fewer where a policy solves a program each period.",
    )
    precision: float | None = Field(
        None, gt=0, lt=1, description="Replicate until the chain's cost is known to ± this share."
    )
    seed: Whole = Field(0, ge=0, lt=2**63, description="The same seed gives the same results.")
    tolerance: float = Field(
        0.005, ge=0, le=1, description="The relative error that validation lets a formula have."
    )
    agents: dict[str, AgentTable] = Field(min_length=1, description="The firms, by name.")
    cases: dict[str, Table] = Field(
        default_factory=dict, description="Named sets of overrides. Default: one case, `base`."
    )
    vmi: VmiTerms = Field(default_factory=VmiTerms, description="The terms of `vmi` control.")
    stress: dict[str, ShockTable] = Field(
        default_factory=dict, description="Your own shocks, by name."
    )
    negotiation: Table | None = Field(None, description="A table with a `protocol`.")
