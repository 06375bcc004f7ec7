"""Constant relative risk aversion, with fast paths where a power is a product or a root."""

import math

from compute.numerics.kernels import inline_kernel


@inline_kernel
def utility(c: float, gamma: float) -> float:
    """(c^(1-γ) - 1)/(1 - γ), in a form that stays accurate as γ nears 1."""
    if gamma == 1.0:
        return math.log(c)
    return math.expm1((1.0 - gamma) * math.log(c)) / (1.0 - gamma)


@inline_kernel
def marginal_utility(c: float, gamma: float) -> float:
    if gamma == 1.0:
        return 1.0 / c
    if gamma == 2.0:
        return 1.0 / (c * c)
    if gamma == 3.0:
        return 1.0 / (c * c * c)
    if gamma == 1.5:
        return 1.0 / (c * math.sqrt(c))
    return c**-gamma


@inline_kernel
def inverse_marginal_utility(marginal: float, gamma: float) -> float:
    if gamma == 1.0:
        return 1.0 / marginal
    if gamma == 2.0:
        return 1.0 / math.sqrt(marginal)
    return marginal ** (-1.0 / gamma)
