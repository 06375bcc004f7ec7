"""How the fitted law reacts to the believed one, if markets were complete.

Households who expect more capital expect a lower return, and save less. If their forecast of log K′
is higher by the function δ of the aggregate situation, then

    log K′ changes by −κ Σₜ βᵗ E δₜ = −κ (I − βP)⁻¹ δ,    κ = (1 − b)/b,

where b is the law's slope and P takes a function to its expectation a period on. Newton's step
toward the fixed point is therefore (I − βP + κI)⁻¹ (I − βP) times the gap between the two laws.
"""

import numpy as np

from compute.aggregate_risk.methods.law_form import LawForm
from compute.aggregate_risk.methods.problem import Problem
from compute.numerics.arrays import Floats
from compute.stationary.steady_state import SteadyState


def newton_matrix(problem: Problem, form: LawForm, nodes: Floats, expected: Floats) -> Floats:
    """[(z, term), (z, term)], for the coefficients of K′. P is fitted on the households' nodes.

    `nodes` is the statistics [z, node], and `expected` the next ones [z, node, z′].
    """
    chain, slope = problem.economy.aggregate_chain, problem.linearized_law[0, 1]
    today = form.regressors(nodes[0][:, form.forecasts])
    tomorrow = form.regressors(expected[..., form.forecasts].reshape(-1, len(form.forecasts)))
    ahead = tomorrow.reshape(*expected.shape[:3], -1) * chain[:, None, :, None]
    P = np.concatenate(np.linalg.pinv(today) @ ahead.reshape(len(chain), len(today), -1))
    identity = np.eye(len(P))
    fading = identity - _discount(problem.steady_state) * P
    return np.linalg.solve(fading + (1 - slope) / slope * identity, fading)


def _discount(steady: SteadyState) -> float:
    """β times the part of an extra unit of wealth that is saved, which risk holds below 1."""
    saved = np.gradient(steady.rule.savings, steady.rule.nodes, axis=1)
    discounted = steady.economy.population.discount_factors[:, None] * saved.clip(0, 1)
    return float((steady.masses * discounted).sum())
