"""The log-linear law of motion, fitted to a path of aggregate capital."""

import numpy as np

from compute.aggregate_risk.economy.flat_economy import BAD
from compute.errors import InvalidInput
from compute.numerics.arrays import Floats, Integers
from compute.specs.shocks import STATE_NAMES
from compute.specs.simulators import FEWEST_OBSERVATIONS
from compute.summaries.aggregate_risk import LawOfMotionFit, Regression


def check_observations(shocks: Integers) -> None:
    """For two aggregate states, which get no covering path."""
    for name, count in zip(STATE_NAMES, np.bincount(shocks, minlength=2), strict=True):
        if count < FEWEST_OBSERVATIONS:
            raise InvalidInput(
                "dataset",
                f"After the burn-in the {name} state occurs {count} times, and fitting its law "
                f"of motion takes {FEWEST_OBSERVATIONS}. Use a longer path.",
            )


def fit_log_linear(capital: Floats, shocks: Integers, burn_in: int) -> LawOfMotionFit:
    """On one path of two aggregate states. `capital` may run one period past `shocks`."""
    log_capital = np.log(capital)
    states = shocks[burn_in : len(capital) - 1]
    check_observations(states)
    return fit_by_state(states, log_capital[burn_in:-1], log_capital[burn_in + 1 :])


def fit_by_state(
    shocks: Integers, today: Floats, tomorrow: Floats, bad_state: int = BAD
) -> LawOfMotionFit:
    """Least squares of log K′ on log K in each aggregate state."""
    fits = [_regress(tomorrow[shocks == z], today[shocks == z]) for z in range(shocks.max() + 1)]
    if len(fits) > 2:
        return LawOfMotionFit(states=fits)
    return LawOfMotionFit(bad=fits[bad_state], good=fits[1 - bad_state], states=fits)


def coefficients_of(fit: LawOfMotionFit) -> Floats:
    """[z, (intercept, slope)]"""
    return np.array([[state.intercept, state.slope] for state in fit.states])


def _regress(y: Floats, x: Floats) -> Regression:
    """Ordinary least squares, with the classical standard errors."""
    count = len(x)
    dx = x - x.mean()
    dy = y - y.mean()
    sum_of_squares = max(dx @ dx, 1e-300)
    slope = dx @ dy / sum_of_squares
    residuals = dy - slope * dx
    variance = residuals @ residuals / (count - 2)
    return Regression(
        intercept=y.mean() - slope * x.mean(),
        slope=slope,
        r_squared=1 - residuals @ residuals / max(dy @ dy, 1e-300),
        intercept_standard_error=np.sqrt(variance * (1 / count + x.mean() ** 2 / sum_of_squares)),
        slope_standard_error=np.sqrt(variance / sum_of_squares),
        residual_sd=np.sqrt(variance),
        observations=count,
    )
