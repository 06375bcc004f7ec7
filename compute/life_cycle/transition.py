"""Overlapping generations on a path: each cohort lives its own diagonal of ages and periods."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from compute.context import Context
from compute.dynamics.course import Course, Outcome
from compute.household.egm import Budget
from compute.household.finite_horizon import Budgets, Plans, follow, plan
from compute.household.life_cycle import no_future
from compute.household.outputs import MARKET_OUTPUTS, output
from compute.life_cycle.candidates import life_residuals
from compute.life_cycle.generations import Generations, at_birth
from compute.life_cycle.jacobian import life_cycle_jacobian
from compute.life_cycle.schedule import CohortSchedule
from compute.model.economy import Accounts
from compute.numerics.arrays import Floats, Integers
from compute.specs.transition import MOST_LIFE_ACCOUNTS


class Cohort(NamedTuple):
    """The part of a cohort's life that lies on the path."""

    ages: Integers
    periods: Integers
    patience: Floats
    plans: Plans
    weights: Floats
    """[age, s, node], summing to 1 at each age. The last row closes the last of these periods."""


@dataclass(frozen=True)
class CohortTransition(CohortSchedule, Course[Generations]):
    def most_periods(self) -> int:
        return MOST_LIFE_ACCOUNTS // len(self.after.weights)

    def jacobian(self, context: Context) -> Floats:
        return life_cycle_jacobian(self.after, self.periods, context)

    def settle(self, unknowns: Floats) -> Accounts:
        """The accounts under the limits that bind: b(j − 1, t − 1) ≤ (y(j, t) + b(j, t))/R(t)."""
        accounts, economy = self.accounts(unknowns), self.after.economy
        lowest = economy.by_age(accounts.highest_income).min(axis=1)
        limits, opening = np.zeros((2, *lowest.shape))
        limits[:, -1] = economy.by_age(self.after.accounts.limit)[:, 0]
        for age in range(len(limits) - 1, 0, -1):
            repayable = (lowest[age] + limits[age]) / accounts.gross_return
            limits[age - 1, :-1] = np.minimum(accounts.limit[:-1], repayable[1:])
        opening[1:, 1:] = limits[:-1, :-1]
        opening[:, 0] = economy.by_age(self.before.accounts.opening_limit)[:, 0]
        return replace(
            accounts, opening_limit=economy.by_row(opening), limit=economy.by_row(limits)
        )

    def play(self, unknowns: Floats, context: Context) -> "CohortPath | None":
        """Only each age's means are kept, so memory does not grow with the grid."""
        accounts, final = self.settle(unknowns), self.after
        if not (np.isfinite(accounts.spare_income).all() and accounts.pays_for_work_and_saving()):
            return None
        labor_aggregates = MARKET_OUTPUTS[1 : 1 + final.economy.labor_unknowns]
        means = {name: np.empty(self.age_shares.shape) for name in ("savings", *labor_aggregates)}
        for cohort in self.cohorts(accounts, context):
            held = (cohort.weights[1:] @ final.grid.nodes).sum(axis=1)
            means["savings"][cohort.ages, cohort.periods] = held
            for name in labor_aggregates:
                means[name][cohort.ages, cohort.periods] = self.mean(name, cohort)
        path = CohortPath(self, unknowns, accounts, means)
        return path if np.isfinite(path.residuals).all() else None

    def cohorts(self, accounts: Accounts, context: Context) -> Iterator[Cohort]:
        """From the oldest alive in period 0 to the last one born on the path."""
        final, by_period = self.after, self.budgets(accounts)
        economy, household, nodes = final.economy, final.household, final.grid.nodes
        oldest, shape = len(economy.ages) - 1, (self.periods, len(economy.ages), -1)
        income, wage = by_period.income.reshape(shape), by_period.wage.reshape(shape)
        inherited = economy.by_age(self.opening.weights) / self.age_shares[:, :1, None]
        richest = Budget(
            1.0, by_period.gross_return.max(), income[:, -1].flatten(), wage[:, -1].flatten()
        )
        newborn, death = at_birth(economy, final.grid), no_future(household, nodes, richest)
        for born in range(-oldest, self.periods):
            t = np.arange(max(born, 0), min(born + oldest + 1, self.periods))
            ages = t - born
            patience = self.patience[t] * final.policy.budgets.patience[ages]
            prices = by_period.price[t], by_period.gross_return[t]
            budgets = Budgets(*prices, income[t, ages], wage[t, ages], patience)
            afterwards = death if ages[-1] == oldest else final.policy.after(ages[-1])
            plans = plan(household, nodes, budgets, afterwards, context)
            first = inherited[-born] if born <= 0 else newborn
            weights = follow(household.chain, nodes, plans.savings, first, context)
            yield Cohort(ages, t, patience, plans, weights)

    def mean(self, name: str, cohort: Cohort) -> Floats:
        """[age]: of one of the households' outputs."""
        values = self.after.output_at(name, cohort.ages, cohort.plans)
        opening = cohort.weights[:-1]
        return np.einsum("jsi,jsi->j", opening, np.broadcast_to(values, opening.shape))


@dataclass(frozen=True)
class CohortPath(Outcome):
    transition: CohortTransition
    means: dict[str, Floats]
    """[age, t]: of the households' outputs, by name."""

    @cached_property
    def handed_on(self) -> tuple[Floats, Floats]:
        """[t]: assets and estates as each period closes, per head of the next."""
        transition, economy = self.transition, self.transition.economy
        saved = self.means["savings"] - economy.by_age(self.accounts.limit)[:, 0]
        return economy.ages.handed_on(transition.age_shares * saved, economy.population.growth)

    @cached_property
    def residuals(self) -> Floats:
        (held, left), final = self.handed_on, self.transition.after
        labor_aggregates = map(self.total, MARKET_OUTPUTS[1 : 1 + final.economy.labor_unknowns])
        assumed = self.transition.estates(self.unknowns)
        return life_residuals(self.accounts, assumed, [held, *labor_aggregates, left])

    def total(self, name: str) -> Floats:
        if name not in self.means:
            # Labor is fixed, and its totals follow from who is alive.
            economy, one = self.transition.economy, np.ones(1)
            return output(name, economy, one, one, one)[:, 0] @ economy.population.shares
        return (self.transition.age_shares * self.means[name]).sum(axis=0)

    def assets(self) -> tuple[Floats, Floats]:
        closing = self.handed_on[0]
        return np.append(self.transition.before.supplied[0], closing[:-1]), closing
