"""Array types, and the decorator that compiles loops over them."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Rate = float | Array
"""A cost or a limit: one number, or one for each period."""

TINY = 1e-9
"""Quantities below this are rounding error, not goods."""

_F = TypeVar("_F", bound=Callable[..., Any])


def compiled(function: _F) -> _F:
    """Compile with Numba, cached on disk where some folder can be written."""
    try:
        return cast(_F, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:
        return cast(_F, numba.njit(error_model="numpy")(function))


def floats(values: Any) -> Array:
    return np.asarray(values, dtype=np.float64)


def positive(values: Any) -> Array:
    """The values, with 0 in place of those below it."""
    return floats(np.maximum(values, 0.0))


def at(rate: Rate, period: int) -> float:
    """A rate's value in one period."""
    return float(rate[period]) if isinstance(rate, np.ndarray) else rate


def varies(*rates: Rate) -> bool:
    """Whether any of the rates changes from period to period."""
    return any(isinstance(rate, np.ndarray) for rate in rates)


def read_only(array: Array) -> Array:
    """A live view that a policy cannot write to by accident."""
    view = array.view()
    view.flags.writeable = False
    return view
