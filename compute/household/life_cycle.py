"""A cohort's life: the periods of lives.py are its ages, and survival is the factor on β."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compute.household.egm import Budget, GridPolicy, Household
from compute.household.finite_horizon import Budgets, Plans
from compute.model.labor_supply import COBB_DOUGLAS, GHH
from compute.numerics.arrays import Floats

Future = tuple[Floats, float]
"""The shadow consumption and the payoff of the period after a plan's last."""


def no_future(household: Household, nodes: Floats, last: Budget) -> Future:
    """What makes everyone spend all they have, under any of the rows of this budget.

    Nobody saves for a day on which they will consume more than they can now, if waiting has no
    reward. So the last age takes the same step back as every other.
    """
    most = household.hand_to_mouth(last, nodes[-1:]).max()
    plenty = np.full((len(household.chain), len(nodes)), 2 * most)
    return plenty, 1 / household.discount_factors.max()


def patience_by_age(survival: Floats) -> Floats:
    """The factor on β. At the last age it is 1 and not 0, since `no_future` stands for death."""
    return np.append(survival[:-1], 1.0)


def budget_at(budgets: Budgets, age: int) -> Budget:
    return Budget(*(term[age] for term in budgets[: len(Budget._fields)]))


@dataclass(frozen=True)
class LifeRule:
    """The choices at every age under constant prices. Arrays are [age × s, node]."""

    household: Household
    nodes: Floats
    budgets: Budgets
    plans: Plans

    @property
    def consumption(self) -> Floats:
        return self.plans.consumption.reshape(-1, len(self.nodes))

    @cached_property
    def hours(self) -> Floats:
        hours = np.broadcast_to(self.plans.hours, self.plans.savings.shape)
        return hours.reshape(-1, len(self.nodes))

    @property
    def savings(self) -> Floats:
        return self.plans.savings.reshape(-1, len(self.nodes))

    @property
    def kink(self) -> Floats:
        return self.plans.kinks.ravel()

    @cached_property
    def inverse_marginal(self) -> Floats:
        """The x at which u′(x) is the marginal utility of consumption, as in hours.py."""
        gamma, labor, _ = self.household.preferences
        if labor.kind == COBB_DOUGLAS:
            weight = (1 + labor.consumption_share * (gamma - 1)) / gamma
            return self.consumption**weight * (1 - self.hours) ** (1 - weight)
        return labor.bundle(self.consumption, self.hours) if labor.kind == GHH else self.consumption

    def after(self, age: int) -> Future:
        """What follows this age, counted from 0."""
        if age + 1 == len(self.budgets.gross_return):
            return no_future(self.household, self.nodes, budget_at(self.budgets, age))
        return self.inverse_marginal.reshape(self.plans.savings.shape)[
            age + 1
        ], self.budgets.gross_return[age + 1]

    def slopes(self) -> Floats:
        return self.household.slopes(self.budgets.wage.ravel(), self.inverse_marginal)

    def at_age(self, age: int) -> GridPolicy:
        """With its knots."""
        inverse_marginal, gross_return = self.after(age)
        budget, survival = budget_at(self.budgets, age), self.budgets.patience[age]
        return self.household.step_back(
            self.nodes, budget, inverse_marginal, gross_return * survival
        )
