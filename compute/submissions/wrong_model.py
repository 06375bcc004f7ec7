"""Which other parameters would make a policy's Euler residuals vanish."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np
from scipy.optimize import least_squares

from compute.aggregate_risk.economy.flat_economy import FlatEconomy, group_shares, prices_at
from compute.numerics.arrays import Floats, Integers
from compute.specs.markets import ProductionMarket
from compute.specs.model import Model
from compute.submissions.population import EulerSample

_EXPLAINED = 0.85
"""The share of the mean error that other parameters must remove."""
_MOST_LEFT_PCT = 0.1
"""The mean error that they may leave: that of the roughest published solutions."""
_NEGLIGIBLE_PCT = 0.02
"""No slip as large as a `least_slip` leaves a mean error below this."""


@dataclass(frozen=True)
class Parameter:
    words: str
    value: float
    """In Model B."""
    least_slip: float
    """Sampling error in a participant's law of motion can mimic less than this."""
    low: float
    high: float
    decimals: int = 2

    def describe(self, found: float) -> str:
        return f"{self.words} {round(found, self.decimals) + 0:g} (Model B: {self.value:.4g})"


def other_model(sample: EulerSample, model: Model) -> str | None:
    """The fewest parameters that explain the residuals, in words, if one or two do."""
    tastes, market = model.preferences, model.market
    assert isinstance(market, ProductionMarket)
    parameters = [
        Parameter("a discount factor β of", tastes.discount_factor, 4e-4, 0.8, 1.05, 4),
        Parameter("risk aversion of", tastes.risk_aversion, 0.2, 0.1, 20, 1),
        Parameter("the labor tax multiplied by", 1, 0.4, -2, 20, 1),
        Parameter("an unemployment benefit of", model.government.replacement_rate, 0.03, -0.1, 1),
        Parameter("hours of", model.labor.hours, 0.03, 0.1, 3),
        Parameter("depreciation of", market.depreciation, 1e-3, -0.01, 0.2, 4),
        Parameter("a capital share of", market.capital_share, 8e-3, 0.1, 0.7, 3),
    ]
    right = np.array([parameter.value for parameter in parameters])
    # Near the limit, errors of interpolation would drown those of the model.
    weights = sample.weights * (sample.capital > 0.1 * sample.aggregate_capital.mean())
    if not weights.any():
        return None
    weights = weights / weights.sum()

    def residuals(values: Floats) -> Floats:
        beta, gamma, *rest = values
        budget = partial(_budget, sample.economy, market.capital_share, model.labor.hours, rest)
        return np.log1p(sample.residuals(beta, gamma, budget).clip(-0.9, 9))

    def error_pct(values: Floats) -> float:
        return float(100 * (weights * np.abs(residuals(values))).sum())

    def fitted(free: list[int]) -> Floats:
        def filled(guess: Floats) -> Floats:
            values = right.copy()
            values[free] = guess
            return values

        bounds = [[getattr(parameters[i], end) for i in free] for end in ("low", "high")]
        fit = least_squares(
            lambda guess: 1e3 * (np.sqrt(weights) * residuals(filled(guess))).ravel(),
            right[free],
            bounds=bounds,
            x_scale=[100 * parameters[i].least_slip for i in free],
            ftol=1e-2,
            max_nfev=10,
        )
        return filled(fit.x)

    if (before := error_pct(right)) < _NEGLIGIBLE_PCT:
        return None

    def best_of(count: int) -> Floats:
        choices = combinations(range(len(right)), count)
        return min((fitted(list(free)) for free in choices), key=error_pct)

    best, slips = best_of(1), np.array([parameter.least_slip for parameter in parameters])
    if error_pct(best) > _NEGLIGIBLE_PCT / 2:
        two = best_of(2)
        if error_pct(two) < error_pct(best) / 2 and (np.abs(two - right) > slips).sum() == 2:
            best = two
    named = [
        parameter.describe(value)
        for parameter, value in zip(parameters, best, strict=True)
        if abs(value - parameter.value) > parameter.least_slip
    ]
    if not named or (after := error_pct(best)) > min((1 - _EXPLAINED) * before, _MOST_LEFT_PCT):
        return None
    return (
        f"it solves another model. With {' and '.join(named)}, its mean Euler error would fall "
        f"from {before:.2g}% to {after:.2g}%. Check the calibration and the budget."
    )


def _budget(
    economy: FlatEconomy,
    right_share: float,
    right_hours: float,
    values: Sequence[float],
    z: Integers,
    K: Floats,
) -> tuple[Floats, Floats]:
    """Model B's budget with its parts set apart, since a participant's need not balance."""
    tax, benefit, hours, depreciation, share = values
    unemployed, employed = np.moveaxis(group_shares(economy)[z], -1, 0)
    output = prices_at(economy, z, K).output
    productivity = output / (K**right_share * (right_hours * employed) ** (1 - right_share))
    output = productivity * K**share * (hours * employed) ** (1 - share)
    wage = (1 - share) * output / (hours * employed)
    pay = hours - tax * benefit * unemployed / employed
    return 1 - depreciation + share * output / K, np.stack([benefit * wage, pay * wage], axis=-1)
