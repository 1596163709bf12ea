"""The shelf on which a shop shows its goods."""

from pydantic import Field

from stockpact.spec import Amount, Positive, Spec


class Display(Spec):
    """A shelf in front of a back room. The agent's own `holding_cost` is the back room's."""

    capacity: Positive = Field(description="The most that it holds.")
    holding_cost: Amount = Field(0, description="Per unit on display per time unit.")
    transfer_cost: Amount = Field(0, description="Per transfer from the back room.")
