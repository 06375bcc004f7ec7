"""The statistics of the wealth distribution that a solution may read.

A simulator averages a few features of capital over the households in each group. Averages mix
linearly as households change group, so next period's statistics follow from this period's closing
averages for either aggregate state, not only the one that occurs.
"""

import math
from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from compute.aggregate_risk.economy.flat_economy import EMPLOYED, UNEMPLOYED, FlatEconomy
from compute.numerics.arrays import Floats, Integers
from compute.numerics.kernels import inline_kernel, inner_kernel, kernel
from compute.numerics.lanes import one_by_one


class Feature(IntEnum):
    """A function of a household's capital, whose mean is a moment of the distribution."""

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
    """The same for the discount factor."""
    CONSTRAINED_SHARE = 17
    LOG_VARIANCE = 18
    SKEWNESS = 19


FEATURES = len(Feature)
STATISTICS = len(Statistic)
BASIC_FEATURES = 2
"""Statistics before CONCAVE_LOW need only these first features, and the rest stay zero."""
GROUP_MEANS = [Statistic.MEAN_UNEMPLOYED, Statistic.MEAN_EMPLOYED]
CONCAVE_MEANS = list(Statistic)[Statistic.CONCAVE_LOW : Statistic.CONCAVE_TOP + 1]
UNCONSTRAINED_MEANS = [
    Statistic.UNCONSTRAINED_MEAN_UNEMPLOYED,
    Statistic.UNCONSTRAINED_MEAN_EMPLOYED,
]

# A concave feature is x/(x + θ), for wealth x above the limit. These are θ over mean wealth.
_HALF_SATURATION = (0.05, 0.3, 1.5, 0.15, 5.0)
_MIN_VARIANCE = 1e-12
"""Over mean wealth squared. Less is lost in rounding."""


@inline_kernel
def feature_of(feature: int, k: float, min_capital: float, capital_scale: float) -> float:
    if feature == Feature.AT_LIMIT:
        return 1.0 if k <= min_capital else 0.0
    if feature <= Feature.FIFTH_POWER:
        power = k
        for _ in range(feature - 1):
            power *= k
        return power
    half_saturation = _HALF_SATURATION[feature - Feature.CONCAVE_LOW.value] * (
        capital_scale - min_capital
    )
    return (k - min_capital) / (k - min_capital + half_saturation)


@kernel
def features_at(capital: Floats, min_capital: float, capital_scale: float) -> Floats:
    """[feature, point]"""
    values = np.empty((Feature.CAPITAL_BY_SKILL.value, capital.size))
    for feature in range(values.shape[0]):
        for i in range(capital.size):
            values[feature, i] = feature_of(feature, capital[i], min_capital, capital_scale)
    return values


@inner_kernel
def mix_groups(origins: Floats, closing: Floats, opening: Floats) -> None:
    """Averages [group, feature], before and after households change group."""
    for feature in range(opening.shape[1]):
        one_by_one()
        unemployed = closing[UNEMPLOYED, feature]
        employed = closing[EMPLOYED, feature]
        for group in range(2):
            opening[group, feature] = origins[group, 0] * unemployed + origins[group, 1] * employed


@inline_kernel
def _population_mean(unemployment: float, averages: Floats, feature: int) -> float:
    return (
        unemployment * averages[UNEMPLOYED, feature]
        + (1.0 - unemployment) * averages[EMPLOYED, feature]
    )


