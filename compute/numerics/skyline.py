"""Direct solution of x = b + Mx, where M mixes states at each knot and then interpolates.

    (Mx)[s, i] = Σ_k weights[s, i, k] Σ_t chain[s, t] columns[t, j] x[t, j],    j = first[s, i] + k

Euler equations, Bellman equations and stationary distributions all take this form. With the
unknowns ordered by knot, each row reaches only as far as a household moves in one period.
Elimination stays inside that skyline, which is several times smaller than LAPACK's band. M is
close to a non-negative contraction, so there is no pivoting; callers check their residuals.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from compute.context import Context
from compute.numerics.arrays import Floats, Integers
from compute.numerics.kernels import inline_kernel, inner_kernel
from compute.numerics.stencils import WIDTH, Stencil

_ROWS_AT_A_TIME = 1024


class Operator(NamedTuple):
    """M"""

    stencil: Stencil
    chain: Floats
    columns: Floats

    def apply(self, x: Floats) -> Floats:
        return self.stencil.interpolate(self.chain @ (self.columns * x))


class SkylineLU(NamedTuple):
    """The factors of I - M. Each group of states that never leaves itself has its own rows."""

    places: Integers
    """[s, knot]: the row of each unknown."""
    outline: Integers
    """Row r holds columns low[r] to high[r], column c at offset[r] + c."""
    entries: Floats

    @staticmethod
    def of(operator: Operator, context: Context) -> "SkylineLU":
        first = operator.stencil.first
        places, strides = _ordering((operator.chain != 0).tobytes(), *first.shape)
        outline = np.empty((4, first.size), np.int64)
        factors = SkylineLU(places, outline, np.zeros(_outline(first, places, strides, outline)))
        _assemble(operator, factors)
        for start in range(0, first.size, _ROWS_AT_A_TIME):
            context.progress("Solving a linear system", start / first.size)
            _eliminate(outline, factors.entries, start, min(start + _ROWS_AT_A_TIME, first.size))
        return factors

    def solve(self, b: Floats, transposed: bool = False) -> Floats:
        """x[s, knot] with x = b + Mx, or else x = b + M′x."""
        x = b.astype(np.float64, order="C")
        (solve_transposed if transposed else solve_in_place)(self, x, np.empty(x.size))
        return x


def closed_groups(chain: Floats) -> Integers:
    """[s]: the number of the group that the state is in and never leaves."""
    return _closed_groups((chain != 0).tobytes(), len(chain))


@lru_cache(maxsize=8)
def _closed_groups(links: bytes, states: int) -> Integers:
    _, groups = connected_components(np.frombuffer(links, bool).reshape(states, states))
    return groups.astype(np.int64)


@lru_cache(maxsize=8)
def _ordering(links: bytes, states: int, knots: int) -> tuple[Integers, Integers]:
    """By group, then knot, then state. Also each state's group's first row and size, [2, s]."""
    groups, places = _closed_groups(links, states), np.empty(states * knots, np.int64)
    order = np.lexsort((np.tile(np.arange(knots), states), np.repeat(groups, knots)))
    places[order] = np.arange(len(order))
    sizes = np.bincount(groups)
    return places.reshape(states, knots), np.array([knots * (sizes.cumsum() - sizes), sizes]).take(
        groups, axis=1
    )


@inner_kernel
def _outline(first: Integers, places: Integers, strides: Integers, outline: Integers) -> int:
    """Where each row lies after elimination, and the number of entries in all.

    A household that saves has no entry left of the diagonal, so its row never fills in, and
    `resume` skips the zeros right of it.
    """
    low, resume, high, offset = outline[0], outline[1], outline[2], outline[3]
    for s in range(first.shape[0]):
        for i in range(first.shape[1]):
            r, start = places[s, i], strides[0, s] + first[s, i] * strides[1, s]
            low[r], resume[r] = min(start, r), max(start, r + 1)
            high[r] = max(start + WIDTH * strides[1, s], r + 1)
    total = 0
    for r in range(first.size):
        farthest, pivots = high[r], high[low[r] : r]
        for k in range(pivots.size):
            farthest = max(farthest, pivots[k])
        high[r], offset[r] = farthest, total - low[r]
        total += farthest - low[r]
    return total


@inner_kernel
def _assemble(operator: Operator, factors: SkylineLU) -> None:
    ((first, weights), chain, columns), (places, outline, entries) = operator, factors
    for s in range(first.shape[0]):
        for i in range(first.shape[1]):
            offset, j = outline[3, places[s, i]], np.uint64(first[s, i])
            for t in range(chain.shape[1]):
                if chain[s, t] != 0.0:
                    for k in range(WIDTH):
                        knot = j + np.uint64(k)
                        entry = np.uint64(offset + places[t, knot])
                        entries[entry] = -weights[s, i, k] * chain[s, t] * columns[t, knot]
            entries[offset + places[s, i]] += 1.0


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
def solve_in_place(factors: SkylineLU, b: Floats, x: Floats) -> None:
    """`x` is workspace."""
    places, outline, entries = factors
    low, resume, high, offset = outline[0], outline[1], outline[2], outline[3]
    _to_rows(places, b, x)
    for r in range(x.size):
        x[r] -= _dot(entries, offset[r], x, low[r], r)
    for r in range(x.size - 1, -1, -1):
        x[r] = (x[r] - _dot(entries, offset[r], x, resume[r], high[r])) * entries[offset[r] + r]
    _from_rows(places, x, b)


@inner_kernel
def solve_transposed(factors: SkylineLU, b: Floats, x: Floats) -> None:
    """In place too."""
    places, outline, entries = factors
    low, resume, high, offset = outline[0], outline[1], outline[2], outline[3]
    _to_rows(places, b, x)
    for r in range(x.size):
        x[r] *= entries[offset[r] + r]
        _subtract(x[r], entries[offset[r] + resume[r] : offset[r] + high[r]], x[resume[r] :])
    for r in range(x.size - 1, -1, -1):
        _subtract(x[r], entries[offset[r] + low[r] : offset[r] + r], x[low[r] :])
    _from_rows(places, x, b)


@inline_kernel
def _to_rows(places: Integers, b: Floats, x: Floats) -> None:
    for s in range(b.shape[0]):
        for i in range(b.shape[1]):
            x[np.uint64(places[s, i])] = b[s, i]


@inline_kernel
def _from_rows(places: Integers, x: Floats, b: Floats) -> None:
    for s in range(b.shape[0]):
        for i in range(b.shape[1]):
            b[s, i] = x[np.uint64(places[s, i])]


@inner_kernel
def _dot(entries: Floats, offset: int, x: Floats, start: int, stop: int) -> float:
    total = 0.0
    for c in range(start, stop):
        total += entries[np.uint64(offset + c)] * x[np.uint64(c)]
    return total


@inner_kernel
def _subtract(factor: float, row: Floats, x: Floats) -> None:
    for c in range(row.size):
        x[c] -= factor * row[c]
