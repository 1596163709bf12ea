"""What may be said of the best case: how sure it is, and whether its decider agrees."""

from collections.abc import Callable

from stockpact.analysis.records.estimate import Estimate
from stockpact.analysis.records.header import Header
from stockpact.analysis.records.ranking import Entry, Lead, Ranking
from stockpact.reports.measures import unit_of
from stockpact.reports.wording import figure

Namer = Callable[[Entry], str]


def is_tie(lead: Lead) -> bool:
    return lead.gain.reach == 0 and lead.gain.mean == 0


def change(results: Header, gain: Estimate) -> tuple[str, str]:
    """A verb, and "so much more" or "less": of profit where the market pays, else of cost."""
    amount = figure(gain if gain.mean >= 0 else gain.negated()) + unit_of(results)
    if results.priced:
        return "earns", f"{amount} {'more' if gain.mean >= 0 else 'less'}"
    return "pays", f"{amount} {'less' if gain.mean >= 0 else 'more'}"


def objector(ranking: Ranking) -> str | None:
    """The deciding firm that loses most by the chain's best, if one loses beyond doubt."""
    losers = [name for name, lead in ranking.deciders.items() if lead.gain.sign() < 0]
    return min(losers, key=lambda name: ranking.deciders[name].gain.mean, default=None)


def deciders_view(results: Header, ranking: Ranking, named: Namer) -> str:
    """To follow the chain's figure, where a deciding firm's own differs from it."""
    if name := objector(ranking):
        lead = ranking.deciders[name]
        verb, amount = change(results, lead.gain)
        return f", but {name}, who decides, {verb} {amount} than with {named(lead.over)}"
    if len(ranking.deciders) != 1:
        return ""
    ((name, lead),) = ranking.deciders.items()
    if abs(lead.gain.mean - ranking.lead.gain.mean) <= 1e-6 * abs(lead.gain.mean):
        return ""
    if not lead.gain.sign():
        return f"; {name}, who decides, does no better than with {named(lead.over)}"
    verb, amount = change(results, lead.gain)
    return f"; {name}, who decides, {verb} {amount} than with {named(lead.over)}"
