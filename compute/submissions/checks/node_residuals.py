"""What `wrong_model` asks of an economy: Euler residuals at a table's own nodes."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from compute.numerics.arrays import Floats, Integers
from compute.specs.model import Model
from compute.submissions.checks.parameters import Variant

INTERPOLATION_BOUNDS = -0.5, 1.5
"""Of the weight that a nuisance parameter gives to one way of interpolating, against another."""

_HOUSEHOLDS = 200
_MAX_OWN_STATES = 7
_POOREST_EXAMINED = 0.05
_RICHEST_EXAMINED = 10
"""Both times mean wealth."""


class EulerResiduals(Protocol):
    """Of one policy, at its own nodes."""

    count: int
    """How many there are. A degenerate policy has no node at which to take one."""
    nuisance_bounds: Floats
    """[(lower, upper), parameter]"""
    nuisance_starts: Floats
    """[start, parameter]"""

    def under(self, variant: Variant) -> Callable[[Floats], Floats]:
        """The residuals as a function of the nuisance parameters."""

    def units_to_try(self, model: Model) -> Sequence[float]:
        """The `UNITS` in which a submission under this model would be read."""


def unconstrained_nodes(
    grid: Floats, savings: Floats, is_examined: NDArray[np.bool_], mean_wealth: float
) -> tuple[Integers, ...]:
    """The indices into savings[z, s, aggregate node, own node] at which to take residuals.

    They are clear of the limit, where the policy has kinks, and of the grid's top, and are spread
    evenly in log wealth. `is_examined` is by [z, aggregate node].
    """
    lowest = max(grid[0], savings.min())
    highest = min(0.9 * (grid[-1] - lowest), _RICHEST_EXAMINED * mean_wealth)
    states = spread_evenly(savings.shape[1], _MAX_OWN_STATES)
    count = _HOUSEHOLDS // (len(states) * is_examined.sum())
    targets = lowest + np.geomspace(_POOREST_EXAMINED * mean_wealth, max(highest, 1e-300), count)
    points = np.abs(grid - targets[:, None]).argmin(axis=1)
    is_chosen = np.zeros(savings.shape[1:], dtype=bool)
    is_chosen[states[:, None], :, points] = True
    saved = savings - lowest
    is_interior = (saved > _POOREST_EXAMINED * mean_wealth) & (saved < 0.95 * (grid[-1] - lowest))
    return np.nonzero(is_chosen & is_interior & is_examined[:, None, :, None])


def spread_evenly(count: int, most: int) -> Integers:
    """Up to `most` of the indices below `count`, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)
