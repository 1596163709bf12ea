"""The answer of a negotiation over terms."""

from stockpact.analysis.records.deals import Deal
from stockpact.reports.wording import figure, listing, number, percent, terms

_MOST_NAMED = 3


def conclude_terms(deal: Deal, unit: str) -> str:
    text = _no_deal(deal, unit) if deal.terms is None else _agreement(deal, unit)
    if deal.repeats is False:
        text += ". On fresh random numbers the talks end otherwise, so more replications may too"
    return text


def rounding_in(deal: Deal) -> float:
    return 1e-9 * (1 + sum(map(abs, deal.costs.values())))


def _agreement(deal: Deal, unit: str) -> str:
    assert deal.terms is not None and deal.profits_without_deal is not None
    seen = deal.gains if deal.basis == "simulated" else None
    before = deal.profits_without_deal
    text = f"The firms agree on {terms(deal.terms)}: "
    if len(before) > _MOST_NAMED:
        worth = deal.simulated_surplus if seen else deal.surplus
        text += f"the chain gains {figure(worth)}{unit}"
    else:
        gains = (figure(seen[n] if seen else deal.profits[n] - before[n]) for n in before)
        text += listing(f"{n} gains {gain}" for n, gain in zip(before, gains, strict=True)) + unit
    best = deal.centralized
    if best and best.share and best.share_without_deal:
        text += (
            f". The chain reaches {figure(best.share, share=True)} of the centralized profit, "
            f"against {figure(best.share_without_deal, share=True)} with no deal"
        )
    return text + _risks(deal)


def _risks(deal: Deal) -> str:
    if not (deal.gains and deal.chance_worse_off):
        return ""
    signs = {name: gain.sign(rounding_in(deal)) for name, gain in deal.gains.items()}
    if losers := [name for name, sign in signs.items() if sign < 0]:
        return f"; but in simulation the deal is a loss for {listing(losers[:_MOST_NAMED])}"
    if unsure := [n for n, sign in signs.items() if not sign and deal.gains[n].reach != 0]:
        return f"; but simulation cannot tell {unsure[0]}'s gain from nothing"
    name, chance = max(deal.chance_worse_off.items(), key=lambda pair: pair[1].mean)
    return f"; {name} is worse off in {percent(chance.mean)} of replications" if chance.mean else ""


def _no_deal(deal: Deal, unit: str) -> str:
    assert deal.options is not None and deal.profits_without_deal is not None
    before, stands = deal.profits_without_deal, f"so '{deal.between[0]}' stands"
    helps_all = any(
        all(option.profits[name] > profit + rounding_in(deal) for name, profit in before.items())
        for option in deal.options
    )
    if helps_all:
        return f"No deal: the talks fail though some terms would help every firm, {stands}"
    text = f"No deal: none of the possible terms helps every firm, {stands}"
    if deal.surplus <= 0:
        return text
    seen = deal.simulated_surplus if deal.basis == "simulated" else None
    if seen and seen.sign(rounding_in(deal)) <= 0:
        return text
    worth = figure(seen) if seen else number(deal.surplus)
    return f"{text}. The best for the chain would add {worth}{unit}, so other terms might"
