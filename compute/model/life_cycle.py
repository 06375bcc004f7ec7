"""Overlapping generations, as in Auerbach and Kotlikoff (1987) and Huggett (1996).

A household survives from age j to the next with chance ψ_j, and each cohort is 1 + n times the one
before. It brings ε_j times its skill to work, and then retires. What the dead had saved stays
invested, and goes with interest to all the living in equal parts. With μ_j the share of each age,
g the growth of the population and a′_j mean savings, per head:

    (1 + g) A′ = Σ μ_j a′_j,        (1 + g) E′ = Σ μ_j (1 − ψ_j) a′_j,        bequest = R E.

The accounts have a row for each age and own state. The household's problem has only the own states.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from compute.model.economy import Accounts, Economy
from compute.model.government import LaborAggregates
from compute.model.markets import Level
from compute.model.population import Population
from compute.numerics.arrays import Floats


@dataclass(frozen=True)
class Ages:
    """Arrays are [age]."""

    efficiency: Floats
    """ε, which is 0 in retirement."""
    working_ages: int
    survival: Floats
    """ψ, which is 0 at the last age."""
    growth: float
    """n"""

    def __len__(self) -> int:
        return len(self.survival)

    @cached_property
    def shares(self) -> Floats:
        """μ in the long run."""
        logs = np.append(0, np.cumsum(np.log(self.survival[:-1] / (1 + self.growth))))
        sizes = np.exp(logs - logs.max())
        return sizes / sizes.sum()

    @cached_property
    def early_death_rate(self) -> float:
        """The share of the population that dies before the last age, each period."""
        return float(self.shares[:-1] @ (1 - self.survival[:-1]))

    @property
    def has_early_deaths(self) -> bool:
        return self.early_death_rate > 0

    def census(self, cohort: Population, masses: Floats, growth: Level) -> Population:
        """Everyone alive, given the share of each [age, s] or [age, s, period]."""
        is_working = np.arange(len(self)) < self.working_ages
        return replace(
            cohort,
            beta_type=np.tile(cohort.beta_type, len(self)),
            is_unemployed=np.outer(is_working, cohort.is_unemployed).ravel(),
            skill=np.outer(self.efficiency, cohort.skill).ravel(),
            hours=np.outer(is_working, cohort.hours).ravel(),
            home_income=np.outer(is_working, cohort.home_income).ravel(),
            shares=masses.reshape(-1, *masses.shape[2:]),
            growth=growth,
            retired=masses[self.working_ages :].sum(axis=(0, 1)),
        )

    def handed_on(self, saved: Floats, growth: Level) -> tuple[Level, Level]:
        """A′ and E′, from μ_j a′_j by [age] or [age, period]."""
        return saved.sum(axis=0) / (1 + growth), (1 - self.survival) @ saved / (1 + growth)


@dataclass(frozen=True)
class LifeCycleEconomy(Economy):
    """Its `population` is the census of all ages. Borrowing limits differ by row."""

    ages: Ages
    newborns: Population

    @staticmethod
    def of(ageless: Economy, ages: Ages) -> "LifeCycleEconomy":
        """Each cohort starts in the long-run shares of the own states, under average shocks."""
        ageless = ageless.averaged()
        parts, own = {f.name: getattr(ageless, f.name) for f in fields(ageless)}, ageless.population
        parts["population"] = ages.census(own, np.outer(ages.shares, own.shares), ages.growth)
        return LifeCycleEconomy(**parts, ages=ages, newborns=own)

    @property
    def cohort(self) -> Population:
        return self.newborns

    @property
    def preferences(self) -> tuple[object, ...]:
        """Consumption cannot price a longer life, since the level of utility is arbitrary."""
        return *super().preferences, self.ages.survival.tolist()

    @cached_property
    def incidence(self) -> dict[str, Floats]:
        is_retired = self.by_row(np.arange(len(self.ages)) >= self.ages.working_ages)
        more = {"pension": is_retired * 1.0, "bequest": np.ones(len(is_retired))}
        return self.government.incidence(self.population) | more

    def by_row(self, by_age: NDArray[Any]) -> NDArray[Any]:
        return np.repeat(by_age, len(self.newborns.skill), axis=0)

    def by_age(self, rows: NDArray[Any]) -> NDArray[Any]:
        """[age, s, ...]"""
        return rows.reshape(len(self.ages), -1, *rows.shape[1:])

    def with_legacies(self, accounts: Accounts, estates: Level) -> Accounts:
        """With pensions, and the bequests from the estates that open each period."""
        more = {"pension": accounts.taxes.pension, "bequest": accounts.gross_return * estates}
        return replace(accounts, income_components=accounts.income_components | more)

    def steady_accounts(
        self, state: float, labor_aggregates: LaborAggregates | None = None, estates: float = 0.0
    ) -> Accounts:
        """Under the lesser of the legal limit and what the lowest income can repay in time.

        Nobody dies in debt at the last age, so b_J = 0, and b_(j-1) ≤ (y_j + b_j)/R. A negative
        limit is what must be saved against taxes in old age. Newborns owe nothing.
        """
        accounts = self.with_legacies(self.accounts(state, state, labor_aggregates), estates)
        lowest, limits = self.by_age(accounts.highest_income).min(axis=1), [0.0]
        for income in lowest[:0:-1]:
            limits.append(min(self.borrowing_limit, (income + limits[-1]) / accounts.gross_return))
        owed = np.array([0.0, *limits[::-1]])
        return replace(accounts, opening_limit=self.by_row(owed[:-1]), limit=self.by_row(owed[1:]))
