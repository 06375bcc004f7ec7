"""Direct solution of x = b + Mx, where M mixes states at each knot and then interpolates.

    (Mx)[s, i] = Σ_k weights[s, i, k] Σ_t mixing[j, s, t] x[t, j],    j = first[s, i] + k

Euler equations, Bellman equations and stationary distributions all take this form. With the
unknowns ordered by knot, each row reaches only as far as a household moves in one period.
Elimination stays inside that skyline, which is several times smaller than LAPACK's band. M is
close to a non-negative contraction, so there is no pivoting; callers check their residuals.
"""

import numpy as np

from compute.context import Context
from compute.numerics.arrays import Floats, Integers
from compute.numerics.kernels import inner_kernel
from compute.numerics.stencils import WIDTH, Stencil

_ROWS_AT_A_TIME = 512


class SkylineLU:
    """The factors of I - M. Row r holds columns low[r] to high[r], column c at offset[r] + c."""

    def __init__(self, stencil: Stencil, mixing: Floats, context: Context) -> None:
        """`mixing` is [knot, s, t], or [1, s, t] for all knots."""
        size = stencil.first.size
        self._outline = np.empty((4, size), np.int64)
        self._entries = np.zeros(_outline(stencil.first, self._outline))
        _assemble(stencil.first, stencil.weights, mixing, self._outline, self._entries)
        for start in range(0, size, _ROWS_AT_A_TIME):
            context.progress("Solving a linear system", start / size)
            _eliminate(self._outline, self._entries, start, min(start + _ROWS_AT_A_TIME, size))

    def solve(self, b: Floats) -> Floats:
        """x[s, knot] with x = b + Mx."""
        x = b.T.flatten()
        _substitute(self._outline, self._entries, x)
        return x.reshape(b.T.shape).T.copy()

    def solve_transposed(self, b: Floats) -> Floats:
        """x[s, knot] with x = b + M′x."""
        x = b.T.flatten()
        _substitute_transposed(self._outline, self._entries, x)
        return x.reshape(b.T.shape).T.copy()


@inner_kernel
def _outline(first: Integers, outline: Integers) -> int:
    """Where each row lies after elimination, and the number of entries in all.

    A household that saves has no entry left of the diagonal, so its row never fills in, and
    `resume` skips the zeros right of it.
    """
    low, resume, high, offset = outline[0], outline[1], outline[2], outline[3]
    states, total = first.shape[0], 0
    for r in range(first.size):
        start = first[r % states, r // states] * states
        low[r], resume[r], high[r] = min(start, r), max(start, r + 1), start + WIDTH * states
        high[r] = max(high[r], r + 1)
        for k in range(low[r], r):
            high[r] = max(high[r], high[k])
        offset[r] = total - low[r]
        total += high[r] - low[r]
    return total


@inner_kernel
def _assemble(
    first: Integers, weights: Floats, mixing: Floats, outline: Integers, entries: Floats
) -> None:
    states, offset = first.shape[0], outline[3]
    for i in range(first.shape[1]):
        for s in range(states):
            r = i * states + s
            for k in range(WIDTH):
                j = first[s, i] + k
                row = mixing[min(j, mixing.shape[0] - 1), s]
                for t in range(states):
                    entries[offset[r] + j * states + t] = -weights[s, i, k] * row[t]
            entries[offset[r] + r] += 1.0


@inner_kernel
def _eliminate(outline: Integers, entries: Floats, start: int, stop: int) -> None:
    """Doolittle's method, row by row. The diagonal is left holding the pivots' reciprocals."""
    low, resume, high, offset = outline[0], outline[1], outline[2], outline[3]
    for r in range(start, stop):
        for k in range(low[r], r):
            factor = entries[offset[r] + k] * entries[offset[k] + k]
            entries[offset[r] + k] = factor
            pivot_row = entries[offset[k] + resume[k] : offset[k] + high[k]]
            _subtract(factor, pivot_row, entries[offset[r] + resume[k] :])
        entries[offset[r] + r] = 1.0 / entries[offset[r] + r]


@inner_kernel
def _substitute(outline: Integers, entries: Floats, x: Floats) -> None:
    low, resume, high, offset = outline[0], outline[1], outline[2], outline[3]
    for r in range(x.size):
        x[r] -= _dot(entries[offset[r] + low[r] : offset[r] + r], x[low[r] :])
    for r in range(x.size - 1, -1, -1):
        x[r] -= _dot(entries[offset[r] + resume[r] : offset[r] + high[r]], x[resume[r] :])
        x[r] *= entries[offset[r] + r]


@inner_kernel
def _substitute_transposed(outline: Integers, entries: Floats, x: Floats) -> None:
    low, resume, high, offset = outline[0], outline[1], outline[2], outline[3]
    for r in range(x.size):
        x[r] *= entries[offset[r] + r]
        _subtract(x[r], entries[offset[r] + resume[r] : offset[r] + high[r]], x[resume[r] :])
    for r in range(x.size - 1, -1, -1):
        _subtract(x[r], entries[offset[r] + low[r] : offset[r] + r], x[low[r] :])


@inner_kernel
def _dot(row: Floats, x: Floats) -> float:
    total = 0.0
    for c in range(row.size):
        total += row[c] * x[c]
    return total


@inner_kernel
def _subtract(factor: float, row: Floats, x: Floats) -> None:
    for c in range(row.size):
        x[c] -= factor * row[c]
