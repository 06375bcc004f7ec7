"""Iterating a law of motion from many dates at once.

All the forecasts that are under way in a period meet the same shocks, so they move side by side.
"""

from typing import NamedTuple

import numpy as np

from compute.aggregate_risk.solution.basis import ADDITIVE, Basis, trusted_ends
from compute.numerics.arrays import Floats, Integers
from compute.numerics.kernels import inner_kernel
from compute.numerics.lanes import LANES, Lanes, aligned, load, one_by_one, repeated, store, where


class _Flights(NamedTuple):
    starts: Integers
    firsts: Floats
    """[start, statistic]"""
    wanted: Integers
    """[periods ahead]: the row of the result, or -1."""
    statistics: Floats
    """[group, statistic, lane]. A start takes the lane of one whose last horizon has passed."""


def iterate_law(
    basis: Basis, table: Floats, shocks: Integers, starts: range, firsts: Floats, horizons: Integers
) -> Floats:
    """[horizon, start, statistic], under the law table[z, z′, statistic, node]."""
    wanted, out = np.full(horizons[-1] + 1, -1), np.empty((len(horizons), *firsts.shape))
    wanted[horizons] = np.arange(len(horizons))
    groups = min(len(starts) - 1, horizons[-1] // starts.step) // LANES + 1
    statistics = aligned(groups, firsts.shape[1], LANES)
    flights = _Flights(np.array(starts, np.int64), np.array(firsts, order="C"), wanted, statistics)
    _iterate(basis, table, np.array(shocks), flights, aligned(basis.count_of_nodes, LANES), out)
    return out


@inner_kernel
def _iterate(
    basis: Basis, table: Floats, shocks: Integers, flights: _Flights, weights: Floats, out: Floats
) -> None:
    starts, firsts, wanted, statistics = flights
    groups, count, _ = statistics.shape
    landed, begun, end = 0, 0, starts[-1] + wanted.size - 1
    for t in range(starts[0], end + 1):
        if begun < starts.size and starts[begun] == t:
            for m in range(count):
                statistics[begun // LANES % groups, m, begun % LANES] = firsts[begun, m]
            begun += 1
        for row in range(landed, begun):
            horizon = wanted[np.uint64(t - starts[np.uint64(row)])]
            for m in range(count if horizon >= 0 else 0):
                one_by_one()
                out[horizon, row, m] = statistics[row // LANES % groups, m, row % LANES]
        landed += landed < begun and t - starts[landed] == wanted.size - 1
        for group in range(groups if t < end else 0):
            _fill_weights(basis, statistics[group], weights)
            _weigh(table[shocks[t], shocks[t + 1]], weights, statistics[group])


@inner_kernel
def _weigh(law: Floats, weights: Floats, out: Floats) -> None:
    """out = law @ weights, four rows at a time."""
    last = len(law) - 1
    for m in range(0, len(law), 4):
        rows = m, min(m + 1, last), min(m + 2, last), min(m + 3, last)
        p, q, r, s = law[rows[0]], law[rows[1]], law[rows[2]], law[rows[3]]
        a = b = c = d = repeated(0.0)
        for node in range(len(weights)):
            weight = load(weights, node * LANES)
            a, b = a + p[node] * weight, b + q[node] * weight
            c, d = c + r[node] * weight, d + s[node] * weight
        store(out[rows[0]], 0, a)
        store(out[rows[1]], 0, b)
        store(out[rows[2]], 0, c)
        store(out[rows[3]], 0, d)


@inner_kernel
def _fill_weights(basis: Basis, statistics: Floats, weights: Floats) -> None:
    """As `basis.fill_weights`, from statistics[statistic, lane] to weights[node, lane]."""
    axes, filled, rest = basis.sizes.size, 1, repeated(1.0)
    for axis in range(axes):
        if basis.orders[axis] == ADDITIVE:
            x = _coordinate(basis, axis, statistics)
            store(weights[filled], 0, x)
            filled, rest = filled + 1, rest - x
    store(weights, 0, rest)
    for axis in range(axes - filled, -1, -1):
        x, (low, high) = _coordinate(basis, axis, statistics), trusted_ends(basis, axis)
        x = where(x < low, low, where(x > high, high, x))
        for j in range(basis.sizes[axis] - 1, -1, -1):
            weight = _lagrange(basis.nodes[axis], basis.sizes[axis], basis.orders[axis], j, x)
            for node in range(filled):
                store(weights, (j * filled + node) * LANES, weight * load(weights, node * LANES))
        filled *= basis.sizes[axis]


@inner_kernel
def _coordinate(basis: Basis, axis: int, statistics: Floats) -> Lanes:
    x: Lanes = repeated(basis.offsets[axis])
    for m in range(len(statistics)):
        x += basis.loadings[axis, m] * load(statistics[m], 0)
    return x


@inner_kernel
def _lagrange(nodes: Floats, size: int, order: int, j: int, x: Lanes) -> Lanes:
    """Node j's weight, in whichever piece holds each x."""
    weight: Lanes = repeated(0.0)
    for first in range(max(j - order + 1, 0), min(j + 1, size - order) + 1):
        above, below = repeated(1.0 * (first <= j)), 1.0
        for other in range(first, first + order):
            if other != j:
                one_by_one()
                above, below = above * (x - nodes[other]), below * (nodes[j] - nodes[other])
        piece = above * (1.0 / below)
        weight = where(x > nodes[first - 1 + order // 2], piece, weight) if first else piece
    return weight
