"""How the fitted law reacts to the believed one, if markets were complete.

Households who expect more capital expect a lower return, and save less. If their forecast of log K′
is higher by the function δ of the aggregate state, then

    log K′ changes by −κ Σₜ βᵗ E δₜ = −κ (I − βP)⁻¹ δ,    κ = (1 − b)/b,

where b is the law's slope and P takes a function to its expectation a period on. Newton's step
toward the fixed point is therefore (I − βP + κI)⁻¹ (I − βP) times the gap between the two laws.
A forecast of another statistic counts for what it does to later forecasts of K.
"""

import numpy as np

from compute.aggregate_risk.methods.law_form import LawForm
from compute.aggregate_risk.methods.problem import Problem
from compute.numerics.arrays import Floats
from compute.numerics.markov import stationary_shares
from compute.stationary.steady_state import SteadyState

_DIFFERENCE_STEP = 1e-6


class Reaction:
    """Around the law `believed`. P is fitted on the households' nodes, [z, node, statistic]."""

    def __init__(self, problem: Problem, form: LawForm, believed: Floats, nodes: Floats) -> None:
        self.chain = problem.economy.aggregate_chain
        self.comovement = form.comovement
        self.discount = _effective_discount(problem.steady_state)
        states = len(self.chain)
        points = nodes[0][:, form.forecasts]

        # P acts on coefficients [z, term]: it regresses tomorrow's expected terms on today's.
        today = form.regressors(points)
        expected = form.law(believed, form.span).step(nodes)[..., form.forecasts]
        tomorrow = form.regressors(expected.reshape(-1, len(form.forecasts)))
        weighted = tomorrow.reshape(states, len(today), states, -1) * self.chain[:, None, :, None]
        P = np.concatenate(np.linalg.pinv(today) @ weighted.reshape(states, len(today), -1))
        slope = problem.linearized_law[0, 1]
        kappa = (1 - slope) / slope
        identity = np.eye(len(P))
        less_future = identity - self.discount * P
        self.newton_step = np.linalg.solve(less_future + kappa * identity, less_future)

        # Each node in K has the other statistics as they usually are, and then each one raised.
        read = 1 + len(form.others)
        usual = points[::read].mean(axis=0)
        raised = usual + _DIFFERENCE_STEP * np.eye(read, len(form.forecasts))
        change = form.regressors(raised) - form.regressors(usual[None])
        self.term_slopes = change / _DIFFERENCE_STEP
        """[statistic that is read, term]"""

    def fixed_point(self, believed: Floats, fitted: Floats) -> Floats:
        """The law that would be its own fit."""
        read = len(self.term_slopes)
        mean_law = np.tensordot(stationary_shares(self.chain), self._expected(believed), 1)
        persistence = (self.term_slopes @ mean_law)[:, :read]
        # What a forecast of each statistic does to later ones of K, against what saving does.
        later_effect = np.linalg.inv(np.eye(read) - self.discount * persistence)[:, 0]
        gap = self._expected(fitted - believed)[..., :read] @ later_effect
        gap /= later_effect @ self.comovement[:read]
        response = (self.newton_step @ gap.ravel()).reshape(gap.shape) - gap
        return fitted + response[:, None, :, None] * self.comovement

    def _expected(self, law: Floats) -> Floats:
        """[z, term, forecast], over z′."""
        return (self.chain[..., None, None] * law).sum(axis=1)


def _effective_discount(steady: SteadyState) -> float:
    """β times the part of an extra unit of wealth that is saved, which risk holds below 1."""
    saved = np.gradient(steady.policy.savings, steady.grid.nodes, axis=1)
    discounted = steady.economy.population.discount_factors[:, None] * saved.clip(0, 1)
    return float((steady.masses * discounted).sum())
