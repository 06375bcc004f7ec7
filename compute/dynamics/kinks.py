"""Derivatives at the node nearest the assets at which the borrowing limit starts to bind.

A household's response jumps there. Counting that node's whole cell on one side leaves an error of
the order of the grid's spacing, whose sign flips as the kink passes a node. Counting each part of
the cell on its own side removes that term.
"""

from typing import NamedTuple

import numpy as np

from compute.household.egm import GridPolicy
from compute.numerics.arrays import Floats, Integers
from compute.numerics.skyline import Operator


class Kinks(NamedTuple):
    """One entry for each state that has a kink among the nodes."""

    state: Integers
    node: Integers
    across: Integers
    """The neighbouring node on the kink's other side."""
    share: Floats
    """Of the node's cell, which lies on that side."""

    @staticmethod
    def of(policy: GridPolicy, is_wanted: bool) -> "Kinks":
        """The first node is an atom, not the middle of a cell, so it is left as it is."""
        nodes, kink = policy.nodes, policy.kink
        edges = (nodes[:-1] + nodes[1:]) / 2
        state = np.flatnonzero(is_wanted & (kink > edges[0]) & (kink < edges[-1]))
        node = np.searchsorted(edges, kink := kink[state])
        below = (kink - edges[node - 1]) / (edges[node] - edges[node - 1])
        is_bound = nodes[node] < kink
        return Kinks(state, node, node + 2 * is_bound - 1, np.where(is_bound, 1 - below, below))

    def correction(self, response: Floats) -> Floats:
        """[s, node]: what turns a response at each node into its mean over the cell."""
        (state, node, across, share), change = self, np.zeros(response.shape)
        change[state, node] = share * (response[state, across] - response[state, node])
        return change

    def correct(self, derivative: Operator) -> None:
        """The same for the response to tomorrow, which is zero where the limit binds."""
        (state, node, across, share), (first, weights) = self, derivative.stencil
        is_bound = across > node
        free = np.where(is_bound, across, node)
        first[state, node] = first[state, free]
        weights[state, node] = np.where(is_bound, share, 1 - share)[:, None] * weights[state, free]
