"""The aggregate law of motion that households believe."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from compute.aggregate_risk.solution.basis import Axis, Basis, make_basis, weights_at
from compute.aggregate_risk.solution.forecasting import iterate_law
from compute.aggregate_risk.solution.statistics import STATISTICS, Statistic
from compute.errors import OutOfRange
from compute.numerics.arrays import Floats, Integers


@dataclass(frozen=True)
class LawOfMotion:
    """Next period's statistics as a function of this period's, and of both aggregate states."""

    basis: Basis
    table: Floats
    """[z, z′, node, statistic]"""
    forecasts: frozenset[Statistic]
    """The statistics that the table holds. CAPITAL or LOG_CAPITAL is among them."""

    def step(self, statistics: Floats) -> Floats:
        """[z, row, z′, statistic] from statistics[z, row]."""
        weights = weights_at(self.basis, statistics)
        return self._with_capital(np.einsum("zrn,zynm->zrym", weights, self.table))

    def forecast(self, first: Floats, shocks: Integers) -> Floats:
        """[period, statistic], with each forecast fed back in and no look at a distribution."""
        known = sorted(self.forecasts)
        steps = self._iterate(first[None, known], shocks, range(1), np.arange(len(shocks)))
        path = np.zeros((len(shocks), STATISTICS))
        path[0] = first
        path[:, known] = steps[:, 0]
        K = self._with_capital(path)[:, Statistic.CAPITAL]
        has_diverged = ~((1e-3 * K[0] < K) & (1e3 * K[0] > K))
        if has_diverged.any():
            t = has_diverged.argmax()
            raise OutOfRange(
                "Left to itself, the law of motion takes aggregate capital to "
                f"{K[t]:.4g} by period {t + 1}."
            )
        return path

    def capital_ahead(
        self, history: Floats, shocks: Integers, starts: range, horizons: Sequence[int]
    ) -> Floats:
        """[horizon, start]: the K forecast from history[start], given the shocks."""
        known = sorted(self.forecasts)
        initial = history[starts.start : starts.stop : starts.step].take(known, axis=1)
        line = self.straight_line()
        if line is None:
            forecasts = self._iterate(initial, shocks, starts, np.array(horizons))[..., 0]
        else:
            # The usual law needs no interpolation, which makes this twenty times as fast.
            forecasts = np.empty((len(horizons), len(starts)))
            x = initial[:, 0]
            intercepts, slopes = line.T.take(shocks, axis=1)
            for row, (done, horizon) in enumerate(pairwise([0, *horizons])):
                for h in range(done, horizon):
                    now = slice(starts.start + h, starts.stop + h, starts.step)
                    x *= slopes[now]
                    x += intercepts[now]
                forecasts[row] = x
        return forecasts if known[0] == Statistic.CAPITAL else np.exp(forecasts)

    def straight_line(self) -> Floats | None:
        """[z, (a, b)], if the whole law is x′ = a + b x, for x either K or log K."""
        if (self.table != self.table[:, :1]).any():
            return None  # It depends on next period's state too.
        if len(self.forecasts) > 1 or self.basis.count_of_nodes != 2:
            return None
        (statistic,) = self.forecasts
        low, high = self.basis.nodes[0, :2]
        at_low, at_high = self.table[:, 0, :, statistic].T
        slope = (at_high - at_low) / (high - low)
        return np.column_stack([at_low - slope * low, slope])

    def _iterate(
        self, initial: Floats, shocks: Integers, starts: range, horizons: Integers
    ) -> Floats:
        """[horizon, start, forecast]. The forecast statistics are all that a law may read."""
        known = sorted(self.forecasts)
        basis = self.basis._replace(loadings=np.ascontiguousarray(self.basis.loadings[:, known]))
        table = np.ascontiguousarray(self.table[..., known].swapaxes(2, 3))
        return iterate_law(basis, table, shocks, starts, initial, horizons)

    def _with_capital(self, statistics: Floats) -> Floats:
        """With both K and log K, whichever the law forecasts."""
        level = statistics[..., Statistic.CAPITAL]
        logarithm = statistics[..., Statistic.LOG_CAPITAL]
        with np.errstate(all="ignore"):
            if Statistic.CAPITAL in self.forecasts:
                logarithm[...] = np.log(level)
            else:
                level[...] = np.exp(logarithm)
        return statistics


def log_linear_law(coefficients: Floats) -> LawOfMotion:
    """log K′ = coefficients[z, 0] + coefficients[z, 1] log K."""
    nodes = np.array([0.0, 1.0])
    table = np.zeros((len(coefficients), len(coefficients), len(nodes), STATISTICS))
    table[..., Statistic.LOG_CAPITAL] = (coefficients @ [np.ones(2), nodes])[:, None]
    basis = make_basis([Axis.piecewise(Statistic.LOG_CAPITAL, nodes)])
    return LawOfMotion(basis, table, frozenset({Statistic.LOG_CAPITAL}))
