"""Minimum orders, order multiples and a policy's own lots: wishes go up, and limits go down."""

import numpy as np

from stockpact.arrays import TINY, Array, floats
from stockpact.sim.chain.site import Site
from stockpact.sim.lots import rounded_down, rounded_up
from stockpact.sim.segments import Segments


def has_sizes(site: Site) -> bool:
    return any(offer.min_order or offer.order_multiple for offer in site.offers)


class OrderSizes:
    """The sizes that each source takes. Arrays have a row a source."""

    def __init__(self, segments: Segments, lot: float | Array | None) -> None:
        self._lot = lot
        sources = range(len(segments[0].site.offers))
        offers = [site.offers for _, site in segments]

        def table(name: str) -> Array:
            values = [[getattr(own[source], name) for own in offers] for source in sources]
            return np.repeat(floats(values), segments.lanes.count, axis=1)

        self._minimum, self._multiple = table("min_order"), table("order_multiple")

    def within(self, wishes: Array, room: Array) -> Array:
        """The allowed orders that are nearest to `wishes` and sum to at most `room`."""
        minimum, multiple = self._minimum, self._multiple
        if self._lot is not None:
            usable = rounded_down(room, minimum[0], multiple[0]) if len(wishes) == 1 else room
            wishes = wishes * _share(rounded_down(usable, 0.0, self._lot), wishes)
        orders = rounded_up(wishes, minimum, multiple)
        if not (orders.sum(axis=0) > room).any():
            return orders
        if len(orders) == 1:
            return floats(np.minimum(orders, rounded_down(room, minimum, multiple)))
        cut = rounded_down(orders * _share(room, orders), minimum, multiple)
        # What rounding down leaves over goes to the sources in turn.
        for source, wanted in enumerate(orders):
            left = room - cut.sum(axis=0) + cut[source]
            most = rounded_down(left, minimum[source], multiple[source])
            cut[source] = np.minimum(wanted, most)
        return cut


def _share(room: Array, orders: Array) -> Array:
    """How much of the summed orders fits."""
    total = orders.sum(axis=0)
    return floats(np.divide(room, total, out=np.ones_like(total), where=total > room + TINY))
