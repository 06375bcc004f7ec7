"""How today's shadow consumption moves with tomorrow's, at a given level of assets.

By the Euler equation, at the knot for savings j,

    dx(s, j) = β(s) R′/q Σ_t Π(s, t) (x(s, j)/x′(t, j))^(γ+1) dx′(t, j).

The knot also moves right by m′ dx, so a point between knots gets Σ_j w_j (1 − m′_j ∂x/∂cash) dx_j.
This is the exact derivative of one step, for Newton's method and for the fake-news algorithm.
"""

import numpy as np

from compute.household.crra import to_marginal_utility
from compute.household.egm import Budget, EndogenousGrid, GridPolicy, Household, fill_units
from compute.household.hours import choose
from compute.numerics.arrays import Floats
from compute.numerics.kernels import inner_kernel
from compute.numerics.pieces import DEGREE, fit_pieces, piece_slope
from compute.numerics.skyline import Operator
from compute.numerics.stencils import (
    WIDTH,
    Stencil,
    cubic_weights,
    first_knot,
    interval_of,
)


def step_derivative(policy: GridPolicy, tomorrow: Floats) -> Operator:
    """Under a constant budget. `policy` is the step back from `tomorrow`."""
    household, shape = policy.household, tomorrow.shape
    operator = Operator(Stencil.empty(shape), household.chain, np.empty(shape))
    today = policy.nodes, policy.budget, policy.endogenous, policy.inverse_marginal, policy.savings
    _differentiate(household, *today, tomorrow, np.empty((3 + DEGREE, shape[1])), operator)
    return operator


@inner_kernel
def _differentiate(
    household: Household,
    nodes: Floats,
    budget: Budget,
    endogenous: EndogenousGrid,
    inverse_marginal: Floats,
    savings: Floats,
    tomorrow: Floats,
    work: Floats,
    out: Operator,
) -> None:
    preferences, unit, scale, outlay_slope = household.preferences, work[0], work[1], work[2]
    gamma, (first, weights), pieces = preferences.risk_aversion, out.stencil, work[3:]
    fill_units(tomorrow, scale, unit)
    for s in range(tomorrow.shape[0]):
        knot_cash, knot_shadow, wage = (
            endogenous.cash[s],
            endogenous.inverse_marginal[s],
            budget.wage[s],
        )
        patience = household.discount_factors[s] * budget.gross_return / budget.price
        for j in range(nodes.size):
            out.columns[s, j], scale[j] = tomorrow[s, j] / unit[j], knot_shadow[j] / unit[j]
        to_marginal_utility(out.columns[s], gamma)
        to_marginal_utility(scale, gamma)
        for j in range(nodes.size):
            out.columns[s, j] /= tomorrow[s, j]
            scale[j] = patience * knot_shadow[j] / scale[j]
            outlay_slope[j] = choose(preferences, knot_shadow[j], wage).outlay_slope
        fit_pieces(knot_cash, knot_shadow, pieces)
        j = 0
        for i in range(nodes.size):
            cash = budget.gross_return * nodes[i] + budget.income[s]
            j = interval_of(knot_cash, cash, j)
            first[s, i] = k = first_knot(knot_cash, j)
            if cash < knot_cash[0]:
                weights[s, i].fill(0.0)
                if savings[s, i] < nodes[0]:
                    moved = budget.price * savings[s, i] / knot_cash[0] * outlay_slope[0] * scale[0]
                    weights[s, i, 0] = (
                        moved / choose(preferences, inverse_marginal[s, i], wage).outlay_slope
                    )
                continue
            shares = cubic_weights(knot_cash, j, cash)
            slope = piece_slope(knot_cash, pieces, j, cash)
            for n in range(WIDTH):
                weights[s, i, n] = shares[n] * (1.0 - slope * outlay_slope[k + n]) * scale[k + n]
