"""From quadrature weights, which may dip below zero, to masses and shares that can be reported."""

from typing import Any

import numpy as np

from compute.numerics.arrays import Floats, Integers
from compute.numerics.kernels import inner_kernel

_ROUNDING = 1e-6


def probabilities(nodes: Floats, weights: Floats) -> Floats:
    """Non-negative masses close to the weights [..., node], with the same total and mean by row.

    For a true distribution, E[max(z - x, 0)] is convex in x, and no less than zero or E[z - x].
    This takes the nearest such function from below, and reads the masses off its kinks.
    """
    masses = np.zeros(weights.shape)
    rows, out = (array.reshape(-1, len(nodes)) for array in (weights, masses))
    _masses_at_kinks(nodes, rows, np.empty(len(nodes)), np.empty(len(nodes), np.int64), out)
    return masses


def share_positive(masses: Floats, values: Floats) -> Any:
    """The mass on which a function of [s, node] is positive. Both may have periods in front.

    The first node is an atom. Every other node's mass is spread over the half-way points to its
    neighbours, so that the share does not jump as the function's zero passes a node.
    """
    out, shape = np.empty(masses.shape[:-2]), (-1, *masses.shape[-2:])
    _mass_where_positive(masses.reshape(shape), values.reshape(shape), out.reshape(-1))
    return out[()].round(12)


def share_in_debt(assets: Floats, masses: Floats) -> Any:
    if assets.min() >= 0:
        return np.zeros(masses.shape[:-2])[()]
    return share_positive(masses.sum(axis=-2, keepdims=True), -assets[..., None, :])


def share_constrained(nodes: Floats, kinks: Floats, masses: Floats) -> Any:
    """Those with no more assets than the household that just chooses to save nothing."""
    return share_positive(masses, kinks[..., None] + _ROUNDING * nodes[1] - nodes)


def gini_over_states(masses: Floats, values: Floats) -> Any:
    """Of a positive function of [s, node]. Periods may come first."""
    out, shape = np.empty(masses.shape[:-2]), (-1, masses.shape[-2] * masses.shape[-1])
    values = values.reshape(shape)
    _gini(masses.reshape(shape), values, values[0].argsort(kind="stable"), out.reshape(-1))
    return out[()]


@inner_kernel
def _masses_at_kinks(
    nodes: Floats, weights: Floats, excess: Floats, hull: Integers, masses: Floats
) -> None:
    last = nodes.size - 1
    for s in range(weights.shape[0]):
        excess[last] = above = 0.0
        for i in range(last, 0, -1):
            above += weights[s, i]
            excess[i - 1] = excess[i] + above * (nodes[i] - nodes[i - 1])
        total, mean = max(above + weights[s, 0], 0.0), excess[0]
        for i in range(last):
            excess[i] = max(excess[i], mean - total * (nodes[i] - nodes[0]), 0.0)
        corners = _lower_hull(nodes, excess, hull)
        left = total
        for k in range(corners - 1):
            i, j = hull[k], hull[k + 1]
            above = min(max((excess[i] - excess[j]) / (nodes[j] - nodes[i]), 0.0), left)
            masses[s, i], left = left - above, above
        masses[s, last] = left


@inner_kernel
def _lower_hull(x: Floats, y: Floats, hull: Integers) -> int:
    """Andrew's monotone chain. Fills `hull` with the corners' indices and returns their number."""
    corners = 0
    for i in range(x.size):
        while corners > 1:
            a, b = hull[corners - 2], hull[corners - 1]
            if (y[b] - y[a]) * (x[i] - x[b]) <= (y[i] - y[b]) * (x[b] - x[a]):
                break
            corners -= 1
        hull[corners] = i
        corners += 1
    return corners


@inner_kernel
def _mass_where_positive(masses: Floats, values: Floats, out: Floats) -> None:
    last = masses.shape[2] - 1
    for t in range(out.size):
        total = 0.0
        for s in range(masses.shape[1]):
            mass, value = masses[t, s], values[t, s]
            total += mass[0] * (value[0] > 0.0)
            for i in range(1, last + 1):
                left, right = (
                    (value[i - 1] + value[i]) / 2,
                    (value[i] + value[min(i + 1, last)]) / 2,
                )
                if min(left, right) > 0.0:
                    total += mass[i]
                elif max(left, right) > 0.0:
                    total += mass[i] * max(left, right) / abs(right - left)
        out[t] = total


@inner_kernel
def _gini(masses: Floats, values: Floats, order: Integers, out: Floats) -> None:
    """Σ m x (2F − m − 1)/Σ m x, with F the mass up to each point.

    Ranks change little from one period to the next, so insertion keeps `order` sorted.
    """
    for t in range(out.size):
        mass, value = masses[t], values[t]
        for i in range(1, order.size):
            moved, place = order[i], i
            while place > 0 and value[order[place - 1]] > value[moved]:
                order[place] = order[place - 1]
                place -= 1
            order[place] = moved
        below = mean = ranked = 0.0
        for i in order:
            below, mean = below + mass[i], mean + mass[i] * value[i]
            ranked += mass[i] * value[i] * (2.0 * below - mass[i])
        out[t] = ranked / (below * mean) - 1.0
