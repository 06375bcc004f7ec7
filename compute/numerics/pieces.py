"""The curve of stencils.py as one polynomial for each interval, for values that are read once.

Fitting takes every division, in vector instructions. A point then costs a search and three
multiplications.
"""

import numpy as np

from compute.numerics.arrays import Floats
from compute.numerics.kernels import inline_kernel, inner_kernel

DEGREE = 3


@inner_kernel
def fit_pieces(x: Floats, y: Floats, pieces: Floats) -> None:
    """pieces[n, j] multiplies the power n + 1 of the distance from knot j, up to the next knot.

    The end intervals are quadratic, and the last piece goes straight on from the last knot.
    """
    linear, square, cube, last = pieces[0], pieces[1], pieces[2], x.size - 1
    # Newton's divided differences: over knots j and j + 1, then from j - 1, then up to j + 2.
    for j in range(last):
        linear[j] = (y[j + 1] - y[j]) / (x[j + 1] - x[j])
    for j in range(last - 1):
        square[j + 1] = (linear[j + 1] - linear[j]) / (x[j + 2] - x[j])
    for j in range(last - 2):
        cube[j + 1] = (square[j + 2] - square[j + 1]) / (x[j + 3] - x[j])
    linear[last], square[0] = linear[last - 1], square[1]
    square[last] = cube[0] = cube[last - 1] = cube[last] = 0.0
    linear[0] -= (x[1] - x[0]) * square[0]
    for j in range(last - 1):
        behind, ahead = x[j + 1] - x[j], x[j + 2] - x[j + 1]
        linear[j + 1] -= ahead * (square[j + 1] + behind * cube[j + 1])
        square[j + 1] += (behind - ahead) * cube[j + 1]


@inline_kernel
def piece_value(x: Floats, y: Floats, pieces: Floats, piece: int, at: float) -> float:
    j = np.uint64(piece)
    d = at - x[j]
    return y[j] + d * (pieces[0, j] + d * (pieces[1, j] + d * pieces[2, j]))


@inline_kernel
def piece_slope(x: Floats, pieces: Floats, piece: int, at: float) -> float:
    j = np.uint64(piece)
    d = at - x[j]
    return pieces[0, j] + d * (2.0 * pieces[1, j] + 3.0 * d * pieces[2, j])
