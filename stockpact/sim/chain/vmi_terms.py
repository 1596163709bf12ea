"""The terms on which a vendor manages its customers' stock."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from stockpact.errors import InputError, near_miss
from stockpact.spec import Amount, Spec

_EVERYONE = "*"
_ByAgent = Annotated[
    dict[str, Amount],
    BeforeValidator(lambda value: value if isinstance(value, dict) else {_EVERYONE: value}),
]


class VmiTerms(Spec):
    """A limit is one number for each customer, or a table by customer."""

    stock_limit: _ByAgent = Field(
        default_factory=dict,
        description="On a customer's stock, summed over the periods. Default: its own plan's.",
    )
    backlog_limit: _ByAgent = Field(default_factory=dict, description="The same for backlog.")
    dispatch_share: float = Field(
        1, ge=0, le=1, description="The supplier's share of the customer's order costs."
    )

    def limits(self, name: str) -> tuple[float | None, float | None]:
        stock, backlog = self.stock_limit, self.backlog_limit
        return stock.get(name, stock.get(_EVERYONE)), backlog.get(name, backlog.get(_EVERYONE))

    def check(self, agents: list[str]) -> None:
        for key in ("stock_limit", "backlog_limit"):
            for name in getattr(self, key).keys() - {_EVERYONE, *agents}:
                raise InputError(f"unknown agent. {near_miss(name, agents)}", f"vmi.{key}.{name}")
