"""Checks of a steady state against conditions that the solver did not impose."""

import math

import numpy as np

from compute.numerics.arrays import Floats
from compute.stationary.equilibrium import SteadyState
from compute.stationary.refinement import Solution
from compute.summaries.stationary import Diagnostics


def diagnose(solution: Solution) -> Diagnostics:
    steady = solution.steady
    prices, market = steady.accounts.prices, steady.economy.market
    earnings, assets = prices.wage * steady.economy.labor, steady.mean(steady.assets)
    investment = market.depreciation * assets
    uses = steady.mean(steady.rule.consumption) + investment + steady.accounts.spending
    errors, masses = _euler_errors(steady)
    return Diagnostics(
        asset_residual=(assets - prices.demand) / earnings,
        goods_residual=(prices.output - uses) / earnings,
        budget_residual=_surplus(steady) / earnings,
        euler_error_mean_pct=100 * np.average(errors, weights=masses) if errors.size else 0,
        euler_error_max_pct=100 * errors.max(initial=0),
        grid_points=steady.grid.points,
        grid_maximum=steady.assets[-1],
        mass_at_top=steady.masses[:, -1].sum(),
        grid_change=solution.grid_change if math.isfinite(solution.grid_change) else None,
    )


def _surplus(steady: SteadyState) -> float:
    """What households earn less what they keep, summed over the distribution, less purchases."""
    accounts, prices = steady.accounts, steady.accounts.prices
    earned = prices.wage * steady.economy.endowments[:, None] + prices.payoff * steady.assets
    kept = accounts.income[:, None] + accounts.payoff * steady.assets
    return steady.mean(earned - kept) - accounts.spending


def _euler_errors(steady: SteadyState) -> tuple[Floats, Floats]:
    """|c implied by the Euler equation / c - 1| between nodes, and the mass nearby."""
    rule, household, nodes = steady.rule, steady.economy.household, steady.grid.nodes
    budget, middles = rule.budget, (nodes[:-1] + nodes[1:]) / 2
    consumption = rule.consumption_at(middles)
    savings = (budget.cash(middles) - consumption) / budget.price
    implied = np.empty_like(consumption)
    for state, row in enumerate(np.maximum(savings, nodes[0])):
        tomorrow = rule.consumption_at(row)
        implied[state] = household.euler_consumption(tomorrow, budget.payoff / budget.price)[state]
    masses = (steady.masses[:, :-1] + steady.masses[:, 1:]) / 2
    counted = (budget.cash(middles) > rule.knot_cash[:, :1]) & (masses > 1e-10)
    return np.abs(implied / consumption - 1)[counted], masses[counted]
