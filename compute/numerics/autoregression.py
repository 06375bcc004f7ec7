"""Markov chains that stand in for x′ = ρx + ε, where x has a standard deviation of 1."""

import math

import numpy as np

from compute.numerics.arrays import Floats


def tauchen(persistence: float, states: int, width: float) -> tuple[Floats, Floats]:
    """Even points on ±width, and the normal chance of landing nearest to each."""
    points = np.linspace(-width, width, states)
    cuts = np.concatenate([[-np.inf], (points[:-1] + points[1:]) / 2, [np.inf]])
    scores = (cuts - persistence * points[:, None]) / math.sqrt(1 - persistence**2)
    # Each side is taken from its own tail, so that small chances keep their digits.
    tail = np.vectorize(math.erfc)(np.abs(scores) / math.sqrt(2)) / 2
    chances = np.diff(np.where(scores > 0, -tail, tail)) + np.diff(scores > 0)
    return points, chances


def rouwenhorst(persistence: float, states: int) -> tuple[Floats, Floats]:
    """The sum of states - 1 two-state chains. It has the exact variance and persistence."""
    stay = (1 + persistence) / 2
    still_up = [np.ones(1)]
    for _ in range(states - 1):
        still_up.append(np.convolve(still_up[-1], [1 - stay, stay]))
    chances = [np.convolve(still_up[up], still_up[states - 1 - up][::-1]) for up in range(states)]
    return math.sqrt(states - 1) * np.linspace(-1, 1, states), np.array(chances)
