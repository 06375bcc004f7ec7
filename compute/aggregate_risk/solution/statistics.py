"""The statistics of the wealth distribution that a solution may read.

A simulator averages a few features of capital over the households in each group. Averages mix
linearly as households change group, so next period's statistics follow from this period's closing
averages for either aggregate state, not only the one that occurs.
"""

import math
from collections.abc import Iterable
from enum import IntEnum

import numpy as np

from compute.aggregate_risk.economy.flat_economy import EMPLOYED, UNEMPLOYED, FlatEconomy
from compute.numerics.arrays import Floats, Integers
from compute.numerics.kernels import inline_kernel, inner_kernel, kernel
from compute.numerics.lanes import one_by_one


class Feature(IntEnum):
    AT_LIMIT = 0
    CAPITAL = 1
    SQUARE = 2
    CUBE = 3
    FOURTH_POWER = 4
    FIFTH_POWER = 5
    CONCAVE_LOW = 6
    CONCAVE_MIDDLE = 7
    CONCAVE_HIGH = 8
    CONCAVE_LOWER_MIDDLE = 9
    CONCAVE_TOP = 10
    CAPITAL_BY_SKILL = 11
    """Capital times a standard score. Simulators leave these two to `average_by_group`."""
    CAPITAL_BY_PATIENCE = 12


class Statistic(IntEnum):
    """Of the distribution at the start of a period. Stored solutions refer to these by name."""

    CAPITAL = 0
    LOG_CAPITAL = 1
    MEAN_UNEMPLOYED = 2
    MEAN_EMPLOYED = 3
    UNCONSTRAINED_MEAN_UNEMPLOYED = 4
    UNCONSTRAINED_MEAN_EMPLOYED = 5
    GROUP_RATIO = 6
    """Mean of the unemployed over mean of the employed, both measured from the limit."""
    PREVIOUS_STATE = 7
    PREVIOUSLY_CONSTRAINED = 8
    """The share of last period's unemployed who chose to be at the limit."""
    CONCAVE_LOW = 9
    CONCAVE_MIDDLE = 10
    CONCAVE_HIGH = 11
    CONCAVE_LOWER_MIDDLE = 12
    CONCAVE_TOP = 13
    CONCAVE_GAP = 14
    """The unemployed's mean of the lower middle concave feature, less the employed's."""
    SKILL_TILT = 15
    """The covariance of wealth with skill's standard score, over mean wealth above the limit."""
    PATIENCE_TILT = 16
    CONSTRAINED_SHARE = 17
    LOG_VARIANCE = 18
    SKEWNESS = 19


FEATURES, STATISTICS = len(Feature), len(Statistic)
BASIC_FEATURES = 2
"""Statistics before CONCAVE_LOW need only these first features, and the rest stay zero."""
GROUP_MEANS = [Statistic.MEAN_UNEMPLOYED, Statistic.MEAN_EMPLOYED]
CONCAVE_MEANS = list(Statistic)[Statistic.CONCAVE_LOW : Statistic.CONCAVE_TOP + 1]
UNCONSTRAINED_MEANS = [
    Statistic.UNCONSTRAINED_MEAN_UNEMPLOYED,
    Statistic.UNCONSTRAINED_MEAN_EMPLOYED,
]

# Each concave feature is half way to its ceiling at this multiple of mean wealth.
_HALF_WAY = (0.05, 0.3, 1.5, 0.15, 5.0)
_LEAST_VARIANCE = 1e-12
"""Over mean wealth squared. Less is lost in rounding."""


@inline_kernel
def feature_of(feature: int, k: float, min_capital: float, scale: float) -> float:
    if feature == Feature.AT_LIMIT:
        return 1.0 if k <= min_capital else 0.0
    if feature <= Feature.FIFTH_POWER:
        power = k
        for _ in range(feature - 1):
            power *= k
        return power
    half_way = _HALF_WAY[feature - Feature.CONCAVE_LOW.value] * (scale - min_capital)
    return (k - min_capital) / (k - min_capital + half_way)


@kernel
def features_at(capital: Floats, min_capital: float, scale: float) -> Floats:
    """[feature, point]"""
    values = np.empty((Feature.CAPITAL_BY_SKILL.value, capital.size))
    for feature in range(values.shape[0]):
        for i in range(capital.size):
            values[feature, i] = feature_of(feature, capital[i], min_capital, scale)
    return values


@inner_kernel
def mix_groups(origins: Floats, closing: Floats, opening: Floats) -> None:
    """Averages [group, feature], before and after households change group."""
    for feature in range(opening.shape[1]):
        one_by_one()
        unemployed, employed = closing[UNEMPLOYED, feature], closing[EMPLOYED, feature]
        for group in range(2):
            opening[group, feature] = origins[group, 0] * unemployed + origins[group, 1] * employed


@inline_kernel
def _mean(jobless: float, averages: Floats, feature: int) -> float:
    return jobless * averages[UNEMPLOYED, feature] + (1.0 - jobless) * averages[EMPLOYED, feature]


