"""From quadrature weights, which may dip below zero, to masses and shares that can be reported."""

from typing import Any

import numpy as np

from compute.numerics.arrays import Floats, Integers
from compute.numerics.kernels import inner_kernel

_KINK_TOLERANCE = 1e-6
"""As a share of the first interval: a kink this far below the first node counts as on it."""
_NO_DEBT = 1e-9
"""As a share of the borrowing limit."""


def probabilities(nodes: Floats, weights: Floats) -> Floats:
    """Non-negative masses close to the weights [..., node], with the same total and mean by row.

    A distribution is fixed by its stop-loss transform, π(x) = E[max(z − x, 0)], whose slope is
    −P(z > x), so that the masses are the jumps in that slope. For a true distribution, π is convex
    and no less than 0 or E[z − x]. This raises the weights' π to those bounds, and takes its lower
    convex hull.
    """
    masses = np.zeros(weights.shape)
    _masses_from_stop_loss(
        nodes,
        weights.reshape(-1, len(nodes)),
        np.empty(len(nodes)),
        np.empty(len(nodes), np.int64),
        masses.reshape(-1, len(nodes)),
    )
    return masses


def share_positive(masses: Floats, values: Floats) -> Any:
    """The mass on which a function of [s, node] is positive. Both may have periods in front.

    The first node is an atom. Every other node's mass is spread over the half-way points to its
    neighbours, so that the share does not jump as the function's zero passes a node.
    """
    shares = np.empty(masses.shape[:-2])
    by_period = (-1, *masses.shape[-2:])
    _mass_where_positive(masses.reshape(by_period), values.reshape(by_period), shares.reshape(-1))
    return shares[()].round(12)


def share_in_debt(assets: Floats, masses: Floats, are_atoms: bool) -> Any:
    """With `are_atoms`, all households of a state hold its mean, which only the grid spreads."""
    if assets.min() >= 0:
        return np.zeros(masses.shape[:-2])[()]
    if are_atoms:
        shares = masses.sum(axis=-1)
        held = (masses * assets[..., None, :]).sum(axis=-1)
        return (shares * (held < _NO_DEBT * assets.min() * shares)).sum(axis=-1).round(12)
    return share_positive(masses.sum(axis=-2, keepdims=True), -assets[..., None, :])


def share_constrained(nodes: Floats, kinks: Floats, masses: Floats) -> Any:
    """Those with no more assets than the household that just chooses to save nothing."""
    return share_positive(masses, kinks[..., None] + _KINK_TOLERANCE * nodes[1] - nodes)


def gini_over_states(masses: Floats, values: Floats) -> Any:
    """The Gini coefficient of a positive function of [s, node]. Periods may come first."""
    ginis = np.empty(masses.shape[:-2])
    by_period = (-1, masses.shape[-2] * masses.shape[-1])
    values = values.reshape(by_period)
    order = values[0].argsort(kind="stable")
    _gini(masses.reshape(by_period), values, order, ginis.reshape(-1))
    return ginis[()]


@inner_kernel
def _masses_from_stop_loss(
    nodes: Floats, weights: Floats, stop_loss: Floats, hull: Integers, masses: Floats
) -> None:
    """Fill masses[row, node], which start at zero. `stop_loss` and `hull` are scratch."""
    last = nodes.size - 1
    for row in range(weights.shape[0]):
        # π at each node, from the top down.
        stop_loss[last] = 0.0
        weight_above = 0.0
        for i in range(last, 0, -1):
            weight_above += weights[row, i]
            stop_loss[i - 1] = stop_loss[i] + weight_above * (nodes[i] - nodes[i - 1])
        total = max(weight_above + weights[row, 0], 0.0)
        mean_above_first = stop_loss[0]
        for i in range(last):
            mean_above_node = mean_above_first - total * (nodes[i] - nodes[0])
            stop_loss[i] = max(stop_loss[i], mean_above_node, 0.0)
        # Each corner of the hull takes the mass that its edge does not pass on.
        corners = _lower_hull(nodes, stop_loss, hull)
        remaining = total
        for corner in range(corners - 1):
            i = hull[corner]
            j = hull[corner + 1]
            mass_above = (stop_loss[i] - stop_loss[j]) / (nodes[j] - nodes[i])
            mass_above = min(max(mass_above, 0.0), remaining)
            masses[row, i] = remaining - mass_above
            remaining = mass_above
        masses[row, last] = remaining


@inner_kernel
def _lower_hull(x: Floats, y: Floats, hull: Integers) -> int:
    """Andrew's (1979) monotone chain. Fills `hull` with the corners' indices, and counts them."""
    corners = 0
    for i in range(x.size):
        # Drop corners until the slope no longer falls from the edge a–b to the edge b–i.
        while corners > 1:
            a = hull[corners - 2]
            b = hull[corners - 1]
            if (y[b] - y[a]) * (x[i] - x[b]) <= (y[i] - y[b]) * (x[b] - x[a]):
                break
            corners -= 1
        hull[corners] = i
        corners += 1
    return corners


@inner_kernel
def _mass_where_positive(masses: Floats, values: Floats, shares: Floats) -> None:
    """Within each node's cell, the function is taken as linear from one edge to the other."""
    last = masses.shape[2] - 1
    for t in range(shares.size):
        total = 0.0
        for s in range(masses.shape[1]):
            mass = masses[t, s]
            value = values[t, s]
            total += mass[0] * (value[0] > 0.0)
            for i in range(1, last + 1):
                at_left = (value[i - 1] + value[i]) / 2
                at_right = (value[i] + value[min(i + 1, last)]) / 2
                if min(at_left, at_right) > 0.0:
                    total += mass[i]
                elif max(at_left, at_right) > 0.0:
                    total += mass[i] * max(at_left, at_right) / abs(at_right - at_left)
        shares[t] = total


@inner_kernel
def _gini(masses: Floats, values: Floats, order: Integers, ginis: Floats) -> None:
    """G = Σ m x (2F − m)/(Σ m Σ m x) − 1, with F the mass up to and including each point.

    Ranks change little from one period to the next, so an insertion sort keeps `order` ascending.
    """
    for t in range(ginis.size):
        mass = masses[t]
        value = values[t]
        for i in range(1, order.size):
            point = order[i]
            rank = i
            while rank > 0 and value[order[rank - 1]] > value[point]:
                order[rank] = order[rank - 1]
                rank -= 1
            order[rank] = point
        cumulative_mass = 0.0
        total = 0.0
        rank_weighted = 0.0
        for point in order:
            cumulative_mass += mass[point]
            total += mass[point] * value[point]
            rank_weighted += mass[point] * value[point] * (2.0 * cumulative_mass - mass[point])
        ginis[t] = rank_weighted / (cumulative_mass * total) - 1.0
