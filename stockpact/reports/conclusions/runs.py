"""The answer of `run` and `solve`."""

from stockpact.analysis.records.cases import Check, RunResults, StudyFigures
from stockpact.analysis.records.deals import Deal
from stockpact.analysis.records.estimate import Estimate, point
from stockpact.reports.measures import amount_of, headline_key, in_rates, unit_of
from stockpact.reports.wording import figure, listing, number, percent


def conclude_run(results: RunResults) -> str:
    study = results.study
    if study.negotiation:
        answer = _deal(study.negotiation, unit_of(results))
    elif len(study.cases) > 1:
        answer = _ranking(results)
    else:
        answer = _single(results)
    return f"{answer}{_check(study)}."


def _deal(deal: Deal, unit: str) -> str:
    status_quo, other = deal.between
    if deal.agreed is None:
        reason = "has no surplus" if deal.surplus <= 0 else "is refused"
        return f"No deal: '{other}' {reason}, so '{status_quo}' stands"
    text = f"The firms agree on '{deal.agreed}'"
    if deal.surplus >= 0:
        text += f", which is worth {number(deal.surplus)}{unit} to the chain"
    else:
        text += f", although the chain loses {number(-deal.surplus)}{unit} by it"
    if deal.payment:
        payers = [name for name, amount in deal.receipts.items() if amount < 0]
        payees = [name for name, amount in deal.receipts.items() if amount > 0]
        verb = "pays" if len(payers) == 1 else "pay"
        text += f", and {_firms(payers)} {verb} {_firms(payees)} {number(deal.payment)}"
    if chances := deal.chance_worse_off:
        name = max(chances, key=lambda name: chances[name].mean)
        chance = chances[name].mean
        if chance == 1:
            text += f"; {name} is worse off than with no deal"
        elif chance > 0:
            text += f"; {name} is worse off in {percent(chance)} of replications"
    return text


def _firms(names: list[str]) -> str:
    return listing(names) if len(names) < 4 else f"{len(names)} firms"


def _ranking(results: RunResults) -> str:
    profits = {}
    for name, case in results.study.cases.items():
        profit = amount_of(results, case.best_known, "profit")
        if profit is None:
            return "Not every case has a formula, so compare them with `stockpact run`"
        profits[name] = point(profit)
    first, *later = profits
    best = max(profits, key=profits.__getitem__)
    other = max(later, key=profits.__getitem__) if best == first else first
    lead = profits[best] - profits[other]
    if lead <= 1e-9 * abs(profits[best]):
        return f"'{best}' and '{other}' do equally well for the chain"
    amount = figure(lead)
    if paired := _paired_profit(results, best, other):
        if paired.high is None or not paired.sign():
            return f"'{best}' and '{other}' are too close to tell apart in this many runs"
        # The paired difference is a total of either sign; the lead is positive, and may be a rate.
        reach = lead * (paired.high - paired.mean) / abs(paired.mean)
        amount = figure(Estimate(lead, None, lead - reach, lead + reach))
    amount += unit_of(results)
    if results.priced:
        return f"'{best}' is best: it earns the chain {amount} more than '{other}'"
    return f"'{best}' is best: it costs the chain {amount} less than '{other}'"


def _paired_profit(results: RunResults, one: str, other: str) -> Estimate | None:
    """The difference in the chain's profit between two cases, if they were simulated."""
    for row in results.study.comparisons or ():
        if row.agent is None and {row.case, row.against} == {one, other}:
            return row.profit
    return None


def _single(results: RunResults) -> str:
    (case,) = results.study.cases.values()
    key = headline_key(results)
    totals = case.best_known
    if totals.total(key) is None:
        return "There is no formula for this chain, so estimate its cost with `stockpact run`"
    subject = "The best plan" if case.analytic.status == "optimal" else "This plan"
    verb = "earns" if key == "profit" else "costs"
    if len(totals.agents) > 1:
        verb += " the chain"
    rate = figure(totals.rate(key))
    if in_rates(results):
        return f"{subject} {verb} {rate} per time unit"
    return f"{subject} {verb} {figure(totals.total(key))}, or {rate} a period"


def _check(study: StudyFigures) -> str:
    """What the simulation says of the formulas, to follow the answer."""
    checks = study.checks()
    differing = [(name, check) for name, check in checks if check.verdict == "differs"]
    if differing:
        name, worst = max(differing, key=lambda pair: _gravity(pair[1]))
        where = f"In '{name}', " if len(study.cases) > 1 else "But "
        return f". {where}{_how_it_differs(worst)}"
    if any(check.verdict == "inconclusive" for _, check in checks):
        return "; confirming every formula would take more replications"
    if any(check.analytic for _, check in checks):
        return "; simulation confirms the formulas"
    return ""


def _gravity(check: Check) -> tuple[bool, float]:
    """A single term tells more than the total."""
    return check.term != "total", abs(check.difference)


def _how_it_differs(check: Check) -> str:
    side = "above" if check.difference > 0 else "below"
    if check.relative_difference is None:
        size = number(abs(check.difference))
    else:
        size = percent(abs(check.relative_difference))
    return f"{check.agent}'s simulated {check.term} cost is {size} {side} its formula"
