"""The natural borrowing limit over a finite horizon.

Households who foresee that they could not repay their debt from the lowest income borrow less
beforehand. So a limit b′ at the next age and date tightens today's to

    b = min(legal limit, min_s (y′(s) + q′(s) min(b′, legal′(s)))/R′(s)).

A negative limit is what must be saved against taxes to come. Nobody dies in debt at the last age.
"""

import numpy as np

from compute.model.budget import BudgetConstraint
from compute.numerics.arrays import Floats
from compute.numerics.kernels import inner_kernel


def loosest_limits(budget: BudgetConstraint, ages: int) -> Floats:
    """[t, age]: the legal limit of the state that may borrow the most. A steady state has one t."""
    return _by_period_and_age(budget.legal_limit, budget, ages).max(axis=2)


def tighten_to_repayable(budget: BudgetConstraint, limits: Floats) -> None:
    """Lower limits[t, age] in place. Those of the last period and of the last age are given.

    With one period it is a steady state, and with one age households live for ever.
    """
    ages = limits.shape[1]
    _tighten(
        _by_period_and_age(budget.highest_income, budget, ages),
        _by_period_and_age(budget.asset_price, budget, ages),
        _by_period_and_age(budget.gross_return, budget, ages),
        _by_period_and_age(budget.legal_limit, budget, ages),
        limits,
    )


def _by_period_and_age(term: Floats, budget: BudgetConstraint, ages: int) -> Floats:
    whole = np.empty(budget.income.shape)
    whole[:] = term
    return whole.reshape(-1, ages, budget.income.shape[-1] // ages)


@inner_kernel
def _tighten(
    income: Floats, price: Floats, gross_return: Floats, legal: Floats, limits: Floats
) -> None:
    periods, ages, states = income.shape
    next_period = min(periods - 1, 1)
    next_age = min(ages - 1, 1)
    for t in range(periods - 1, next_period - 1, -1):
        for age in range(ages - 1, next_age - 1, -1):
            limit = limits[t - next_period, age - next_age]
            for s in range(states):
                borrowed = price[t, age, s] * min(limits[t, age], legal[t, age, s])
                limit = min(limit, (income[t, age, s] + borrowed) / gross_return[t, age, s])
            limits[t - next_period, age - next_age] = limit
