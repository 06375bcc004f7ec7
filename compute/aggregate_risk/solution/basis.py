"""Interpolation across aggregate nodes: from the distribution's statistics to a weight per node.

A function of the statistics X is stored by its values at the nodes, f(X) = Σₙ wₙ(X) f(Xₙ). Each
axis has a coordinate x that is linear in X, and gives its node j the Lagrange weight

    Lⱼ(x) = Π (x − xᵢ)/(xⱼ − xᵢ),    over the other nodes i of the piece that holds x.

A node's weight is the product over the axes (Judd, 1998, chapter 6).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from compute.aggregate_risk.solution.statistics import STATISTICS, Statistic
from compute.numerics.arrays import Floats, Integers
from compute.numerics.kernels import inner_kernel
from compute.numerics.lanes import combine_rows, dot, one_by_one, scale_into

LINEAR = 2
CUBIC = 4
ADDITIVE = 0
"""The order of an axis that adds one node instead of multiplying their number.

A function is linear in all such axes jointly. They come last and have the nodes 0 and 1.
"""

# A polynomial is trusted this far beyond its nodes, as a share of their span, and is flat after.
_MAX_EXTRAPOLATION = 0.5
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
        Axis(
            loadings={statistic: row[statistic] for statistic in Statistic if row[statistic]},
            nodes=basis.nodes[axis, : basis.sizes[axis]],
            order=int(basis.orders[axis]),
            offset=basis.offsets[axis],
        )
        for axis, row in enumerate(basis.loadings)
    ]


def statistics_read(basis: Basis) -> set[Statistic]:
    return set(map(Statistic, np.flatnonzero(basis.loadings.any(axis=0)).tolist()))


def node_statistics(basis: Basis) -> Floats:
    """[node, statistic]: at each node, the statistics that the basis reads. The rest are zero."""
    is_tensor = basis.orders != ADDITIVE
    additive_axes = len(is_tensor) - int(is_tensor.sum())
    shape = [*basis.sizes[is_tensor], additive_axes + 1]
    indices = np.indices(shape).reshape(-1, basis.count_of_nodes)
    tensor_coordinates = np.take_along_axis(basis.nodes[is_tensor], indices[:-1], axis=1)
    additive_coordinates = indices[-1] == np.arange(1, additive_axes + 1)[:, None]
    coordinates = np.vstack([tensor_coordinates, additive_coordinates]) - basis.offsets[:, None]
    read = sorted(statistics_read(basis))
    statistics = np.zeros((basis.count_of_nodes, STATISTICS))
    statistics[:, read] = np.linalg.solve(basis.loadings[:, read], coordinates).T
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
        middle = axis.nodes[[0, -1]].mean()
        half = np.ptp(axis.nodes) / 2
        if is_chebyshev and axis.order == len(axis.nodes):
            half /= np.polynomial.chebyshev.chebpts1(axis.order)[-1]
        outside |= np.abs(coordinate + axis.offset - middle) > half * (1 + _ROUNDING)
    return float(outside.mean())


@inner_kernel
def fill_weights(basis: Basis, statistics: Floats, weights: Floats) -> None:
    """Lagrange weights along each axis, multiplied out in place from the last axis."""
    additive_axes = 0
    for axis in range(basis.sizes.size):
        one_by_one()
        additive_axes += basis.orders[axis] == ADDITIVE
    tensor_axes = basis.sizes.size - additive_axes

    # f = f₀ + Σ xᵢ (fᵢ − f₀) in the additive coordinates.
    weights[0] = 1.0
    filled = additive_axes + 1
    for node in range(1, filled):
        weights[node] = _coordinate(basis, tensor_axes + node - 1, statistics)
        weights[0] -= weights[node]

    for axis in range(tensor_axes - 1, -1, -1):
        nodes = basis.nodes[axis]
        size = basis.sizes[axis]
        order = basis.orders[axis]
        low, high = trusted_ends(basis, axis)
        x = min(max(_coordinate(basis, axis, statistics), low), high)
        first = 0
        while first + order < size and nodes[first + order // 2] < x:
            first += 1
        # Node 0 comes last, since its products overwrite the weights so far.
        for j in range(size - 1, -1, -1):
            scale_into(weights, filled, _lagrange_weight(nodes, first, order, j, x), j * filled)
        filled *= size


@inner_kernel
def _lagrange_weight(nodes: Floats, first: int, order: int, j: int, x: float) -> float:
    """Lⱼ(x) on the piece of `order` nodes from `first`. Zero for a node outside it."""
    is_on_piece = first <= j < first + order
    numerator = 1.0 * is_on_piece
    denominator = 1.0
    for other in range(np.uint64(first), np.uint64(first + order * is_on_piece)):
        one_by_one()
        if other != j:
            numerator *= x - nodes[other]
            denominator *= nodes[np.uint64(j)] - nodes[other]
    return numerator / denominator


@inner_kernel
def trusted_ends(basis: Basis, axis: int) -> tuple[float, float]:
    """Beyond these, a function of the axis's coordinate is flat."""
    low = basis.nodes[axis, 0]
    high = basis.nodes[axis, basis.sizes[axis] - 1]
    reach = _MAX_EXTRAPOLATION * (high - low) if basis.orders[axis] > LINEAR else np.inf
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
