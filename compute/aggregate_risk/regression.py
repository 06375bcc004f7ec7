"""The log-linear law of motion, fitted to a path of aggregate capital."""

import numpy as np

from compute.errors import InvalidInput
from compute.numerics.arrays import Floats, Integers
from compute.specs.shocks import STATE_NAMES
from compute.specs.simulators import FEWEST_OBSERVATIONS
from compute.summaries.aggregate_risk import LawOfMotionFit, Regression


def fit_log_linear(capital: Floats, shocks: Integers, burn_in: int) -> LawOfMotionFit:
    """Least squares of log K′ on log K in each aggregate state. `capital` may run one past."""
    log_capital = np.log(capital)
    today, tomorrow = log_capital[burn_in:-1], log_capital[burn_in + 1 :]
    states = shocks[burn_in : len(capital) - 1]
    fits = {}
    for z, name in enumerate(STATE_NAMES):
        if (count := int((states == z).sum())) < FEWEST_OBSERVATIONS:
            raise InvalidInput(
                "dataset",
                f"After the burn-in the {name} state occurs {count} times, and fitting its law "
                f"of motion takes {FEWEST_OBSERVATIONS}. Use a longer path.",
            )
        fits[name] = _regress(tomorrow[states == z], today[states == z])
    return LawOfMotionFit(**fits)


def coefficients_of(fit: LawOfMotionFit) -> Floats:
    """[z, (intercept, slope)]"""
    return np.array([[state.intercept, state.slope] for state in (fit.bad, fit.good)])


def _regress(y: Floats, x: Floats) -> Regression:
    count, dx, dy = len(x), x - x.mean(), y - y.mean()
    spread = max(dx @ dx, 1e-300)
    slope = dx @ dy / spread
    residuals = dy - slope * dx
    variance = residuals @ residuals / (count - 2)
    return Regression(
        intercept=y.mean() - slope * x.mean(),
        slope=slope,
        r_squared=1 - residuals @ residuals / max(dy @ dy, 1e-300),
        intercept_standard_error=np.sqrt(variance * (1 / count + x.mean() ** 2 / spread)),
        slope_standard_error=np.sqrt(variance / spread),
        residual_sd=np.sqrt(variance),
        observations=count,
    )
