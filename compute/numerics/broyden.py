"""A zero of a costly function of a few variables that may be undefined in places."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from compute.numerics.arrays import Floats

Function = Callable[[Floats], Floats | None]

_MAX_HALVINGS = 6
_SUFFICIENT_DECREASE = 0.99
"""A step from a fresh Jacobian must leave no more than this share of the residual."""


class Iterate(NamedTuple):
    point: Floats
    residuals: Floats
    jacobian: Floats | None

    @property
    def miss(self) -> float:
        """The largest residual."""
        return float(np.abs(self.residuals).max())


def broyden(
    function: Function,
    start: Floats,
    jacobian: Floats | None,
    tolerance: float,
    max_iterations: int,
    longest_step: float,
    difference_step: float,
) -> Iterate | None:
    """The best point found by Broyden's (1965) method, or None if `start` is undefined.

    Each step solves J Δx = −f, and J then takes the least change that fits the step's outcome:

        J′ = J + (Δf − J Δx) Δxᵀ/(Δxᵀ Δx).

    When a step makes things worse, J is measured afresh by finite differences, and the step is
    halved until it helps.
    """
    residuals = function(start)
    if residuals is None:
        return None
    best = Iterate(start, residuals, jacobian)
    is_fresh = False
    for _ in range(max_iterations):
        if best.miss <= tolerance:
            break
        jacobian = best.jacobian
        if jacobian is None:
            jacobian = _finite_differences(function, best, difference_step)
            is_fresh = True
        step = np.linalg.lstsq(jacobian, -best.residuals, rcond=difference_step**2)[0]
        step *= min(1, longest_step / max(np.abs(step).max(), 1e-300))
        allowed = np.linalg.norm(best.residuals) * (_SUFFICIENT_DECREASE if is_fresh else 1)
        for _ in range(_MAX_HALVINGS if is_fresh else 1):
            trial = function(best.point + step)
            if trial is not None and np.linalg.norm(trial) < allowed:
                prediction_error = trial - best.residuals - jacobian @ step
                jacobian = jacobian + np.outer(prediction_error, step) / (step @ step)
                best = Iterate(best.point + step, trial, jacobian)
                is_fresh = False
                break
            step = step / 2
        else:
            if is_fresh:
                break
            best = best._replace(jacobian=None)
    return best


def _finite_differences(function: Function, at: Iterate, difference_step: float) -> Floats:
    """A column stays zero if the function is undefined on both sides."""
    jacobian = np.zeros((len(at.residuals), len(at.point)))
    for column, direction in zip(jacobian.T, np.eye(len(at.point)), strict=True):
        for size in (difference_step, -difference_step):
            trial = function(at.point + size * direction)
            if trial is not None:
                column[:] = (trial - at.residuals) / size
                break
    return jacobian
