"""Ages: how long households live, and what they earn meanwhile."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from compute.errors import InvalidInput
from compute.model.life_cycle import Ages
from compute.specs.base import Spec

MAX_AGES = 400
_MIN_COHORT_SHARE = 1e-100
"""As a share of the population. Means by age divide by it."""


class LifeCycle(Spec):
    """Households are born with nothing, work, retire and die. One age lasts one period."""

    efficiency: list[Annotated[float, Field(ge=0, le=1e6)]] = Field(
        min_length=1, max_length=MAX_AGES
    )
    """The factor on a household's labor at each working age. It retires after the last of them."""
    survival: list[Annotated[float, Field(gt=0, le=1)]] = Field(
        min_length=1, max_length=MAX_AGES - 1
    )
    """The chance of living from each age to the next. There is one more age than there are
    chances, and nobody outlives it."""
    population_growth: float = Field(0, gt=-1, le=100)
    """n: each cohort is born 1 + n times as large as the one before."""

    @model_validator(mode="after")
    def _is_a_life(self) -> Self:
        if len(self.efficiency) > self.age_count():
            raise InvalidInput(
                "efficiency",
                f"That is {len(self.efficiency)} working ages, but the {len(self.survival)} "
                f"chances in `survival` make a life of {self.age_count()}.",
            )
        if not any(self.efficiency):
            raise InvalidInput("efficiency", "Some age must have labor to sell.")
        shares = self.ages().shares
        if shares.min() < _MIN_COHORT_SHARE:
            by_survival = np.log(self.survival).sum() < np.log(_MIN_COHORT_SHARE) / 2
            raise InvalidInput(
                "survival" if by_survival else "population_growth",
                f"This leaves next to nobody at age {shares.argmin() + 1}.",
            )
        return self

    def age_count(self) -> int:
        return len(self.survival) + 1

    def ages(self) -> Ages:
        working = len(self.efficiency)
        efficiency = np.append(self.efficiency, np.zeros(self.age_count() - working))
        return Ages(efficiency, working, np.append(self.survival, 0), self.population_growth)
