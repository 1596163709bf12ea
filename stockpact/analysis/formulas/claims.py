"""What a formula says of one solved case."""

import copy
import math
from collections.abc import Iterable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from stockpact.analysis import sections
from stockpact.analysis.formulas.registry import OPTION, Formula
from stockpact.blame import blaming
from stockpact.errors import InputError, near_miss
from stockpact.policies.planning import parameters
from stockpact.policies.protocols import Joint
from stockpact.policies.solving import Solved
from stockpact.scenarios import overrides
from stockpact.scenarios.scenario import Case
from stockpact.scenarios.schema import Table
from stockpact.sim.ledger import COMPONENTS

Claims = dict[tuple[str, str], float]
"""By agent and term."""

SHARES = ("fill_rate", "service_level")
FIGURES = ("total", "revenue", "profit", *SHARES, "mean_stock")
"""The terms that are no cost component."""
_SOMETIMES = (
    "transit",
    "waste",
    "dispatch",
    "flexibility",
    "display",
    "transfer",
    "buyback",
    "revenue_share",
)
"""Components that a ledger lacks where they cannot arise. They are 0 there."""
_LARGEST = 1e100
_SHAPE = 'Return a dict such as {"AGENT": {"total": 12.5}}.'


def built_in(solved: Solved) -> Claims:
    claims: Claims = {}
    for agent, planned in sections.analytic(solved).agents.items():
        if planned.cost is not None:
            costs = dict.fromkeys(COMPONENTS, 0.0) | planned.components | {"total": planned.cost}
            claims |= {(agent, term): cost / solved.chain.horizon for term, cost in costs.items()}
    return claims


def filled_in(case: Case, solved: Solved) -> Table:
    """The case in the file's own keys, with the parameters that its policies run with."""
    document: Table = copy.deepcopy(overrides.plain(case.document))
    document.pop("negotiation", None)
    document.setdefault("horizon", case.chain.horizon)
    for name, sites in case.chain.agents.items():
        agent = document["agents"][name]
        shared = agent.get("policy", {})
        for site in sites:
            plan, keys = solved.plans[site.id], type(site.policy).model_fields
            found = parameters(site.policy) | parameters(plan.policy) | plan.decisions
            own = {key: value for key, value in found.items() if key in keys and value is not None}
            table = agent
            if site.product and not (isinstance(site.policy, Joint) and shared):
                table = agent.setdefault("products", {}).setdefault(site.product, {})
            table["policy"] = table.get("policy", shared) | copy.deepcopy(overrides.plain(own))
    return document


def of_user(formula: Formula, case: Case, solved: Solved, where: str) -> Claims:
    """`where` names the cell in an error. Terms are checked once a ledger has been seen."""
    scenario = filled_in(case, solved)
    with blaming(formula.function, OPTION, f"as the formula '{formula.name}'{where}"):
        answer: Any = formula.function(scenario)

    def refusal(what: str, fix: str) -> InputError:
        return InputError(f"'{formula.name}' returns {what}{where}. {fix}", OPTION)

    if not isinstance(answer, Mapping):
        raise refusal(_shown(answer), _SHAPE)
    claims: Claims = {}
    for agent, terms in answer.items():
        if not isinstance(terms, Mapping):
            raise refusal(f"{_shown(terms)} for {agent!r}, not a dict of terms", _SHAPE)
        if agent not in case.chain.agents:
            raise refusal(f"the unknown agent {agent!r}", near_miss(agent, case.chain.agents))
        for term, given in terms.items():
            value = _number(given)
            if value is None:
                raise refusal(f"{_shown(given)} for {agent}'s {term}", "A term is one number.")
            if not abs(value) <= _LARGEST:
                raise refusal(
                    f"{'NaN' if math.isnan(value) else value} for {agent}'s {term}",
                    f"A term is a finite number, up to {_LARGEST:g}. "
                    "Leave it out where the formula does not apply.",
                )
            claims[agent, str(term)] = value
    return claims


def check_terms(formula: Formula, claims: Claims, booked: Iterable[str], where: str) -> None:
    """`booked` are the cost components of any ledger in the grid."""
    known = dict.fromkeys([*COMPONENTS, *_SOMETIMES, *booked, *FIGURES])
    for agent, term in claims:
        if term not in known:
            hint = near_miss(term, known)
            if hint.endswith("?"):
                hint += f" The terms are: {', '.join(known)}."
            raise InputError(
                f"'{formula.name}' returns the unknown term '{term}' for {agent}{where}. {hint}",
                OPTION,
            )


def _number(value: Any) -> float | None:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        return None
    try:
        return float(value)
    except OverflowError:
        return math.inf


def _shown(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"an array of shape {value.shape}"
    return " ".join(f"{value!r:.60}".split())
