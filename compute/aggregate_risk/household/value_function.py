"""The value function of households who follow a savings rule and believe its law of motion.

    V(k, s; z, X) = u(c) + β(s) E V(k′, s′; z′, X′)

The envelope condition V_k = R u′(c) gives V's shape in k by one integration, with no iteration.
That leaves a constant for each (z, X, s), which solves the Bellman equation averaged over the
stationary distribution. Under those weights, errors in the shape cancel from period to period.
"""

import math

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from compute.aggregate_risk.economy.flat_economy import FlatEconomy, prices_at
from compute.aggregate_risk.household.egm import mean_income
from compute.aggregate_risk.solution.basis import weights_at
from compute.aggregate_risk.solution.policy_function import PolicyFunction, tabulate_savings
from compute.aggregate_risk.solution.solution import AggregateNodes
from compute.aggregate_risk.solution.statistics import Statistic
from compute.context import Context
from compute.distribution.histogram import Histogram
from compute.numerics.arrays import Floats
from compute.numerics.even_grid import integral_from_above, interpolate_evenly
from compute.stationary.welfare import Utility

_STEP = 0.04
"""Of the grid, in the log of wealth above the limit plus a share of the lowest income."""
_INCOME_SHARE = 0.3
_LEAST_WEALTH, _LEAST_WEIGHED = 1e-6, 1e-2
"""Over mean income. With no income V is minus infinity at the limit, so both stop short of it."""
_TOP_IN_MEANS = 200
_TOLERANCE, _KRYLOV_SIZE, _RESTARTS = 1e-11, 200, 20


class ValueGrid:
    """Own capital, evenly spaced in a log, and each state's stationary weights on it."""

    def __init__(self, economy: FlatEconomy, stationary: Histogram, max_savings: float) -> None:
        terms = prices_at(economy, np.arange(economy.aggregate_states), economy.capital_scale)
        spare = terms.income.min(axis=1) + (terms.gross_return - 1) * economy.min_capital
        income, shift = mean_income(economy), _INCOME_SHARE * max(spare.min(), 0)
        self.origin = economy.min_capital - shift
        self.first = math.log(max(shift, _LEAST_WEALTH * income))
        top = min(max(_TOP_IN_MEANS * economy.capital_scale, stationary.upper[-1]), max_savings)
        span = math.log(top - self.origin) - self.first
        self.step = span / math.ceil(span / _STEP)
        self.wealth = np.exp(self.first + self.step * np.arange(math.ceil(span / _STEP) + 1))
        self.capital = np.maximum(self.origin + self.wealth, economy.min_capital)
        is_weighed = self.wealth >= _LEAST_WEIGHED * income
        weights = (stationary.onto(self.capital) + 1e-300) * is_weighed
        self.weights = weights / weights.sum(axis=1, keepdims=True)

    def mean(self, values: Floats) -> Floats:
        """[..., s] from values[..., s, point]."""
        return np.einsum("...si,si->...s", values, self.weights)

    def interpolate(self, values: Floats, capital: Floats) -> Floats:
        """values[..., point] at capital[..., i]. Flat beyond the grid."""
        wealth = np.clip(capital - self.origin, self.wealth[0], self.wealth[-1])
        return interpolate_evenly(values, (np.log(wealth) - self.first) / self.step)


class ValueFunction:
    """In the units of `utility`. NaN if the law gives no finite value."""

    def __init__(
        self,
        economy: FlatEconomy,
        policy: PolicyFunction,
        nodes: AggregateNodes,
        expected: Floats,
        grid: ValueGrid,
        utility: Utility,
        context: Context,
    ) -> None:
        """`expected` is next period's statistics [z, node, z′]."""
        self.economy, self.policy, self.basis = economy, policy, nodes.basis
        self.grid, self.utility = grid, utility
        # [z, z′, s, s′]: the discounted chance of each move.
        moves = (
            economy.aggregate_chain[..., None, None]
            * economy.idiosyncratic_chain
            * economy.beta[:, None]
        )
        savings, consumption, _ = self._choices(nodes.statistics)
        gains = np.empty(savings.shape[:3])
        for z in range(economy.aggregate_states):
            context.progress("Finding the value function", z / economy.aggregate_states)
            *_, shapes = self._choices(expected[z].swapaxes(0, 1))
            ahead = (moves[z, :, None] @ shapes).sum(axis=0)
            gains[z] = grid.mean(utility.of(consumption[z]) + grid.interpolate(ahead, savings[z]))
        self.constants = _present_value(gains, weights_at(nodes.basis, expected), moves)

    def at(self, statistics: Floats) -> Floats:
        """[z, row, s, point] at statistics[z, row]."""
        constants = weights_at(self.basis, statistics) @ self.constants
        return self._choices(statistics)[2] + constants[..., None]

    def _choices(self, statistics: Floats) -> tuple[Floats, Floats, Floats]:
        """Savings, consumption and V less its mean, each [z, row, s, point]."""
        economy, grid, unit = self.economy, self.grid, self.utility.unit
        states = np.arange(economy.aggregate_states)[:, None]
        terms = prices_at(economy, states, statistics[..., Statistic.CAPITAL])
        R = terms.gross_return[..., None, None]
        savings = tabulate_savings(self.policy, economy, statistics, grid.capital)
        consumption = R * grid.capital + terms.income[..., None] - savings
        consumption = np.maximum(consumption, _LEAST_WEALTH * grid.wealth)
        slope = R / unit * (consumption / unit) ** -economy.gamma
        shape = -integral_from_above(slope * grid.wealth, grid.step)
        return savings, consumption, shape - grid.mean(shape)[..., None]


def _present_value(gains: Floats, weights: Floats, moves: Floats) -> Floats:
    """v[z, node, s] = gains + Σ moves[z, z′, s, s′] weights[z, node, z′, node′] v[z′, node′, s′]"""
    by_pair, transposed = weights.swapaxes(1, 2).copy(), moves.swapaxes(2, 3).copy()

    def less_its_future(flat: Floats) -> Floats:
        return flat - (by_pair @ flat.reshape(gains.shape) @ transposed).sum(axis=1).ravel()

    if not np.isfinite(gains).all():
        return np.full_like(gains, np.nan)
    system = LinearOperator((gains.size, gains.size), less_its_future, dtype=float)
    accuracy = _TOLERANCE * max(float(np.linalg.norm(gains)), 1)
    values, failed = gmres(
        system, gains.ravel(), rtol=0, atol=accuracy, restart=_KRYLOV_SIZE, maxiter=_RESTARTS
    )
    return values.reshape(gains.shape) * (np.nan if failed else 1)
