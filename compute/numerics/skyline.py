"""Direct solution of x = b + Mx, where M mixes states at each knot and then interpolates.

    (Mx)[s, i] = Σ_k weights[s, i, k] Σ_t chain[s, t] columns[t, j] x[t, j],    j = first[s, i] + k

Euler equations, Bellman equations and stationary distributions all take this form. With the
unknowns ordered by knot, each row of I − M reaches only as far as a household moves in one period.
The LU factors fill in only inside that profile, or skyline (Jennings, 1966), which is several times
smaller than LAPACK's band. M is close to a non-negative contraction, so there is no pivoting;
callers check their residuals.

One flat array holds the rows end to end. With d the diagonal, a row of the factors is

    lower_start      d      upper_start      upper_stop
    [ multipliers of L | 1/pivot | zeros | entries of U )
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from compute.context import Context
from compute.numerics.arrays import Floats, Integers
from compute.numerics.kernels import inline_kernel, inner_kernel
from compute.numerics.stencils import WIDTH, Stencil

_ROWS_BETWEEN_REPORTS = 1024


class Operator(NamedTuple):
    """M, as the product of three steps, of which `columns` acts first."""

    stencil: Stencil
    chain: Floats
    """[s, s′]"""
    columns: Floats
    """[s′, knot]: a factor on each unknown."""

    def apply(self, x: Floats) -> Floats:
        return self.stencil.interpolate(self.chain @ (self.columns * x))


class _Profile(NamedTuple):
    """The columns that each row of the factors holds. Arrays are [row]."""

    lower_start: Integers
    upper_start: Integers
    upper_stop: Integers
    offset: Integers
    """Column c of the row is entries[offset + c]."""


class _Ordering(NamedTuple):
    """The unknowns by closed group of states, then by knot, then by state."""

    row_of: Integers
    """[s, knot]"""
    group_start: Integers
    """[s]: the first row of the state's group."""
    group_size: Integers
    """[s]: the states in its group, and so the rows at each knot."""


class SkylineLU(NamedTuple):
    """The factors of I − M. Each closed group of states has its own block of rows."""

    row_of: Integers
    """[s, knot]: the row of each unknown."""
    profile: Integers
    """The arrays of a `_Profile`, stacked."""
    entries: Floats

    @staticmethod
    def of(operator: Operator, context: Context) -> "SkylineLU":
        first_knots = operator.stencil.first
        states, knots = first_knots.shape
        rows = states * knots
        ordering = _ordering(_links(operator.chain), states, knots)
        profile = np.empty((len(_Profile._fields), rows), np.int64)
        size = _find_profile(first_knots, ordering, profile)
        factors = SkylineLU(ordering.row_of, profile, np.zeros(size))
        _assemble(operator, factors)
        for start in range(0, rows, _ROWS_BETWEEN_REPORTS):
            context.progress("Solving a linear system", start / rows)
            _eliminate(profile, factors.entries, start, min(start + _ROWS_BETWEEN_REPORTS, rows))
        return factors

    def solve(self, b: Floats, transposed: bool = False) -> Floats:
        """x[s, knot] with x = b + Mx, or else x = b + M′x."""
        x = b.astype(np.float64, order="C")
        substitute = solve_transposed if transposed else solve_in_place
        substitute(self, x, np.empty(x.size))
        return x


def closed_groups(chain: Floats) -> Integers:
    """[s]: the number of the group that the state is in and never leaves."""
    return _closed_groups(_links(chain), len(chain))


def _links(chain: Floats) -> bytes:
    """Which moves are possible, in a form that can key a cache."""
    return (chain != 0).tobytes()


@lru_cache(maxsize=8)
def _closed_groups(links: bytes, states: int) -> Integers:
    _, groups = connected_components(np.frombuffer(links, bool).reshape(states, states))
    return groups.astype(np.int64)


@lru_cache(maxsize=8)
def _ordering(links: bytes, states: int, knots: int) -> _Ordering:
    groups = _closed_groups(links, states)
    order = np.lexsort((np.tile(np.arange(knots), states), np.repeat(groups, knots)))
    row_of = np.empty(states * knots, np.int64)
    row_of[order] = np.arange(len(order))
    sizes = np.bincount(groups)
    starts = knots * (sizes.cumsum() - sizes)
    return _Ordering(row_of.reshape(states, knots), starts[groups], sizes[groups])


@inner_kernel
def _named(profile: Integers) -> _Profile:
    return _Profile(profile[0], profile[1], profile[2], profile[3])


