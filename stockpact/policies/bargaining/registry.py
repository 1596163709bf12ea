"""The names by which scenario files call negotiation protocols."""

from collections.abc import Callable
from typing import TypeVar

from stockpact.errors import InputError
from stockpact.policies.bargaining.alternating import AlternatingOffers
from stockpact.policies.bargaining.own import BargainingStrategy
from stockpact.policies.bargaining.sharing import Nash, SidePayment, TakeItOrLeaveIt
from stockpact.sim.bargaining import Protocol

PROTOCOLS: dict[str, type[Protocol]] = {
    "side_payment": SidePayment,
    "nash": Nash,
    "take_it_or_leave_it": TakeItOrLeaveIt,
    "alternating_offers": AlternatingOffers,
}
STRATEGIES: dict[str, type[Protocol]] = {}
"""The users' own."""

_S = TypeVar("_S", bound=type[BargainingStrategy])


def register_strategy(name: str) -> Callable[[_S], _S]:
    """A class decorator that lets scenario files say `negotiation.protocol = name`."""
    if not isinstance(name, str):
        raise InputError('give the strategy a name, as in @register_strategy("my_way")')
    if name in PROTOCOLS:
        raise InputError(f"'{name}' is a built-in protocol. Register yours under another name.")

    def register(kind: _S) -> _S:
        if not (isinstance(kind, type) and issubclass(kind, BargainingStrategy)):
            raise InputError(
                f"the strategy '{name}' must be a subclass of stockpact.BargainingStrategy"
            )
        if kind.offer is BargainingStrategy.offer:
            raise InputError(f"the strategy '{name}' needs a method offer(self, talks)")
        STRATEGIES[name] = kind
        return kind

    return register
