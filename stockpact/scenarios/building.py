"""From a checked scenario table to a chain, refusing what does not hang together."""

import math
from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

import numpy as np

from stockpact.arrays import Rate
from stockpact.blame import is_users
from stockpact.errors import InputError, near_miss
from stockpact.policies.one_firm import as_decided
from stockpact.policies.protocols import Checked, heeds
from stockpact.policies.registry import POLICIES
from stockpact.scenarios import continuous_fit, limits
from stockpact.scenarios.contradictions import check_terms
from stockpact.scenarios.drafts import Draft, drafts_of
from stockpact.scenarios.schema import ScenarioTable, SourceTerms
from stockpact.sim.chain import lead_time
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.lead_time import LeadTime
from stockpact.sim.chain.site import Site
from stockpact.sim.demand.processes import OwnDemand
from stockpact.sim.demand.registry import DISTRIBUTIONS
from stockpact.sim.demand.seasons import Seasonal
from stockpact.sim.timing import Cue, clocks_of, cue_of
from stockpact.spec import identity, typed

_COSTS = [key.name for key in fields(Site) if key.name.endswith("_cost")]


def build_chain(table: ScenarioTable) -> Chain:
    drafts = drafts_of(table.agents)
    horizon, lengths = _length(table, drafts)
    warmup = table.warmup or 0
    periods = math.ceil(warmup + horizon)
    for draft in drafts:
        if isinstance(draft.demand, OwnDemand):
            draft.demand = draft.demand.model_copy(
                update={"warmup": int(warmup), "periods": periods}
            )
    sites = tuple(_site(draft, table.clock, periods, lengths) for draft in drafts)
    chain = Chain(sites, horizon, warmup, table.clock, table.control, table.vmi, table.time_step)
    start_is_given = "warmup" in table.model_fields_set or any(
        site.initial_stock is not None or site.initial_orders for site in sites
    )
    chain = replace(chain, steady=not start_is_given)
    table.vmi.check(list(table.agents))
    decided = as_decided(chain)
    for site, draft in zip(decided.sites, drafts, strict=True):
        check_terms(decided, site, draft)
        _check_fit(decided, site)
    return chain


def _length(table: ScenarioTable, drafts: list[Draft]) -> tuple[float, set[int]]:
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


def _site(draft: Draft, clock: str, periods: int, lengths: set[int]) -> Site:
    agent = draft.table

    def checked(value: float | list[float], field: str) -> Rate:
        if not isinstance(value, list):
            return float(value)
        if clock == "continuous":
            raise InputError("must be one number: this clock has no periods", draft.key(field))
        if len(value) not in lengths:
            raise InputError(
                f"has {len(value)} values, but the run has {periods} periods. "
                "Give one value a period, or a single number.",
                draft.key(field),
            )
        return float(value[0]) if len(set(value)) == 1 else np.array(value[:periods], dtype=float)

    def rate(field: str, default: float = 0.0) -> Rate:
        value = getattr(agent, field)
        return default if value is None else checked(value, field)

    def term(name: str, value: Any, field: str) -> Any:
        """One of a source's terms, as `Site` keeps it."""
        if name == "lead_time":
            return _lead_time(value, clock, draft.key(field))
        if name == "price_breaks":
            return tuple(sorted(value, key=lambda step: step.start))
        return checked(value, field) if name.endswith("_cost") else value

    if agent.policy is None:
        raise InputError(f"is missing. {near_miss('', POLICIES)}", draft.key("policy"))
    rates: dict[str, Any] = {key: rate(key) for key in _COSTS}
    site = Site(
        name=draft.name,
        policy=typed(POLICIES, agent.policy, draft.key("policy")),
        role=agent.role,
        sources=tuple(agent.source),
        split=_split(draft),
        split_given=agent.split is not None,
        product=draft.product,
        hours=agent.hours,
        cost_factor=agent.cost_factor,
        flexibility=agent.flexibility,
        capacity=rate("capacity", math.inf),
        lead_time=term("lead_time", agent.lead_time, "lead_time"),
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
        min_order=agent.min_order,
        order_multiple=agent.order_multiple or 0.0,
        order_calendar=agent.order_calendar,
        initial_orders=tuple(agent.initial_orders) if any(agent.initial_orders) else (),
        shelf_life=agent.shelf_life,
        issue=agent.issue,
        salvage_value=rate("salvage_value"),
        buyback_price=rate("buyback_price") if agent.source and agent.shelf_life else 0.0,
        revenue_share=agent.revenue_share if agent.source and draft.demand else 0.0,
        price_breaks=term("price_breaks", agent.price_breaks, "price_breaks"),
        discount=agent.discount,
        components=tuple(agent.components.items()),
        **rates,
    )
    if agent.terms and site.sources:
        site = _with_terms(site, agent.terms, term)
    return site


def _with_terms(
    site: Site, tables: dict[str, SourceTerms], term: Callable[[str, Any, str], Any]
) -> Site:
    """Terms on which all the sources agree become the site's own."""
    offers = []
    for source in site.sources:
        offer = {name: getattr(site, name) for name in SourceTerms.model_fields}
        for name, value in tables.get(source, SourceTerms()):
            if value is not None:
                offer[name] = term(name, value, f"terms.{source}.{name}")
        offers.append(offer)
    differing = [name for name in offers[0] if len({identity(o[name]) for o in offers}) > 1]
    changes = {name: value for name, value in offers[0].items() if name not in differing}
    if differing:
        changes["terms"] = tuple({name: offer[name] for name in differing} for offer in offers)
        changes["lead_time"] = max((o["lead_time"] for o in offers), key=lambda lead: lead.mean)
    return site.with_fields(changes)


def _split(draft: Draft) -> tuple[float, ...]:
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
        if spread.season is not None:
            raise InputError("is for a demand, not a lead time. Remove it.", f"{key}.season")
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
    if site.demand is None and not chain.takers(site):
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
    if isinstance(site.demand, Seasonal) and chain.clock == "continuous":
        raise InputError(
            'has a factor for each period. Remove it, or use clock = "periods".',
            f"{site.key}.demand.season",
        )
    demand_clocks = site.demand.clocks if site.demand else (chain.clock,)
    for part, clocks in (("demand", demand_clocks), ("policy", clocks_of(site.policy))):
        if chain.clock not in clocks:
            own = part == "policy" and chain.clock == "continuous" and is_users(site.policy)
            hint = ". Or derive it from stockpact.ContinuousPolicy." if own else ""
            raise InputError(
                f'this type needs clock = "{clocks[0]}", not "{chain.clock}"{hint}',
                f"{site.key}.{part}.type",
            )
    if site.display is not None and cue_of(site.policy) is not Cue.DISPLAY:
        raise InputError("this policy does not fill a display. Remove it.", f"{site.key}.display")
    if chain.clock == "continuous":
        continuous_fit.check_site(chain, site)
    if isinstance(site.policy, Checked):
        site.policy.check(chain, site)
