"""Whether mean wealth is finite when households live for ever, after Ma and Toda (2021).

Labor income is nothing to the very rich, who spend a share m(s) of their cash on hand. With R the
return from s to s′, their Euler equation is

    1/m(s) = 1 + (Σ_s′ K(s, s′) m(s′)^-γ)^(1/γ),        K(s, s′) = β(s) Π(s, s′) R^(1-γ).

Their wealth grows by G = R (1 − m(s)), and its mean is finite while the spectral radius of Π G is
below 1. With one discount factor and one return, that is β R < 1. When β drifts, it is not the
radius of diag(β) Π that counts.
"""

import numpy as np

from compute.model.markets import Level
from compute.model.population import MarkovProcess
from compute.numerics.arrays import Floats

_NEWTON_STEPS = 50
_TOLERANCE = 1e-13


def spectral_radius(matrix: Floats) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max())


def wealth_growth(chain: Floats, betas: Floats, returns: Level, risk_aversion: float) -> float:
    """The radius of Π G, to the power γ so that it reads as β R. `returns` is R[s, s′] or R."""
    if not np.ptp(returns) and not (chain * (betas != betas[:, None])).any():
        return float(betas.max() * np.max(returns))
    weights = betas[:, None] * chain * returns ** (1 - risk_aversion)
    saving_rates = 1 - _asymptotic_mpcs(weights, risk_aversion)
    return spectral_radius(chain * returns * saving_rates[:, None]) ** risk_aversion


def highest_return(beta_types: MarkovProcess, risk_aversion: float) -> float:
    """The gross return, the same for all, from which mean wealth is infinite."""
    betas, chain, _ = beta_types
    if not (chain * (betas != betas[:, None])).any():
        return float(1 / betas.max())

    # Specs import this module, and SciPy's optimizers take longer to load than most jobs to run.
    from scipy.optimize import brentq

    def excess(gross_return: float) -> float:
        return wealth_growth(chain, betas, gross_return, risk_aversion) - 1

    return float(brentq(excess, (1 - 1e-9) / betas.max(), (1 + 1e-9) / betas.min(), xtol=1e-15))


def _asymptotic_mpcs(weights: Floats, risk_aversion: float) -> Floats:
    """m, by Newton's method in 1/m. It is zero if the radius of K is not below 1.

    The sum is homogeneous of degree one in 1/m, so each step solves (I − J) (1/m) = 1.
    """
    ones = np.ones(len(weights))
    identity = np.eye(len(weights))
    if spectral_radius(weights) >= 1:
        return 0 * ones
    start = np.linalg.solve(identity - weights, ones)
    inverse = (start / start.max()) ** (1 / risk_aversion)
    for _ in range(_NEWTON_STEPS):
        relative = inverse / inverse.max()
        terms = weights * relative**risk_aversion
        slopes = terms / relative * terms.sum(axis=1, keepdims=True) ** (1 / risk_aversion - 1)
        last = inverse
        inverse = np.linalg.solve(identity - slopes, ones)
        if np.abs(inverse / last - 1).max() < _TOLERANCE:
            break
    return 1 / inverse
