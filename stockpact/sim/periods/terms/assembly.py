"""Components: an agent's products that are made from its others."""

from collections.abc import Sequence

import numpy as np

from stockpact.arrays import TINY, Array, floats
from stockpact.sim.periods.points import PeriodicPoint
from stockpact.sim.periods.supplying import SupplyingPoint


class Assembly:
    """One made product's orders, each of which waits until its parts are there."""

    def __init__(self, product: PeriodicPoint, parts: list[tuple[SupplyingPoint, float]]) -> None:
        self.product = product
        self.parts = parts
        self._rows = [part.user_rows[product] for part, _ in parts]
        self.waiting, self.new, self._started = np.zeros((3, product.size))
        """Ordered in earlier periods; ordered in this one; and begun in this one."""
        self._bought = np.zeros((len(parts), product.size))
        product.purchasing.on_order.append(self._ask)

    def _ask(self, period: int, orders: Sequence[Array]) -> None:
        self.new[:] = orders[0]
        for (part, units), row in zip(self.parts, self._rows, strict=True):
            part.orders[row] = units * self.new

    def start(self, claim: Array, most: Array) -> None:
        """Begin what the parts allow of `claim`, up to `most`, and take it off the claim."""
        possible = most
        for part, units in self.parts:
            if part.site.shortage != "outsource":
                possible = np.minimum(possible, part.stock / units)
        enough = possible >= claim * (1 - TINY) - TINY
        # Three wheels make one bike. Goods that are ordered in fractions are made in fractions.
        whole = np.abs(claim - np.rint(claim)) <= TINY
        begun = np.where(enough, claim, np.where(whole, np.floor(possible + TINY), possible))
        for (part, units), bought in zip(self.parts, self._bought, strict=True):
            bought += part.use(units * begun)
        claim -= begun
        self._started += begun

    def finish(self, period: int) -> None:
        """Send on what was begun, and tell each part what it still owes."""
        cancelled = np.zeros_like(self.new)
        for part, units in self.parts:
            if part.site.shortage == "lost":
                lacking = self.waiting + self.new - part.stock / units
                cancelled = np.maximum(cancelled, lacking)
        whole = np.abs(self.waiting + self.new - np.rint(self.waiting + self.new)) <= TINY
        cancelled = np.where(whole, np.ceil(cancelled - TINY), cancelled)
        self.waiting += self.new - cancelled
        self.product.position -= cancelled
        for (part, units), row, bought in zip(self.parts, self._rows, self._bought, strict=True):
            part.position += units * cancelled
            part.orders[row] = units * self.new + bought
            part.owed[row] = units * self.waiting
        self.product.send_here(self.product.inbound[0], period, self._started)
        self._started[:] = self._bought[:] = 0


class Plant:
    """Before any of an agent's products is sold, its parts come in and its orders start."""

    def __init__(self, points: Sequence[PeriodicPoint]) -> None:
        """`points` has each product before its parts."""
        by_product = {point.site.product: point for point in points}
        heights: dict[str, int] = {}
        self._stages: list[tuple[list[Assembly], list[SupplyingPoint]]] = []
        """From raw parts up: what is made, and then which parts can be taken in."""
        for point in reversed(points):
            site = point.site
            height = max((heights[part] + 1 for part, _ in site.components), default=0)
            heights[site.product] = height
            if height == len(self._stages):
                self._stages.append(([], []))
            assemblies, parts = self._stages[height]
            if site.components:
                own = [(_as_part(by_product[part]), units) for part, units in site.components]
                assemblies.insert(0, Assembly(point, own))
            if point.users:
                parts.append(_as_part(point))
        self._in_proportion = points[0].site.rationing == "proportional"

    def __call__(self, period: int) -> None:
        for assemblies, parts in self._stages:
            self._start(assemblies, [assembly.waiting for assembly in assemblies])
            self._start(assemblies, [assembly.new for assembly in assemblies])
            for assembly in assemblies:
                assembly.finish(period)
            for part in parts:
                part.take_in_early(period)

    def _start(self, assemblies: list[Assembly], claims: list[Array]) -> None:
        if self._in_proportion and len(assemblies) > 1:
            fair = _fair_shares(assemblies, claims)
            for assembly, claim, most in zip(assemblies, claims, fair, strict=True):
                assembly.start(claim, most)
        for assembly, claim in zip(assemblies, claims, strict=True):
            assembly.start(claim, claim.copy())


def _fair_shares(assemblies: list[Assembly], claims: list[Array]) -> list[Array]:
    """What each may start if every short part is shared out in proportion."""
    asked: dict[SupplyingPoint, Array] = {}
    for assembly, claim in zip(assemblies, claims, strict=True):
        for part, units in assembly.parts:
            asked[part] = asked.get(part, 0.0) + units * claim
    shares = {
        part: np.divide(part.stock, total, out=np.ones_like(total), where=total > part.stock)
        for part, total in asked.items()
        if part.site.shortage != "outsource"
    }
    fair = []
    for assembly, claim in zip(assemblies, claims, strict=True):
        limits = [shares[part] for part, _ in assembly.parts if part in shares]
        fair.append(floats(claim * np.min(limits, axis=0)) if limits else claim.copy())
    return fair


def _as_part(point: PeriodicPoint) -> SupplyingPoint:
    assert isinstance(point, SupplyingPoint)
    return point
