"""The charts of a negotiation."""

from collections.abc import Iterator

from stockpact.analysis.records.deals import Deal, Offer, Option
from stockpact.analysis.records.encoding import Json
from stockpact.reports.charts.drawing import (
    GREY,
    INK,
    MOST_NAMES,
    Chart,
    axis,
    bars,
    colour,
    curve,
    label,
)
from stockpact.reports.wording import figure, terms

POSSIBLE_DEALS = "The possible deals"
_MOST_OFFERS = 20


def deal_charts(deal: Deal, unit: str) -> Iterator[Chart]:
    offers = [move for move in deal.offers if move.action == "offer"]
    if deal.options is not None:
        yield _possible_deals(deal, unit)
    elif len(offers) > 2:
        yield _offers(offers[-_MOST_OFFERS:])
    if deal.worst_profits:
        names = list(deal.worst_profits)[:MOST_NAMES]
        risks = [deal.worst_profits[name] for name in names]
        worst = {
            "no deal": [risk.without_deal for risk in risks],
            "the deal": [risk.with_deal for risk in risks],
        }
        caption = "The mean profit in each party's worst 5% of replications."
        yield bars("deal", "Each party's risk", caption, names, worst, f"profit{unit}")
    elif deal.gains:
        names = list(deal.gains)[:MOST_NAMES]
        series = {"gain": [deal.gains[name] for name in names]}
        caption = "Simulated, after the payment, against having no deal."
        yield bars("deal", "What each party gains", caption, names, series, f"gain{unit}")


def _possible_deals(deal: Deal, unit: str) -> Chart:
    """The first party's profit across, and all the others' up."""
    assert deal.options and deal.profits_without_deal
    first, *others = deal.profits_without_deal

    def place(profits: dict[str, float]) -> tuple[float, float]:
        return profits[first], sum(profits[name] for name in others)

    def marks(name: str, points: list[tuple[float, float]], texts: list[str], **keys: Json) -> Json:
        x, y = zip(*points, strict=True)
        hover = {"text": [label(text) for text in texts], "hoverinfo": "text+x+y"}
        return {"type": "scatter", "mode": "markers", "name": name, "x": x, "y": y} | hover | keys

    def of(name: str, options: list[Option], **keys: Json) -> Json:
        points = [place(option.profits) for option in options]
        return marks(name, points, [terms(option.set) for option in options], **keys)

    data = [of("possible", deal.options, marker={"color": GREY, "size": 6})]
    efficient = sorted((o for o in deal.options if o.efficient), key=lambda o: place(o.profits))
    frontier = of("frontier", efficient, marker={"color": colour(0), "size": 7}, line={"width": 1})
    # With more parties, the frontier has more dimensions than the page.
    data.append(frontier | {"mode": "markers" if others[1:] else "lines+markers"})
    origin = place(deal.profits_without_deal)
    cross = {"color": INK, "size": 11, "symbol": "x"}
    data.append(marks("no deal", [origin], ["no deal"], marker=cross))
    caption = "Each dot is a set of terms. Those above and to the right of the cross help both."
    if others[1:]:
        caption = "Each dot is a set of terms."
    if deal.terms:
        star = {"color": colour(5), "size": 16, "symbol": "star"}
        data.append(marks("agreed", [place(deal.profits)], [terms(deal.terms)], marker=star))
        caption += f" The star is {terms(deal.terms)}."
    if best := deal.centralized:
        across = [origin[0], *(place(option.profits)[0] for option in deal.options)]
        ends = [(x, best.profit.mean - x) for x in (min(across), max(across))]
        dashes = {"color": colour(2), "dash": "dash", "width": 1.5}
        data.insert(0, marks("centralized", ends, ["", ""], line=dashes) | {"mode": "lines"})
        if best.share:
            reached = figure(best.share, share=True)
            caption += f" The outcome reaches {reached} of the centralized profit."
    guide = {"type": "line", "layer": "below", "line": {"color": GREY, "width": 1, "dash": "dot"}}
    whose = "the others'" if others[1:] else f"{others[0]}'s"
    layout = {
        "xaxis": axis(f"{first}'s profit{unit}"),
        "yaxis": axis(f"{whose} profit{unit}"),
        "shapes": [
            guide | {"x0": origin[0], "x1": origin[0], "yref": "paper", "y0": 0, "y1": 1},
            guide | {"y0": origin[1], "y1": origin[1], "xref": "paper", "x0": 0, "x1": 1},
        ],
    }
    return Chart("deal", POSSIBLE_DEALS, caption, data, layout, height=420)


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
