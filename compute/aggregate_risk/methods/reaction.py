"""How the fitted law reacts to the believed one, if markets were complete.

Households who expect more capital expect a lower return, and save less. If their forecast of log K′
is higher by the function δ of the aggregate situation, then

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

_NUDGE = 1e-6


class Reaction:
    """Around the law `believed`. P is fitted on the households' nodes, [z, node, statistic]."""

    def __init__(self, problem: Problem, form: LawForm, believed: Floats, nodes: Floats) -> None:
        self.chain, self.comovement = problem.economy.aggregate_chain, form.comovement
        states, self.discount = len(self.chain), _discount(problem.steady_state)
        read, points = 1 + len(form.others), nodes[0][:, form.forecasts]
        today = form.regressors(points)
        expected = form.law(believed, form.span).step(nodes)[..., form.forecasts]
        tomorrow = form.regressors(expected.reshape(-1, len(form.forecasts)))
        ahead = tomorrow.reshape(states, len(today), states, -1) * self.chain[:, None, :, None]
        P = np.concatenate(np.linalg.pinv(today) @ ahead.reshape(states, len(today), -1))
        slope, identity = problem.linearized_law[0, 1], np.eye(len(P))
        fading = identity - self.discount * P
        self.newton = np.linalg.solve(fading + (1 - slope) / slope * identity, fading)

        # Each node in K has the other statistics as they usually are, and then each one raised.
        usual, nudges = points[::read].mean(axis=0), _NUDGE * np.eye(read, len(form.forecasts))
        self.slopes = (form.regressors(usual + nudges) - form.regressors(usual[None])) / _NUDGE

    def aim(self, believed: Floats, fitted: Floats) -> Floats:
        """The law that would be its own fit."""
        read, law = len(self.slopes), self._mean(believed)
        persistence = self.slopes @ np.tensordot(stationary_shares(self.chain), law, 1)
        # What a forecast of each statistic does to later ones of K, against what saving does.
        later = np.linalg.inv(np.eye(read) - self.discount * persistence[:, :read])[:, 0]
        gap = self._mean(fitted - believed)[..., :read] @ later / (later @ self.comovement[:read])
        response = (self.newton @ gap.ravel()).reshape(gap.shape) - gap
        return fitted + response[:, None, :, None] * self.comovement

    def _mean(self, law: Floats) -> Floats:
        """[z, term, forecast], over z′."""
        return (self.chain[..., None, None] * law).sum(axis=1)


def _discount(steady: SteadyState) -> float:
    """β times the part of an extra unit of wealth that is saved, which risk holds below 1."""
    saved = np.gradient(steady.policy.savings, steady.policy.nodes, axis=1)
    discounted = steady.economy.population.discount_factors[:, None] * saved.clip(0, 1)
    return float((steady.masses * discounted).sum())
