"""What every steady state has, whether its households live for ever or grow old."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from compute.context import Context
from compute.distribution.masses import probabilities, share_in_debt
from compute.household.egm import GridPolicy
from compute.household.grid import Grid
from compute.household.outputs import output
from compute.model.economy import Accounts, Economy
from compute.numerics.arrays import Floats
from compute.summaries.stationary import Demography


class WarmStart(NamedTuple):
    """Where a search ended, and what it learnt, for a later one to start from."""

    position: float
    tilt: Floats
    slope: float = 1.0
    """Of excess supply against the position."""
    jacobian: Floats | None = None
    """Of all residuals against the position and the tilt."""
    drift: float = 0.0
    """How far the position moved from a grid of half as many points."""


class Decisions(Protocol):
    """The part of a `GridPolicy` that statistics read."""

    @property
    def inverse_marginal(self) -> Floats: ...
    @property
    def consumption(self) -> Floats: ...
    @property
    def hours(self) -> Floats: ...
    @property
    def savings(self) -> Floats: ...
    @property
    def kink(self) -> Floats: ...
    def slopes(self) -> Floats: ...


class EulerStep(NamedTuple):
    """The two rules that an Euler equation links, and the households that follow the first."""

    today: GridPolicy
    tomorrow: GridPolicy
    survival: float
    masses: Floats


@dataclass(frozen=True)
class LongRun(ABC):
    """Choices and a distribution under constant prices. Arrays are [s, node], where s is a row of
    the economy's `Population`."""

    accounts: Accounts
    grid: Grid
    policy: Decisions
    weights: Floats
    warm_start: WarmStart
    grid_change: float = field(default=math.inf, kw_only=True)
    """How far the answer moved from a grid of half as many points."""

    @cached_property
    @abstractmethod
    def residuals(self) -> Floats:
        """Of the asset market, and then of each entry of the tilt. In equilibrium they are zero."""

    @cached_property
    @abstractmethod
    def horizons(self) -> Floats:
        """D[s, 1]: the discounted number of periods ahead."""

    @abstractmethod
    def present_value(self, flow: Floats, context: Context) -> Floats:
        """V = flow + β E V′, under the households' own choices."""

    @abstractmethod
    def euler_steps(self) -> Iterator[EulerStep]:
        """Those on which to measure Euler errors."""

    def welfare_terms(self, flow: Floats) -> Floats:
        """Anything with the same mean as the flow's present value."""
        return self.present_value(flow, Context())

    @property
    def economy(self) -> Economy:
        return self.accounts.economy

    @property
    def position(self) -> float:
        return self.warm_start.position

    @property
    def interest_rate(self) -> float:
        return float(self.accounts.prices.interest_rate)

    @property
    def unknowns(self) -> Floats:
        """What a path solves for in each period: the market's state, and the logs of the effort."""
        labor_aggregates = self.accounts.labor_aggregates[: self.economy.labor_unknowns]
        return np.array([self.accounts.state, *np.log(labor_aggregates)])

    @cached_property
    def assets(self) -> Floats:
        """What the households at each node bring into the period."""
        return self.grid.nodes - self.accounts.limit

    @property
    def estates(self) -> float:
        """What those who have just died had saved, per head of the living."""
        return 0.0

    @cached_property
    def mean_assets(self) -> float:
        return self.mean(self.assets) + self.estates

    @property
    def capital(self) -> float:
        """The assets that are not government debt."""
        return self.mean_assets - self.accounts.taxes.debt

    @property
    def investment(self) -> float:
        """What keeps capital per head as it is."""
        return (self.economy.market.depreciation + self.economy.population.growth) * self.capital

    @cached_property
    def masses(self) -> Floats:
        return probabilities(self.grid.nodes, self.weights)

    def by_wealth(self, masses: Floats) -> tuple[Floats, Floats]:
        """Ascending levels of assets, and rows of masses at them."""
        return self.assets, masses

    def share_in_debt(self) -> float:
        return share_in_debt(self.assets, self.masses)

    def demography(self) -> Demography | None:
        return None

    def excess_supply(self) -> float:
        return float(self.residuals[0])

    def mean(self, values: Floats) -> float:
        return float((self.weights * values).sum())

    def output(self, name: str) -> Floats:
        return output(
            name, self.economy, self.policy.consumption, self.policy.hours, self.policy.savings
        )

    def total(self, name: str) -> float:
        return self.mean(self.output(name))

    def net_income(self) -> Floats:
        """[s, node]: all that is received besides the return on assets, after tax."""
        accounts, incidence = self.accounts, self.economy.incidence
        rest = sum(
            incidence[name] * x
            for name, x in accounts.income_components.items()
            if name != "earnings"
        )
        earned = accounts.income_components["earnings"] * self.output("taxable")
        return earned + (rest + self.economy.population.home_income)[:, None]
