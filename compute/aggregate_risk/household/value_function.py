"""The value function of households who follow a policy function and believe its law of motion.

    V(k, s; z, X) = u(c) + β(s) E V(k′, s′; z′, X′)

The envelope condition V_k = R u′(c) gives V's shape in k by one integration, with no iteration.
That leaves a constant for each (z, X, s), which solves the Bellman equation averaged over the
stationary distribution. Under those weights, errors in the shape cancel from period to period.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from compute.aggregate_risk.economy.flat_economy import (
    FlatEconomy,
    mean_income,
    prices_at,
    prices_by_state,
)
from compute.aggregate_risk.household.egm import GRID_TOP_IN_MEANS
from compute.aggregate_risk.solution.basis import weights_at
from compute.aggregate_risk.solution.policy_function import PolicyFunction, tabulate_savings
from compute.aggregate_risk.solution.solution import AggregateNodes
from compute.aggregate_risk.solution.statistics import Statistic
from compute.context import Context
from compute.distribution.histogram import Histogram
from compute.numerics.arrays import Floats
from compute.numerics.even_grid import integral_from_above, interpolate_evenly
from compute.stationary.welfare import Utility

_GRID_STEP = 0.04
"""In the log of wealth above the limit plus a share of the lowest income."""
_INCOME_SHARE = 0.3
# Over mean income. With no income V is minus infinity at the limit, so both stop short of it.
_MIN_WEALTH = 1e-6
_MIN_WEIGHTED_WEALTH = 1e-2

_GMRES_TOLERANCE = 1e-11
_KRYLOV_SIZE = 200
_GMRES_RESTARTS = 20


class ValueGrid:
    """Own capital, evenly spaced in a log, and each state's stationary weights on it."""

    def __init__(self, economy: FlatEconomy, stationary: Histogram, max_savings: float) -> None:
        income = mean_income(economy)
        prices = prices_by_state(economy, economy.capital_scale)
        interest = (prices.gross_return - 1) * economy.min_capital
        lowest_consumption = (prices.income.min(axis=1) + interest).min()
        shift = _INCOME_SHARE * max(lowest_consumption, 0)
        top = min(max(GRID_TOP_IN_MEANS * economy.capital_scale, stationary.upper[-1]), max_savings)

        self.origin = economy.min_capital - shift
        self.first = math.log(max(shift, _MIN_WEALTH * income))
        span = math.log(top - self.origin) - self.first
        steps = math.ceil(span / _GRID_STEP)
        self.step = span / steps
        self.wealth = np.exp(self.first + self.step * np.arange(steps + 1))
        """Capital, measured from `origin`."""
        self.capital = np.maximum(self.origin + self.wealth, economy.min_capital)
        has_weight = self.wealth >= _MIN_WEIGHTED_WEALTH * income
        weights = (stationary.onto(self.capital) + 1e-300) * has_weight
        self.weights = weights / weights.sum(axis=1, keepdims=True)

    def mean(self, values: Floats) -> Floats:
        """[..., s] from values[..., s, point]."""
        return np.einsum("...si,si->...s", values, self.weights)

    def interpolate(self, values: Floats, capital: Floats) -> Floats:
        """values[..., point] at capital[..., i]. Flat beyond the grid."""
        wealth = np.clip(capital - self.origin, self.wealth[0], self.wealth[-1])
        return interpolate_evenly(values, (np.log(wealth) - self.first) / self.step)


class _Choices(NamedTuple):
    """Each is [z, row, s, point]."""

    savings: Floats
    consumption: Floats
    demeaned_value: Floats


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
        self.economy = economy
        self.policy = policy
        self.basis = nodes.basis
        self.grid = grid
        self.utility = utility
        joint_chain = economy.aggregate_chain[..., None, None] * economy.idiosyncratic_chain
        discounted_chain = joint_chain * economy.beta[:, None]  # [z, z′, s, s′]
        today = self._choices(nodes.statistics)
        payoffs = np.empty(today.savings.shape[:3])
        for z in range(economy.aggregate_states):
            context.progress("Finding the value function", z / economy.aggregate_states)
            tomorrow = self._choices(expected[z].swapaxes(0, 1))
            continuation = (discounted_chain[z, :, None] @ tomorrow.demeaned_value).sum(axis=0)
            flow = utility.of(today.consumption[z])
            payoffs[z] = grid.mean(flow + grid.interpolate(continuation, today.savings[z]))
        weights = weights_at(nodes.basis, expected)
        self.constants = _present_value(payoffs, weights, discounted_chain)

    def at(self, statistics: Floats) -> Floats:
        """[z, row, s, point] at statistics[z, row]."""
        constants = weights_at(self.basis, statistics) @ self.constants
        return self._choices(statistics).demeaned_value + constants[..., None]

    def _choices(self, statistics: Floats) -> _Choices:
        economy = self.economy
        grid = self.grid
        unit = self.utility.unit
        z = np.arange(economy.aggregate_states)[:, None]
        prices = prices_at(economy, z, statistics[..., Statistic.CAPITAL])
        R = prices.gross_return[..., None, None]
        savings = tabulate_savings(self.policy, economy, statistics, grid.capital)
        consumption = R * grid.capital + prices.income[..., None] - savings
        consumption = np.maximum(consumption, _MIN_WEALTH * grid.wealth)
        marginal_value = R / unit * (consumption / unit) ** -economy.gamma
        value = -integral_from_above(marginal_value * grid.wealth, grid.step)
        return _Choices(savings, consumption, value - grid.mean(value)[..., None])


def _present_value(payoffs: Floats, weights: Floats, discounted_chain: Floats) -> Floats:
    """v[z, node, s] by GMRES, where

    v = payoffs + Σ discounted_chain[z, z′, s, s′] weights[z, node, z′, node′] v[z′, node′, s′].
    """
    if not np.isfinite(payoffs).all():
        return np.full_like(payoffs, np.nan)
    across_nodes = weights.swapaxes(1, 2).copy()
    across_states = discounted_chain.swapaxes(2, 3).copy()

    def less_continuation(v: Floats) -> Floats:
        return v - (across_nodes @ v.reshape(payoffs.shape) @ across_states).sum(axis=1).ravel()

    values, failed = gmres(
        LinearOperator((payoffs.size, payoffs.size), less_continuation, dtype=float),
        payoffs.ravel(),
        rtol=0,
        atol=_GMRES_TOLERANCE * max(float(np.linalg.norm(payoffs)), 1),
        restart=_KRYLOV_SIZE,
        maxiter=_GMRES_RESTARTS,
    )
    return values.reshape(payoffs.shape) * (np.nan if failed else 1)
