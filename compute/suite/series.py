"""Statistics of time series."""

import numpy as np
from scipy.linalg import solveh_banded

from compute.aggregate_risk.economy.flat_economy import BAD, GOOD
from compute.numerics.arrays import Floats, Integers
from compute.summaries.suite import TimeAverages

LAGS = 3


def correlation(x: Floats, y: Floats, lead: int = 0) -> float | None:
    """Of x at t + lead with y at t. None if either is constant up to rounding."""
    if lead < 0:
        return correlation(y, x, -lead)
    x = x[lead:]
    y = y[: len(y) - lead]
    x_mean = x.mean()
    y_mean = y.mean()
    dx = x - x_mean
    dy = y - y_mean
    xx = dx @ dx
    yy = dy @ dy
    if not (xx > len(x) * (1e-12 * x_mean) ** 2 and yy > len(y) * (1e-12 * y_mean) ** 2):
        return None
    return min(max(float(dx @ dy / np.sqrt(xx) / np.sqrt(yy)), -1.0), 1.0)


def autocorrelations(x: Floats) -> list[float | None]:
    return [correlation(x, x, lag) for lag in range(1, LAGS + 1)]


def time_averages(series: Floats, shocks: Integers) -> TimeAverages:
    bad, good = (series[shocks == z].mean() if z in shocks else None for z in (BAD, GOOD))
    return TimeAverages(all=series.mean(), bad=bad, good=good)


def hodrick_prescott_cycle(series: Floats, smoothing: float) -> Floats:
    """The series less the trend τ of Hodrick and Prescott (1997).

    With second differences D, the trend solves the banded system (I + λ D′D) τ = series.
    """
    rows = np.ones(len(series) - 2)
    bands = np.zeros((3, len(series)))
    bands[0, 2:] = smoothing
    bands[1, 1:] = smoothing * np.convolve(rows, [-2, -2])
    bands[2] = 1 + smoothing * np.convolve(rows, [1, 4, 1])
    return series - solveh_banded(bands, series)
