"""A savings rule: k′ as a function of own capital and state, and of the aggregate situation."""

from typing import NamedTuple

import numpy as np

from compute.aggregate_risk.basis import Basis, blend, fill_weights, weights_at
from compute.aggregate_risk.flat_economy import INCOME, RETURN, FlatEconomy, fill_terms
from compute.aggregate_risk.statistics import Statistic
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


class SavingsRule(NamedTuple):
    basis: Basis
    grid: Floats
    table: Floats
    """[z, node, s, grid point]"""
    is_expectation: bool
    """Which of two things the table holds.

    True: the Euler equation's conditional expectation for a household that saves `grid`, in
    units of consumption. It is smooth where the limit binds, and is interpolated by cubics.
    False: the savings of a household that holds `grid`, interpolated linearly.
    """
    ceiling: float = np.inf
    """The most that a household may save."""


class LocalRule(NamedTuple):
    """A rule in one aggregate situation, as points (k, k′) for each s. Reused as workspace."""

    weights: Floats
    terms: Floats
    capital: Floats
    savings: Floats
    curves: Floats
    piece: Floats


def new_local_rule(rule: SavingsRule) -> LocalRule:
    _, nodes, states, points = rule.table.shape
    return LocalRule(
        np.empty(nodes),
        np.empty(INCOME + states),
        np.empty((states, points)),
        np.empty((states, points)),
        np.empty((states, CURVE_ROWS, points)),
        np.empty((CURVE_ROWS, 4)),
    )


@inner_kernel
def trace(
    rule: SavingsRule, economy: FlatEconomy, z: int, statistics: Floats, policy: LocalRule
) -> None:
    """Set the policy's points for this aggregate situation."""
    grid, capital, savings = rule.grid, policy.capital, policy.savings
    fill_weights(rule.basis, statistics, policy.weights)
    blend(policy.weights, rule.table[z], savings)
    fill_terms(economy, z, statistics[Statistic.CAPITAL.value], policy.terms)
    for s in range(savings.shape[0]):
        if rule.is_expectation:
            R, y = policy.terms[RETURN], policy.terms[INCOME + s]
            for i in range(grid.size):
                capital[s, i] = (savings[s, i] + grid[i] - y) / R
                savings[s, i] = grid[i]
        else:
            for i in range(grid.size):
                capital[s, i] = grid[i]
                savings[s, i] = max(savings[s, i], economy.floor)


@inner_kernel
def fit_forward(rule: SavingsRule, policy: LocalRule) -> None:
    """Make the policy's curves map capital to savings."""
    for s in range(policy.curves.shape[0]):
        if rule.is_expectation:
            fit_cubic(policy.capital[s], policy.savings[s], policy.curves[s])
        else:
            fit_linear(policy.capital[s], policy.savings[s], policy.curves[s])


@inner_kernel
def fit_inverse(rule: SavingsRule, policy: LocalRule) -> None:
    """Make the curves map savings to the most capital at which a household saves no more."""
    for s in range(policy.curves.shape[0]):
        savings = policy.savings[s]
        if rule.is_expectation:
            fit_cubic(savings, policy.capital[s], policy.curves[s])
        else:
            for i in range(1, savings.size):
                savings[i] = max(savings[i], savings[i - 1])
            fit_linear(savings, policy.capital[s], policy.curves[s])


@inner_kernel
def savings_of(rule: SavingsRule, policy: LocalRule, s: int, k: float) -> float:
    """One household's choice, after `trace`. Four points give the same piece as all of them."""
    capital, savings, curve = policy.capital[s], policy.savings[s], policy.piece
    first = max(min(np.int64(piece_at(capital, k)) - 1, capital.size - 4), 0)
    if rule.is_expectation:
        fit_cubic(capital[first : first + 4], savings[first : first + 4], curve)
    else:
        fit_linear(capital[first : first + 4], savings[first : first + 4], curve)
    piece = piece_at(curve[0][: min(capital.size, 4)], k)
    return min(value_on_piece(curve, piece, k) if k >= capital[0] else savings[0], rule.ceiling)


@inner_kernel
def savings_along(rule: SavingsRule, policy: LocalRule, capital: Floats, out: Floats) -> None:
    """out[s, i] for ascending capital[i], after `fit_forward`."""
    for s in range(out.shape[0]):
        values_at(policy.curves[s], capital, policy.savings[s, 0], out[s])
        for i in range(capital.size):
            out[s, i] = min(out[s, i], rule.ceiling)


@inner_kernel
def _fill_savings(
    rule: SavingsRule,
    economy: FlatEconomy,
    z: int,
    statistics: Floats,
    capital: Floats,
    policy: LocalRule,
    out: Floats,
) -> None:
    for row in range(statistics.shape[0]):
        trace(rule, economy, z, statistics[row], policy)
        fit_forward(rule, policy)
        savings_along(rule, policy, capital, out[row])


def on_basis(rule: SavingsRule, basis: Basis, statistics: Floats) -> SavingsRule:
    """The same rule at the nodes of another basis, which have statistics[node]."""
    weights, (aggregate_states, nodes, *row) = weights_at(rule.basis, statistics), rule.table.shape
    table = weights @ rule.table.reshape(aggregate_states, nodes, -1)
    return rule._replace(basis=basis, table=table.reshape(aggregate_states, -1, *row))


def tabulate(
    rule: SavingsRule, economy: FlatEconomy, statistics: Floats, capital: Floats
) -> Floats:
    """Savings [z, row, s, i] at statistics[z, row] and ascending capital[i]."""
    aggregate_states, rows, _ = statistics.shape
    savings = np.empty((aggregate_states, rows, len(economy.beta), len(capital)))
    for z in range(aggregate_states):
        situations = np.array(statistics[z], order="C")
        _fill_savings(
            rule, economy, z, situations, np.array(capital), new_local_rule(rule), savings[z]
        )
    return savings
