"""The utility lost by forecast errors, against a household that is solved and valued in full."""

import numpy as np
import pytest

from compute.aggregate_risk.economy.flat_economy import flatten, prices_at
from compute.aggregate_risk.report.forecast_loss import loss_from_errors_pct
from compute.context import Context
from tests.compute.aggregate_risk.support import problem_for, run

ANNUAL = {
    "preset": "aiyagari",
    "preferences": {"risk_aversion": 1},
    "income": {"states": 3, "method": "rouwenhorst"},
    "shocks": {"type": "ar1", "persistence": 0.8, "innovation_sd": 0.01, "states": 2},
}


def test_the_loss_is_that_of_a_household_that_keeps_expecting_capital_to_move():
    """Capital stays put. With log utility, the loss is the mean of (1 − β) times the lost value."""
    problem = problem_for(model=ANNUAL, simulation={"periods": 200})
    economy = flatten(problem.full_economy.averaged(), problem.economy.capital_scale)
    chain = economy.idiosyncratic_chain[0, 0]
    beta = economy.beta[0]
    K = problem.steady_state.capital
    grid = 150 * np.linspace(0, 1, 3000) ** 3
    errors = 0.02 * (1 - 0.8 ** np.arange(1, 101))

    def cash_at(K):
        prices = prices_at(economy, 0, K)
        return prices.gross_return, prices.gross_return * grid + prices.income[:, None]

    def step_back(consumption, K, next_K):
        needed = 1 / (beta * cash_at(next_K)[0] * chain @ (1 / consumption)) + grid
        cash = cash_at(K)[1]
        return cash - [np.interp(*rows, grid) for rows in zip(cash, needed, strict=True)]

    def value_of(consumption):
        savings = cash_at(K)[1] - consumption
        value = np.zeros_like(savings)
        for _ in range(500):
            ahead = [np.interp(a, grid, v) for a, v in zip(savings, chain @ value, strict=True)]
            value = np.log(consumption) + beta * np.array(ahead)
        return value

    best = cash_at(K)[1]
    for _ in range(500):
        best = step_back(best, K, K)
    losses = []
    for sign in (1, -1):
        believed = K * np.exp(-sign * np.r_[0, errors, 0])
        mistaken = best
        for t in reversed(range(len(believed) - 1)):
            mistaken = step_back(mistaken, believed[t], believed[t + 1])
        mass = economy.shares[0, :, None] * problem.stationary.onto(grid)
        losses.append(100 * (1 - beta) * (mass * (value_of(best) - value_of(mistaken))).sum())
    found = loss_from_errors_pct(problem, errors[:, None], Context())
    assert found == pytest.approx(np.mean(losses), rel=0.05)


def test_a_richer_law_loses_less():
    simple, rich = (
        run(kind="aggregate_risk", method=method, simulation={"periods": 3000})[0]
        for method in ("krusell_smith", "generalized_moments")
    )
    losses = [result.summary.welfare.forecast_loss_pct for result in (rich, simple)]
    assert 0 < 10 * losses[0] < losses[1] < 1e-3
