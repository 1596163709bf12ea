"""The charts of a negotiation."""

from collections.abc import Iterator

from stockpact.analysis.records.deals import Deal, Offer
from stockpact.reports.charts.drawing import MOST_NAMES, Chart, axis, bars, curve

_MOST_OFFERS = 20


def deal_charts(deal: Deal, unit: str) -> Iterator[Chart]:
    offers = [move for move in deal.offers if move.action == "offer"]
    if len(offers) > 2:
        yield _offers(offers[-_MOST_OFFERS:])
    if deal.gains:
        names = list(deal.gains)[:MOST_NAMES]
        series = {"gain": [deal.gains[name] for name in names]}
        caption = "Simulated, after the payment, against having no deal."
        yield bars("deal", "What each party gains", caption, names, series, f"gain{unit}")


def _offers(offers: list[Offer]) -> Chart:
    groups: dict[tuple[str, str], list[Offer]] = {}
    for offer in offers:
        groups.setdefault((offer.agent, offer.case), []).append(offer)
    data = []
    for index, ((agent, case), own) in enumerate(groups.items()):
        rounds = [offer.round for offer in own]
        amounts = [offer.amount for offer in own]
        data.append(curve(f"{agent}, for '{case}'", index, rounds, amounts, mode="markers"))
    layout = {"xaxis": axis("round", tickformat=",d"), "yaxis": axis("payment offered")}
    caption = "Each firm offers to pay for the case that it prefers."
    return Chart("deal", "The last offers", caption, data, layout)
