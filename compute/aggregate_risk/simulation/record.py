"""What every simulator does, and the record that it fills in."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from compute.aggregate_risk.economy.flat_economy import (
    NEXT,
    NOW,
    UNEMPLOYED,
    FlatEconomy,
    group_shares,
)
from compute.aggregate_risk.simulation.scenario import Scenario
from compute.aggregate_risk.solution.policy_function import PolicyFunction, new_local_policy
from compute.aggregate_risk.solution.statistics import (
    BASIC_FEATURES,
    FEATURES,
    STATISTICS,
    Feature,
    feature_of,
    mix_groups,
    read_statistics,
)
from compute.distribution.histogram import Histogram
from compute.numerics.arrays import Floats, Integers
from compute.numerics.kernels import inner_kernel, kernel
from compute.numerics.lanes import LANES, combine_rows, dot, load, one_by_one, store

PERCENTILES = (1, 5, 10)
_GAUSS = ((0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18))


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
    periods, states = len(scenario.shocks), len(economy.beta)
    levels = np.array(list(percentiles), dtype=float) / 100
    wanted = {Feature.AT_LIMIT, Feature.CAPITAL, *features}
    width = FEATURES if len(wanted) > BASIC_FEATURES else BASIC_FEATURES
    record = Record(
        shocks=np.array(scenario.shocks),
        features=np.array([m for m in sorted(wanted) if m < Feature.CAPITAL_BY_SKILL], np.int64),
        levels=levels,
        opening=np.zeros((periods, 2, width)),
        closing=np.zeros((periods + 1, 2, width)),
        statistics=np.zeros((periods, STATISTICS)),
        quantiles=np.zeros((periods, 2, len(levels))),
        capped=np.zeros(periods),
        by_state=np.zeros((states, width)),
    )
    initial, z = scenario.initial, scenario.shocks[0]
    values = bin_features(
        initial.lower, initial.upper, record.features, economy.min_capital, economy.capital_scale
    )
    record.by_state[:, record.features] = initial.mass @ values.T
    average_by_group(
        economy, record, economy.shares[z], economy.type_scores[NOW], record.opening[0]
    )
    if economy.has_unemployment:
        # Whoever starts at the limit is taken to have been unemployed, in the same aggregate state.
        shares = group_shares(economy)[z]
        at_limit = shares @ record.opening[0, :, Feature.AT_LIMIT] / shares[UNEMPLOYED]
        record.closing[0, UNEMPLOYED, Feature.AT_LIMIT] = min(at_limit, 1)
    return record


@kernel
def bin_features(
    lower: Floats, upper: Floats, features: Integers, min_capital: float, scale: float
) -> Floats:
    """[feature, bin]: each one's mean over a bin. Three Gauss points are exact for powers."""
    means = np.zeros((features.size, lower.size))
    for row, feature in enumerate(features):
        for point, weight in _GAUSS:
            for i in range(lower.size):
                k = lower[i] + point * (upper[i] - lower[i])
                means[row, i] += weight * feature_of(feature, k, min_capital, scale)
    return means


@inner_kernel
def open_period(economy: FlatEconomy, record: Record, t: int) -> None:
    """Derive period t's opening averages and statistics from the last closing averages."""
    previous_z, z = record.shocks[max(t - 1, 0)], record.shocks[t]
    if t > 0:
        mix_groups(economy.group_origins[previous_z, z], record.closing[t], record.opening[t])
    read_statistics(
        economy, previous_z, z, record.closing[t], record.opening[t], record.statistics[t]
    )


@inner_kernel
def average_features(record: Record, s: int, values: Floats, weights: Floats) -> None:
    """Note, for each wanted feature, the weighted sum of values[feature]."""
    for feature in record.features:
        record.by_state[s, feature] = dot(values[feature], weights, weights.size)


