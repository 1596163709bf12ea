"""The answer of `run` and `solve`."""

from stockpact.analysis.records.cases import Check, RunResults, StudyFigures
from stockpact.analysis.records.deals import Deal
from stockpact.analysis.records.ranking import Entry, Lead, Ranking
from stockpact.reports.conclusions.ranking import change, deciders_view, is_tie, objector
from stockpact.reports.conclusions.terms import conclude_terms, rounding_in
from stockpact.reports.doubts import assumptions_fail, doubted_cases
from stockpact.reports.measures import has_transfers, headline_key, in_rates, unit_of
from stockpact.reports.wording import figure, listing, number, percent


def conclude_run(results: RunResults) -> str:
    study = results.study
    if study.negotiation and study.negotiation.options is not None:
        answer = conclude_terms(study.negotiation, unit_of(results))
    elif study.negotiation:
        answer = _deal(study.negotiation, unit_of(results))
    elif len(study.cases) > 1:
        answer = _ranking(results)
    else:
        answer = _single(results)
    return f"{answer}{_check(study)}."


def _deal(deal: Deal, unit: str) -> str:
    seen = deal.simulated_surplus
    sign = seen.sign(rounding_in(deal)) if seen else 0
    unsure = seen is not None and not sign and seen.reach != 0
    if deal.agreed is None:
        return _no_deal(deal, sign, unsure, unit)
    if seen and sign < 0 and deal.surplus >= 0:
        return (
            f"The formulas mislead: they make '{deal.agreed}' worth {number(deal.surplus)}{unit}, "
            f"but in simulation the chain loses {figure(seen.negated())}{unit} by it"
        )
    worth = seen if seen and deal.basis == "simulated" else None
    text = f"The firms agree on '{deal.agreed}'"
    if deal.surplus >= 0:
        text += f", which is worth {figure(worth or deal.surplus)}{unit} to the chain"
    else:
        loss = worth.negated() if worth else -deal.surplus
        text += f", although the chain loses {figure(loss)}{unit} by it"
    if deal.payment:
        payers = [name for name, amount in deal.receipts.items() if amount < 0]
        payees = [name for name, amount in deal.receipts.items() if amount > 0]
        verb = "pays" if len(payers) == 1 else "pay"
        text += f", and {_firms(payers)} {verb} {_firms(payees)} {number(deal.payment)}"
    if unsure:
        text += f"; but simulation cannot tell that surplus from nothing: {figure(seen)}{unit}"
    if chances := deal.chance_worse_off:
        name = max(chances, key=lambda name: chances[name].mean)
        chance = chances[name].mean
        if chance == 1:
            text += f"; {name} is worse off than with no deal"
        elif chance > 0:
            text += f"; {name} is worse off in {percent(chance)} of replications"
    return text


def _no_deal(deal: Deal, sign: int, unsure: bool, unit: str) -> str:
    status_quo, other = deal.between
    seen, stands = deal.simulated_surplus, f"so '{status_quo}' stands"
    if deal.surplus > 0:
        return f"No deal: '{other}' is refused, {stands}"
    if seen and sign < 0:
        return f"No deal: the chain loses {figure(seen.negated())}{unit} by '{other}', {stands}"
    if seen and sign > 0:
        return (
            f"The formulas mislead: they see no surplus in '{other}', "
            f"but in simulation it is worth {figure(seen)}{unit}"
        )
    text = f"No deal: '{other}' has no surplus, {stands}"
    return f"{text}; simulation cannot tell the two apart" if unsure else text


def _firms(names: list[str]) -> str:
    return listing(names) if len(names) < 4 else f"{len(names)} firms"


def _ranking(results: RunResults) -> str:
    ranking = results.study.ranking
    if ranking is None:
        return "Not every case has a formula that holds, so compare them with `stockpact run`"
    unfit = [_named(entry) for entry in ranking.missing_targets or ()]
    if len(unfit) == len(results.study.cases) - 1:
        return f"{_named(ranking.best)} is the only case that meets its targets"
    text = _best_case(results, ranking)
    if ranking.horizon:
        text += f", with every case scaled to {number(ranking.horizon)} periods"
    return f"{text}; {listing(unfit)} would miss a target" if unfit else text


def _best_case(results: RunResults, ranking: Ranking) -> str:
    best = _named(ranking.best)
    if ranking.rivals:
        names = listing([best, *(_named(rival.over) for rival in ranking.rivals[:3])])
        if all(map(is_tie, ranking.rivals)):
            text = f"{names} do equally well for the chain"
        else:
            text = f"{names} are too close to tell apart in this many runs"
        if objector(ranking):
            text += deciders_view(results, ranking, _named)
        return f"{text}; {best} {_leads(results, ranking.beaten)}" if ranking.beaten else text
    first = [] if ranking.lead in ranking.beaten else [ranking.lead]
    text = _leads(results, ranking.beaten + first)
    if ranking.counts_stock:
        text += ", counting the stock that each starts and ends with"
    text = f"{best} {text}" if objector(ranking) else f"{best} is best: it {text}"
    return text + deciders_view(results, ranking, _named)


def _leads(results: RunResults, leads: list[Lead]) -> str:
    margins = (f"{change(results, each.gain)[1]} than {_named(each.over)}" for each in leads)
    return f"{'earns' if results.priced else 'costs'} the chain {listing(margins)}"


def _named(entry: Entry) -> str:
    return f"'{entry.case}'"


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
        text = f"{subject} {verb} {rate} per time unit"
    else:
        text = f"{subject} {verb} {figure(totals.total(key))}, or {rate} a period"
    if key == "cost" and has_transfers(totals):
        text += ", net of what the firms pay each other"
    return text


def _check(study: StudyFigures) -> str:
    """What the simulation says of the formulas, to follow the answer."""
    if all(case.simulated is None for case in study.cases.values()):
        return _unchecked(study)
    checks = study.checks()
    doubted = doubted_cases(study)
    differing = [(name, c) for name, c in checks if c.verdict == "differs" and name not in doubted]
    if differing:
        name, worst = max(differing, key=lambda pair: _gravity(pair[1]))
        where = f"In '{name}', " if len(study.cases) > 1 else "But "
        return f". {where}{_how_it_differs(worst)}"
    if doubted:
        return f". {assumptions_fail(study)}, so go by the simulated figures"
    if any(check.verdict == "inconclusive" for _, check in checks):
        return "; confirming every formula would take more replications"
    if any(check.analytic for _, check in checks):
        return "; simulation confirms the formulas"
    return ""


def _unchecked(study: StudyFigures) -> str:
    answered = study.ranking or study.negotiation or len(study.cases) == 1
    analytics = [case.analytic for case in study.cases.values()]
    if answered and any(a.cost is not None and not a.formula_holds for a in analytics):
        return ", by a formula whose assumptions fail here; check it with `stockpact run`"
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
