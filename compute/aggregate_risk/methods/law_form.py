"""The form of a fitted law of motion: what households read, and the terms of its regression.

With x for log K (or K, in a linear law) and m for the other statistics, each of x′ and m′ is

    Σₙ aₙ(z, z′) Tₙ(x) + b(z, z′)·m + c(z, z′)·m x,

where Tₙ are Chebyshev polynomials up to the law's degree. A law of degree 1 has no c. The policy
is likewise linear in m, so each statistic adds a node instead of multiplying their number.
"""

from collections.abc import Sequence

import numpy as np

from compute.aggregate_risk.economy.flat_economy import FlatEconomy
from compute.aggregate_risk.methods.training import LawSample
from compute.aggregate_risk.solution.basis import ADDITIVE, Axis, Basis, make_basis, node_statistics
from compute.aggregate_risk.solution.law_of_motion import LawOfMotion
from compute.aggregate_risk.solution.statistics import (
    CONCAVE_MEANS,
    GROUP_MEANS,
    STATISTICS,
    Statistic,
)
from compute.numerics.arrays import Floats
from compute.specs.methods import Interval, LawName, MomentName

_DEGREES: dict[LawName, int] = {"log_linear": 1, "linear": 1, "quadratic": 2, "cubic": 3}
# Where nobody is near the limit, the other statistics are almost functions of K. The curved terms
# then cannot be told apart, and without a penalty they explode at the nodes.
_CURVED_RIDGE = 1e-5
_STRAIGHT_RIDGE = 1e-9
"""Any more would visibly shorten the memory of the slowest statistics."""
_MIN_SD = 1e-7
"""A combination of statistics that moves less than this is rounding, and the penalty drops it."""
_MIN_VARIANCE = 1e-10
"""A term whose variance is below this, as when K never moves, keeps the coefficient it had."""
_OTHERS_WEIGHT = 1e-3
"""Prices depend on K alone, so the mixing of guesses cares far less for the other forecasts."""
_DIFFERENCE_STEP = 1e-5


def statistics_named(moments: Sequence[MomentName], economy: FlatEconomy) -> list[Statistic]:
    """A statistic of groups that the economy does not have is left out."""
    splits = {
        Statistic.GROUP_RATIO: economy.has_unemployment,
        Statistic.SKILL_TILT: economy.has_earnings_risk,
        Statistic.PATIENCE_TILT: economy.beta_types > 1,
    }
    concave = [*CONCAVE_MEANS, *([Statistic.CONCAVE_GAP] if economy.has_unemployment else [])]
    if economy.has_earnings_risk:
        # Nodes cost more here, and three means are enough.
        concave = [Statistic.CONCAVE_LOW, Statistic.CONCAVE_MIDDLE, Statistic.CONCAVE_HIGH]
    named: dict[MomentName, list[Statistic]] = {
        "variance": [Statistic.LOG_VARIANCE],
        "skewness": [Statistic.SKEWNESS],
        "constrained_share": [Statistic.CONSTRAINED_SHARE],
        "group_means": [statistic for statistic, exists in splits.items() if exists],
        "concave": concave,
    }
    return [statistic for name in moments for statistic in named[name]]


def forecasts_of(name: LawName, others: Sequence[Statistic]) -> list[Statistic]:
    """x first. A law that knows the groups' ratio also forecasts their means, to be tested."""
    capital = Statistic.CAPITAL if name == "linear" else Statistic.LOG_CAPITAL
    return [capital, *others, *(GROUP_MEANS if Statistic.GROUP_RATIO in others else [])]


