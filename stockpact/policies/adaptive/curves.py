"""The expected cost of an order by its size: convex, and straight between its knots."""

from typing import NamedTuple

import numpy as np

from stockpact.arrays import TINY, Array, Indices, Mask, floats


class Curves(NamedTuple):
    """A row a lane. The first column lies before all knots."""

    sizes: Array
    costs: Array
    slopes: Array
    """Just after each size."""

    def at(self, sizes: Array) -> Array:
        piece = _last_of(self.sizes <= sizes[:, None])
        return floats(self.costs[piece] + self.slopes[piece] * (sizes - self.sizes[piece]))

    def lowest(self) -> Array:
        """The least size at which the cost stops falling. 0 where it never falls."""
        first = self.slopes[:, 0]
        return np.where(first < 0, self.where_slope_reaches(first * TINY), 0.0)

    def where_slope_reaches(self, slopes: Array) -> Array:
        lanes, before = _last_of(self.slopes < slopes[:, None])
        return floats(self.sizes[lanes, np.minimum(before + 1, self.sizes.shape[1] - 1)])

    def where_cost_falls_to(self, costs: Array) -> Array:
        """For curves that only fall."""
        piece = _last_of(self.costs > costs[:, None] + TINY)
        slopes = np.minimum(self.slopes[piece], -TINY)
        return floats(self.sizes[piece] + (costs - self.costs[piece]) / slopes)


def _last_of(leading: Mask) -> tuple[Indices, Indices]:
    """Where each row's opening run of true ends, or its start if it has none."""
    return np.arange(len(leading)), np.maximum(leading.sum(axis=1) - 1, 0)


def curves_of(needs: Array, over: Array, under: Array, weights: Array) -> Curves:
    """`needs` is by lane, kind and path. A unit above one costs `over`, and one below `under`."""
    knots = needs.reshape(len(needs), -1)
    order = knots.argsort(axis=1)
    order += np.arange(0, knots.size, knots.shape[1])[:, None]
    sizes, costs, slopes = np.empty((3, len(knots), knots.shape[1] + 1))
    sizes[:, 1:] = knots.take(order)
    sizes[:, 0] = sizes[:, 1] - 1
    slopes[:, 0], slopes[:, 1:] = (
        -under.sum(axis=1),
        ((over + under)[..., None] * weights).take(order),
    )
    np.cumsum(slopes, axis=1, out=slopes)
    # From the last knot backwards, where steep penalties cannot drown the small costs.
    means = np.einsum("lkp,p->lk", needs, weights)
    costs[:, -1] = (over * (sizes[:, -1:] - means)).sum(axis=1)
    costs[:, :-1] = slopes[:, :-1] * (sizes[:, :-1] - sizes[:, 1:])
    np.cumsum(costs[:, ::-1], axis=1, out=costs[:, ::-1])
    return Curves(sizes, costs, slopes)
