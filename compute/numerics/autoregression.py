"""Markov chains that stand in for x′ = ρx + ε, where x has a standard deviation of 1."""

import math

import numpy as np

from compute.numerics.arrays import Floats


def tauchen(persistence: float, states: int, width: float) -> tuple[Floats, Floats]:
    """Tauchen (1986): even points on ±width, and the normal chance of landing nearest to each.

    With c_j the midpoint below point j and σ² = 1 − ρ²,

        P(i → j) = Φ((c_(j+1) − ρx_i)/σ) − Φ((c_j − ρx_i)/σ).
    """
    points = np.linspace(-width, width, states)
    cuts = np.concatenate([[-np.inf], (points[:-1] + points[1:]) / 2, [np.inf]])
    scores = (cuts - persistence * points[:, None]) / math.sqrt(1 - persistence**2)
    # Each side is taken from its own tail, so that small chances keep their digits.
    tail = np.vectorize(math.erfc)(np.abs(scores) / math.sqrt(2)) / 2
    chances = np.diff(np.where(scores > 0, -tail, tail)) + np.diff(scores > 0)
    return points, chances


def rouwenhorst(persistence: float, states: int) -> tuple[Floats, Floats]:
    """Rouwenhorst (1995), which has the exact variance and persistence.

    The state counts how many of n = states − 1 two-state chains are high. Each stays as it is with
    chance p = (1 + ρ)/2, so from state i the next is Binomial(i, p) + Binomial(n − i, 1 − p).
    """
    stay = (1 + persistence) / 2
    binomial = [np.ones(1)]
    for _ in range(states - 1):
        binomial.append(np.convolve(binomial[-1], [1 - stay, stay]))
    chances = [np.convolve(binomial[i], binomial[states - 1 - i][::-1]) for i in range(states)]
    return math.sqrt(states - 1) * np.linspace(-1, 1, states), np.array(chances)
