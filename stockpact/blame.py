"""Turning an exception in a user's own code into a short error that shows their line."""

import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from stockpact.errors import InputError, StockpactError

_PACKAGE = Path(__file__).parent
_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def is_users(owner: object) -> bool:
    kind = owner if isinstance(owner, type) else type(owner)
    return not kind.__module__.startswith("stockpact.")


def blamed(error: BaseException, owner: object, key: str, when: str) -> BaseException:
    """The error to raise. A fault of ours is left as it is, with its traceback."""
    if isinstance(error, KeyboardInterrupt) or not is_users(owner):
        return error
    every = traceback.extract_tb(error.__traceback__)
    if isinstance(error, StockpactError) and (error.key or _is_ours(every[-1])):
        return error
    frames = [f for f in every if not _is_ours(f) and Path(f.filename).name != "contextlib.py"]
    # An installed policy is a library itself; then its outermost line is the one to show.
    own = [frame for frame in frames if not frame.filename.startswith(_LIBRARIES)]
    name = getattr(owner, "__name__", type(owner).__name__)
    lines = [f"{name} fails {when}."]
    for frame in own[-1:] or frames[:1]:
        lines.append(f"{frame.filename}, line {frame.lineno}, in {frame.name}")
        if frame.line:
            lines.append(f"  {frame.line}")
    failure = InputError("\n  ".join([*lines, *_said(error)]), key)
    failure.__cause__ = error
    return failure


def _is_ours(frame: traceback.FrameSummary) -> bool:
    return _PACKAGE in Path(frame.filename).parents


def _said(error: BaseException) -> list[str]:
    """The exception's own message, cut to a few lines."""
    first, *rest = "".join(traceback.format_exception_only(error)).strip().splitlines()
    return [first[:500], *(line[:500] for line in rest[:3])]


@contextmanager
def blaming(owner: object, key: str, when: str) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        raise blamed(error, owner, key, when)  # noqa: B904 (the cause is set)
