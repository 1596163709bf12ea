"""Which sites a scenario has, and in what order: customers first, and products before parts."""

from collections import deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from stockpact.errors import InputError, near_miss
from stockpact.scenarios import limits
from stockpact.scenarios.schema import AgentTable, SourceTerms
from stockpact.sim.demand.base import Demand
from stockpact.sim.demand.registry import DEMANDS, demand_of

_DEMANDS: dict[str, Any] = DEMANDS | {"history": None}
"""A history is replaced before it gets here, but a misspelling of it should be recognised."""


@dataclass
class Draft:
    """A site's keys, before the length of the run is known."""

    name: str
    product: str
    table: AgentTable
    demand: Demand | None = None

    def key(self, field: str) -> str:
        """Where a key of this site is written."""
        own = self.table.products.get(self.product)
        written = own is not None and field.split(".")[0] in own.model_fields_set
        inside = f"products.{self.product}." if written else ""
        return f"agents.{self.name}.{inside}{field}"


def drafts_of(agents: dict[str, AgentTable]) -> list[Draft]:
    """One for each product of each agent."""
    drafts: list[Draft] = []
    bought = {name: dict[str, None]() for name in agents}
    for name in _customers_first(agents):
        agent = agents[name]
        if "" in agent.products:
            raise InputError("a product needs a name", f"agents.{name}.products")
        products = list({**agent.products, **bought[name]}) or [""]
        for product in _products_first(name, agent, products):
            draft = Draft(name, product, _table_of(name, agent, product))
            if draft.table.demand is not None:
                draft.demand = demand_of(_DEMANDS, draft.table.demand, draft.key("demand"))
            drafts.append(draft)
            for source in draft.table.source:
                bought[source][product] = None
        if len(drafts) > limits.MOST_SITES:
            raise InputError(
                f"agents × products is over the limit of {limits.MOST_SITES:,}", "agents"
            )
    return drafts


def sources_of(agent: AgentTable) -> list[str]:
    """All that it names, for itself or for a product."""
    tables = (agent, *agent.products.values())
    return list(dict.fromkeys(source for table in tables for source in table.source))


def _table_of(name: str, agent: AgentTable, product: str) -> AgentTable:
    """The agent's keys, with the product's own in their place."""
    own = agent.products.get(product)
    if own is None:
        return agent
    changes = {key: getattr(own, key) for key in own.model_fields_set}
    if own.components and own.source:
        raise InputError(
            "and `source` exclude each other: a product is made or bought. Remove one.",
            f"agents.{name}.products.{product}.components",
        )
    if own.components:
        changes["source"] = []
    if "source" in changes:
        changes.setdefault("split", None)
    changes["terms"] = dict(agent.terms)
    for source, terms in own.terms.items():
        written = {key: getattr(terms, key) for key in terms.model_fields_set}
        changes["terms"][source] = agent.terms.get(source, SourceTerms()).model_copy(update=written)
    table = agent.model_copy(update=changes)
    _check_terms(own.terms, table.source, f"agents.{name}.products.{product}")
    return table


def _check_terms(terms: Iterable[str], sources: list[str], key: str) -> None:
    for source in terms:
        if source not in sources:
            fix = near_miss(source, sources) if sources else "Name it in `source`."
            raise InputError(f"'{source}' is not among its sources. {fix}", f"{key}.terms.{source}")


def _customers_first(agents: dict[str, AgentTable]) -> list[str]:
    """The file's order, except that every agent comes after all its customers."""
    for name, agent in agents.items():
        tables = {f"agents.{name}.products.{p}": table for p, table in agent.products.items()}
        for key, table in {f"agents.{name}": agent, **tables}.items():
            if len(set(table.source)) < len(table.source):
                raise InputError("names an agent twice. Remove one.", f"{key}.source")
            for source in table.source:
                if source not in agents:
                    fix = near_miss(source, agents)
                    raise InputError(f"unknown agent '{source}'. {fix}", f"{key}.source")
        _check_terms(agent.terms, sources_of(agent), f"agents.{name}")

    def refusal(loop: list[str]) -> InputError:
        return InputError(
            f"the sources form a cycle: {' buys from '.join(loop)}. "
            "Remove one source, so that goods enter the chain somewhere.",
            f"agents.{loop[0]}.source",
        )

    return _takers_first({name: sources_of(agent) for name, agent in agents.items()}, refusal)


def _products_first(name: str, agent: AgentTable, products: list[str]) -> list[str]:
    """The same order, except that every part comes after all that it goes into."""
    if agent.components:
        raise InputError(
            f"belongs to one product. Move it to [agents.{name}.products.NAME], "
            "and list each part as a product too.",
            f"agents.{name}.components",
        )
    parts: dict[str, list[str]] = {product: [] for product in products}
    for product, table in agent.products.items():
        parts[product] = list(table.components)
        for part in table.components:
            if part not in parts or not part:
                raise InputError(
                    f"'{part}' is not among {name}'s products. {near_miss(part, products)}",
                    f"agents.{name}.products.{product}.components",
                )

    def refusal(loop: list[str]) -> InputError:
        return InputError(
            f"the components form a circle: {' is made from '.join(loop)}. Remove one of them.",
            f"agents.{name}.products.{loop[0]}.components",
        )

    return _takers_first(parts, refusal)


def _takers_first(
    takes_from: Mapping[str, list[str]], refusal: Callable[[list[str]], InputError]
) -> list[str]:
    takers = dict.fromkeys(takes_from, 0)
    for givers in takes_from.values():
        for giver in givers:
            takers[giver] += 1
    ready = deque(name for name, count in takers.items() if not count)
    ordered: list[str] = []
    while ready:
        ordered.append(ready.popleft())
        for giver in takes_from[ordered[-1]]:
            takers[giver] -= 1
            if not takers[giver]:
                ready.append(giver)
    if len(ordered) < len(takers):
        raise refusal(_circle(takes_from, [name for name, count in takers.items() if count]))
    return ordered


def _circle(takes_from: Mapping[str, list[str]], stuck: list[str]) -> list[str]:
    """Names that each take from the next. The last is the first again."""
    taker = {giver: name for name in stuck for giver in takes_from[name]}
    path = [stuck[0]]
    while taker[path[-1]] not in path:
        path.append(taker[path[-1]])
    loop = path[path.index(taker[path[-1]]) :][::-1]
    return [*loop, loop[0]]
