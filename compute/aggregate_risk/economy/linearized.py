"""The complete-markets economy to first order: a cheap guess at how aggregate capital moves."""

import math

import numpy as np

from compute.aggregate_risk.economy.flat_economy import FlatEconomy, prices_at
from compute.numerics.arrays import Floats
from compute.numerics.markov import stationary_shares

_NUDGE = 1e-6
_LEAST_CONSUMPTION = 0.05
"""As a share of output."""


def linearized_law(economy: FlatEconomy, K: float) -> Floats:
    """[z, (intercept, slope)] of a log-linear law whose long-run mean is K.

    With dK′ = λ dK + h_z, the budget and the Euler equation give, for φ = C/(γR),

        λ² - (1 + R - φ r_K) λ + R = 0,
        (I - Π + (R - λ - φ r_K) I) h = (I - Π) dY + φ Π dr.
    """
    chain = economy.aggregate_chain
    time_shares = stationary_shares(chain)
    terms = prices_at(economy, np.arange(len(chain)), K)
    rental = terms.gross_return
    # All that households have, after taxes, for consumption and next period's capital.
    resources = (
        rental * (K + economy.debt) + (economy.shares * terms.income).sum(axis=1) - economy.debt
    )
    falls = rental - prices_at(economy, np.arange(len(chain)), K * (1 + _NUDGE)).gross_return
    R = 1 / (time_shares @ economy.shares @ economy.beta)
    consumption = max(time_shares @ resources - K, _LEAST_CONSUMPTION * terms.output.min())
    phi = consumption / (economy.gamma * R)
    feedback = phi * (time_shares @ falls) / (_NUDGE * K)
    half_sum = (1 + R + feedback) / 2
    slope = half_sum - math.sqrt(half_sum**2 - R)
    identity = np.eye(len(chain))
    change = identity - chain
    shift = np.linalg.solve(
        change + (R - slope + feedback) * identity,
        change @ resources + phi * chain @ (rental - time_shares @ rental),
    )
    return np.column_stack([(1 - slope) * math.log(K) + shift / K, np.full(len(chain), slope)])
