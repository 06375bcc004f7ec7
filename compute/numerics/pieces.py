"""The curve of stencils.py as one polynomial for each interval, for values that are read once.

Fitting takes every division, in vector instructions. A point then costs a search and three
multiplications.
"""

import numpy as np

from compute.numerics.arrays import Floats
from compute.numerics.kernels import inline_kernel, inner_kernel

DEGREE = 3
_LINEAR, _SQUARE, _CUBE = range(DEGREE)


@inner_kernel
def fit_pieces(x: Floats, y: Floats, pieces: Floats) -> None:
    """pieces[n, j] multiplies the power n + 1 of the distance from knot j, up to the next knot.

    The end intervals are quadratic, and the last piece goes straight on from the last knot.
    """
    linear = pieces[_LINEAR]
    square = pieces[_SQUARE]
    cube = pieces[_CUBE]
    last = x.size - 1
    # Newton's divided differences: over knots j and j + 1, then from j - 1, then up to j + 2.
    for j in range(last):
        linear[j] = (y[j + 1] - y[j]) / (x[j + 1] - x[j])
    for j in range(last - 1):
        square[j + 1] = (linear[j + 1] - linear[j]) / (x[j + 2] - x[j])
    for j in range(last - 2):
        cube[j + 1] = (square[j + 2] - square[j + 1]) / (x[j + 3] - x[j])
    linear[last] = linear[last - 1]
    square[0] = square[1]
    square[last] = 0.0
    cube[0] = 0.0
    cube[last - 1] = 0.0
    cube[last] = 0.0
    # From Newton's form to powers of the distance from each interval's own knot.
    linear[0] -= (x[1] - x[0]) * square[0]
    for j in range(last - 1):
        behind = x[j + 1] - x[j]
        ahead = x[j + 2] - x[j + 1]
        linear[j + 1] -= ahead * (square[j + 1] + behind * cube[j + 1])
        square[j + 1] += (behind - ahead) * cube[j + 1]


@inline_kernel
def piece_value(x: Floats, y: Floats, pieces: Floats, piece: int, at: float) -> float:
    j = np.uint64(piece)
    d = at - x[j]
    return y[j] + d * (pieces[_LINEAR, j] + d * (pieces[_SQUARE, j] + d * pieces[_CUBE, j]))


@inline_kernel
def piece_slope(x: Floats, pieces: Floats, piece: int, at: float) -> float:
    j = np.uint64(piece)
    d = at - x[j]
    return pieces[_LINEAR, j] + d * (2.0 * pieces[_SQUARE, j] + 3.0 * d * pieces[_CUBE, j])
