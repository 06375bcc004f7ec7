"""Interpolation across aggregate nodes: from the distribution's statistics to a weight per node."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from compute.aggregate_risk.solution.statistics import STATISTICS, Statistic
from compute.numerics.arrays import Floats, Integers
from compute.numerics.kernels import inner_kernel
from compute.numerics.lanes import combine_rows, dot, one_by_one, scale_into

LINEAR, CUBIC = 2, 4
ADDITIVE = 0
"""The order of an axis that adds one node instead of multiplying their number.

A function is linear in all such axes jointly. They come last and have the nodes 0 and 1.
"""

# A polynomial is trusted this far beyond its nodes, as a share of their span, and is flat after.
_REACH = 0.5
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Axis:
    loadings: Mapping[Statistic, float]
    """The coordinate is this combination of statistics, plus the offset."""
    nodes: Floats
    order: int
    """How many neighbouring nodes shape each piece: all of them for one polynomial."""
    offset: float = 0.0

    @staticmethod
    def polynomial(statistic: Statistic, nodes: Floats) -> "Axis":
        return Axis({statistic: 1.0}, nodes, len(nodes))

    @staticmethod
    def piecewise(statistic: Statistic, nodes: Floats, order: int = LINEAR) -> "Axis":
        return Axis({statistic: 1.0}, nodes, min(order, len(nodes)))


class Basis(NamedTuple):
    """Axes packed for kernels. Nodes are numbered with the last axis moving fastest."""

    loadings: Floats
    """[axis, statistic]"""
    offsets: Floats
    nodes: Floats
    """[axis, node], padded"""
    sizes: Integers
    orders: Integers
    count_of_nodes: int


def make_basis(axes: Sequence[Axis]) -> Basis:
    loadings = np.zeros((len(axes), STATISTICS))
    nodes = np.zeros((len(axes), max(len(axis.nodes) for axis in axes)))
    for row, axis in enumerate(axes):
        loadings[row, list(axis.loadings)] = list(axis.loadings.values())
        nodes[row, : len(axis.nodes)] = axis.nodes
    sizes = np.array([len(axis.nodes) for axis in axes])
    orders = np.array([axis.order for axis in axes])
    count = sizes[orders != ADDITIVE].prod() * (1 + (orders == ADDITIVE).sum())
    offsets = np.array([float(axis.offset) for axis in axes])
    return Basis(loadings, offsets, nodes, sizes, orders, int(count))


def axes_of(basis: Basis) -> list[Axis]:
    return [
        Axis({m: row[m] for m in Statistic if row[m]}, nodes[:size], int(order), offset)
        for row, offset, nodes, size, order in zip(*basis[:5], strict=True)
    ]


def statistics_read(basis: Basis) -> set[Statistic]:
    return set(map(Statistic, np.flatnonzero(basis.loadings.any(axis=0)).tolist()))


def node_statistics(basis: Basis) -> Floats:
    """[node, statistic]: at each node, the statistics that the basis reads. The rest are zero."""
    is_tensor = basis.orders != ADDITIVE
    additive = len(is_tensor) - int(is_tensor.sum())
    places = np.indices([*basis.sizes[is_tensor], additive + 1]).reshape(-1, basis.count_of_nodes)
    coordinates = np.take_along_axis(basis.nodes[is_tensor], places[:-1], axis=1)
    raised = places[-1] == np.arange(1, additive + 1)[:, None]
    targets = np.vstack([coordinates, raised]) - basis.offsets[:, None]
    read = sorted(statistics_read(basis))
    statistics = np.zeros((basis.count_of_nodes, STATISTICS))
    statistics[:, read] = np.linalg.solve(basis.loadings[:, read], targets).T
    return statistics


def statistics_at_nodes(basis: Basis, aggregate_states: int) -> Floats:
    """[z, node, statistic], for a basis that reads K or log K: its nodes, with both filled in."""
    nodes = node_statistics(basis)
    if Statistic.LOG_CAPITAL in statistics_read(basis):
        nodes[:, Statistic.CAPITAL] = np.exp(nodes[:, Statistic.LOG_CAPITAL])
    else:
        nodes[:, Statistic.LOG_CAPITAL] = np.log(nodes[:, Statistic.CAPITAL])
    return np.array([nodes] * aggregate_states)


def share_outside(basis: Basis, statistics: Floats, is_chebyshev: bool = False) -> float:
    """The share of rows of `statistics` that lie beyond the range of some axis.

    A range ends with its nodes, unless they are those of one Chebyshev polynomial and lie within.
    """
    outside = np.zeros(len(statistics), dtype=bool)
    for axis, coordinate in zip(axes_of(basis), (statistics @ basis.loadings.T).T, strict=True):
        if axis.order == ADDITIVE or len(axis.nodes) == 1:
            continue
        middle, half = axis.nodes[[0, -1]].mean(), np.ptp(axis.nodes) / 2
        if is_chebyshev and axis.order == len(axis.nodes):
            half /= np.polynomial.chebyshev.chebpts1(axis.order)[-1]
        outside |= np.abs(coordinate + axis.offset - middle) > half * (1 + _ROUNDING)
    return float(outside.mean())


@inner_kernel
def fill_weights(basis: Basis, statistics: Floats, weights: Floats) -> None:
    """Lagrange weights along each axis, multiplied out in place from the last axis."""
    axes, additive = basis.sizes.size, 0
    for axis in range(axes):
        one_by_one()
        additive += basis.orders[axis] == ADDITIVE
    weights[0], filled = 1.0, additive + 1
    for number in range(1, filled):
        weights[number] = _coordinate(basis, axes - filled + number, statistics)
        weights[0] -= weights[number]
    for axis in range(axes - additive - 1, -1, -1):
        x, nodes = _coordinate(basis, axis, statistics), basis.nodes[axis]
        size, order, first = basis.sizes[axis], basis.orders[axis], 0
        low, high = trusted_ends(basis, axis)
        x = min(max(x, low), high)
        while first + order < size and nodes[first + order // 2] < x:
            first += 1
        for j in range(size - 1, -1, -1):
            above, below = 1.0 * (first <= j < first + order), 1.0
            for other in range(np.uint64(first), np.uint64(first + order * (above != 0.0))):
                one_by_one()
                if other != j:
                    above *= x - nodes[other]
                    below *= nodes[np.uint64(j)] - nodes[other]
            scale_into(weights, filled, above / below, j * filled)
        filled *= size


@inner_kernel
def trusted_ends(basis: Basis, axis: int) -> tuple[float, float]:
    """Beyond these, a function of the axis's coordinate is flat."""
    low, high = basis.nodes[axis, 0], basis.nodes[axis, basis.sizes[axis] - 1]
    reach = _REACH * (high - low) if basis.orders[axis] > LINEAR else np.inf
    return low - reach, high + reach


@inner_kernel
def _coordinate(basis: Basis, axis: int, statistics: Floats) -> float:
    return basis.offsets[axis] + dot(basis.loadings[axis], statistics, statistics.size)


@inner_kernel
def _fill_all_weights(basis: Basis, statistics: Floats, weights: Floats) -> None:
    for row in range(statistics.shape[0]):
        fill_weights(basis, statistics[row], weights[row])


def weights_at(basis: Basis, statistics: Floats) -> Floats:
    """[..., node] for statistics shaped [..., statistic]."""
    rows = np.array(statistics.reshape(-1, STATISTICS), order="C")
    weights = np.empty((len(rows), basis.count_of_nodes))
    _fill_all_weights(basis, rows, weights)
    return weights.reshape(*statistics.shape[:-1], -1)


@inner_kernel
def blend(weights: Floats, by_node: Floats, out: Floats) -> None:
    """The weighted sum of the matrices by_node[node]."""
    combine_rows(weights, by_node.reshape(weights.size, out.size), out.size, out.reshape(out.size))
