"""Where to put nodes."""

import math

import numpy as np

from compute.numerics.arrays import Floats


def logarithmic_grid(low: float, high: float, points: int, bend: float) -> Floats:
    """Nodes evenly spaced in log(x - low + bend): even within `bend` of `low`, geometric beyond."""
    log_step = math.log1p((high - low) / bend) / max(points - 1, 1)
    grid = low + bend * np.expm1(np.arange(points) * log_step)
    grid[-1] = high
    return grid


def chebyshev_nodes(low: float, high: float, points: int) -> Floats:
    """The zeros of the Chebyshev polynomial of that degree on the interval, ascending."""
    return (low + high) / 2 + (high - low) / 2 * np.polynomial.chebyshev.chebpts1(points)


def round_number(size: float) -> float:
    """The nearest of 1, 2, 2.5 or 5 times a power of ten."""
    power = math.floor(math.log10(size))
    candidates = [float(f"{digits}e{power}") for digits in (1, 2, 2.5, 5, 10)]
    return min(candidates, key=lambda candidate: abs(math.log(candidate / size)))
