"""Non-decreasing curves through points, piecewise linear or cubic.

A curve is an array with a row each for the knots x, the values y, and the coefficients of
y + u(b + u(c + u d)), where u is the distance from the knot to the left. Past the last knot it
continues in a straight line.
"""

import numpy as np

from compute.numerics.arrays import Floats
from compute.numerics.kernels import inline_kernel, inner_kernel
from compute.numerics.lanes import LANES, Lanes, in_any, load, store, widest_vectors

CURVE_ROWS = 5


@inner_kernel
def fit_linear(x: Floats, y: Floats, curve: Floats) -> None:
    """Where knots coincide the curve jumps, and takes the upper value."""
    n = x.size
    for j in range(n):
        curve[0, j], curve[1, j], curve[3, j], curve[4, j] = x[j], y[j], 0.0, 0.0
    for j in range(n - 1):
        curve[2, j] = (y[j + 1] - y[j]) / max(x[j + 1] - x[j], 1e-200)
    curve[2, n - 1] = curve[2, n - 2]


@inner_kernel
def fit_cubic(x: Floats, y: Floats, curve: Floats) -> None:
    """Hermite pieces with three-point slopes, capped so that the curve cannot turn back."""
    widest_vectors()
    n = x.size
    knot, value, slope, c, d = curve[0], curve[1], curve[2], curve[3], curve[4]
    for j in range(n):
        knot[j], value[j] = x[j], y[j]
    # Until the last loop, c holds each piece's secant and d its inverse width.
    for j in range(n - 2):
        left, right = x[j + 1] - x[j], x[j + 2] - x[j + 1]
        # Division is the slow step, and this one yields all three reciprocals.
        unit = 1.0 / (left * right * (left + right))
        d[j] = inverse_width = unit * right * (left + right)
        c[j] = before = (y[j + 1] - y[j]) * inverse_width
        after = (y[j + 2] - y[j + 1]) * unit * left * (left + right)
        parabola = (before * right + after * left) * (unit * left * right)
        slope[j + 1] = min(parabola, 3.0 * min(before, after))
    d[n - 2] = 1.0 / (x[n - 1] - x[n - 2])
    c[n - 2] = (y[n - 1] - y[n - 2]) * d[n - 2]
    slope[0] = max(2.0 * c[0] - slope[1], 0.0)
    slope[n - 1] = c[n - 2]
    for j in range(n - 1):
        secant, inverse_width = c[j], d[j]
        c[j] = (3.0 * secant - 2.0 * slope[j] - slope[j + 1]) * inverse_width
        d[j] = (slope[j] + slope[j + 1] - 2.0 * secant) * inverse_width * inverse_width
    c[n - 1], d[n - 1] = 0.0, 0.0


@inline_kernel
def value_on_piece(curve: Floats, j: int, x: float) -> float:
    u = x - curve[0, j]
    return curve[1, j] + u * (curve[2, j] + u * (curve[3, j] + u * curve[4, j]))


@inner_kernel
def values_at(curve: Floats, points: Floats, below: float, out: Floats) -> None:
    """The curve at ascending points, by one merge. Left of the first knot it is `below`."""
    # Unsigned indices spare the check for negative ones, which costs as much as the arithmetic.
    one, last = np.uint64(1), np.uint64(curve.shape[1] - 1)
    j = np.uint64(0)
    width = curve.shape[1]
    for start in range(0, points.size, LANES):
        stop = min(start + LANES, points.size)
        # Points about as dense as the knots tend to lie on consecutive pieces.
        if stop - start == LANES and np.int64(j) + LANES + 1 < width:
            first = np.int64(j) + (curve[0, j + one] <= points[np.uint64(start)])
            x = load(points, start)
            u = x - load(curve, first)
            if not (in_any(u < 0.0) or in_any(x >= load(curve, first + 1))):
                bend = load(curve, first + 3 * width) + u * load(curve, first + 4 * width)
                slope = load(curve, first + 2 * width) + u * bend
                store(out, start, load(curve, first + width) + u * slope)
                j = np.uint64(first + LANES - 1)
                continue
        for i in range(np.uint64(start), np.uint64(stop)):
            point = points[i]
            while j < last and curve[0, j + one] <= point:
                j += one
            out[i] = value_on_piece(curve, j, point) if point >= curve[0, 0] else below  # type: ignore[arg-type]


@inner_kernel
def piece_of(curve: Floats, j: int) -> tuple[float, float, float, float, float]:
    """Its knot, then y, b, c and d."""
    k = np.uint64(j)
    return curve[0, k], curve[1, k], curve[2, k], curve[3, k], curve[4, k]


@inner_kernel
def lanes_on_piece(curve: Floats, j: int, x: Lanes) -> Lanes:
    knot, y, b, c, d = piece_of(curve, j)
    u = x - knot
    return y + u * (b + u * (c + u * d))


@inline_kernel
def piece_at(knots: Floats, x: float) -> int:
    """The last knot at or left of x, or else the first."""
    # A bisection of fixed length has no branch to mispredict.
    piece, width = np.uint64(0), np.uint64(knots.size)
    while width > 1:
        half = width >> np.uint64(1)
        piece += half * np.uint64(knots[piece + half] <= x)
        width -= half
    return piece  # type: ignore[return-value]


@inner_kernel
def value_at(curve: Floats, x: float, below: float) -> float:
    """The curve at one point."""
    return value_on_piece(curve, piece_at(curve[0], x), x) if x >= curve[0, 0] else below
