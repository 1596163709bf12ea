"""The charts of a run."""

import itertools
from collections.abc import Iterator

from stockpact.analysis.montecarlo.estimates import scaled
from stockpact.analysis.sections import Document
from stockpact.reports.charts.drawing import (
    GREY,
    Chart,
    axis,
    bars,
    categories,
    colour,
    curve,
    label,
    means,
    whiskers,
)
from stockpact.reports.conclusion import has_sales, rate_suffix, unit_of
from stockpact.reports.wording import in_case

_MOST_NAMES = 12


def run_charts(document: Document, details: Document) -> Iterator[Chart]:
    yield from party_costs(document, document["cases"])
    yield from _validation(document)
    yield from samples(document, details)
    yield from _bands(document)
    yield from _offers(document)


def party_costs(document: Document, cases: Document) -> Iterator[Chart]:
    sides = {
        name: case.get("simulated", case["analytic"]) for name, case in list(cases.items())[:7]
    }
    agents = list(dict.fromkeys(agent for side in sides.values() for agent in side["agents"]))
    caption = (
        "Simulated means, with 95% intervals where anything is random."
        if document["replications"]
        else "By formula."
    )
    if len(agents) > _MOST_NAMES:
        caption += f" The first {_MOST_NAMES} of {len(agents):,} agents."
    shown = agents[:_MOST_NAMES]
    for key in ("cost", "profit") if has_sales(document) else ("cost",):
        figure = key + rate_suffix(document)
        series = {
            name: [side["agents"].get(agent, {}).get(figure) for agent in shown]
            + [side[figure]] * (len(agents) > 1)
            for name, side in sides.items()
        }
        if any(value is not None for values in series.values() for value in values):
            names = shown + ["whole chain"] * (len(agents) > 1)
            title = f"Each party's {key}" + " by case" * (len(sides) > 1)
            yield bars("costs", title, caption, names, series, key + unit_of(document))


def _validation(document: Document) -> Iterator[Chart]:
    rows = [
        (name, row)
        for name, case in document["cases"].items()
        for row in case.get("validation", [])
        if row["analytic"]
    ]
    urgent = sorted(rows, key=lambda pair: pair[1]["verdict"] == "agrees")
    terms = list(dict.fromkeys((row["agent"], row["term"]) for _, row in urgent))[:_MOST_NAMES]
    terms = sorted(terms, key=[(row["agent"], row["term"]) for _, row in rows].index)
    cases, data, reach = list(dict.fromkeys(name for name, _ in rows)), [], 0.005
    for index, case in enumerate(cases):
        own = [row for name, row in rows if name == case and (row["agent"], row["term"]) in terms]
        gaps = [
            scaled(
                {
                    k: v if k == "se" or v is None else v - row["analytic"]
                    for k, v in row["simulated"].items()
                },
                1 / abs(row["analytic"]),
            )
            for row in own
        ]
        reach = max([reach, *(abs(gap[k] or 0) for gap in gaps for k in ("mean", "low", "high"))])
        shift = 0.6 * ((index + 0.5) / len(cases) - 0.5)
        places = [terms.index((row["agent"], row["term"])) + shift for row in own]
        points = {
            "mode": "markers",
            "error_x": whiskers(gaps, colour(index)),
            "hovertemplate": "%{x:+.3%}",
        }
        data.append(curve(case, index, means(gaps), places, **points))
    if data:
        layout = {
            "xaxis": axis(
                "simulated − formula",
                tickformat="+.2~%",
                range=[-1.1 * reach, 1.1 * reach],
            ),
            "yaxis": categories(
                [": ".join(term) for term in terms], range=[len(terms) - 0.5, -0.5]
            ),
        }
        caption = "A formula holds where its point, or its 95% interval, meets the line at zero."
        height = 120 + len(terms) * (24 + 6 * len(cases))
        yield Chart("validation", "Analytic against simulated", caption, data, layout, height)


def samples(document: Document, details: Document) -> Iterator[Chart]:
    """The spread over replications, and the first replication over time."""
    per = document["horizon"] if document["clock"] == "continuous" else 1
    for key, spread in details.get("distributions", {}).items():
        if key == "cost" or has_sales(document):
            edges = [edge / per for edge in spread["edges"]]
            middles = [(low + high) / 2 for low, high in itertools.pairwise(edges)]
            data = [
                {
                    "type": "bar",
                    "name": label(name),
                    "x": middles,
                    "y": shares,
                    "opacity": 0.65,
                    "marker": {"color": colour(index)},
                }
                for index, (name, shares) in enumerate(spread["shares"].items())
            ]
            layout = {
                "barmode": "overlay",
                "bargap": 0.04,
                "xaxis": axis(f"the chain's {key}{unit_of(document)}"),
                "yaxis": axis("share of replications", tickformat=".0%"),
            }
            yield Chart(
                "risk", f"The spread of {key}", "One outcome for each replication.", data, layout
            )
    for case, agents in details.get("traces", {}).items():
        yield _over_time(document, in_case(case, details["traces"]), agents)


