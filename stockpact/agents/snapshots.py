"""Pickling a model whole, so that what was wired together still is.

The engine's parts talk through views of each other's arrays, and through closures. Plain `pickle`
would cut the views loose and refuse the closures, and `deepcopy` would leave closures working on
the original.
"""

import io
import pickle
import sys
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np
import simpy.events

from stockpact.errors import InputError
from stockpact.sim.stock import StockPoint

Snapshot = tuple[bytes, list[Any]]
"""The pickle, and the classes and functions that it only points to."""


def take(model: object, opened: tuple[type, ...], travels: bool) -> Snapshot:
    """Instances of `opened` are saved by their attributes, whatever their `__reduce__` says.

    Unless the snapshot `travels` to another process, all code is shared with the original.
    """
    file = io.BytesIO()
    pickler = _Pickler(file, opened, travels)
    try:
        pickler.dump(model)
        for point in pickler.points:
            pickler.dump((point, vars(point)))
        pickler.dump(None)
    except (TypeError, pickle.PicklingError) as error:
        advice = "Remove what holds it from the model, its agents or their policies."
        if "generator" in str(error):
            advice = (
                "A SimPy process of your own is one: let it end first, or act from a Mesa agent "
                "or an event's callbacks."
            )
        raise InputError(f"the model cannot be copied: {error}. {advice}") from error
    return file.getvalue(), pickler.shared


def restore(data: bytes, shared: list[Any]) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, place: int) -> Any:
            return shared[place]

    unpickler = Unpickler(io.BytesIO(data))
    model = unpickler.load()
    for point, state in iter(unpickler.load, None):
        vars(point).update(state)
    return model


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, opened: tuple[type, ...], travels: bool) -> None:
        super().__init__(file, protocol=5)
        self._opened, self._travels = opened, travels
        self.shared: list[Any] = []
        self.points: list[object] = []
        """Left blank where they are met, or a long chain would recurse too deep."""
        self._places: dict[int, int] = {}

    def _share(self, thing: object) -> None:
        if self._places.setdefault(id(thing), len(self.shared)) == len(self.shared):
            self.shared.append(thing)

    def persistent_id(self, thing: object) -> int | None:
        """What has a name is left to the caller's pickler, which knows if it must send the code."""
        if (isinstance(thing, type | FunctionType) and _has_a_name(thing)) or (
            not self._travels and isinstance(thing, type | ModuleType | CodeType)
        ):
            self._share(thing)
        return self._places.get(id(thing))

    def reducer_override(self, thing: Any) -> Any:
        if type(thing) is np.ndarray:
            return _as_view(thing)
        if isinstance(thing, StockPoint):
            self.points.append(thing)
            return _blank, (type(thing),)
        if isinstance(thing, self._opened):
            return _blank, (type(thing),), thing.__getstate__()
        if thing is simpy.events.PENDING:
            return getattr, (simpy.events, "PENDING")
        if not self._travels and isinstance(thing, FunctionType):
            # Its globals stay the module's own, where cloudpickle would copy them.
            self._share(thing.__globals__)
            parts = thing.__code__, thing.__globals__, thing.__name__, None, thing.__closure__
            rest = {name: getattr(thing, name) for name in ("__defaults__", "__kwdefaults__")}
            return FunctionType, parts, (vars(thing), rest)
        if not self._travels and isinstance(thing, CellType):
            try:
                return CellType, (), (None, {"cell_contents": thing.cell_contents})
            except ValueError:
                return CellType, ()
        return super().reducer_override(thing)


def _has_a_name(thing: type | FunctionType) -> bool:
    found: object = sys.modules.get(thing.__module__)
    for name in thing.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is thing


def _blank(kind: type) -> Any:
    return object.__new__(kind)


def _as_view(array: Any) -> Any:
    owner = array
    while isinstance(owner.base, np.ndarray):
        owner = owner.base
    numeric = {array.dtype.kind, owner.dtype.kind} <= set("biufc")
    if owner is array or not (array.size and numeric and owner.flags.forc):
        return NotImplemented
    offset = array.ctypes.data - owner.ctypes.data
    return _view, (owner, array.shape, array.dtype, offset, array.strides, array.flags.writeable)


def _view(owner: Any, shape: Any, dtype: Any, offset: int, strides: Any, writeable: bool) -> Any:
    view: Any = np.ndarray(shape, dtype, owner, offset, strides)
    view.flags.writeable = writeable and owner.flags.writeable
    return view
