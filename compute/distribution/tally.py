"""Inequality in each period among households that are met a few at a time, and cannot be sorted."""

import numpy as np
from numpy.typing import NDArray

from compute.distribution.inequality import LorenzCurve
from compute.numerics.arrays import Floats

_DROPPED_BITS = 17
"""Of single precision's 23, which leaves 64 bins to each doubling. Ignoring the inequality within
them lowers a Gini coefficient by about 1e-5."""


class Tally:
    """A histogram for each period, with the mass and the total in each bin.

    Bins are geometric in the distance from `low − unit`.
    """

    def __init__(self, periods: int, low: float, high: float, unit: float) -> None:
        self._origin = low - unit
        self._first, self._last = self._bin_of(np.array([low, high])).tolist()
        self._mass, self._total = np.zeros((2, periods, self._last - self._first + 1))

    def add(self, first: int, values: Floats, masses: Floats) -> None:
        """Both are [period, ...], from period `first`. Values out of range join the end bins."""
        count = len(values)
        width = self._mass.shape[1]
        bin_numbers = self._bin_of(values.reshape(count, -1)).clip(self._first, self._last)
        bins = (bin_numbers + (width * np.arange(count)[:, None] - self._first)).ravel()
        for sums, amounts in ((self._mass, masses), (self._total, masses * values)):
            added = np.bincount(bins, amounts.ravel(), count * width)
            sums[first : first + count] += added.reshape(count, width)

    def lorenz(self) -> LorenzCurve:
        return LorenzCurve.of(self._total / np.where(self._mass > 0, self._mass, 1), self._mass)

    def _bin_of(self, values: Floats) -> NDArray[np.int32]:
        """A positive float's leading bits rise with its logarithm, and cost nothing to read."""
        return (values - self._origin).astype(np.float32).view(np.int32) >> _DROPPED_BITS
