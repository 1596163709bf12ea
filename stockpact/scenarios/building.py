"""From a checked scenario table to a chain, refusing what does not hang together."""

import math
from collections import deque
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from stockpact.arrays import Rate
from stockpact.errors import InputError, near_miss
from stockpact.policies.protocols import Checked, heeds
from stockpact.policies.registry import POLICIES
from stockpact.scenarios import continuous_fit, limits
from stockpact.scenarios.schema import AgentTable, ScenarioTable
from stockpact.sim.chain import lead_time
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.lead_time import LeadTime
from stockpact.sim.chain.site import Site
from stockpact.sim.demand.base import Demand
from stockpact.sim.demand.registry import DEMANDS, DISTRIBUTIONS
from stockpact.sim.timing import Cue, clocks_of, cue_of
from stockpact.spec import typed

_DEMANDS: dict[str, Any] = DEMANDS | {"history": None}
"""A history is replaced before it gets here, but a misspelling of it should be recognised."""
_COSTS = [key.name for key in fields(Site) if key.name.endswith("_cost")]


@dataclass
class _Draft:
    """A site's keys, before the length of the run is known."""

    name: str
    product: str
    table: AgentTable
    demand: Demand | None = None

    def key(self, field: str) -> str:
        own = self.table.products.get(self.product)
        inside = f"products.{self.product}." if own and field in own.model_fields_set else ""
        return f"agents.{self.name}.{inside}{field}"


def _drafts(agents: dict[str, AgentTable]) -> list[_Draft]:
    """One for each product of each agent, customers first."""
    drafts, bought = [], {name: dict[str, None]() for name in agents}
    for name in _customers_first(agents):
        agent = agents[name]
        if "" in agent.products:
            raise InputError("a product needs a name", f"agents.{name}.products")
        for product in {**agent.products, **bought[name]} or [""]:
            own = agent.products.get(product)
            changes = {key: getattr(own, key) for key in own.model_fields_set} if own else {}
            draft = _Draft(name, product, agent.model_copy(update=changes))
            if draft.table.demand is not None:
                draft.demand = typed(_DEMANDS, draft.table.demand, draft.key("demand"))
            drafts.append(draft)
            for source in agent.source:
                bought[source][product] = None
        if len(drafts) > limits.MOST_SITES:
            raise InputError(
                f"agents × products is over the limit of {limits.MOST_SITES:,}", "agents"
            )
    return drafts


def build_chain(table: ScenarioTable) -> Chain:
    drafts = _drafts(table.agents)
    horizon, lengths = _length(table, drafts)
    warmup = table.warmup or 0
    periods = math.ceil(warmup + horizon)
    sites = tuple(_site(draft, table.clock, periods, lengths) for draft in drafts)
    chain = Chain(sites, horizon, warmup, table.clock, table.control, table.vmi, table.time_step)
    start_is_given = "warmup" in table.model_fields_set or any(
        site.initial_stock is not None for site in sites
    )
    chain = replace(chain, steady=not start_is_given)
    table.vmi.check(list(table.agents))
    for site in sites:
        _check_fit(chain, site)
    return chain


def _customers_first(agents: dict[str, AgentTable]) -> list[str]:
    """The file's order, except that every agent comes after all its customers."""
    customers = dict.fromkeys(agents, 0)
    for name, agent in agents.items():
        key = f"agents.{name}.source"
        if len(set(agent.source)) < len(agent.source):
            raise InputError("names an agent twice. Remove one.", key)
        for source in agent.source:
            if source not in agents:
                raise InputError(f"unknown agent '{source}'. {near_miss(source, agents)}", key)
            customers[source] += 1
    ready, ordered = deque(name for name, count in customers.items() if not count), []
    while ready:
        ordered.append(ready.popleft())
        for source in agents[ordered[-1]].source:
            customers[source] -= 1
            if not customers[source]:
                ready.append(source)
    if len(ordered) < len(agents):
        raise _cycle(agents, [name for name, count in customers.items() if count])
    return ordered


def _cycle(agents: dict[str, AgentTable], stuck: list[str]) -> InputError:
    buyer = {source: name for name in stuck for source in agents[name].source}
    path = [stuck[0]]
    while buyer[path[-1]] not in path:
        path.append(buyer[path[-1]])
    loop = path[path.index(buyer[path[-1]]) :][::-1]
    return InputError(
        f"the sources form a cycle: {' buys from '.join([*loop, loop[0]])}. "
        "Remove one source, so that goods enter the chain somewhere.",
        f"agents.{loop[0]}.source",
    )


