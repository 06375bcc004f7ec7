"""The higher moments that give each group's density its shape, without being states.

Algan, Allais and Den Haan call them reference moments. They are central moments of wealth above the
limit, averaged over the simulated periods of each aggregate state.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from math import comb

import numpy as np

from compute.distribution.exponential_density import Quadrature, Workspace, fit_density
from compute.distribution.histogram import Histogram
from compute.errors import NoSolution
from compute.numerics.arrays import Floats


@dataclass(frozen=True)
class ReferenceMoments:
    quadrature: Quadrature
    means: Floats
    """[z, group]: mean wealth above the limit, of those not at it."""
    central: Floats
    """[z, group, n]: their central moments, from order 0."""

    def density(self, z: int, group: int, mean: float) -> Floats:
        """The masses, on the quadrature's bins, of the density with this mean capital."""
        wealth = mean - self.quadrature.edges[0]
        mass = np.empty(len(self.quadrature.points))
        # Far below its usual mean, a group cannot be as spread as usual. It then keeps its shape.
        for stretch in (1, wealth / self.means[z, group]):
            targets = self._targets(self.central[z, group], wealth, stretch)
            work = Workspace.on(self.quadrature)
            if fit_density(self.quadrature, targets, np.zeros(len(targets)), mass, work):
                return mass
        raise NoSolution(
            f"No density has mean {mean:.4g} and the {len(targets) - 1} reference moments. "
            "Lower method.moments, or narrow method.aggregate_range."
        )

    def _targets(self, central: Floats, wealth: float, stretch: float) -> Floats:
        """From central moments to raw ones in the polynomials' units, and on to each E Tₙ."""
        orders = np.arange(len(central))
        unit = 2 / self.quadrature.bulk
        scaled = central * (stretch * unit) ** orders
        middle = wealth * unit - 1
        raw = [
            sum(comb(n, j) * scaled[j] * middle ** (n - j) for j in range(n + 1)) for n in orders
        ]
        return _chebyshev_powers(len(orders)) @ raw

    def distance_from(self, other: "ReferenceMoments") -> float:
        """The largest change in a moment, in units of the standard deviation to its power."""
        orders = np.arange(self.central.shape[-1])
        unit = np.maximum(self.central[..., 2:3] ** (orders / 2), np.abs(self.central))
        return float(np.abs((self.central - other.central) / unit).max())


@cache
def _chebyshev_powers(size: int) -> Floats:
    """[n - 1, power]: the coefficients of each Tₙ."""
    rows = map(np.polynomial.chebyshev.cheb2poly, np.eye(size)[1:])
    return np.array([np.pad(row, (0, size - len(row))) for row in rows])


def reference_moments_of(
    quadrature: Quadrature, seen: Sequence[Sequence[Histogram]]
) -> ReferenceMoments:
    """Averages over the distributions seen[z] in each aggregate state."""
    measured = [[_measure(one, quadrature) for one in sample] for sample in seen]
    averages = np.array([np.mean(sample, axis=0) for sample in measured])
    return ReferenceMoments(quadrature, averages[..., 0], averages[..., 1:])


def _measure(histogram: Histogram, quadrature: Quadrature) -> Floats:
    """[group]: the mean, then the central moments from order 0."""
    min_capital, top = quadrature.edges[[0, -1]]
    wealth = histogram.middles.clip(max=top) - min_capital
    mass = histogram.mass * (wealth > 0)
    mass /= mass.sum(axis=1, keepdims=True)
    mean = mass @ wealth
    gaps = wealth - mean[:, None]
    columns = [mean]
    for _ in range(len(quadrature.polynomials) + 1):
        columns.append(mass.sum(axis=1))
        mass *= gaps
    return np.column_stack(columns)
