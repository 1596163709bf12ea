"""The names by which scenario files call policies."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import TypeVar

from stockpact.errors import InputError
from stockpact.sim.policy import Policy

ENTRY_POINTS = "stockpact.policies"

# Named, not imported: a run loads only the families that it uses.
BUILT_IN = {
    "adaptive": "adaptive.policy:Adaptive",
    "base_stock": "classical.base_stock:BaseStock",
    "capped_base_stock": "classical.capped_base_stock:CappedBaseStock",
    "dual_index": "classical.dual_index:DualIndex",
    "echelon_base_stock": "classical.base_stock:EchelonBaseStock",
    "forecast_order_up_to": "classical.forecast_order_up_to:ForecastOrderUpTo",
    "min_max": "classical.min_max:MinMax",
    "reorder_quantity": "classical.reorder_quantity:ReorderQuantity",
    "dynamic_program": "dynamic.policy:DynamicProgram",
    "order_up_to": "cycles.order_up_to:OrderUpTo",
    "produce_up_to": "cycles.order_up_to:ProduceUpTo",
    "display_transfer": "display.policy:DisplayTransfer",
    "batch_production": "display.policy:BatchProduction",
    "lot_sizing": "lot_sizing.policy:LotSizing",
    "reservation": "reservation.policy:Reservation",
    "make_to_order": "classical.make_to_order:MakeToOrder",
}
_registered: dict[str, type[Policy]] = {}

_P = TypeVar("_P", bound=type[Policy])


def register_policy(name: str) -> Callable[[_P], _P]:
    """A class decorator that lets scenario files say `policy = { type = name }`."""
    if not isinstance(name, str):
        raise InputError('give the policy a name, as in @register_policy("my_rule")')
    if name in BUILT_IN:
        raise InputError(f"'{name}' is a built-in policy. Register yours under another name.")

    def register(kind: _P) -> _P:
        _registered[name] = _checked(name, kind)
        return kind

    return register


def registered() -> Mapping[str, type[Policy]]:
    """The policies that `register_policy` has named."""
    return _registered


def _checked(name: str, kind: object) -> type[Policy]:
    if not (isinstance(kind, type) and issubclass(kind, Policy)):
        raise InputError(f"the policy '{name}' must be a subclass of stockpact.Policy")
    if kind.order is Policy.order:
        raise InputError(f"the policy '{name}' needs a method order(self, state)")
    return kind


@cache
def _installed() -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group=ENTRY_POINTS)}


class _Policies(Mapping[str, type[Policy]]):
    def __getitem__(self, name: str) -> type[Policy]:
        if name in BUILT_IN:
            kind: type[Policy] = EntryPoint(name, f"{__package__}.{BUILT_IN[name]}", "").load()
            return kind
        if name in _registered:
            return _registered[name]
        entry = _installed()[name]
        try:
            return _checked(name, entry.load())
        except (ImportError, AttributeError) as error:
            raise InputError(f"the installed policy '{name}' does not load: {error}") from None

    def __iter__(self) -> Iterator[str]:
        return iter({**BUILT_IN, **_registered, **_installed()})

    def __len__(self) -> int:
        return len(list(iter(self)))


POLICIES: Mapping[str, type[Policy]] = _Policies()
