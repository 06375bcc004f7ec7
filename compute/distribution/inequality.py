"""Inequality among masses at ascending points."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from compute.numerics.arrays import Floats

_SMALLEST_NET_WEALTH = 1e-6
"""As a share of gross wealth. Below it, shares of the total are rounding error."""


@dataclass(frozen=True)
class LorenzCurve:
    """One curve, or one for each period. A measure is NaN where mean wealth is not positive."""

    population: Floats
    """[..., point]: the share of households up to each point, from 0."""
    wealth: Floats
    """The share of all wealth that they hold."""

    @staticmethod
    def of(points: Floats, mass: Floats) -> "LorenzCurve":
        holdings = mass * points
        population, wealth = np.zeros((2, *mass.shape[:-1], mass.shape[-1] + 1))
        population[..., 1:] = mass.cumsum(axis=-1)
        wealth[..., 1:] = holdings.cumsum(axis=-1)
        total = wealth[..., -1:]
        gross = np.abs(holdings).sum(axis=-1, keepdims=True)
        total = np.where(total > _SMALLEST_NET_WEALTH * gross, total, np.nan)
        return LorenzCurve(population / population[..., -1:], wealth / total)

    def gini(self) -> Any:
        """1 − 2 ∫ L(p) dp, by trapezoids, which are exact for point masses."""
        heights = self.wealth[..., 1:] + self.wealth[..., :-1]
        return 1 - (heights * np.diff(self.population)).sum(axis=-1)

    def top_share(self, fraction: float) -> Any:
        """The share of all wealth that the richest `fraction` of households hold."""
        above = self.population[..., 1:] - (1 - fraction)
        inside = (above / np.maximum(np.diff(self.population), 1e-300)).clip(0, 1)
        return (inside * np.diff(self.wealth)).sum(axis=-1)


def lorenz_curve(points: Floats, mass: Floats) -> LorenzCurve | None:
    """None when mean wealth is not positive, since shares of it then mean nothing."""
    curve = LorenzCurve.of(points, mass)
    return None if np.isnan(curve.wealth[-1]) else curve
