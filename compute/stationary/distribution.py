"""The wealth distribution, as quadrature weights on the asset grid.

A lottery splits mass between two nodes, which keeps its mean but adds variance. Splitting it among
four by cubic weights keeps three moments, so averages converge with about the fourth power of the
spacing. Some weights may be slightly negative: masses.py turns them into masses to report.
"""

from dataclasses import dataclass

import numpy as np

from compute.context import Context
from compute.errors import NotConverged
from compute.numerics.arrays import Floats
from compute.numerics.skyline import SkylineLU
from compute.numerics.stencils import Stencil
from compute.stationary.households import Choices

_INVERSE_ITERATIONS = 8


@dataclass(frozen=True)
class Motion:
    """One period of a household's life: it saves, then draws its next income state."""

    landing: Stencil
    chain: Floats

    @staticmethod
    def under(choices: Choices, chain: Floats) -> "Motion":
        nodes = choices.nodes
        landing = choices.savings_within(nodes[0], nodes[-1])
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