def _length(table: ScenarioTable, drafts: list[_Draft]) -> tuple[float, set[int]]:
    """The horizon, and the lengths that a list of costs may have."""
    listed = {d.key("demand"): d.demand.length for d in drafts if d.demand and d.demand.length}
    horizon, warmup = table.horizon, table.warmup or 0
    if horizon is None:
        if not listed:
            raise InputError("is missing, and no demand series implies one. Add it.", "horizon")
        horizon = max(listed.values()) - warmup
        if horizon <= 0:
            raise InputError("is as long as the whole demand series. Shorten it.", "warmup")
    for key, value in (("warmup", warmup), ("horizon", horizon)):
        if value % 1 and table.clock == "periods":
            raise InputError(f"must be a whole number of periods, not {value:g}", key)
    periods = math.ceil(warmup + horizon)
    if periods > limits.MOST_PERIODS:
        raise InputError(f"and the horizon must sum to at most {limits.MOST_PERIODS:,}", "warmup")
    for key, length in listed.items():
        if length < periods:
            raise InputError(
                f"has {length} values, but the run has {periods} periods. "
                "Add values, or set a shorter horizon.",
                f"{key}.values",
            )
    return horizon, {periods, *listed.values()}


def _site(draft: _Draft, clock: str, periods: int, lengths: set[int]) -> Site:
    agent = draft.table

    def rate(field: str, default: float = 0.0) -> Rate:
        value = getattr(agent, field)
        if not isinstance(value, list):
            return default if value is None else float(value)
        if clock == "continuous":
            raise InputError("must be one number: this clock has no periods", draft.key(field))
        if len(value) not in lengths:
            raise InputError(
                f"has {len(value)} values, but the run has {periods} periods. "
                "Give one value a period, or a single number.",
                draft.key(field),
            )
        return float(value[0]) if len(set(value)) == 1 else np.array(value[:periods], dtype=float)

    if agent.policy is None:
        raise InputError(f"is missing. {near_miss('', POLICIES)}", draft.key("policy"))
    rates: dict[str, Any] = {key: rate(key) for key in _COSTS}
    return Site(
        name=draft.name,
        policy=typed(POLICIES, agent.policy, draft.key("policy")),
        role=agent.role,
        sources=tuple(agent.source),
        split=_split(draft),
        product=draft.product,
        hours=agent.hours,
        cost_factor=agent.cost_factor,
        flexibility=agent.flexibility,
        capacity=rate("capacity", math.inf),
        lead_time=_lead_time(agent.lead_time, clock, draft.key("lead_time")),
        demand=draft.demand,
        initial_stock=agent.initial_stock,
        price=rate("price"),
        shortage=agent.shortage,
        may_plan_backlog="backorder_cost" in agent.model_fields_set
        and agent.shortage == "backorder",
        max_order=rate("max_order", math.inf),
        max_stock=rate("max_stock", math.inf),
        rationing=agent.rationing,
        priority=agent.priority,
        production_rate=agent.production_rate,
        display=agent.display,
        outage=agent.outage,
        surprise=agent.surprise,
        **rates,
    )


def _split(draft: _Draft) -> tuple[float, ...]:
    sources = draft.table.source
    weights = [1.0] * len(sources) if draft.table.split is None else draft.table.split
    if len(weights) != len(sources) or (sources and not any(weights)):
        raise InputError(
            f"must give {len(sources)} weights, one a source, and not all 0", draft.key("split")
        )
    return tuple(weight / sum(weights) for weight in weights)


def _lead_time(value: Any, clock: str, key: str) -> LeadTime:
    spread = None
    if isinstance(value, dict):
        spread = typed(DISTRIBUTIONS, value, key)
        if spread.has_returns:
            raise InputError("a lead time cannot be negative. Remove it.", f"{key}.negative")
        value = spread.support()[1] if spread.random else spread.rate
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"must be a number or a distribution table, not {value!r}", key)
    if not 0 <= value <= lead_time.LONGEST:
        raise InputError(f"must lie between 0 and {lead_time.LONGEST:,}, not {value}", key)
    if spread is not None and spread.random:
        return LeadTime(spread=spread)
    if value % 1 and clock == "periods":
        raise InputError(f"must be a whole number of periods, not {value:g}", key)
    return LeadTime(value)


def _check_fit(chain: Chain, site: Site) -> None:
    if site.demand is None and not chain.customers(site):
        raise InputError(
            "has no demand and no customers. Give it a demand, or make it another agent's source.",
            f"{site.key}.products.{site.product}" if site.product else site.key,
        )
    if site.surprise.delay % 1 and chain.clock == "periods":
        raise InputError("must be a whole number of periods", f"{site.key}.surprise.delay")
    buyers = {c.name for c in chain.customers(site) if heeds(c.policy, "capacity")}
    if np.isfinite(site.capacity).any() and (
        len(buyers) > 1 or len(buyers) < len(chain.customers(site))
    ):
        raise InputError(
            "is for one customer that books it. For others, limit each order with max_order.",
            f"{site.key}.capacity",
        )
    demand_clocks = site.demand.clocks if site.demand else (chain.clock,)
    for part, clocks in (("demand", demand_clocks), ("policy", clocks_of(site.policy))):
        if chain.clock not in clocks:
            raise InputError(
                f'this type needs clock = "{clocks[0]}", not "{chain.clock}"',
                f"{site.key}.{part}.type",
            )
    if site.display is not None and cue_of(site.policy) is not Cue.DISPLAY:
        raise InputError("this policy does not fill a display. Remove it.", f"{site.key}.display")
    if chain.clock == "continuous":
        continuous_fit.check_site(chain, site)
    if isinstance(site.policy, Checked):
        site.policy.check(chain, site)
