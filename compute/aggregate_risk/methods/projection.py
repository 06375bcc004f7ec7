"""Solving the rule and the law together, where the law follows from the rule at each node."""

from collections.abc import Callable

import numpy as np

from compute.aggregate_risk.households import (
    SWEEPS_PER_STEP,
    outlook_for,
    solve_households,
)
from compute.aggregate_risk.methods.problem import Problem
from compute.aggregate_risk.rule import SavingsRule
from compute.aggregate_risk.slow_modes import SlowModes
from compute.aggregate_risk.solution import Convergence
from compute.aggregate_risk.statistics import Statistic
from compute.aggregate_risk.sweep import Outlook
from compute.context import Context
from compute.errors import NotConverged
from compute.numerics.arrays import Floats
from compute.specs.methods import MethodSpec


def project(
    problem: Problem,
    guess: SavingsRule,
    aggregate: Callable[[SavingsRule], Floats],
    method: MethodSpec,
    context: Context,
    is_near: bool = False,
) -> tuple[SavingsRule, Convergence]:
    """The rule that is optimal given the law that `aggregate` derives from it.

    `aggregate` returns next period's statistics [z, node, z′]. From a guess that `is_near`, the
    shortcut through slow errors is safe.
    """
    economy = problem.economy
    # Households must not get far ahead of the law, or the two overshoot each other for ever.
    settling_time = 1 / (1 - problem.linearized_law[0, 1])
    batch = int(np.clip(settling_time / 3, 1, SWEEPS_PER_STEP))
    updates, change, last = 0, 1.0, np.zeros(1)

    def outlook(rule: SavingsRule) -> Outlook:
        nonlocal updates, change, last
        if updates == method.max_iterations:
            advice = "Raise method.max_iterations."
            raise NotConverged(
                "The law of motion", updates, change, method.household.tolerance, advice
            )
        expected = aggregate(rule)
        capital = expected[..., Statistic.CAPITAL]
        updates, change, last = updates + 1, float(np.abs(last / capital - 1).max()), capital
        return outlook_for(economy, rule.basis, expected)

    slow = None
    if is_near:
        steady = problem.steady_rule(method.household, context)
        slow = SlowModes(steady, economy.aggregate_chain, outlook(guess).weights, context)
    rule, error = solve_households(
        economy, guess, outlook, method.household, context, batch, slow=slow
    )
    return rule, Convergence(updates, change, error)
