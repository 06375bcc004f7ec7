"""Euler residuals at a table's own nodes, for `checks.wrong_model`, with aggregate risk.

The nuisance parameters are next period's capital as the solver forecast it at each aggregate node,
and the weights of three ways in which it may have interpolated, against cubic splines of savings:
linearly in own capital, linearly in mean capital, and consumption instead of savings.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline, make_interp_spline

from compute.aggregate_risk.economy.flat_economy import (
    FlatEconomy,
    flatten,
    group_shares,
    prices_at,
)
from compute.aggregate_risk.methods.problem import Problem
from compute.errors import NoSolution
from compute.numerics.arrays import Floats, Integers
from compute.specs.model import Model
from compute.submissions.checks.node_residuals import (
    INTERPOLATION_BOUNDS,
    spread_evenly,
    unconstrained_nodes,
)
from compute.submissions.checks.parameters import TAX_FACTOR, UNITS, Variant
from compute.submissions.checks.policy_array import PolicyArray

_CUSTOMARY_HOURS = 1.0, 1 / 0.9, 0.3271, 1 / 3
_MAX_FORECAST_ERROR = 0.03
"""In log K, against what the policy itself implies."""
_AGGREGATE_NODES = 2
_NEIGHBOURING_NODES = 6
_MAX_AGGREGATE_STATES = 3


def aggregate_capital_at_nodes(array: PolicyArray, economy: FlatEconomy) -> Floats:
    """[z, aggregate node]"""
    table = array.table
    if "aggregate_capital" in table:
        K = table["aggregate_capital"].astype(float)
    else:
        unemployed, employed = group_shares(economy)[table["aggregate_state"] - 1].T
        K = unemployed * table["mean_unemployed"] + employed * table["mean_employed"] - economy.debt
    return array.as_array(K)[:, 0, :, 0]


def is_near_steady_state(K: Floats, steady_capital: float) -> bool:
    return bool(0.5 < np.median(K) / steady_capital < 2)


class ResidualsAtNodes:
    """The arrays have a row for each household that is examined."""

    def __init__(self, array: PolicyArray, problem: Problem) -> None:
        economy = problem.economy
        nodes, savings = _by_mean_capital(array, problem)
        self.center = problem.steady_state.capital
        if not is_near_steady_state(nodes, self.center):
            self.center = float(np.median(nodes))
        nearest = np.abs(nodes - self.center).argsort()
        neighbours = np.sort(nearest[:_NEIGHBOURING_NODES])
        self.nodes = nodes[neighbours]
        savings = savings[:, :, neighbours]

        is_examined = np.zeros((economy.aggregate_states, len(neighbours)), dtype=bool)
        states = spread_evenly(economy.aggregate_states, _MAX_AGGREGATE_STATES)
        is_examined[np.ix_(states, np.isin(neighbours, nearest[:_AGGREGATE_NODES]))] = True
        mean_wealth = self.center + economy.debt - economy.min_capital
        self.z, self.s, node, point = unconstrained_nodes(
            array.grid, savings, is_examined, mean_wealth
        )
        self.count = len(point)
        self.K = self.nodes[node]
        self.capital = array.grid[point]
        self.savings = savings[self.z, self.s, node, point]
        self.situation = np.unique(self.z * len(nodes) + node, return_inverse=True)[1]

        # Next period's savings [household, z′, s′, aggregate node], by each way of reading.
        by_capital = np.moveaxis(savings, -1, 0)
        linear = make_interp_spline(array.grid, by_capital, k=1)
        self.cubic = CubicSpline(array.grid, by_capital)(self.savings)
        self.linear_less_cubic = linear(self.savings) - self.cubic
        self.cubic_weights = CubicSpline(self.nodes, np.eye(len(self.nodes)))
        self.linear_weights = make_interp_spline(self.nodes, np.eye(len(self.nodes)), k=1)

        # Savings are nearly linear in capital, so the mean household's are about the mean savings.
        at_mean = linear(self.nodes + economy.debt)
        mean_savings = np.einsum("nzsn,zs->zn", at_mean, economy.shares)
        self.next_K = (mean_savings[self.z, node] - economy.debt).clip(0.8 * self.K, 1.25 * self.K)
        forecast_bounds = [(-_MAX_FORECAST_ERROR, _MAX_FORECAST_ERROR)] * len(set(self.situation))
        self.nuisance_bounds = np.transpose([*[INTERPOLATION_BOUNDS] * 3, *forecast_bounds])
        self.nuisance_starts = np.zeros((2, self.nuisance_bounds.shape[1]))
        self.nuisance_starts[1, :2] = 1
        self.debt = economy.debt
        self.shape = economy.shares.shape

    def units_to_try(self, model: Model) -> Sequence[float]:
        steady_capital = model.economy().capital_scale()
        if is_near_steady_state(self.nodes, steady_capital):
            return [1.0]
        candidates = (hours / model.labor.hours for hours in _CUSTOMARY_HOURS)
        near = (x for x in candidates if is_near_steady_state(self.nodes, x * steady_capital))
        return [1.0, *near]

    def forecasts(self, nuisance: Floats) -> Floats:
        """Next period's capital, as each household expects it."""
        return self.next_K * np.exp(nuisance[3:][self.situation])

    def under(self, variant: Variant) -> Callable[[Floats], Floats]:
        units = variant.extras.get(UNITS, 1.0)
        economy = self._flatten(variant.model, self.center / units)
        if economy.shares.shape != self.shape:
            raise NoSolution("This model has other states.")
        if TAX_FACTOR in variant.extras:
            untaxed = variant.model.with_values({"government.replacement_rate": 0})
            without = self._flatten(untaxed, economy.capital_scale)
            economy = _with_tax_multiplied(economy, without, variant.extras[TAX_FACTOR])
        all_z = np.arange(economy.aggregate_states)
        households = np.arange(len(self.z))

        def budget(z: Integers, K: Floats) -> tuple[Floats, Floats]:
            """R, and income[..., s], in the participant's units."""
            prices = prices_at(economy, z, K / units)
            return prices.gross_return, units * prices.income

        R, income = budget(self.z, self.K)
        consumption = R * self.capital + income[households, self.s] - self.savings
        transition = economy.idiosyncratic_chain[self.z, :, self.s]
        transition = transition * economy.aggregate_chain[self.z, :, None]
        R, income = budget(all_z[:, None], self.nodes)
        cash_at_nodes = R[:, None] * self.savings[:, None, None, None] + income.swapaxes(1, 2)

        def residuals(nuisance: Floats) -> Floats:
            linear_in_own, linear_in_mean, of_consumption = nuisance[:3]
            next_K = self.forecasts(nuisance)
            weights = (1 - linear_in_mean) * self.cubic_weights(next_K)
            weights += linear_in_mean * self.linear_weights(next_K)
            R, income = budget(all_z, next_K[:, None])
            cash = (R * self.savings[:, None])[..., None] + income
            at_nodes = of_consumption * cash_at_nodes - self.cubic
            at_nodes -= linear_in_own * self.linear_less_cubic
            next_consumption = np.einsum("hysn,hn->hys", at_nodes, weights)
            next_consumption += (1 - of_consumption) * cash
            marginal_value = R[..., None] * next_consumption**-economy.gamma
            expectation = economy.beta[self.s] * (transition * marginal_value).sum(axis=(1, 2))
            return np.log(consumption) + np.log(expectation) / economy.gamma

        return residuals

    def _flatten(self, model: Model, capital_scale: float) -> FlatEconomy:
        """With aggregate risk, debt is constant even if it was given as a share of output."""
        economy = model.economy()
        if economy.government.debt_share:
            government = replace(economy.government, debt=self.debt, debt_share=0.0)
            economy = replace(economy, government=government)
        return flatten(economy, capital_scale)


