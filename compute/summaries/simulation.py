"""The result of running simulators side by side."""

import numpy as np

from compute.numerics.arrays import Floats
from compute.summaries.base import Summary


class SimulatorMeans(Summary):
    """Means over the periods compared."""

    mean_capital: float
    """Aggregate capital, in goods."""
    share_at_constraint: float
    """Fraction of households at the limit."""
    p1_unemployed: float
    """The unemployed's 1st percentile of capital, in goods."""
    p1_employed: float
    """The employed's 1st percentile of capital, in goods."""


class Gap(Summary):
    """The absolute difference between two series, relative to their mean size in each period."""

    max_pct: float
    """The largest, in percent."""
    mean_pct: float
    """The mean, in percent."""

    @staticmethod
    def between(one: Floats, other: Floats) -> "Gap":
        size = np.abs(one) / 2 + np.abs(other) / 2
        gap = 100 * (np.abs(one - other) / size.clip(min=1e-300))
        return Gap(max_pct=gap.max(), mean_pct=gap.mean())


class Differences(Summary):
    """Between two simulators, in capital's means and percentiles."""

    first: str
    """One simulator."""
    second: str
    """The other."""
    aggregate_capital: Gap
    mean_unemployed: Gap
    mean_employed: Gap
    p1_unemployed: Gap
    p1_employed: Gap
    p10_unemployed: Gap
    p10_employed: Gap
    share_at_constraint: float
    """The largest absolute difference in the fraction of households at the limit."""


class SimulationSummary(Summary):
    """Simulators side by side, on one savings rule and one path."""

    periods: int
    """Periods simulated."""
    burn_in: int
    """First periods left out of the comparison."""
    simulators: dict[str, SimulatorMeans]
    """By simulator."""
    differences: list[Differences]
    """For each pair of simulators."""
