"""Cubic interpolation as a linear map: each point is a weighted sum over four nearby knots.

    f(x) = Σ_k l_k(x) f(x_k),        l_k(x) = Π_(m ≠ k) (x − x_m)/(x_k − x_m)        (Lagrange)

The denominators, called scales here, are the same throughout an interval between knots.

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
_ONE = np.uint64(1)
_TWO = np.uint64(2)
_THREE = np.uint64(3)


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
    """Of the four around interval j: one before its own two, unless the knots end."""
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
    """1/Π (x_k − x_m) for each knot k that interval j uses, and 0 for the others."""
    k = np.uint64(first_knot(knots, j))
    # h_mn is the distance from the stencil's knot m to its knot n.
    h01 = knots[k + _ONE] - knots[k]
    h02 = knots[k + _TWO] - knots[k]
    h03 = knots[k + _THREE] - knots[k]
    h12 = knots[k + _TWO] - knots[k + _ONE]
    h13 = knots[k + _THREE] - knots[k + _ONE]
    h23 = knots[k + _THREE] - knots[k + _TWO]
    if j == 0:  # A parabola through knots 0 to 2.
        return 1 / (h01 * h02), -1 / (h01 * h12), 1 / (h02 * h12), 0.0
    if j == knots.size - 2:  # A parabola through knots 1 to 3.
        return 0.0, 1 / (h12 * h13), -1 / (h12 * h23), 1 / (h13 * h23)
    if j == knots.size - 1:  # A line through knots 2 and 3.
        return 0.0, 0.0, -1 / h23, 1 / h23
    return (
        -1 / (h01 * h02 * h03),
        1 / (h01 * h12 * h13),
        -1 / (h02 * h12 * h23),
        1 / (h03 * h13 * h23),
    )


@inner_kernel
def scaled_weights(knots: Floats, j: int, x: float, scales: Weights) -> Weights:
    """`cubic_weights` with no division: each scale times Π (x − x_m) over the other knots."""
    k = np.uint64(first_knot(knots, j))
    d0 = x - knots[k]
    d1 = x - knots[k + _ONE]
    d2 = x - knots[k + _TWO]
    d3 = x - knots[k + _THREE]
    # A knot that an end interval does without leaves no factor.
    if j == 0:
        d3 = 1.0
    elif j >= knots.size - 2:
        d0 = 1.0
        d1 = d1 if j == knots.size - 2 else 1.0
    d01 = d0 * d1
    d23 = d2 * d3
    return scales[0] * d1 * d23, scales[1] * d0 * d23, scales[2] * d3 * d01, scales[3] * d2 * d01


@inner_kernel
def slope_weights(knots: Floats, j: int, x: float) -> Weights:
    """The derivatives of `cubic_weights`, by a backward difference that is exact for a cubic:

    f′(x) = (11 f(x) − 18 f(x − h) + 9 f(x − 2h) − 2 f(x − 3h))/6h.
    """
    j = min(j, knots.size - 2)
    h = (knots[j + 1] - knots[j]) / 4
    if x > knots[knots.size - 1]:
        return 0.0, 0.0, -0.25 / h, 0.25 / h
    scales = weight_scales(knots, j)
    at_x = scaled_weights(knots, j, x, scales)
    back1 = scaled_weights(knots, j, x - h, scales)
    back2 = scaled_weights(knots, j, x - 2 * h, scales)
    back3 = scaled_weights(knots, j, x - 3 * h, scales)
    w0 = (11 * at_x[0] - 18 * back1[0] + 9 * back2[0] - 2 * back3[0]) / (6 * h)
    w1 = (11 * at_x[1] - 18 * back1[1] + 9 * back2[1] - 2 * back3[1]) / (6 * h)
    w2 = (11 * at_x[2] - 18 * back1[2] + 9 * back2[2] - 2 * back3[2]) / (6 * h)
    # A constant has no slope.
    return w0, w1, w2, -w0 - w1 - w2


@inline_kernel
def weighted_sum(weights: Weights, values: Floats, first: int) -> float:
    """The interpolant at one point."""
    k = np.uint64(first)
    near = weights[0] * values[k] + weights[1] * values[k + _ONE]
    return near + weights[2] * values[k + _TWO] + weights[3] * values[k + _THREE]


@inline_kernel
def share_out(weights: Weights, mass: float, first: int, out: Floats) -> None:
    """The transpose of `weighted_sum`: add the mass at one point to its four knots."""
    k = np.uint64(first)
    out[k] += weights[0] * mass
    out[k + _ONE] += weights[1] * mass
    out[k + _TWO] += weights[2] * mass
    out[k + _THREE] += weights[3] * mass


@inline_kernel
def _weights_of(stencil: Stencil, s: int, i: int) -> Weights:
    weights = stencil.weights
    return weights[s, i, 0], weights[s, i, 1], weights[s, i, 2], weights[s, i, 3]


@inner_kernel
def interpolate_into(stencil: Stencil, values: Floats, out: Floats) -> None:
    """`Stencil.interpolate`, for kernels."""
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
    """`Stencil.spread`, for kernels."""
    for s in range(mass.shape[0]):
        out[s].fill(0.0)
        for i in range(mass.shape[1]):
            share_out(_weights_of(stencil, s, i), mass[s, i], stencil.first[s, i], out[s])
