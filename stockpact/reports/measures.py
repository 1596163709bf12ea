"""Which figure a reader is shown, and in what unit."""

from stockpact.analysis.records.analytic import Analytic
from stockpact.analysis.records.cases import CaseFigures
from stockpact.analysis.records.estimate import Estimate, point
from stockpact.analysis.records.header import Header
from stockpact.analysis.records.money import MONEY, Money
from stockpact.analysis.records.simulated import Simulated

Figure = float | Estimate | None
"""A formula's figure, a simulated one, or none."""


def in_rates(results: Header) -> bool:
    """Figures are shown whole under `periods`, and per time unit under `continuous`."""
    return results.clock == "continuous"


def unit_of(results: Header) -> str:
    return " per time unit" if in_rates(results) else ""


def rate_unit_of(results: Header) -> str:
    return unit_of(results) or " a period"


def span_of(results: Header) -> float:
    """What a total is divided by before it is shown."""
    return results.horizon if in_rates(results) else 1


def per_unit(results: Header, total: Estimate) -> Estimate:
    return total.scaled(1 / span_of(results))


def headline_key(results: Header) -> Money:
    return "profit" if results.priced else "cost"


def money_keys(results: Header) -> tuple[Money, ...]:
    """Where the market does not pay, costs tell the whole story."""
    return MONEY if results.priced else ("cost",)


def amount_of(
    results: Header, side: Analytic | Simulated, key: Money, agent: str | None = None
) -> Figure:
    """The chain's net cost or profit as it is shown, or an agent's."""
    if agent is None:
        return side.amount(key, in_rates(results))
    if agent not in side.agents:
        return None
    return side.agents[agent].amount(key, in_rates(results))


def outcome_of(results: Header, case: CaseFigures, agent: str | None = None) -> Figure:
    """A case's headline figure: profit where the market pays, else cost."""
    return amount_of(results, case.best_known, headline_key(results), agent)


def has_transfers(side: Analytic | Simulated) -> bool:
    """Whether the firms pay each other, so that the chain's net cost is not the sum of theirs."""
    if side.net_cost is None or side.cost is None:
        return False
    return abs(point(side.cost) - point(side.net_cost)) > 1e-9 * abs(point(side.cost))
