"""The wealth distribution, as quadrature weights on the asset grid.

A lottery splits mass between two nodes, which keeps its mean but adds variance. Splitting it among
four by cubic weights keeps three moments, so averages converge with about the fourth power of the
spacing. Some weights may be slightly negative: `probabilities` turns them into masses to report.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

from compute.context import Context
from compute.errors import NotConverged
from compute.numerics.arrays import Floats
from compute.numerics.skyline import SkylineLU
from compute.numerics.stencils import Stencil
from compute.stationary.households import Rule


@dataclass(frozen=True)
class Motion:
    """One period of a household's life: it saves, then draws its next income state."""

    landing: Stencil
    chain: Floats

    @staticmethod
    def under(rule: Rule, chain: Floats) -> "Motion":
        nodes = rule.nodes
        landing = np.minimum(np.maximum(rule.savings, nodes[0]), nodes[-1])
        return Motion(Stencil.locate(nodes[None], landing), chain)

    def advance(self, weights: Floats) -> Floats:
        """Tomorrow's distribution."""
        return self.chain.T @ self.landing.spread(weights)

    def expect(self, tomorrow: Floats) -> Floats:
        """What each household expects of a function of tomorrow's state."""
        return self.landing.interpolate(self.chain @ tomorrow)

    def present_value(self, flow: Floats, discount_factor: float, context: Context) -> Floats:
        return self._factors(discount_factor, context).solve(flow)

    def stationary_weights(self, shares: Floats, context: Context) -> Floats:
        """By inverse iteration: where households are after some 10^13 periods, then again."""
        factors = self._factors(1 - 1e-13, context)
        weights = np.outer(shares, np.ones(self.landing.first.shape[1]))
        for _ in range(_INVERSE_ITERATIONS):
            last, weights = weights, factors.solve_transposed(weights)
            weights /= weights.sum()
            change = float(np.abs(weights - last).sum())
            if change < 1e-6:
                break
        residual = max(change, 100 * float(np.abs(self.advance(weights) - weights).sum()))
        if not residual < 1e-6:
            raise NotConverged("The wealth distribution", _INVERSE_ITERATIONS, residual, 1e-6)
        return weights

    def _factors(self, discount_factor: float, context: Context) -> SkylineLU:
        return SkylineLU(self.landing, discount_factor * self.chain[None], context)


_INVERSE_ITERATIONS = 8


def probabilities(nodes: Floats, weights: Floats) -> Floats:
    """Non-negative masses close to one row of weights, with the same total and the same mean.

    For a true distribution, E[max(z - x, 0)] is convex in x, and no less than zero or E[z - x].
    This takes the nearest such function from below, and reads the masses off its kinks.
    """
    total, gaps = weights.sum(), np.diff(nodes)
    above = np.cumsum(weights[:0:-1])[::-1]
    excess = np.append(np.cumsum((above * gaps)[::-1])[::-1], 0)
    excess = np.maximum(excess, np.maximum(excess[0] - total * (nodes - nodes[0]), 0))
    above = isotonic_regression(-np.diff(excess) / gaps, weights=gaps, increasing=False).x
    return np.abs(np.diff(np.concatenate([[total], above.clip(0, total), [0]])))


def share_positive(masses: Floats, values: Floats) -> float:
    """The mass on which a function is positive.

    The first node is an atom. Every other node's mass is spread over the half-way points to its
    neighbours, so that the share does not jump as the function's zero passes a node.
    """
    middles = (values[:, :-1] + values[:, 1:]) / 2
    left, right = np.hstack([values[:, :1], middles]), np.hstack([middles, values[:, -1:]])
    right[:, 0] = values[:, 0]
    high, span = np.maximum(left, right), np.abs(right - left)
    part = np.divide(high, span, out=(high > 0).astype(float), where=span > 0)
    return min(float((masses * part.clip(0, 1)).sum()), 1.0)