@inner_kernel
def average_by_group(
    economy: FlatEconomy, record: Record, weights: Floats, tilts: Floats, out: Floats
) -> None:
    """out[group, feature] from `record.by_state`, with a row of `economy.tilts`."""
    traits, capital = economy.income_states * economy.beta_types, Feature.CAPITAL.value
    for group in range(2):
        # An empty group is a copy of the employed.
        first, mass = group * (weights.size - traits), 0.0
        for s in range(first, first + traits):
            one_by_one()
            mass += weights[s]
        for feature in range(out.shape[1]):
            tilt, total = max(feature - Feature.CAPITAL_BY_SKILL.value + 1, 0), 0.0
            for s in range(first, first + traits):
                one_by_one()
                value = record.by_state[s, capital if tilt else feature]
                total += weights[s] * tilts[tilt, s] * value
            out[group, feature] = total / mass


@inner_kernel
def close_period(economy: FlatEconomy, record: Record, t: int) -> None:
    """Record the averages after period t's choices, from `record.by_state`."""
    shares = economy.shares[record.shocks[t]]
    average_by_group(economy, record, shares, economy.type_scores[NEXT], record.closing[t + 1])


@inner_kernel
def change_states(
    economy: FlatEconomy,
    record: Record,
    t: int,
    closing: Floats,
    columns: int,
    opening: Floats,
    start: int | np.int64,  # A plain 0 would be compiled apart.
) -> None:
    """Households draw their next state: opening[:, start:] from `closing`, which is spoilt.

    Each new state's row is a weighted mean of the old rows. Groups and traits move in turn.
    """
    if t + 1 == record.shocks.size:
        return
    states, traits = closing.shape[0], economy.income_states * economy.beta_types
    origins = economy.group_origins[record.shocks[t], record.shocks[t + 1]]
    a, b, c, d = origins[0, 0], origins[0, 1], origins[1, 0], origins[1, 1]
    is_all, whole = traits == 1 and states == 2, columns - columns % LANES
    for s in range(states - traits):
        unemployed, employed = closing[s], closing[traits + s]
        first, second = (
            (opening[0][start:], opening[1][start:]) if is_all else (unemployed, employed)
        )
        for i in range(0, whole, LANES):
            x, y = load(unemployed, i), load(employed, i)
            store(first, i, a * x + b * y)
            store(second, i, c * x + d * y)
        for i in range(whole, columns):
            one_by_one()
            u, e = unemployed[i], employed[i]
            first[i], second[i] = a * u + b * e, c * u + d * e
    for s in range(0 if is_all else states):
        trait = s % traits
        combine_rows(economy.type_origins[trait], closing[s - trait :], columns, opening[s][start:])


@inner_kernel
def record_quantiles(
    economy: FlatEconomy, record: Record, t: int, edges: Floats, above: Floats
) -> None:
    """Each group's quantiles, from the share of each state that is above each edge."""
    shares = economy.shares[record.shocks[t]]
    for group in range(2):
        for number, level in enumerate(record.levels):
            # Bisect on the group's mass above an edge, less the mass above the quantile.
            low, high, surplus_low, surplus_high = -1, edges.size, 1.0, -1.0
            while high - low > 1:
                middle, surplus = (low + high) // 2, 0.0
                for s in range(shares.size):
                    one_by_one()
                    if economy.group[s] == group:
                        surplus += shares[s] * (above[s, middle] - (1.0 - level))
                if surplus > 0.0:
                    low, surplus_low = middle, surplus
                else:
                    high, surplus_high = middle, surplus
            part = surplus_low / (surplus_low - surplus_high)
            lower, upper = edges[max(low, 0)], edges[min(high, edges.size - 1)]
            record.quantiles[t, group, number] = lower + part * (upper - lower)


class Simulator(ABC):
    """Holds a distribution at the start of a period, and moves it with the savings rule alone."""

    periods_per_block: int = 1000
    """How far to advance between looks at progress and cancellation."""

    def __init__(self, economy: FlatEconomy, policy: PolicyFunction, scenario: Scenario) -> None:
        self.economy = economy
        self.policy = policy
        self.local = new_local_policy(policy)

    def along(self, scenario: Scenario) -> Self:
        """Another at the same start, for other shocks. This one must not have advanced."""
        return type(self)(self.economy, self.policy, scenario)

    @abstractmethod
    def advance(self, record: Record, start: int, stop: int) -> None:
        """Simulate and record these periods, arriving at the start of period `stop`."""

    @abstractmethod
    def distribution(self) -> Histogram:
        """The distribution at the start of the current period."""
