"""Long sequences x(t) = Mᵗx of arrays, kept at a few dates and interpolated between them.

Each entry is a sum of exponentials λᵗ. Between dates L and 2L, the polynomial through n Chebyshev
points matches any decaying real exponential to about (3 + √8)⁻ⁿ. So 3,000 periods need about 100
dates, and a product of two such sequences has that rank. Modes that oscillate need more, so a probe
is read at every date, and the points are doubled until the probe is matched.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from compute.context import Context
from compute.numerics.arrays import Floats, Integers
from compute.numerics.kernels import inner_kernel
from compute.numerics.skyline import Operator
from compute.numerics.stencils import interpolate_into, mix_rows

_POINTS = 12
_EVERY_DATE_UNTIL = 32
"""Until then, the kinks that the borrowing limit leaves in a sequence make it rough."""
_LAST_SPAN = 2.5
"""The last span may end at this multiple of its start, to spare a short one after it."""
_TOLERANCE = 1e-6
"""On the probe, relative to its range. The differences that start a sequence are no better."""
_ROUNDING = 1e-12
_VANISHED = 1e-100
"""Flushed to zero, since arithmetic on subnormal numbers is a hundred times slower."""


class Sampled(NamedTuple):
    """x(t) = spread[t] @ rows"""

    spread: Floats
    """[t, date]"""
    rows: Floats
    """[date, s, node]"""

    @property
    def flat(self) -> Floats:
        """[date, s × node]"""
        return self.rows.reshape(len(self.rows), -1)


def iterates(
    operator: Operator, first: Floats, probe: Floats, periods: int, context: Context
) -> Sampled:
    """x(1) = `first` and x(t + 1) = M x(t). The row for x(0) is zero, for the caller to fill."""
    points = _POINTS
    while True:
        dates, spread = _interpolation(periods, points)
        rows, readings = np.zeros((len(dates), *first.shape)), np.zeros(periods)
        context.progress("Linearizing", 0)
        _iterate(operator, dates, probe, first.copy(), np.empty(first.shape), rows, readings)
        miss = np.abs(spread @ readings[dates] - readings).max()
        allowed = _TOLERANCE * np.ptp(readings[1:]) + _ROUNDING * np.abs(probe * first).sum()
        if miss <= allowed or len(dates) == periods:
            return Sampled(spread, rows)
        points *= 2


@lru_cache(maxsize=4)
def _interpolation(periods: int, points: int) -> tuple[Integers, Floats]:
    """The dates to keep, and each period's Lagrange weights on them."""
    start = min(_EVERY_DATE_UNTIL, periods - 1)
    spans, chebyshev = [], (1 - np.cos(np.linspace(0, np.pi, points))) / 2
    while start < periods - 1:
        stop = 2 * start if _LAST_SPAN * start < periods else periods - 1
        nodes = np.unique(np.rint(start + (stop - start) * chebyshev).astype(np.int64))
        # Rounded to whole dates, many points would be evenly spaced, which is unstable.
        spans.append(nodes if points**2 <= 12 * (stop - start) else np.arange(start, stop + 1))
        start = stop
    dates = np.unique(np.concatenate([np.arange(min(_EVERY_DATE_UNTIL + 1, periods)), *spans]))
    spread = np.zeros((periods, len(dates)))
    spread[dates, np.arange(len(dates))] = 1
    for nodes in spans:
        if len(between := np.setdiff1d(np.arange(nodes[0], nodes[-1]), nodes)):
            gaps = 4 * (nodes[:, None] - nodes) / np.ptp(nodes) + np.eye(len(nodes))
            barycentric = 1 / gaps.prod(axis=1) / (between[:, None] - nodes)
            weights = barycentric / barycentric.sum(axis=1, keepdims=True)
            spread[np.ix_(between, np.searchsorted(dates, nodes))] = weights
    return dates, spread


@inner_kernel
def _iterate(
    operator: Operator,
    dates: Integers,
    probe: Floats,
    values: Floats,
    work: Floats,
    rows: Floats,
    readings: Floats,
) -> None:
    stencil, chain, columns = operator
    kept = 1
    for t in range(1, readings.size):
        if t == dates[kept]:
            for s in range(values.shape[0]):
                for i in range(values.shape[1]):
                    if abs(values[s, i]) < _VANISHED:
                        values[s, i] = 0.0
                    rows[kept, s, i] = values[s, i]
            kept += 1
        reading = 0.0
        for s in range(values.shape[0]):
            for i in range(values.shape[1]):
                reading += probe[s, i] * values[s, i]
                values[s, i] *= columns[s, i]
        readings[t] = reading
        mix_rows(chain, values, work)
        interpolate_into(stencil, work, values)