@inner_kernel
def read_statistics(
    economy: FlatEconomy, previous_z: int, z: int, closing: Floats, opening: Floats, out: Floats
) -> None:
    """From last period's closing and this period's opening averages, each [group, feature]."""
    min_capital, capital, at_limit = (
        economy.min_capital,
        Feature.CAPITAL.value,
        Feature.AT_LIMIT.value,
    )
    jobless = 0.0
    for s in range(economy.group.size - economy.income_states * economy.beta_types):
        one_by_one()
        jobless += economy.shares[z, s]
    mean = _mean(jobless, opening, capital)
    out[Statistic.CAPITAL.value] = mean - economy.debt
    out[Statistic.LOG_CAPITAL.value] = math.log(mean - economy.debt)
    for group in range(2):
        held, free = opening[group, capital], max(1.0 - opening[group, at_limit], 1e-300)
        out[Statistic.MEAN_UNEMPLOYED.value + group] = held
        out[Statistic.UNCONSTRAINED_MEAN_UNEMPLOYED.value + group] = (
            min_capital + (held - min_capital) / free
        )
    unemployed, employed = opening[UNEMPLOYED, capital], opening[EMPLOYED, capital]
    out[Statistic.GROUP_RATIO.value] = (unemployed - min_capital) / (employed - min_capital)
    out[Statistic.PREVIOUS_STATE.value] = previous_z
    out[Statistic.PREVIOUSLY_CONSTRAINED.value] = closing[UNEMPLOYED, at_limit]
    if opening.shape[1] == BASIC_FEATURES:
        return
    for m in range(len(_HALF_WAY)):
        out[Statistic.CONCAVE_LOW.value + m] = _mean(
            jobless, opening, Feature.CONCAVE_LOW.value + m
        )
    gapped = Feature.CONCAVE_LOWER_MIDDLE.value
    out[Statistic.CONCAVE_GAP.value] = opening[UNEMPLOYED, gapped] - opening[EMPLOYED, gapped]
    for m in range(2):
        tilt = _mean(jobless, opening, Feature.CAPITAL_BY_SKILL.value + m)
        out[Statistic.SKILL_TILT.value + m] = tilt / (mean - min_capital)
    out[Statistic.CONSTRAINED_SHARE.value] = _mean(jobless, opening, at_limit)
    square = _mean(jobless, opening, Feature.SQUARE.value)
    if square > 0.0:
        variance = max(square - mean * mean, _LEAST_VARIANCE * square)
        third = _mean(jobless, opening, Feature.CUBE.value) - mean * (3.0 * variance + mean * mean)
        out[Statistic.LOG_VARIANCE.value] = math.log(variance)
        out[Statistic.SKEWNESS.value] = third / (variance * math.sqrt(variance))


def statistics_for_every_state(economy: FlatEconomy, shocks: Integers, closing: Floats) -> Floats:
    """[t, z′, statistic]: what would follow the closing averages closing[t] in each state."""
    periods, out = np.arange(len(shocks)), np.empty((len(shocks), len(economy.shares), STATISTICS))
    work = np.empty_like(closing[0]), np.zeros(STATISTICS)
    fill_statistics_ahead(
        economy, shocks, closing, periods, np.arange(STATISTICS), periods, work, out
    )
    return out


@inner_kernel
def fill_statistics_ahead(
    economy: FlatEconomy,
    shocks: Integers,
    closing: Floats,
    periods: Integers,
    wanted: Integers,
    rows: Integers,
    work: tuple[Floats, Floats],
    out: Floats,
) -> None:
    """The same for some periods and statistics, into these rows of `out`."""
    opening, statistics = work
    for number, t in enumerate(periods):
        for z_next in range(economy.shares.shape[0]):
            mix_groups(economy.group_origins[shocks[t], z_next], closing[t], opening)
            read_statistics(economy, shocks[t], z_next, closing[t], opening, statistics)
            for column, statistic in enumerate(wanted):
                one_by_one()
                out[rows[number], z_next, column] = statistics[statistic]


def features_for(statistics: Iterable[Statistic]) -> set[Feature]:
    """What a simulator must average, besides the basic features, to know these statistics."""
    needs = {
        Statistic.CONCAVE_GAP: [Feature.CONCAVE_LOWER_MIDDLE],
        Statistic.SKILL_TILT: [Feature.CAPITAL_BY_SKILL],
        Statistic.PATIENCE_TILT: [Feature.CAPITAL_BY_PATIENCE],
        # Any feature beyond the basic ones turns on the later statistics.
        Statistic.CONSTRAINED_SHARE: [Feature.SQUARE],
        Statistic.LOG_VARIANCE: [Feature.SQUARE],
        Statistic.SKEWNESS: [Feature.SQUARE, Feature.CUBE],
        **{concave: [Feature[concave.name]] for concave in CONCAVE_MEANS},
    }
    return {feature for statistic in statistics for feature in needs.get(statistic, ())}


def statistics_of_capital(K: Floats) -> Floats:
    """[..., statistic] for a solution that reads mean capital alone."""
    statistics = np.zeros((*K.shape, STATISTICS))
    statistics[..., Statistic.CAPITAL] = K
    statistics[..., Statistic.LOG_CAPITAL] = np.log(np.maximum(K, 1e-300))
    return statistics


def statistics_of_group_means(means: Floats, shares: Floats) -> Floats:
    """[..., statistic] from the two groups' means and population shares, each [..., group]."""
    statistics = statistics_of_capital((means * shares).sum(axis=-1))
    statistics[..., GROUP_MEANS] = means
    return statistics
