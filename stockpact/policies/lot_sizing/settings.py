"""The keys of the lot-sizing policy."""

from typing import Literal

from pydantic import Field

from stockpact.errors import InputError
from stockpact.sim.chain.site import Site
from stockpact.spec import Amount, Positive, Spec, Whole


class Settings(Spec):
    method: Literal["auto", "milp", "dp", "lagrangian"] = Field(
        "auto",
        description="`auto` is the fastest exact method that applies. `lagrangian` gives a bound "
        "and a good plan under `vmi`, and means `auto` under the other controls.",
    )
    search: Literal["cutting_plane", "subgradient"] = Field(
        "cutting_plane", description="How the Lagrangian method looks for its multipliers."
    )
    time_limit: Positive = Field(60, description="Seconds that one MILP may take.")
    whole_units: bool = Field(False, description="Order whole units only.")
    replan: Literal["never", "rolling"] = Field(
        "never", description="`rolling` plans again each period from the actual stock."
    )
    window: Whole | None = Field(
        None, ge=1, description="The periods that a rolling plan covers. Default: all that remain."
    )
    safety_stock: Amount = Field(0, description="Stock that plans leave untouched.")


def shared(group: list[Site]) -> Settings:
    """The settings of a joint plan: whatever any member gives. Safety stock is each one's own."""
    given: dict[str, tuple[object, str]] = {}
    for site in group:
        for key in sorted(site.policy.model_fields_set - {"safety_stock"}):
            value = getattr(site.policy, key)
            if value == Settings.model_fields[key].default:
                continue
            other, name = given.setdefault(key, (value, site.name))
            if other != value:
                raise InputError(
                    f"is {value!r}, but {name}, which shares this plan, has {other!r}. "
                    "Give it once, or give both the same.",
                    f"{site.key}.policy.{key}",
                )
    return Settings.model_validate({key: value for key, (value, _) in given.items()})
