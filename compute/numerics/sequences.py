"""Long sequences x(t) = Mᵗx of arrays, kept at a few dates and interpolated between them.

Each entry is a sum of exponentials λᵗ. Between dates L and 2L, the polynomial through n Chebyshev
points matches any decaying real exponential to about (3 + √8)⁻ⁿ. So 3,000 periods need about 100
dates, and a product of two such sequences has that rank. Modes that oscillate need more, so one
linear function of x, the probe, is computed in every period, and the points are doubled until its
interpolant matches it.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from compute.context import Context
from compute.numerics.arrays import Floats, Integers
from compute.numerics.kernels import inner_kernel
from compute.numerics.skyline import Operator
from compute.numerics.stencils import interpolate_into, mix_rows

_FIRST_POINTS_PER_SPAN = 12
_EVERY_DATE_UNTIL = 32
"""Until then, the kinks that the borrowing limit leaves in a sequence make it rough."""
_LAST_SPAN_RATIO = 2.5
"""The last span may end at this multiple of its start, to spare a short one after it."""
_TOLERANCE = 1e-6
"""On the probe, relative to its range. The differences that start a sequence are no better."""
_ROUNDING = 1e-12
_FLUSH_TO_ZERO = 1e-100
"""Arithmetic on subnormal numbers is a hundred times slower."""


class Sampled(NamedTuple):
    """x(t) = spread[t] @ rows"""

    spread: Floats
    """[t, date]: interpolation weights."""
    rows: Floats
    """[date, s, node]: x at the dates that are kept."""

    @property
    def flat(self) -> Floats:
        """[date, s × node]"""
        return self.rows.reshape(len(self.rows), -1)


def iterates(
    operator: Operator, first: Floats, probe: Floats, periods: int, context: Context
) -> Sampled:
    """x(1) = `first` and x(t + 1) = M x(t). The row for x(0) is zero, for the caller to fill."""
    points = _FIRST_POINTS_PER_SPAN
    rounding = _ROUNDING * np.abs(probe * first).sum()
    while True:
        context.progress("Linearizing", 0)
        dates, weights = _interpolation(periods, points)
        kept = np.zeros((len(dates), *first.shape))
        probed = np.zeros(periods)
        _iterate(operator, dates, probe, first.copy(), np.empty(first.shape), kept, probed)
        error = np.abs(weights @ probed[dates] - probed).max()
        if error <= _TOLERANCE * np.ptp(probed[1:]) + rounding or len(dates) == periods:
            return Sampled(weights, kept)
        points *= 2


@lru_cache(maxsize=4)
def _interpolation(periods: int, points: int) -> tuple[Integers, Floats]:
    """The dates to keep, and each period's weights on them, [t, date]."""
    spans = _spans(periods, points)
    early_dates = np.arange(min(_EVERY_DATE_UNTIL + 1, periods))
    dates = np.unique(np.concatenate([early_dates, *spans]))
    weights = np.zeros((periods, len(dates)))
    weights[dates, np.arange(len(dates))] = 1
    for nodes in spans:
        between = np.setdiff1d(np.arange(nodes[0], nodes[-1]), nodes)
        if len(between):
            columns = np.searchsorted(dates, nodes)
            weights[np.ix_(between, columns)] = _lagrange_weights(nodes, between)
    return dates, weights


def _spans(periods: int, points: int) -> list[Integers]:
    """The dates to keep in each span, which is twice as long as the one before."""
    chebyshev = (1 - np.cos(np.linspace(0, np.pi, points))) / 2
    spans = []
    start = min(_EVERY_DATE_UNTIL, periods - 1)
    while start < periods - 1:
        stop = 2 * start if _LAST_SPAN_RATIO * start < periods else periods - 1
        if points**2 <= 12 * (stop - start):
            spans.append(np.unique(np.rint(start + (stop - start) * chebyshev).astype(np.int64)))
        else:
            # Rounded to whole dates, so many points would be evenly spaced, which is unstable.
            spans.append(np.arange(start, stop + 1))
        start = stop
    return spans


def _lagrange_weights(nodes: Integers, points: Integers) -> Floats:
    """[point, node], by the barycentric formula (Berrut and Trefethen, 2004):

    l_j(x) ∝ w_j/(x − x_j),        1/w_j = Π_(k ≠ j) (x_j − x_k).
    """
    # On an interval of length 4, the products neither overflow nor underflow.
    gaps = 4 * (nodes[:, None] - nodes) / np.ptp(nodes) + np.eye(len(nodes))
    terms = 1 / gaps.prod(axis=1) / (points[:, None] - nodes)
    return terms / terms.sum(axis=1, keepdims=True)


@inner_kernel
def _iterate(
    operator: Operator,
    dates: Integers,
    probe: Floats,
    x: Floats,
    mixed: Floats,
    kept: Floats,
    probed: Floats,
) -> None:
    """From x = x(1), fill kept[date] = x(date) and probed[t] = probe · x(t). `mixed` is scratch."""
    stencil, chain, columns = operator
    states, nodes = x.shape
    next_date = 1
    for t in range(1, probed.size):
        if t == dates[next_date]:
            for s in range(states):
                for i in range(nodes):
                    if abs(x[s, i]) < _FLUSH_TO_ZERO:
                        x[s, i] = 0.0
                    kept[next_date, s, i] = x[s, i]
            next_date += 1
        # One pass reads the probe and takes the first of M's three steps.
        total = 0.0
        for s in range(states):
            for i in range(nodes):
                total += probe[s, i] * x[s, i]
                x[s, i] *= columns[s, i]
        probed[t] = total
        mix_rows(chain, x, mixed)
        interpolate_into(stencil, mixed, x)