def _over_time(document: Document, case: str, agents: Document) -> Chart:
    data, periodic = [], document["clock"] == "periods"
    for index, (name, seen) in enumerate(agents.items()):
        shared = {"legendgroup": str(index)}
        data.append(curve(name, index, seen["time"], seen["stock"], **shared))
        orders = {
            "type": "bar",
            "name": label(name),
            "x": seen["time"],
            "y": seen["order"],
            "marker": {"color": colour(index)},
        }
        if periodic and len(seen["time"]) > 30:
            orders = curve(name, index, seen["time"], seen["order"])
        elif not periodic:
            placed = [pair for pair in zip(seen["time"], seen["order"], strict=True) if pair[1]]
            orders = curve(
                name, index, [t for t, _ in placed], [q for _, q in placed], mode="markers"
            )
        if not periodic:
            # Rings of different sizes, since a supplier often orders just as its customer does.
            orders["marker"] |= {
                "symbol": "circle-open",
                "size": 7 + 5 * index,
                "line": {"width": 2},
            }
        data.append(orders | shared | {"yaxis": "y2", "showlegend": False})
    ticks = {"dtick": 1} if periodic and len(seen["time"]) <= 12 else {}
    layout = {
        "xaxis": axis("period" if periodic else "time", anchor="y2", zeroline=False, **ticks),
        "yaxis": axis("stock", domain=[0.54, 1], rangemode="tozero"),
        "yaxis2": axis("orders", domain=[0, 0.44], rangemode="tozero"),
    }
    caption = "From the start of the first replication. Stock below zero is backlog."
    return Chart("time", f"Stock and orders{case}", caption, data, layout, 380)


def _bands(document: Document) -> Iterator[Chart]:
    found = [
        (name, agent, supplier, bands)
        for name, case in document["cases"].items()
        for agent, planned in case["analytic"]["agents"].items()
        for supplier, bands in (
            case["simulated"]["agents"][agent] if "simulated" in case else planned["decisions"]
        )
        .get("bookings", {})
        .items()
    ]
    for case, agent, supplier, bands in found[:_MOST_NAMES]:
        periods = [band["period"] for band in bands]
        lower, upper = (means(band[key] for band in bands) for key in ("lower", "upper"))
        widths = [(high or 0) - (low or 0) for low, high in zip(lower, upper, strict=True)]
        paint = {"color": "#bcdcf0", "line": {"color": GREY, "width": 1}}
        data = [
            {
                "type": "bar",
                "name": "reserved band",
                "x": periods,
                "y": widths,
                "base": lower,
                "marker": paint,
                "width": 0.6,
            }
        ]
        if "ordered" in bands[0]:
            data.append(
                curve("ordered", 5, periods, [band["ordered"] for band in bands], mode="markers")
            )
        ticks = {"dtick": 1} if len(periods) <= 12 else {}
        layout = {
            "xaxis": axis("period", range=[0.4, len(periods) + 0.6], zeroline=False, **ticks),
            "yaxis": axis("hours", rangemode="tozero"),
        }
        title = f"{agent}'s bands with {supplier}{in_case(case, document['cases'])}"
        caption = "Means over replications." if document["replications"] else "As first planned."
        yield Chart("bookings", title, caption, data, layout, 260)


def _offers(document: Document) -> Iterator[Chart]:
    deal = document["negotiation"] or {"offers": []}
    offers = [move for move in deal["offers"] if move["action"] == "offer"][-20:]
    if len(offers) > 2:
        data = []
        for index, (agent, case) in enumerate(
            dict.fromkeys((move["agent"], move["case"]) for move in offers)
        ):
            own = [move for move in offers if (move["agent"], move["case"]) == (agent, case)]
            name = f"{agent}, for '{case}'"
            data.append(
                curve(
                    name,
                    index,
                    [m["round"] for m in own],
                    [m["amount"] for m in own],
                    mode="markers",
                )
            )
        layout = {"xaxis": axis("round", tickformat=",d"), "yaxis": axis("payment offered")}
        yield Chart(
            "deal",
            "The last offers",
            "Each firm offers to pay for the case that it prefers.",
            data,
            layout,
        )
    if deal.get("gains"):
        names = list(deal["gains"])[:_MOST_NAMES]
        series = {"gain": [deal["gains"][name] for name in names]}
        caption = "Simulated, after the payment, against having no deal."
        yield bars(
            "deal", "What each party gains", caption, names, series, "gain" + unit_of(document)
        )
