"""Inequality among masses at ascending points."""

from dataclasses import dataclass

import numpy as np

from compute.numerics.arrays import Floats


@dataclass(frozen=True)
class LorenzCurve:
    population: Floats
    wealth: Floats

    def gini(self) -> float:
        return float(1 - 2 * np.trapezoid(self.wealth, self.population))

    def top_share(self, fraction: float) -> float:
        """The share of all wealth that the richest `fraction` of households hold."""
        return float(1 - np.interp(1 - fraction, self.population, self.wealth))


def lorenz_curve(points: Floats, mass: Floats) -> LorenzCurve | None:
    """None when mean wealth is not positive, since shares of it then mean nothing."""
    population, wealth = np.cumsum(np.append(0, mass)), np.cumsum(np.append(0, mass * points))
    if wealth[-1] <= 1e-6 * (mass @ np.abs(points)):
        return None
    return LorenzCurve(population / population[-1], wealth / wealth[-1])
