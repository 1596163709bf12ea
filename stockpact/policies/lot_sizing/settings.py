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
        "and a good plan under `vmi`.",
    )
    search: Literal["cutting_plane", "subgradient"] = Field(
        "cutting_plane", description="How the Lagrangian method looks for its multipliers."
    )
    time_limit: Positive = Field(60, description="Seconds for all of a case's solving.")
    whole_units: bool = Field(False, description="Order whole units only.")
    replan: Literal["never", "rolling"] = Field(
        "never", description="`rolling` plans again each period from the actual stock."
    )
    window: Whole | None = Field(
        None, ge=1, description="The periods that a rolling plan covers. Default: all that remain."
    )
    safety_stock: Amount = Field(0, description="Stock that plans leave untouched.")


def shared(group: list[Site]) -> Settings:
    """The settings of a joint plan: whatever a member gives first. Safety stock is its own."""
    return Settings.model_validate({key: value for _, key, value in reversed(_given(group))})


def conflict(group: list[Site]) -> InputError | None:
    """The first key that two members give differently."""
    first: dict[str, tuple[object, Site]] = {}
    for site, key, value in _given(group):
        other, owner = first.setdefault(key, (value, site))
        if other != value:
            return InputError(
                f"is {value!r}, but {owner.label}, which shares this plan, has {other!r}. "
                "Give it once, or give both the same.",
                f"{site.key}.policy.{key}",
            )
    return None


def _given(group: list[Site]) -> list[tuple[Site, str, object]]:
    return [
        (site, key, getattr(site.policy, key))
        for site in group
        for key in sorted(site.policy.model_fields_set - {"safety_stock"})
        if getattr(site.policy, key) != Settings.model_fields[key].default
    ]
