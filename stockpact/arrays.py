"""Array types, and the decorator that compiles loops over them."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, serialize
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
Rate = float | Array
"""A cost or a limit: one number, or one for each period."""

TINY = 1e-9
"""Quantities below this are rounding error, not goods."""

_F = TypeVar("_F", bound=Callable[..., Any])


class _CheckedFiles:
    """Numba's cache files, with a seal on each entry.

    Numba writes its index before the code. If the disk then fills, or the process is killed, the
    index points at an older version's code. Damaged machine code would crash the process.
    """

    def __init__(self, files: Any, source_stamp: object) -> None:
        self._files = files
        self._version = repr((source_stamp, numba.__version__)).encode()
        self.flush = files.flush

    def _seal(self, data: bytes) -> bytes:
        return hashlib.sha256(self._version + data).digest()

    def load(self, key: object) -> Any:
        with suppress(Exception):
            seal, data = self._files.load(key)
            if seal == self._seal(data):
                saved_key, code = pickle.loads(data)
                return code if saved_key == key else None
        return None

    def save(self, key: object, code: object) -> None:
        data = serialize.dumps((key, code))
        try:
            self._files.save(key, (self._seal(data), data))
        except Exception:
            # The index may be damaged.
            self.flush()
            self._files.save(key, (self._seal(data), data))


@cache
def _stamps(folder: Path) -> list[tuple[str, int, int]]:
    """Numba looks only at a function's own file, but its neighbours' code is compiled in too."""
    files = {file.name: file.stat() for file in sorted(folder.glob("*.py"))}
    return [(name, status.st_mtime_ns, status.st_size) for name, status in files.items()]


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """A cache whose failures cost only the caching."""

    _cache_file: Any

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = _stamps(Path(function.__code__.co_filename).parent)
        self._cache_file = _CheckedFiles(self._cache_file, stamp)

    def save_overload(self, signature: object, compilation: object) -> None:
        with suppress(Exception):
            super().save_overload(signature, compilation)


def compiled(function: _F) -> _F:
    """Compile with Numba, cached on disk where some folder can be written."""
    dispatcher = numba.njit(error_model="numpy", no_cfunc_wrapper=True)(function)
    with suppress(RuntimeError, OSError, AttributeError):
        # This is all that `cache=True` does, and Numba has no public way to choose the class.
        dispatcher._cache = _Cache(function)  # noqa: SLF001
    return cast(_F, dispatcher)


_BARE = {
    "error_model": "numpy",
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


def inner(function: _F) -> _F:
    """Compile a step that only compiled code calls, and that makes no array.

    Without an entry from Python or the counting of references, it compiles several times faster.
    """
    return cast(_F, numba.njit(**_BARE)(function))


def summing(function: _F) -> _F:
    """As `inner`, for a loop that is free to add up finite numbers in any order."""
    return cast(_F, numba.njit(fastmath={"reassoc", "nsz", "nnan", "ninf"}, **_BARE)(function))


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


def folded(values: Array, size: int) -> Array:
    """Summed over the sites of a block, for its source, which has `size` lanes."""
    return values if len(values) == size else np.asarray(values.reshape(-1, size).sum(axis=0))


def nonzero(rate: Rate) -> bool:
    """Like `np.any`, which takes microseconds over a plain number."""
    return bool(rate.any()) if isinstance(rate, np.ndarray) else rate != 0


def is_limited(limit: Rate) -> bool:
    """Whether a limit is finite in any period."""
    return bool(np.isfinite(limit).any()) if isinstance(limit, np.ndarray) else limit < np.inf
