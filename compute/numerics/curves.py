"""Non-decreasing curves through points, piecewise linear or cubic.

A curve is an array with a row each for the knots x, the values y, and the coefficients of
y + u(b + u(c + u d)), where u is the distance from the knot to the left. Past the last knot it
continues in a straight line.
"""

import numpy as np

from compute.numerics.arrays import Floats
from compute.numerics.kernels import inline_kernel, inner_kernel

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
    n = x.size
    knot, value, slope, c, d = curve[0], curve[1], curve[2], curve[3], curve[4]
    for j in range(n):
        knot[j], value[j] = x[j], y[j]
    # Until the last loop, c holds each piece's secant and d its inverse width.
    for j in range(n - 1):
        d[j] = 1.0 / (x[j + 1] - x[j])
        c[j] = (y[j + 1] - y[j]) * d[j]
    for j in range(n - 2):
        parabola = (c[j] * d[j] + c[j + 1] * d[j + 1]) / (d[j] + d[j + 1])
        slope[j + 1] = min(parabola, 3.0 * min(c[j], c[j + 1]))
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
    for i in range(points.size):
        x = points[i]
        while j < last and curve[0, j + one] <= x:
            j += one
        out[i] = value_on_piece(curve, j, x) if x >= curve[0, 0] else below  # type: ignore[arg-type]


@inner_kernel
def values_at_many(curve: Floats, points: Floats, below: float, out: Floats) -> None:
    """The same for far more points than knots: each piece's points are done in one vector loop."""
    pieces, start = curve.shape[1], 0
    while start < points.size and points[start] < curve[0, 0]:
        out[start] = below
        start += 1
    for j in range(pieces):
        stop, limit = start, curve[0, j + 1] if j + 1 < pieces else np.inf
        if start == points.size:
            break
        if points[start] >= limit:
            continue
        for stride in (32, 4, 1):
            while stop + stride <= points.size and points[stop + stride - 1] < limit:
                stop += stride
        knot, y, b, c, d = curve[0, j], curve[1, j], curve[2, j], curve[3, j], curve[4, j]
        for i in range(np.uint64(start), np.uint64(stop)):
            u = points[i] - knot
            out[i] = y + u * (b + u * (c + u * d))
        start = stop


@inline_kernel
def piece_at(curve: Floats, x: float) -> int:
    """The last knot at or left of x, or else the first."""
    # A bisection of fixed length has no branch to mispredict.
    piece, width = np.uint64(0), np.uint64(curve.shape[1])
    while width > 1:
        half = width >> np.uint64(1)
        piece += half * np.uint64(curve[0, piece + half] <= x)
        width -= half
    return piece  # type: ignore[return-value]


@inner_kernel
def value_at(curve: Floats, x: float, below: float) -> float:
    """The curve at one point."""
    return value_on_piece(curve, piece_at(curve, x), x) if x >= curve[0, 0] else below
