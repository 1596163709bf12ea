"""Price breaks: an order's price is fixed when it is placed, and paid as the goods are sent."""

import numpy as np

from stockpact.arrays import TINY, Array, Rate, at
from stockpact.sim.chain.ordering import bill
from stockpact.sim.chain.site import Site
from stockpact.sim.ledger import ByLane


class Invoices:
    """The money side of one route. `paid` is the running sum that the books price at 1."""

    def __init__(
        self, offer: Site, unit_cost: Rate | ByLane, factor: float | Array, paid: Array
    ) -> None:
        self._offer, self._unit_cost, self._factor, self._paid = offer, unit_cost, factor, paid
        self._units, self._worth = np.zeros((2, len(paid)))
        """What has been ordered and not yet sent."""

    def order(self, period: int, quantity: Array) -> None:
        listed = self._unit_cost
        unit_cost = listed.values if isinstance(listed, ByLane) else at(listed, period)
        amount = bill(quantity, unit_cost, self._offer.price_breaks, self._offer.discount)
        self._units += quantity
        self._worth += self._factor * amount

    def settle(self, sent: Array, still_owed: Array) -> None:
        """Parts of orders go at the mean price of all that was open. The rest was cancelled."""
        price = np.divide(
            self._worth, self._units, out=np.zeros_like(sent), where=self._units > TINY
        )
        self._paid += price * sent
        self._units[:] = still_owed
        self._worth[:] = price * still_owed
