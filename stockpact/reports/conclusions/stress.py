"""The answer of `stress`: what hurts money most, what hurts service most, and what turns."""

from typing import NamedTuple

from stockpact.analysis.records.estimate import Estimate
from stockpact.analysis.records.experiments import Event, StressResults, StressRow
from stockpact.analysis.records.simulated import SimulatedAgent
from stockpact.reports.conclusions.ranking import objector
from stockpact.reports.measures import headline_key, outcome_of, unit_of
from stockpact.reports.wording import figure, listing, parameter, terms


class _Change(NamedTuple):
    """What one level of a shock does to one figure."""

    row: StressRow
    before: Estimate
    after: Estimate
    more_is_better: bool
    market: str = ""

    @property
    def shock(self) -> str:
        return f"{self.row.shock} {parameter(self.row.level)}"

    @property
    def harm(self) -> float:
        fall = self.before.mean - self.after.mean
        return fall if self.more_is_better else -fall

    @property
    def hurts(self) -> bool:
        return self.harm > 0 and _differ(self.before, self.after)


def _differ(one: Estimate, other: Estimate) -> bool:
    """Whether the intervals are apart, which holds however the two figures are correlated."""
    if one.reach is None or other.reach is None:
        return False
    return abs(one.mean - other.mean) > one.reach + other.reach + _rounding(one)


def _rounding(amount: Estimate) -> float:
    return 1e-9 * (abs(amount.mean) + 1)


def conclude_stress(results: StressResults) -> str:
    case, opening = _chosen_case(results)
    calm, *shocked = results.rows
    before = _money(results, calm, case)
    money = [_Change(row, before, _money(results, row, case), results.priced) for row in shocked]
    service = _fill_rates(results, case)
    sentences = [opening, *_harms(results, money, service)]
    sentences += [_free_shortages(calm, case, service), _turns(results)]
    return " ".join(f"{text[0].upper()}{text[1:]}." for text in sentences if text)


def _money(results: StressResults, row: StressRow, case: str) -> Estimate:
    outcome = outcome_of(results, row.study.cases[case])
    assert isinstance(outcome, Estimate), "a stress test simulates every case"
    return outcome


def _seen(row: StressRow, case: str) -> dict[str, SimulatedAgent]:
    simulated = row.study.cases[case].simulated
    return simulated.agents if simulated else {}


def _fill_rates(results: StressResults, case: str) -> list[_Change]:
    calm, *shocked = results.rows
    found = []
    for row in shocked:
        for market in results.markets:
            if market not in _seen(calm, case):
                continue
            before, after = _seen(calm, case)[market].fill_rate, _seen(row, case)[market].fill_rate
            if before and after:
                found.append(_Change(row, before, after, True, market))
    return found


def _chosen_case(results: StressResults) -> tuple[str, str]:
    """The case that the answer is about, and a sentence that says why."""
    calm = results.rows[0].study
    if calm.ranking is None:
        return next(iter(calm.cases)), ""
    best = calm.ranking.best.case
    if results.negotiation and results.negotiation.terms:
        return best, f"these figures are for '{best}' as written"
    level = [f"'{rival.over.case}'" for rival in calm.ranking.rivals]
    if level:
        return best, (
            f"without a shock, '{best}' cannot be told from {listing(level)}; "
            f"these figures are for '{best}'"
        )
    if name := objector(calm.ranking):
        return best, f"these figures are for '{best}', which suits the chain but not {name}"
    return best, f"these figures are for '{best}', the best case without a shock"


def _worst(changes: list[_Change]) -> _Change | None:
    """Among equals the first, which is the mildest level."""
    hurting = [change for change in changes if change.hurts]
    return max(hurting, key=lambda change: round(change.harm, 9), default=None)


def _rivals(worst: _Change, changes: list[_Change]) -> str:
    """Other kinds of shock whose harm is, or may be, as great."""
    names: dict[str, str] = {}
    for change in changes:
        comparable = change.market == worst.market and change.row.shock != worst.row.shock
        if comparable and change.hurts and not _differ(change.after, worst.after):
            names.setdefault(change.row.shock, change.shock)
    return f" ({listing(names.values())} cannot be told from it)" if names else ""


def _harms(results: StressResults, money: list[_Change], service: list[_Change]) -> list[str]:
    key = headline_key(results)
    dearest, shortest = _worst(money), _worst(service)
    if not (dearest or shortest):
        if any(change.after.reach is None for change in money):
            return ["one replication cannot tell a shock's harm from noise"]
        text = f"no shock hurts the chain's {key} or a fill rate"
        if any(change.harm > _rounding(change.before) for change in [*money, *service]):
            text += " beyond noise, though more replications may show one that does"
        return [text]

    on_money = f"no shock hurts the chain's {key} beyond noise"
    on_service = "no shock lowers a fill rate beyond noise"
    if dearest:
        amounts = (
            f"the chain's {key} goes from {figure(dearest.before)} to {figure(dearest.after)}"
            f"{unit_of(results)}{_rivals(dearest, money)}"
        )
        on_money = f"the hardest shock for money is {dearest.shock}: {amounts}"
    if shortest:
        shares = (
            f"{shortest.market}'s fill rate falls from {figure(shortest.before, share=True)} "
            f"to {figure(shortest.after, share=True)}{_rivals(shortest, service)}"
        )
        on_service = f"the hardest shock for service is {shortest.shock}: {shares}"
    if dearest and shortest and dearest.row is shortest.row:
        return [f"the hardest shock is {dearest.shock}: {amounts}, and {shares}"]
    return [on_service, on_money] if shortest else [on_money, on_service]


def _free_shortages(calm: StressRow, case: str, service: list[_Change]) -> str:
    """Judged by what was booked when a shock made the market go short."""
    short = [change for change in service if change.hurts]
    charged = {change.market for change in short if _paid_for(calm, case, change)}
    free = dict.fromkeys(change.market for change in short if change.market not in charged)
    if not free:
        return ""
    return f"a shortage costs {listing(free)} nothing, so shocks that cause one look cheap"


def _paid_for(calm: StressRow, case: str, change: _Change) -> bool:
    market = _seen(change.row, case)[change.market]
    penalties = [market.components.get(term) for term in ("backorder", "shortage")]
    sells = _seen(calm, case)[change.market].revenue.mean > 0
    sales_lost = sells and not market.mean_backlog.mean
    return sales_lost or any(penalty and penalty.mean > 0 for penalty in penalties)


def _turns(results: StressResults) -> str:
    found = []
    if turn := _first_breakpoint(results, "rank"):
        found.append(turn)
    elif len(results.rows[0].study.cases) > 1:
        found.append("no shock reverses the order of the cases beyond noise")
    deal = results.negotiation
    agreed = f"with the agreed {terms(deal.terms)}, " if deal and deal.terms else ""
    if turn := _first_breakpoint(results, "deal"):
        found.append(agreed + turn)
    elif results.negotiation and results.negotiation.agreed:
        found.append(f"{agreed}no shock turns the deal against a party")
    elif deal:
        found.append("the firms reach no deal, so there are no terms to test")
    return "; ".join(found)


def _first_breakpoint(results: StressResults, event: Event) -> str | None:
    for found in results.breakpoints:
        if found.event == event:
            return f"at {found.shock} {parameter(found.level)}, {found.detail}"
    return None
