"""Young's lottery: mass that lands between two nodes is split so that its mean is kept."""

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from compute.numerics.arrays import Floats
from compute.numerics.kernels import inner_kernel


@inner_kernel
def spread(nodes: Floats, landing: Floats, mass: Floats, out: Floats) -> None:
    """Add mass[i], landing at landing[i], to `out`. Mass beyond an end node stays on that node."""
    j, last = 0, nodes.size - 1
    for i in range(landing.size):
        x = min(max(landing[i], nodes[0]), nodes[last])
        while nodes[j + 1] < x:
            j += 1
        while nodes[j] > x:
            j -= 1
        upper = min(mass[i] * (x - nodes[j]) / (nodes[j + 1] - nodes[j]), mass[i])
        out[j] += mass[i] - upper
        out[j + 1] += upper


def stationary_masses(nodes: Floats, savings: Floats, chain: Floats) -> Floats:
    """[s, node]: the fixed point of the lottery with savings[s, node], then a move by `chain`."""
    states, points = savings.shape
    landing = savings.T.clip(nodes[0], nodes[-1])
    below = (np.searchsorted(nodes, landing, side="right") - 1).clip(0, points - 2)
    upper = (landing - nodes[below]) / np.diff(nodes)[below]
    # Axes: node, s, lower or upper neighbour, s′. With assets first, the matrix is banded.
    chance = np.stack([1 - upper, upper], axis=-1)[..., None] * chain[None, :, None, :]
    target = (below[..., None] + [0, 1])[..., None] * states + np.arange(states)
    size = states * points
    moves = scipy.sparse.csc_array(
        (chance.ravel(), target.ravel(), np.arange(size + 1) * 2 * states), shape=(size, size)
    )
    # Inverse iteration with a tiny shift needs no guess at which nodes hold mass.
    factors = scipy.sparse.linalg.splu(
        scipy.sparse.eye_array(size, format="csc") * (1 + 1e-11) - moves, permc_spec="NATURAL"
    )
    mass = factors.solve(factors.solve(np.ones(size))).clip(min=0)
    return np.ascontiguousarray((mass / mass.sum()).reshape(points, states).T)
