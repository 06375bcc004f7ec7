"""The job that linearizes an economy around its steady state."""

import math
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from compute.errors import InvalidInput
from compute.numerics.arrays import Floats
from compute.specs.base import Spec
from compute.specs.capabilities import check_capability
from compute.specs.numerics import Numerics, PathNumerics
from compute.specs.parsing import within
from compute.specs.stationary_jobs import CalibratedJob
from compute.specs.transition import MOST_PERIODS, NO_TRADE, Paths
from compute.store import Store

_DEFAULT_PERIODS = 300
_MIN_PERIODS = 100
"""The test of determinacy needs about this many, whatever the shocks."""
_MAX_JACOBIAN_ROWS = 6000
"""Of the markets' Jacobian. With its factors, it then takes 600 MB and some seconds."""
SETTLED_SHARE = 0.1
"""The last part of the horizon, over which responses must have died out."""

Deviation = Annotated[float, Field(ge=-100, le=100)]


class Impulse(Spec):
    """A deviation from the steady state that is learnt in period 0: an AR(1), or a given path."""

    size: Deviation | None = None
    """The deviation in period 0. For second moments, it is the innovation's standard deviation."""
    persistence: float = Field(0, gt=-1, lt=1)
    """The share of the deviation that is left a period later."""
    path: list[Deviation] | None = Field(None, min_length=1, max_length=MOST_PERIODS // 2)
    """The deviation in each period from 0, and none after. It takes the place of the other two."""

    @model_validator(mode="after")
    def _is_one_or_the_other(self) -> Self:
        if (self.size is None) == (self.path is None):
            raise InvalidInput("size", "Give either this, with persistence, or path.")
        if self.path and self.persistence:
            raise InvalidInput("persistence", "This goes with size. A path gives every period.")
        return self

    def deviations(self, periods: int) -> Floats:
        if self.path is not None:
            return np.append(self.path, np.zeros(periods - len(self.path)))
        return (self.size or 0.0) * np.power(self.persistence, np.arange(periods), dtype=np.float64)

    def duration(self, tolerance: float) -> int:
        """The periods until the deviation is this share of its size."""
        if not self.persistence:
            return len(self.path or [self.size])
        return math.ceil(math.log(tolerance) / math.log(abs(self.persistence)))


class Impulses(Spec):
    """Each has its own responses. For second moments, they are independent."""

    productivity: Impulse | None = None
    """As a share of its steady state."""
    monetary: Impulse | None = None
    """With sticky prices: added to the Taylor rule's intercept. Negative is an easing."""
    spending: Impulse | None = None
    """Government purchases, as a share of steady-state output."""
    debt: Impulse | None = None
    """Government debt at the end of the period, as a share of steady-state output."""
    discount_factor: Impulse | None = None
    """Every type's β between the period and the next, as a share of its steady state."""
    transfer: Impulse | None = None
    """As a share of steady-state output, when the labor tax balances the budget."""
    labor_tax: Impulse | None = None
    """Added to the rate, when the transfer balances the budget."""
    capital_tax: Impulse | None = None
    """Added to the rate."""
    interest_rate: Impulse | None = None
    """At fixed prices: added to the rate."""
    wage: Impulse | None = None
    """At fixed prices: as a share of its steady state."""

    def given(self) -> dict[str, Impulse]:
        return {name: impulse for name, impulse in self if impulse is not None}


class ResponseNumerics(Numerics):
    """The same settings, and when a response counts as having died out."""

    end_tolerance: float = Field(1e-4, ge=1e-7, le=0.1)
    """The largest response in the last tenth of the horizon, relative to the largest of all. The
    horizon is lengthened until it is met."""

    def for_paths(self) -> PathNumerics:
        return PathNumerics(**dict(self))


class ImpulseResponseJob(CalibratedJob):
    """First-order responses to aggregate shocks, second moments, and the household Jacobians."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "kind": "impulse_response",
                    "model": {"preset": "hank"},
                    "shocks": {
                        "monetary": {"size": -0.0025, "persistence": 0.6},
                        "productivity": {"size": 0.01, "persistence": 0.8},
                    },
                },
                {
                    "kind": "impulse_response",
                    "model": {"preset": "aiyagari"},
                    "shocks": {"productivity": {"size": -0.05, "persistence": 0.8}},
                    "nonlinear": True,
                },
            ]
        }
    )

    kind: Literal["impulse_response"] = "impulse_response"
    """The kind of job."""
    shocks: Impulses = Impulses(productivity=Impulse(size=0.01, persistence=0.9))
    """By default, 1% of productivity with a persistence of 0.9. `model.shocks` is averaged out."""
    periods: int | None = Field(None, ge=1, le=MOST_PERIODS)
    """The first horizon to try, by default 300. It is lengthened until the responses die out."""
    nonlinear: bool = False
    """Also solve the nonlinear path after each shock, and report how far the linear one is off."""
    smoothing: float = Field(1600, gt=0, le=1e8)
    """The Hodrick-Prescott filter's λ."""
    jacobian_periods: int = Field(50, ge=0, le=1000)
    """The rows and columns of the household Jacobians to store."""
    wealth_groups: list[Annotated[float, Field(ge=0.001, le=0.999)]] = Field(
        [0.2, 0.4, 0.6, 0.8], max_length=19
    )
    """The quantiles of wealth at which to divide households. By default, into fifths."""
    numerics: ResponseNumerics = ResponseNumerics()

    @model_validator(mode="after")
    def _moves_what_the_model_has(self) -> Self:
        check_capability(self.kind, self.model)
        given = self.shocks.given()
        if not given:
            raise InvalidInput("shocks", f"Give one or more of {', '.join(Impulses.model_fields)}.")
        if self.model.has_no_trade():
            raise InvalidInput("model.borrowing_limit", NO_TRADE)
        with within("shocks"):
            Paths.model_validate({name: [0.5] for name in given}).check_model(self.model)
        if any(low >= high for low, high in pairwise(self.wealth_groups)):
            raise InvalidInput("wealth_groups", "Give the quantiles in ascending order.")
        if self.periods and self.periods > self.longest_horizon():
            message = f"With this model's unknowns, the most is {self.longest_horizon()}."
            raise InvalidInput("periods", message)
        return self

    def longest_horizon(self) -> int:
        return min(MOST_PERIODS, _MAX_JACOBIAN_ROWS // self._unknowns_per_period)

    def first_horizon(self) -> int:
        """Long enough for the shocks themselves to die out."""
        tolerance = self.numerics.end_tolerance
        impulses = self.shocks.given().values()
        lasting = max(impulse.duration(tolerance) for impulse in impulses) / (1 - SETTLED_SHARE)
        wanted = max(self.periods or _DEFAULT_PERIODS, self.jacobian_periods, _MIN_PERIODS)
        return min(max(wanted, 100 * math.ceil(lasting / 100)), self.longest_horizon())

    def estimated_memory(self, store: Store) -> int:
        """The markets' Jacobian and its factors, at the longest horizon, and the tables."""
        periods = self.longest_horizon()
        floats = (2 * self._unknowns_per_period**2 + 1) * periods**2 + 30 * self.jacobian_periods**2
        floats += (1000 + 8 * periods * self.nonlinear) * self._grid_size()
        return super().estimated_memory(store) + 8 * floats

    def estimated_seconds(self, store: Store) -> float:
        """The passes, the factors, and any nonlinear paths."""
        periods = self.first_horizon()
        shocks = len(self.shocks.given())
        passes = periods * self._grid_size() * (5e-8 + 1.5e-6 * shocks * self.nonlinear)
        linear = (
            3e-8 * (shocks + 3) * periods**2 + 3e-11 * (self._unknowns_per_period * periods) ** 3
        )
        repeats = 3 if self.estimate_grid_error else 1
        return super().estimated_seconds(store) + repeats * (passes + linear)

    @cached_property
    def _unknowns_per_period(self) -> int:
        return 1 + self.model.economy().labor_unknowns

    def _grid_size(self) -> int:
        states = self.model.state_count()
        return self.numerics.first_points(states) * states
