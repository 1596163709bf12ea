"""A plan's items, packed for the page that lets a reader look through them."""

import base64
import gzip
import json

from stockpact.analysis.records.encoding import Json
from stockpact.analysis.records.plan import PlannedItem, PlanResults
from stockpact.reports.tables.plan import largest_first
from stockpact.reports.wording import parameter, spaced

_ITEMS_A_PACK = 200
"""The page unpacks only the items near the one that it shows."""


def browsable(results: PlanResults) -> Json:
    """The largest order first. `items.html` reads this."""
    places = largest_first(results.items)
    items = [results.items[place] for place in places]
    sales = [results.history.sales[place] for place in places]
    packs = [slice(first, first + _ITEMS_A_PACK) for first in range(0, len(items), _ITEMS_A_PACK)]
    return {
        "past": results.history.periods,
        "ahead": results.periods,
        "names": [item.item for item in items],
        "orders": [round(item.order, 3) for item in items],
        "values": None if results.summary.value is None else [item.value for item in items],
        "perPack": _ITEMS_A_PACK,
        "packs": [_packed(items[pack], sales[pack]) for pack in packs],
    }


def _packed(items: list[PlannedItem], sales: list[str]) -> str:
    rows = [
        {
            "sales": own,
            "mean": item.forecasts,
            "low": item.forecasts_low,
            "high": item.forecasts_high,
            "stock": item.projected_stock,
            "onHand": item.on_hand,
            "due": item.due,
            "lead": item.lead_time,
            "arrives": item.arrives,
            "reason": item.reason,
            "settings": spaced(parameter(item.decisions)),
        }
        for item, own in zip(items, sales, strict=True)
    ]
    text = json.dumps(rows, separators=(",", ":")).encode()
    return base64.b64encode(gzip.compress(text, compresslevel=4, mtime=0)).decode()
