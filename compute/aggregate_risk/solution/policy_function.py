"""A savings rule: k′ as a function of own capital and state, and of the aggregate situation."""

from typing import NamedTuple

import numpy as np

from compute.aggregate_risk.economy.flat_economy import INCOME, RETURN, FlatEconomy, fill_prices
from compute.aggregate_risk.solution.basis import Basis, blend, fill_weights, weights_at
from compute.aggregate_risk.solution.statistics import Statistic
from compute.numerics.arrays import Floats
from compute.numerics.curves import (
    CURVE_ROWS,
    fit_cubic,
    fit_linear,
    piece_at,
    value_on_piece,
    values_at,
)
from compute.numerics.kernels import inner_kernel


class PolicyFunction(NamedTuple):
    basis: Basis
    grid: Floats
    table: Floats
    """[z, node, s, grid point]"""
    is_egm: bool
    """Which of two things the table holds.

    True: the Euler equation's conditional expectation for a household that saves `grid`, in
    units of consumption. It is smooth where the limit binds, and is interpolated by cubics.
    False: the savings of a household that holds `grid`, interpolated linearly.
    """
    max_savings: float = np.inf
    """The most that a household may save."""


class LocalPolicy(NamedTuple):
    """A rule in one aggregate situation, as points (k, k′) for each s. Reused as workspace."""

    weights: Floats
    prices: Floats
    capital: Floats
    savings: Floats
    curves: Floats
    piece: Floats


def new_local_policy(policy: PolicyFunction) -> LocalPolicy:
    _, nodes, states, points = policy.table.shape
    return LocalPolicy(
        np.empty(nodes),
        np.empty(INCOME + states),
        np.empty((states, points)),
        np.empty((states, points)),
        np.empty((states, CURVE_ROWS, points)),
        np.empty((CURVE_ROWS, 4)),
    )


@inner_kernel
def trace(
    policy: PolicyFunction, economy: FlatEconomy, z: int, statistics: Floats, local: LocalPolicy
) -> None:
    """Set the policy's points for this aggregate situation."""
    grid, capital, savings = policy.grid, local.capital, local.savings
    fill_weights(policy.basis, statistics, local.weights)
    blend(local.weights, policy.table[z], savings)
    fill_prices(economy, z, statistics[Statistic.CAPITAL.value], local.prices)
    for s in range(savings.shape[0]):
        if policy.is_egm:
            R, y = local.prices[RETURN], local.prices[INCOME + s]
            for i in range(grid.size):
                capital[s, i] = (savings[s, i] + grid[i] - y) / R
                savings[s, i] = grid[i]
        else:
            for i in range(grid.size):
                capital[s, i] = grid[i]
                savings[s, i] = max(savings[s, i], economy.min_capital)


@inner_kernel
def fit_forward(policy: PolicyFunction, local: LocalPolicy) -> None:
    """Make the policy's curves map capital to savings."""
    for s in range(local.curves.shape[0]):
        if policy.is_egm:
            fit_cubic(local.capital[s], local.savings[s], local.curves[s])
        else:
            fit_linear(local.capital[s], local.savings[s], local.curves[s])


@inner_kernel
def fit_inverse(policy: PolicyFunction, local: LocalPolicy) -> None:
    """Make the curves map savings to the most capital at which a household saves no more."""
    for s in range(local.curves.shape[0]):
        savings = local.savings[s]
        if policy.is_egm:
            fit_cubic(savings, local.capital[s], local.curves[s])
        else:
            for i in range(1, savings.size):
                savings[i] = max(savings[i], savings[i - 1])
            fit_linear(savings, local.capital[s], local.curves[s])


@inner_kernel
def savings_of(policy: PolicyFunction, local: LocalPolicy, s: int, k: float) -> float:
    """One household's choice, after `trace`. Four points give the same piece as all of them."""
    capital, savings, curve = local.capital[s], local.savings[s], local.piece
    first = max(min(np.int64(piece_at(capital, k)) - 1, capital.size - 4), 0)
    if policy.is_egm:
        fit_cubic(capital[first : first + 4], savings[first : first + 4], curve)
    else:
        fit_linear(capital[first : first + 4], savings[first : first + 4], curve)
    piece = piece_at(curve[0][: min(capital.size, 4)], k)
    return min(
        value_on_piece(curve, piece, k) if k >= capital[0] else savings[0], policy.max_savings
    )


@inner_kernel
def savings_along(policy: PolicyFunction, local: LocalPolicy, capital: Floats, out: Floats) -> None:
    """out[s, i] for ascending capital[i], after `fit_forward`."""
    for s in range(out.shape[0]):
        values_at(local.curves[s], capital, local.savings[s, 0], out[s])
        for i in range(capital.size):
            out[s, i] = min(out[s, i], policy.max_savings)


@inner_kernel
def _fill_savings(
    policy: PolicyFunction,
    economy: FlatEconomy,
    z: int,
    statistics: Floats,
    capital: Floats,
    local: LocalPolicy,
    out: Floats,
) -> None:
    for row in range(statistics.shape[0]):
        trace(policy, economy, z, statistics[row], local)
        fit_forward(policy, local)
        savings_along(policy, local, capital, out[row])


def on_basis(policy: PolicyFunction, basis: Basis, statistics: Floats) -> PolicyFunction:
    """The same rule at the nodes of another basis, which have statistics[node]."""
    weights, (aggregate_states, nodes, *row) = (
        weights_at(policy.basis, statistics),
        policy.table.shape,
    )
    table = weights @ policy.table.reshape(aggregate_states, nodes, -1)
    return policy._replace(basis=basis, table=table.reshape(aggregate_states, -1, *row))


def tabulate_savings(
    policy: PolicyFunction, economy: FlatEconomy, statistics: Floats, capital: Floats
) -> Floats:
    """Savings [z, row, s, i] at statistics[z, row] and ascending capital[i]."""
    aggregate_states, rows, _ = statistics.shape
    savings = np.empty((aggregate_states, rows, len(economy.beta), len(capital)))
    for z in range(aggregate_states):
        situations = np.array(statistics[z], order="C")
        _fill_savings(
            policy, economy, z, situations, np.array(capital), new_local_policy(policy), savings[z]
        )
    return savings
