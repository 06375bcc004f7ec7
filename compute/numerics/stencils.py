"""Cubic interpolation as a linear map: each point is a weighted sum over four nearby knots.

Holding the weights, and not a fitted curve, gives the transpose (which moves a distribution) and
the matrix (for Newton's method) from the same numbers.
"""

from dataclasses import dataclass

import numpy as np

from compute.numerics.arrays import Floats, Integers
from compute.numerics.kernels import inner_kernel

WIDTH = 4


@dataclass(frozen=True)
class Stencil:
    """Row s interpolates on row s of the knots."""

    first: Integers
    """[s, point]: the first of the point's four knots."""
    weights: Floats
    """[s, point, 4]"""

    @staticmethod
    def locate(knots: Floats, points: Floats) -> "Stencil":
        """Lagrange weights for points[s] among ascending knots[s], or among a single shared row.

        The end intervals are quadratic, since a one-sided cubic is unstable under iteration.
        Past the last knot the curve is straight; before the first it is a ray from the origin.
        """
        stencil = Stencil(np.empty(points.shape, np.int64), np.empty((*points.shape, WIDTH)))
        _locate(knots, points, stencil.first, stencil.weights)
        return stencil

    def interpolate(self, values: Floats) -> Floats:
        """[s, point], from values[s, knot]."""
        out = np.empty(self.first.shape)
        _interpolate(self.first, self.weights, values, out)
        return out

    def spread(self, mass: Floats) -> Floats:
        """The transpose, for as many points as knots: mass[s, point] shared among the knots."""
        out = np.zeros(self.first.shape)
        _spread(self.first, self.weights, mass, out)
        return out


@inner_kernel
def _locate(knots: Floats, points: Floats, first: Integers, weights: Floats) -> None:
    last = knots.shape[1] - 1
    for s in range(points.shape[0]):
        row, j = knots[min(s, knots.shape[0] - 1)], 0
        for i in range(points.shape[1]):
            x = points[s, i]
            while j < last - 1 and row[j + 1] <= x:
                j += 1
            while j > 0 and row[j] > x:
                j -= 1
            k = min(max(j - 1, 0), last - 3)
            d0, d1, d2, d3 = x - row[k], x - row[k + 1], x - row[k + 2], x - row[k + 3]
            h01, h12, h23 = row[k + 1] - row[k], row[k + 2] - row[k + 1], row[k + 3] - row[k + 2]
            h02, h13 = h01 + h12, h12 + h23
            w0 = w1 = w2 = w3 = 0.0
            if d0 < 0.0:
                w0 = x / row[0]
            elif d3 > 0.0:
                w2, w3 = -d3 / h23, d2 / h23
            elif j == 0:
                w0, w1, w2 = d1 * d2 / (h01 * h02), -d0 * d2 / (h01 * h12), d0 * d1 / (h02 * h12)
            elif j == last - 1:
                w1, w2, w3 = d2 * d3 / (h12 * h13), -d1 * d3 / (h12 * h23), d1 * d2 / (h13 * h23)
            else:
                h03 = h02 + h23
                w0, w1 = -d1 * d2 * d3 / (h01 * h02 * h03), d0 * d2 * d3 / (h01 * h12 * h13)
                w2, w3 = -d0 * d1 * d3 / (h02 * h12 * h23), d0 * d1 * d2 / (h03 * h13 * h23)
            first[s, i] = k
            weights[s, i, 0], weights[s, i, 1], weights[s, i, 2], weights[s, i, 3] = w0, w1, w2, w3


@inner_kernel
def _interpolate(first: Integers, weights: Floats, values: Floats, out: Floats) -> None:
    for s in range(first.shape[0]):
        for i in range(first.shape[1]):
            total = 0.0
            for k in range(WIDTH):
                total += weights[s, i, k] * values[s, first[s, i] + k]
            out[s, i] = total


@inner_kernel
def _spread(first: Integers, weights: Floats, mass: Floats, out: Floats) -> None:
    for s in range(first.shape[0]):
        for i in range(first.shape[1]):
            for k in range(WIDTH):
                out[s, first[s, i] + k] += weights[s, i, k] * mass[s, i]
