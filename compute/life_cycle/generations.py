"""All ages at once under constant prices: one cohort's life, weighted by the size of each age."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from compute.context import Context
from compute.distribution.masses import share_in_debt
from compute.household.egm import Household
from compute.household.finite_horizon import Budgets, Plans, discount, follow, plan
from compute.household.grid import Grid
from compute.household.life_cycle import LifeRule, budget_at, no_future, patience_by_age
from compute.household.outputs import MARKET_OUTPUTS, output
from compute.life_cycle.candidates import life_residuals
from compute.model.economy import Accounts
from compute.model.life_cycle import LifeCycleEconomy
from compute.numerics.arrays import Floats, Integers
from compute.stationary.long_run import EulerStep, LongRun, WarmStart
from compute.summaries.stationary import Demography

_AGES_CHECKED = 12
"""Euler errors cost as much as several trials of the search, so they are measured on a sample."""


@dataclass(frozen=True)
class Generations(LongRun):
    """Rows are ages, and own states within each."""

    policy: LifeRule
    saved: Floats
    """[age]: the mean assets with which it ends the period."""

    @staticmethod
    def under(
        accounts: Accounts, grid: Grid, warm_start: WarmStart, context: Context
    ) -> "Generations":
        economy, nodes = cast(LifeCycleEconomy, accounts.economy), grid.nodes
        household, ages = Household.of(economy), economy.ages
        income, wage = economy.by_age(accounts.spare_income), economy.by_age(accounts.net_wage)
        price, gross_return = np.ones(len(ages)), np.full(len(ages), accounts.gross_return)
        budgets = Budgets(price, gross_return, income, wage, patience_by_age(ages.survival))
        end = no_future(household, nodes, budget_at(budgets, -1))
        plans = plan(household, nodes, budgets, end, context)
        life = follow(household.chain, nodes, plans.savings, at_birth(economy, grid), context)
        saved = (life[1:] @ nodes).sum(axis=1) - economy.by_age(accounts.limit)[:, 0]
        weights = life[:-1]
        weights *= ages.shares[:, None, None]
        policy = LifeRule(household, nodes, budgets, plans)
        return Generations(
            accounts, grid, policy, weights.reshape(-1, len(nodes)), warm_start, saved
        )

    @property
    def economy(self) -> LifeCycleEconomy:
        return cast(LifeCycleEconomy, self.accounts.economy)

    @property
    def household(self) -> Household:
        return self.policy.household

    @cached_property
    def supplied(self) -> list[float]:
        """Assets, the effort that must be solved for, and estates."""
        ages = self.economy.ages
        held, estates = ages.handed_on(ages.shares * self.saved, ages.growth)
        labor_aggregates = MARKET_OUTPUTS[1 : 1 + self.economy.labor_unknowns]
        return [held, *map(self.total, labor_aggregates), estates]

    @property
    def estates(self) -> float:
        return self.supplied[-1]

    @property
    def assumed_estates(self) -> float:
        return self.accounts.income_components["bequest"] / self.accounts.gross_return

    @property
    def estate_unit(self) -> float:
        """A typical level of estates, which is positive even where they are not."""
        earnings = self.accounts.prices.wage * self.accounts.labor_aggregates.labor
        return self.economy.ages.early_death_rate * (abs(self.accounts.demand) + earnings)

    @property
    def unknowns(self) -> Floats:
        if not self.economy.ages.has_early_deaths:
            return super().unknowns
        return np.append(super().unknowns, self.assumed_estates / self.estate_unit)

    def output_at(self, name: str, ages: Integers, plans: Plans) -> Floats:
        """[age, s, node], from any plans for these ages."""
        rows = self.economy.by_age(np.arange(len(self.weights)))[ages]
        return output(name, self.economy, plans.consumption, plans.hours, plans.savings, rows)

    @cached_property
    def residuals(self) -> Floats:
        return life_residuals(self.accounts, self.assumed_estates, self.supplied)

    @cached_property
    def assets(self) -> Floats:
        return self.grid.nodes - self.accounts.opening_limit[:, None]

    @property
    def assets_by_age(self) -> Floats:
        """[age, node]"""
        return self.economy.by_age(self.assets)[:, 0]

    def by_wealth(self, masses: Floats) -> tuple[Floats, Floats]:
        return in_order(self.assets_by_age, self.economy.by_age(masses).sum(axis=1))

    def share_in_debt(self) -> float:
        return float(share_in_debt(self.assets_by_age, self.economy.by_age(self.masses)).sum())

    def demography(self) -> Demography:
        economy, ages = self.economy, self.economy.ages
        held = economy.by_age(self.weights * self.assets).sum(axis=(1, 2)) / ages.shares
        return Demography(
            ages=len(ages),
            life_expectancy=1 + np.cumprod(ages.survival).sum(),
            share_retired=economy.population.retired,
            bequest=self.accounts.income_components["bequest"],
            richest_age=int(held.argmax()) + 1,
        )

    @cached_property
    def horizons(self) -> Floats:
        """D_j = 1 + β ψ_j E D_(j+1)."""
        discounted = self.household.discount_factors[:, None] * self.household.chain
        survival = self.economy.ages.survival
        ahead = np.ones((len(survival), len(discounted)))
        for age in range(len(survival) - 2, -1, -1):
            ahead[age] += survival[age] * (discounted @ ahead[age + 1])
        return ahead.reshape(-1, 1)

    def present_value(self, flow: Floats, context: Context) -> Floats:
        savings, survival = self.policy.plans.savings, self.economy.ages.survival
        values = flow.reshape(savings.shape).copy()
        discount(self.household, self.grid.nodes, savings[:-1], survival, values)
        return values.reshape(flow.shape)

    def euler_steps(self) -> Iterator[EulerStep]:
        """Each sampled age is the middle of an equal stretch of the ages with an Euler equation."""
        policy, survival = self.policy, self.economy.ages.survival
        middles = (np.arange(_AGES_CHECKED) + 0.5) * (len(survival) - 1) / _AGES_CHECKED
        masses = self.economy.by_age(self.masses)
        for age in np.unique(middles.astype(int)).tolist():
            yield EulerStep(policy.at_age(age), policy.at_age(age + 1), survival[age], masses[age])


def at_birth(economy: LifeCycleEconomy, grid: Grid) -> Floats:
    """[s, node]: newborns have nothing, which is their opening limit."""
    return np.outer(economy.newborns.shares, np.arange(grid.points) == 0)


def in_order(assets: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """Ascending assets and one row of masses, from both by [age, node]."""
    if (assets[:, 0] == assets[0, 0]).all():
        return assets[0], masses.sum(axis=0, keepdims=True)
    order = np.argsort(assets, axis=None, kind="stable")
    return assets.ravel()[order], masses.ravel()[order][None]