@inner_kernel
def _find_profile(first_knots: Integers, ordering: _Ordering, profile: Integers) -> int:
    """Fill in where each row lies after elimination, and return the number of entries in all.

    A household that saves has no entry left of the diagonal, so its row never fills in, and
    `upper_start` skips the zeros right of it.
    """
    lower_start, upper_start, upper_stop, offset = _named(profile)
    # A row of M covers every state of its group, at the knots of its stencil.
    for s in range(first_knots.shape[0]):
        for i in range(first_knots.shape[1]):
            row = ordering.row_of[s, i]
            start = ordering.group_start[s] + first_knots[s, i] * ordering.group_size[s]
            stop = start + WIDTH * ordering.group_size[s]
            lower_start[row] = min(start, row)
            upper_start[row] = max(start, row + 1)
            upper_stop[row] = max(stop, row + 1)
    # It then fills in as far as any of the rows that are subtracted from it.
    size = 0
    for row in range(first_knots.size):
        stop = upper_stop[row]
        pivot_stops = upper_stop[lower_start[row] : row]
        for k in range(pivot_stops.size):
            stop = max(stop, pivot_stops[k])
        upper_stop[row] = stop
        offset[row] = size - lower_start[row]
        size += stop - lower_start[row]
    return size


@inner_kernel
def _assemble(operator: Operator, factors: SkylineLU) -> None:
    """Write I − M into entries that are all zero."""
    stencil, chain, columns = operator
    row_of, profile, entries = factors
    offsets = _named(profile).offset
    for s in range(row_of.shape[0]):
        for i in range(row_of.shape[1]):
            offset = offsets[row_of[s, i]]
            first_knot = np.uint64(stencil.first[s, i])
            for t in range(chain.shape[1]):
                if chain[s, t] != 0.0:
                    for k in range(WIDTH):
                        knot = first_knot + np.uint64(k)
                        entry = np.uint64(offset + row_of[t, knot])
                        entries[entry] = -stencil.weights[s, i, k] * chain[s, t] * columns[t, knot]
            entries[offset + row_of[s, i]] += 1.0


@inner_kernel
def _eliminate(profile: Integers, entries: Floats, start: int, stop: int) -> None:
    """Doolittle's method, on rows `start` to `stop`. For row r and each earlier row k in turn,

    L[r, k] = A[r, k]/U[k, k],        A[r, c] −= L[r, k] U[k, c]  for c > k.
    """
    lower_start, upper_start, upper_stop, offset = _named(profile)
    for row in range(start, stop):
        for k in range(lower_start[row], row):
            multiplier = entries[offset[row] + k] * entries[offset[k] + k]
            entries[offset[row] + k] = multiplier
            pivot_row = entries[offset[k] + upper_start[k] : offset[k] + upper_stop[k]]
            _subtract(multiplier, pivot_row, entries[offset[row] + upper_start[k] :])
        diagonal = offset[row] + row
        entries[diagonal] = 1.0 / entries[diagonal]


@inner_kernel
def solve_in_place(factors: SkylineLU, b: Floats, x: Floats) -> None:
    """Replace b[s, knot] by the solution of LUx = b. `x` is workspace, of one number a row."""
    row_of, profile, entries = factors
    lower_start, upper_start, upper_stop, offset = _named(profile)
    _to_rows(row_of, b, x)
    # Forward through L, then backward through U.
    for row in range(x.size):
        x[row] -= _dot(entries, offset[row], x, lower_start[row], row)
    for row in range(x.size - 1, -1, -1):
        known = _dot(entries, offset[row], x, upper_start[row], upper_stop[row])
        x[row] = (x[row] - known) * entries[offset[row] + row]
    _from_rows(row_of, x, b)


@inner_kernel
def solve_transposed(factors: SkylineLU, b: Floats, x: Floats) -> None:
    """The same for U′L′x = b. A stored row is now a column, which is subtracted once solved for."""
    row_of, profile, entries = factors
    lower_start, upper_start, upper_stop, offset = _named(profile)
    _to_rows(row_of, b, x)
    # Forward through U′, then backward through L′.
    for row in range(x.size):
        x[row] *= entries[offset[row] + row]
        upper = entries[offset[row] + upper_start[row] : offset[row] + upper_stop[row]]
        _subtract(x[row], upper, x[upper_start[row] :])
    for row in range(x.size - 1, -1, -1):
        lower = entries[offset[row] + lower_start[row] : offset[row] + row]
        _subtract(x[row], lower, x[lower_start[row] :])
    _from_rows(row_of, x, b)


@inline_kernel
def _to_rows(row_of: Integers, by_state: Floats, by_row: Floats) -> None:
    for s in range(by_state.shape[0]):
        for i in range(by_state.shape[1]):
            by_row[np.uint64(row_of[s, i])] = by_state[s, i]


@inline_kernel
def _from_rows(row_of: Integers, by_row: Floats, by_state: Floats) -> None:
    for s in range(by_state.shape[0]):
        for i in range(by_state.shape[1]):
            by_state[s, i] = by_row[np.uint64(row_of[s, i])]


@inner_kernel
def _dot(entries: Floats, offset: int, x: Floats, start: int, stop: int) -> float:
    """The row at `offset` times x, over columns `start` to `stop`."""
    total = 0.0
    for column in range(start, stop):
        total += entries[np.uint64(offset + column)] * x[np.uint64(column)]
    return total


@inner_kernel
def _subtract(factor: float, row: Floats, target: Floats) -> None:
    """target[: row.size] −= factor × row"""
    for column in range(row.size):
        target[column] -= factor * row[column]
