"""The complete-markets economy to first order: a cheap guess at how aggregate capital moves."""

import math

import numpy as np

from compute.aggregate_risk.economy.flat_economy import (
    FlatEconomy,
    aggregate_resources,
    prices_by_state,
)
from compute.numerics.arrays import Floats
from compute.numerics.markov import stationary_shares

_DIFFERENCE_STEP = 1e-6
_MIN_CONSUMPTION_SHARE = 0.05
"""Of output."""


def linearized_law(economy: FlatEconomy, K: float) -> Floats:
    """[z, (intercept, slope)] of a log-linear law whose long-run mean is K.

    By undetermined coefficients, as in Campbell (1994). With dK′ = λ dK + h_z, the budget
    constraint and the Euler equation give, for φ = C/(γR),

        λ² - (1 + R - φ r_K) λ + R = 0,
        (I - Π + (R - λ - φ r_K) I) h = (I - Π) dY + φ Π dr.
    """
    chain = economy.aggregate_chain
    time_shares = stationary_shares(chain)
    prices = prices_by_state(economy, K)
    resources = aggregate_resources(economy, np.arange(len(chain)), K)
    R = 1 / (time_shares @ economy.shares @ economy.beta)
    consumption = max(time_shares @ resources - K, _MIN_CONSUMPTION_SHARE * prices.output.min())
    phi = consumption / (economy.gamma * R)

    returns = prices.gross_return
    fall_in_returns = returns - prices_by_state(economy, K * (1 + _DIFFERENCE_STEP)).gross_return
    feedback = phi * (time_shares @ fall_in_returns) / (_DIFFERENCE_STEP * K)  # −φ r_K
    mean_root = (1 + R + feedback) / 2
    slope = mean_root - math.sqrt(mean_root**2 - R)

    identity = np.eye(len(chain))
    shift = np.linalg.solve(
        identity - chain + (R - slope + feedback) * identity,
        (identity - chain) @ resources + phi * chain @ (returns - time_shares @ returns),
    )
    intercepts = (1 - slope) * math.log(K) + shift / K
    return np.column_stack([intercepts, np.full(len(chain), slope)])
