"""Cubic interpolation as a linear map: each point is a weighted sum over four nearby knots.

Holding the weights, and not a fitted curve, gives the transpose (which moves a distribution) and
the matrix (for Newton's method) from the same numbers.
"""

from typing import NamedTuple

import numpy as np

from compute.numerics.arrays import Floats, Integers
from compute.numerics.kernels import inline_kernel, inner_kernel
from compute.numerics.lanes import combine_rows

WIDTH = 4

Weights = tuple[float, float, float, float]

# Unsigned indices spare the check for negative ones, which costs as much as the arithmetic.
_ONE, _TWO, _THREE = np.uint64(1), np.uint64(2), np.uint64(3)


class Stencil(NamedTuple):
    """Row s interpolates on row s of the knots."""

    first: Integers
    """[s, point]: the first of the point's four knots."""
    weights: Floats
    """[s, point, 4]"""

    @staticmethod
    def empty(shape: tuple[int, ...]) -> "Stencil":
        return Stencil(np.empty(shape, np.int64), np.empty((*shape, WIDTH)))

    @staticmethod
    def locate(knots: Floats, points: Floats, slopes: bool = False) -> "Stencil":
        """Lagrange weights for points[s] among ascending knots, or those of the curve's slope."""
        stencil = Stencil.empty(points.shape)
        _locate(knots, points, slopes, stencil)
        return stencil

    def interpolate(self, values: Floats) -> Floats:
        """[s, point], from values[s, knot]."""
        out = np.empty(self.first.shape)
        interpolate_into(self, values, out)
        return out

    def spread(self, mass: Floats, knots: int) -> Floats:
        """The transpose: mass[s, point] shared among the knots."""
        out = np.empty((len(mass), knots))
        spread_into(self, mass, out)
        return out


def scales_of(knots: Floats) -> Floats:
    """[j, 4]: the `weight_scales` of every interval, for knots that serve many points."""
    scales = np.empty((len(knots), WIDTH))
    _fill_scales(knots, scales)
    return scales


@inner_kernel
def _fill_scales(knots: Floats, out: Floats) -> None:
    for j in range(knots.size):
        out[j, 0], out[j, 1], out[j, 2], out[j, 3] = weight_scales(knots, j)


@inline_kernel
def scales_at(scales: Floats, interval: int) -> Weights:
    j = np.uint64(interval)
    return scales[j, 0], scales[j, 1], scales[j, 2], scales[j, 3]


@inline_kernel
def interval_of(knots: Floats, x: float, j: int) -> int:
    """The last knot that x has reached, or else the first, searching from knot j."""
    while j < knots.size - 1 and knots[np.uint64(j + 1)] <= x:
        j += 1
    while knots[np.uint64(j)] > x and j > 0:
        j -= 1
    return j


@inline_kernel
def first_knot(knots: Floats, j: int) -> int:
    return min(max(j - 1, 0), knots.size - WIDTH)


@inner_kernel
def cubic_weights(knots: Floats, j: int, x: float) -> Weights:
    """For x in interval j, on the four knots from `first_knot`.

    The end intervals are quadratic, since a one-sided cubic is unstable under iteration. From the
    last knot on, the curve is straight.
    """
    return scaled_weights(knots, j, x, weight_scales(knots, j))


@inner_kernel
def weight_scales(knots: Floats, j: int) -> Weights:
    """The part of the weights that is the same throughout an interval, with all the divisions."""
    k = np.uint64(first_knot(knots, j))
    x0, x1, x2, x3 = knots[k], knots[k + _ONE], knots[k + _TWO], knots[k + _THREE]
    h01, h12, h23, h02, h13, h03 = x1 - x0, x2 - x1, x3 - x2, x2 - x0, x3 - x1, x3 - x0
    if j == 0:
        return 1 / (h01 * h02), -1 / (h01 * h12), 1 / (h02 * h12), 0.0
    if j == knots.size - 2:
        return 0.0, 1 / (h12 * h13), -1 / (h12 * h23), 1 / (h13 * h23)
    if j == knots.size - 1:
        return 0.0, 0.0, -1 / h23, 1 / h23
    s0, s1 = -1 / (h01 * h02 * h03), 1 / (h01 * h12 * h13)
    return s0, s1, -1 / (h02 * h12 * h23), 1 / (h03 * h13 * h23)