@inner_kernel
def read_statistics(
    economy: FlatEconomy, previous_z: int, z: int, closing: Floats, opening: Floats, out: Floats
) -> None:
    """From last period's closing and this period's opening averages, each [group, feature]."""
    limit = economy.min_capital
    capital = Feature.CAPITAL.value
    at_limit = Feature.AT_LIMIT.value
    unemployment = 0.0
    for s in range(economy.group.size - len(economy.type_origins)):
        one_by_one()
        unemployment += economy.shares[z, s]
    wealth = _population_mean(unemployment, opening, capital)
    out[Statistic.CAPITAL.value] = wealth - economy.debt
    out[Statistic.LOG_CAPITAL.value] = math.log(wealth - economy.debt)
    for group in range(2):
        mean = opening[group, capital]
        unconstrained = max(1.0 - opening[group, at_limit], 1e-300)
        unconstrained_mean = limit + (mean - limit) / unconstrained
        out[Statistic.MEAN_UNEMPLOYED.value + group] = mean
        out[Statistic.UNCONSTRAINED_MEAN_UNEMPLOYED.value + group] = unconstrained_mean
    ratio = (opening[UNEMPLOYED, capital] - limit) / (opening[EMPLOYED, capital] - limit)
    out[Statistic.GROUP_RATIO.value] = ratio
    out[Statistic.PREVIOUS_STATE.value] = previous_z
    out[Statistic.PREVIOUSLY_CONSTRAINED.value] = closing[UNEMPLOYED, at_limit]
    if opening.shape[1] > BASIC_FEATURES:
        _read_further_moments(unemployment, wealth, limit, opening, out)


@inner_kernel
def _read_further_moments(
    unemployment: float, wealth: float, limit: float, opening: Floats, out: Floats
) -> None:
    for n in range(len(_HALF_SATURATION)):
        concave_mean = _population_mean(unemployment, opening, Feature.CONCAVE_LOW.value + n)
        out[Statistic.CONCAVE_LOW.value + n] = concave_mean
    concave = Feature.CONCAVE_LOWER_MIDDLE.value
    out[Statistic.CONCAVE_GAP.value] = opening[UNEMPLOYED, concave] - opening[EMPLOYED, concave]
    for n in range(2):
        covariance = _population_mean(unemployment, opening, Feature.CAPITAL_BY_SKILL.value + n)
        out[Statistic.SKILL_TILT.value + n] = covariance / (wealth - limit)
    constrained = _population_mean(unemployment, opening, Feature.AT_LIMIT.value)
    out[Statistic.CONSTRAINED_SHARE.value] = constrained
    mean_square = _population_mean(unemployment, opening, Feature.SQUARE.value)
    if mean_square > 0.0:
        mean_cube = _population_mean(unemployment, opening, Feature.CUBE.value)
        variance = max(mean_square - wealth * wealth, _MIN_VARIANCE * mean_square)
        third_moment = mean_cube - wealth * (3.0 * variance + wealth * wealth)
        out[Statistic.LOG_VARIANCE.value] = math.log(variance)
        out[Statistic.SKEWNESS.value] = third_moment / (variance * math.sqrt(variance))


def statistics_for_every_state(economy: FlatEconomy, shocks: Integers, closing: Floats) -> Floats:
    """[t, z′, statistic]: what would follow the closing averages closing[t] in each state."""
    wanted = np.arange(STATISTICS)
    periods = np.arange(len(shocks))
    out = np.empty((len(shocks), economy.aggregate_states, len(wanted)))
    fill_next_statistics(economy, shocks, closing, periods, wanted, periods, out)
    return out


def fill_next_statistics(
    economy: FlatEconomy,
    shocks: Integers,
    closing: Floats,
    periods: Integers,
    wanted: Integers,
    rows: Integers,
    out: Floats,
) -> None:
    """The same for some periods and statistics, into these rows of `out`."""
    work = _Workspace(opening=np.empty_like(closing[0]), statistics=np.zeros(STATISTICS))
    _fill_next_statistics(economy, shocks, closing, periods, wanted, rows, work, out)


class _Workspace(NamedTuple):
    opening: Floats
    """[group, feature]"""
    statistics: Floats


@inner_kernel
def _fill_next_statistics(
    economy: FlatEconomy,
    shocks: Integers,
    closing: Floats,
    periods: Integers,
    wanted: Integers,
    rows: Integers,
    work: _Workspace,
    out: Floats,
) -> None:
    for number, t in enumerate(periods):
        z = shocks[t]
        for z_next in range(economy.shares.shape[0]):
            mix_groups(economy.group_origins[z, z_next], closing[t], work.opening)
            read_statistics(economy, z, z_next, closing[t], work.opening, work.statistics)
            for column, statistic in enumerate(wanted):
                one_by_one()
                out[rows[number], z_next, column] = work.statistics[statistic]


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
