"""The keys of the two cycle policies."""

from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator
from scipy.special import ndtr

from stockpact.policies.targets import Targets
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.spec import Number, Positive


class LevelKeys(Targets):
    searched: ClassVar[tuple[str, ...]] = ("review", "level")

    review: Positive | None = Field(None, description="The time between reviews (R).")
    level: Number | None = Field(None, description="The position to order up to (S).")
    min_safety_factor: float | None = Field(
        None,
        ge=-8,
        le=8,
        description="A `service_level` as a safety stock, in standard deviations (k).",
    )

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        if self.min_safety_factor is not None and self.service_level is not None:
            raise ValueError("give min_safety_factor or service_level, not both")
        return self

    def idle_keys(self, chain: Chain, site: Site) -> dict[str, str]:
        idle = super().idle_keys(chain, site)
        return idle and {"policy.min_safety_factor": idle["policy.service_level"], **idle}

    def has_a_choice(self) -> bool:
        return self.level is None

    def targets(self) -> dict[str, float]:
        return super().targets() | ({"service_level": self.target} if self.target else {})

    @property
    def target(self) -> float | None:
        """The service level asked for, by either key."""
        if self.min_safety_factor is not None:
            return float(ndtr(self.min_safety_factor))
        return self.service_level


class BuyerKeys(LevelKeys):
    method: Literal["exact", "auto", "paper"] = Field(
        "auto",
        description="`paper` ties the cycle to a binding service target as Kim and Jeong do. "
        "`auto` and `exact` find the best cycle at the target.",
    )