@inner_kernel
def scaled_weights(knots: Floats, j: int, x: float, scales: Weights) -> Weights:
    k = np.uint64(first_knot(knots, j))
    d0, d1, d2, d3 = x - knots[k], x - knots[k + _ONE], x - knots[k + _TWO], x - knots[k + _THREE]
    # A knot that an end interval does without leaves no factor.
    if j == 0:
        d3 = 1.0
    elif j >= knots.size - 2:
        d0, d1 = 1.0, (d1 if j == knots.size - 2 else 1.0)
    low, high = d0 * d1, d2 * d3
    return scales[0] * d1 * high, scales[1] * d0 * high, scales[2] * d3 * low, scales[3] * d2 * low


@inner_kernel
def slope_weights(knots: Floats, j: int, x: float) -> Weights:
    """The derivatives of `cubic_weights`, by a four-point difference that is exact for a cubic."""
    j = min(j, knots.size - 2)
    h = (knots[j + 1] - knots[j]) / 4
    if x > knots[knots.size - 1]:
        return 0.0, 0.0, -0.25 / h, 0.25 / h
    scales = weight_scales(knots, j)
    a, b = scaled_weights(knots, j, x, scales), scaled_weights(knots, j, x - h, scales)
    c, d = scaled_weights(knots, j, x - 2 * h, scales), scaled_weights(knots, j, x - 3 * h, scales)
    w0 = (11 * a[0] - 18 * b[0] + 9 * c[0] - 2 * d[0]) / (6 * h)
    w1 = (11 * a[1] - 18 * b[1] + 9 * c[1] - 2 * d[1]) / (6 * h)
    w2 = (11 * a[2] - 18 * b[2] + 9 * c[2] - 2 * d[2]) / (6 * h)
    return w0, w1, w2, -w0 - w1 - w2


@inline_kernel
def weighted_sum(weights: Weights, values: Floats, first: int) -> float:
    k = np.uint64(first)
    near = weights[0] * values[k] + weights[1] * values[k + _ONE]
    return near + weights[2] * values[k + _TWO] + weights[3] * values[k + _THREE]


@inline_kernel
def share_out(weights: Weights, mass: float, first: int, out: Floats) -> None:
    k = np.uint64(first)
    out[k] += weights[0] * mass
    out[k + _ONE] += weights[1] * mass
    out[k + _TWO] += weights[2] * mass
    out[k + _THREE] += weights[3] * mass


@inline_kernel
def _weights_of(stencil: Stencil, s: int, i: int) -> Weights:
    held = stencil.weights
    return held[s, i, 0], held[s, i, 1], held[s, i, 2], held[s, i, 3]


@inner_kernel
def interpolate_into(stencil: Stencil, values: Floats, out: Floats) -> None:
    for s in range(out.shape[0]):
        for i in range(out.shape[1]):
            out[s, i] = weighted_sum(_weights_of(stencil, s, i), values[s], stencil.first[s, i])


@inner_kernel
def mix_rows(chain: Floats, values: Floats, out: Floats) -> None:
    """out = chain @ values. A value may be infinite where it cannot be reached."""
    for s in range(out.shape[0]):
        combine_rows(chain[s], values, out.shape[1], out[s])


@inner_kernel
def _locate(knots: Floats, points: Floats, slopes: bool, stencil: Stencil) -> None:
    for s in range(points.shape[0]):
        j = 0
        for i in range(points.shape[1]):
            x = points[s, i]
            j = interval_of(knots, x, j)
            weights = slope_weights(knots, j, x) if slopes else cubic_weights(knots, j, x)
            stencil.first[s, i] = first_knot(knots, j)
            for k in range(WIDTH):
                stencil.weights[s, i, k] = weights[k]


@inner_kernel
def spread_into(stencil: Stencil, mass: Floats, out: Floats) -> None:
    for s in range(mass.shape[0]):
        out[s].fill(0.0)
        for i in range(mass.shape[1]):
            share_out(_weights_of(stencil, s, i), mass[s, i], stencil.first[s, i], out[s])
