"""What a simulation measures, and the steps by which every simulator records a period.

A period *opens* once its shocks are known, and *closes* when households have chosen their savings.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from compute.aggregate_risk.economy.flat_economy import (
    EXPECTED,
    TODAY,
    UNEMPLOYED,
    FlatEconomy,
    group_shares,
)
from compute.aggregate_risk.simulation.scenario import Scenario
from compute.aggregate_risk.solution.statistics import (
    BASIC_FEATURES,
    FEATURES,
    STATISTICS,
    Feature,
    feature_of,
    mix_groups,
    read_statistics,
)
from compute.numerics.arrays import Floats, Integers
from compute.numerics.kernels import inner_kernel, kernel
from compute.numerics.lanes import dot, one_by_one

PERCENTILES = (1, 5, 10)
_GAUSS_LEGENDRE = ((0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18))
"""Points and weights on [0, 1]."""


class Record(NamedTuple):
    """Everything that a simulation measures. A period takes the same room in any economy."""

    shocks: Integers
    features: Integers
    """The features that are averaged. The others stay zero."""
    levels: Floats
    """The quantiles that are wanted, as fractions. May be empty."""
    opening: Floats
    """[t, group, feature], once period t's shocks are known."""
    closing: Floats
    """[t + 1, group, feature], after period t's choices. Row 0 stands in for the period before."""
    statistics: Floats
    """[t, statistic]"""
    quantiles: Floats
    """[t, group, level]"""
    capped: Floats
    """[t]: the share of households held back by the top of the grid."""
    by_state: Floats
    """[s, feature]: where a simulator puts its averages for `close_period`."""


def new_record(
    economy: FlatEconomy,
    scenario: Scenario,
    features: Iterable[Feature],
    percentiles: Iterable[int],
) -> Record:
    """With the first period's opening averages, from the scenario's initial distribution."""
    periods = len(scenario.shocks)
    levels = np.array(list(percentiles), dtype=float) / 100
    wanted = {Feature.AT_LIMIT, Feature.CAPITAL, *features}
    averaged = [feature for feature in sorted(wanted) if feature < Feature.CAPITAL_BY_SKILL]
    width = FEATURES if len(wanted) > BASIC_FEATURES else BASIC_FEATURES
    record = Record(
        shocks=np.array(scenario.shocks),
        features=np.array(averaged, np.int64),
        levels=levels,
        opening=np.zeros((periods, 2, width)),
        closing=np.zeros((periods + 1, 2, width)),
        statistics=np.zeros((periods, STATISTICS)),
        quantiles=np.zeros((periods, 2, len(levels))),
        capped=np.zeros(periods),
        by_state=np.zeros((len(economy.beta), width)),
    )
    initial = scenario.initial
    z = scenario.shocks[0]
    values = bin_features(
        initial.lower, initial.upper, record.features, economy.min_capital, economy.capital_scale
    )
    record.by_state[:, record.features] = initial.mass @ values.T
    scores = economy.type_scores[TODAY]
    average_by_group(economy, record, economy.shares[z], scores, record.opening[0])
    if economy.has_unemployment:
        # Whoever starts at the limit is taken to have been unemployed, in the same aggregate state.
        shares = group_shares(economy)[z]
        at_limit = shares @ record.opening[0, :, Feature.AT_LIMIT] / shares[UNEMPLOYED]
        record.closing[0, UNEMPLOYED, Feature.AT_LIMIT] = min(at_limit, 1)
    return record


@kernel
def bin_features(
    lower: Floats, upper: Floats, features: Integers, min_capital: float, capital_scale: float
) -> Floats:
    """[feature, bin]: each one's mean over a bin. Three Gauss points are exact for powers."""
    means = np.zeros((features.size, lower.size))
    for row, feature in enumerate(features):
        for point, weight in _GAUSS_LEGENDRE:
            for i in range(lower.size):
                k = lower[i] + point * (upper[i] - lower[i])
                means[row, i] += weight * feature_of(feature, k, min_capital, capital_scale)
    return means


@inner_kernel
def open_period(economy: FlatEconomy, record: Record, t: int) -> None:
    """Derive period t's opening averages and statistics from the last closing averages."""
    previous_z = record.shocks[max(t - 1, 0)]
    z = record.shocks[t]
    if t > 0:
        mix_groups(economy.group_origins[previous_z, z], record.closing[t], record.opening[t])
    read_statistics(
        economy, previous_z, z, record.closing[t], record.opening[t], record.statistics[t]
    )


@inner_kernel
def close_period(economy: FlatEconomy, record: Record, t: int) -> None:
    """Record the averages after period t's choices, from `record.by_state`."""
    shares = economy.shares[record.shocks[t]]
    average_by_group(economy, record, shares, economy.type_scores[EXPECTED], record.closing[t + 1])


@inner_kernel
def average_features(record: Record, s: int, values: Floats, mass: Floats) -> None:
    """Note in `record.by_state` the mean of values[feature], for each feature that is wanted."""
    for feature in record.features:
        record.by_state[s, feature] = dot(values[feature], mass, mass.size)


@inner_kernel
def average_by_group(
    economy: FlatEconomy, record: Record, weights: Floats, scores: Floats, out: Floats
) -> None:
    """out[group, feature] from `record.by_state`, with weights[s] and a row of `type_scores`."""
    types = len(economy.type_origins)
    for group in range(2):
        # An empty group is a copy of the employed.
        first = group * (weights.size - types)
        mass = 0.0
        for s in range(first, first + types):
            one_by_one()
            mass += weights[s]
        for feature in range(out.shape[1]):
            # The last two features are capital times a score. The others have score 0, which is 1.
            score = max(feature - Feature.CAPITAL_BY_SKILL.value + 1, 0)
            column = Feature.CAPITAL.value if score else feature
            total = 0.0
            for s in range(first, first + types):
                one_by_one()
                total += weights[s] * scores[score, s] * record.by_state[s, column]
            out[group, feature] = total / mass


@inner_kernel
def fill_shares_above(record: Record, mass: Floats, above: Floats) -> None:
    """above[s, i] = Σ mass[s, j] over j > i, if quantiles are wanted. The last column stays 0."""
    if record.levels.size:
        for s in range(mass.shape[0]):
            total = 0.0
            for i in range(mass.shape[1] - 1, 0, -1):
                total += mass[s, i]
                above[s, i - 1] = total


@inner_kernel
def record_quantiles(
    economy: FlatEconomy, record: Record, t: int, edges: Floats, above: Floats
) -> None:
    """Each group's quantiles, from the share of each state that is above each edge."""
    shares = economy.shares[record.shocks[t]]
    for group in range(2):
        for number, level in enumerate(record.levels):
            # Bisect on the group's mass above an edge, less the mass above the quantile.
            low = -1
            high = edges.size
            excess_at_low = 1.0
            excess_at_high = -1.0
            while high - low > 1:
                middle = (low + high) // 2
                excess = 0.0
                for s in range(shares.size):
                    one_by_one()
                    if economy.group[s] == group:
                        excess += shares[s] * (above[s, middle] - (1.0 - level))
                if excess > 0.0:
                    low = middle
                    excess_at_low = excess
                else:
                    high = middle
                    excess_at_high = excess
            fraction = excess_at_low / (excess_at_low - excess_at_high)
            lower = edges[max(low, 0)]
            upper = edges[min(high, edges.size - 1)]
            record.quantiles[t, group, number] = lower + fraction * (upper - lower)