class LawForm:
    """Coefficients are arrays [z, z′, term, forecast]. If K′ is all there is, z′ has size 1."""

    def __init__(
        self,
        name: LawName,
        span: Interval,
        others: Sequence[Statistic] = (),
        sample: LawSample | None = None,
        ridge_factor: float = 1,
    ) -> None:
        """Terms are scaled to this range of K, and to this sample of the other statistics.

        `ridge_factor` multiplies the penalty on curved terms.
        """
        self.curved_ridge = ridge_factor * _CURVED_RIDGE
        self.name = name
        self.span = span
        self.others = others
        self.forecasts = forecasts_of(name, others)
        self._whitening = {
            capital: _whitening(capital, sample, len(others))
            for capital in (Statistic.CAPITAL, Statistic.LOG_CAPITAL)
        }

    @property
    def forecast_weights(self) -> Floats:
        """[forecast]. The first makes a change in x′ a relative change in K′."""
        weights = np.full(len(self.forecasts), _OTHERS_WEIGHT)
        weights[0] = 2 / (self.span.low + self.span.high) if self.name == "linear" else 1
        return weights

    @property
    def comovement(self) -> Floats:
        """[forecast]: how each statistic that is read moves when saving moves x."""
        _, loadings = self._whitening[self.forecasts[0]]
        others = -np.linalg.solve(loadings[:, 1:], loadings[:, 0])
        return np.concatenate([[1], others, np.zeros(len(self.forecasts) - 1 - len(others))])

    def basis_along(self, capital: Axis) -> Basis:
        """That axis in K or log K, then the other statistics."""
        (read,) = capital.loadings
        offsets, loadings = self._whitening[read]
        others = [
            Axis(dict(zip([read, *self.others], row, strict=True)), np.arange(2.0), ADDITIVE, at)
            for at, row in zip(offsets, loadings, strict=True)
        ]
        return make_basis([capital, *others])

    def regressors(self, today: Floats) -> Floats:
        """[t, term] from today[t, forecast]: the Tₙ(x), then m, then any m x."""
        low, high = self._x_of(np.array([self.span.low, self.span.high]))
        x = (2 * today[:, 0] - low - high) / (high - low)
        degree = _DEGREES[self.name]
        count = len(self.others)
        # Terms are rows until the end, so that each is one contiguous series.
        terms = np.ones((degree + 1 + count * min(degree, 2), len(today)))
        terms[1] = x
        for n in range(2, degree + 1):
            terms[n] = 2 * x * terms[n - 1] - terms[n - 2]
        if count:
            offsets, loadings = self._whitening[self.forecasts[0]]
            whitened = terms[degree + 1 : degree + 1 + count]
            np.matmul(loadings, today[:, : 1 + count].T, out=whitened)
            whitened += offsets[:, None]
            if degree > 1:
                np.multiply(whitened, x, out=terms[-count:])
        return terms.T

    def fit(self, sample: LawSample, regressors: Floats, near: Floats | None = None) -> Floats:
        """Ridge regression in each z: (X′X/n + Λ) b = X′y/n, solved as a step from `near`.

        Every period informs every z′, since all outcomes are known.
        """
        states = sample.shocks[-1] + 1
        next_states = sample.tomorrow.shape[1]
        terms = regressors.shape[1]
        shape = (states, next_states, terms, len(self.forecasts))
        fitted = np.zeros(shape) if near is None else near.copy()
        penalties = [0, self.curved_ridge, _STRAIGHT_RIDGE, self.curved_ridge]
        counts = [2, _DEGREES[self.name] - 1, len(self.others), len(self.others)]
        penalty = np.diag(np.repeat(penalties, counts)[:terms])
        for z in range(states):
            X = regressors[sample.rows(z)]
            y = sample.tomorrow[sample.rows(z)].reshape(len(X), -1)
            gram = X.T @ X / len(X) + penalty
            cross_moments = (X.T @ y).reshape(terms, next_states, -1) / len(X)
            residual = cross_moments.swapaxes(0, 1) - gram @ fitted[z]
            fitted[z] += np.linalg.solve(gram + _MIN_VARIANCE * np.eye(terms), residual)
        return fitted

    def bias(self, coefficients: Floats, sample: LawSample) -> Floats:
        """Coefficients for a sample's forecast errors, regressed on 1 and x alone."""
        regressors = self.regressors(sample.today)
        bias = np.zeros_like(coefficients)
        for z in np.unique(sample.shocks):
            X = regressors[sample.rows(z)]
            errors = sample.tomorrow[sample.rows(z)].swapaxes(0, 1) - X @ coefficients[z]
            linear = X[:, :2]
            gram = linear.T @ linear + _MIN_VARIANCE * len(X) * np.eye(2)
            bias[z, :, :2] = np.linalg.solve(gram, linear.T @ errors)
        return bias

    def effect(self, change: Floats, sample: LawSample, regressors: Floats) -> Floats:
        """[t]: what a change in the coefficients adds to log K′."""
        added = [regressors[sample.rows(z)] @ row[0, :, 0] for z, row in enumerate(change)]
        return np.concatenate(added) * self.forecast_weights[0]

    def law(self, coefficients: Floats, span: Interval) -> LawOfMotion:
        """Trusted around this range of K."""
        ends = self._x_of(np.array([span.low, span.high]))
        states = len(coefficients)
        nodes = np.linspace(ends[0], ends[1], _DEGREES[self.name] + 1)
        basis = self.basis_along(Axis.polynomial(self.forecasts[0], nodes))
        table = np.zeros((states, states, basis.count_of_nodes, STATISTICS))
        at_nodes = self.regressors(node_statistics(basis)[:, self.forecasts])
        table[..., self.forecasts] = at_nodes @ coefficients
        return LawOfMotion(basis, table, frozenset(self.forecasts))

    def of_log_linear(self, law: Floats) -> Floats:
        """From [z, (intercept, slope)], for a log-linear form that reads K alone."""
        low, high = np.log([self.span.low, self.span.high])
        return (law @ [[1, 0], [(low + high) / 2, (high - low) / 2]])[:, None, :, None]

    def tangent(self, coefficients: Floats, K: float) -> Floats:
        """[z, (intercept, slope)] in logs, at K with the other statistics as they usually are."""
        near = K * np.exp([0, _DIFFERENCE_STEP])
        today = np.zeros((2, len(self.forecasts)))
        today[:, 0] = self._x_of(near)
        powers = _DEGREES[self.name] + 1
        ahead = coefficients[:, 0, :powers, 0] @ self.regressors(today)[:, :powers].T
        ahead = np.log(ahead) if self.name == "linear" else ahead
        slope = (ahead[:, 1] - ahead[:, 0]) / _DIFFERENCE_STEP
        return np.column_stack([ahead[:, 0] - slope * np.log(K), slope])

    def shifted(self, coefficients: Floats, shift: Floats) -> Floats:
        """With about shift[z] added to log K′."""
        moved = coefficients.copy()
        moved[:, :, 0, 0] += shift[:, None] / self.forecast_weights[0]
        return moved

    def _x_of(self, K: Floats) -> Floats:
        return K if self.name == "linear" else np.log(K)


def _whitening(capital: Statistic, sample: LawSample | None, count: int) -> tuple[Floats, Floats]:
    """Offsets, and loadings on (capital, m), that make m uncorrelated and of unit variance.

    As they stand the statistics move almost as one. A node that raised just one of them would be
    a distribution that never occurs, where the fitted law says nothing useful.
    """
    if sample is None or count == 0:
        return np.empty(0), np.empty((0, 1))
    level = sample.capital if capital == Statistic.CAPITAL else np.log(sample.capital)
    states = np.column_stack([level, sample.today[:, 1 : 1 + count]])
    covariance = np.cov(states.T) + _MIN_SD**2 * np.eye(1 + count)
    loadings = np.linalg.inv(np.linalg.cholesky(covariance))[1:]
    return -loadings @ states.mean(axis=0), loadings