def _by_mean_capital(array: PolicyArray, problem: Problem) -> tuple[Floats, Floats]:
    """Nodes in K, and savings[z, s, node, own node].

    A table in the two groups' means is read where their ratio is that of the steady state.
    """
    table = array.table
    if "aggregate_capital" in table:
        return np.unique(table["aggregate_capital"]).astype(float), array.savings
    economy = problem.economy
    lines = [np.unique(table[f"mean_{group}"]) for group in ("unemployed", "employed")]
    nodes = np.linspace(lines[1][0], lines[1][-1], _NEIGHBOURING_NODES + 2)[1:-1] - economy.debt
    savings = array.savings.reshape(*economy.shares.shape, *map(len, lines), -1)
    by_state = []
    for z, shares in enumerate(economy.shares):
        wealth = np.bincount(economy.group, shares * problem.stationary.means(), 2)
        ratios = wealth / wealth.sum() / group_shares(economy)[z].clip(min=1e-12)
        unemployed, employed = (
            CubicSpline(line, np.eye(len(line)))(ratio * (nodes + economy.debt))
            for line, ratio in zip(lines, ratios, strict=True)
        )
        by_state.append(np.einsum("suek,nu,ne->snk", savings[z], unemployed, employed))
    return nodes, np.array(by_state)


def _with_tax_multiplied(economy: FlatEconomy, without: FlatEconomy, factor: float) -> FlatEconomy:
    """The tax that pays for benefits is what the employed would gain without them."""
    tax = (without.price_table - economy.price_table).clip(min=0)
    return economy._replace(price_table=economy.price_table + (1 - factor) * tax)
