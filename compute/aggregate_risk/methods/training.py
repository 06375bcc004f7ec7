"""The paths on which a law of motion is fitted, and the data that their simulations give."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from compute.aggregate_risk.economy.flat_economy import FlatEconomy, states_by_output
from compute.aggregate_risk.methods.regression import check_observations
from compute.aggregate_risk.simulation.scenario import Scenario, uniforms
from compute.aggregate_risk.simulation.simulate import Simulation
from compute.aggregate_risk.solution.statistics import Statistic, fill_next_statistics
from compute.numerics.arrays import Floats, Integers

_FIRST_SEED = 7000
_RESTARTS = 16
_SPELL_STRETCH = 5
"""Some restarts stay in each aggregate state this many times longer than the model does."""

# A state with fewer periods than this also learns from the covering path. Training fits more terms.
_MIN_PERIODS = 200
_MIN_TRAINING_PERIODS = 1000

# The covering path stays in a state about as long as the chain does, within bounds.
_COVERING_PERIODS_PER_STATE = 250
_MIN_COVERING_SPELL = 3
_MAX_COVERING_SPELL = 30
_SPELL_AT_EXTREMES = 100


class FittingPath(NamedTuple):
    scenario: Scenario
    used: Integers
    """The periods that a fit uses."""


@dataclass(frozen=True)
class LawSample:
    """The used periods of some paths, in order of their aggregate state."""

    shocks: Integers
    capital: Floats
    today: Floats
    """[t, statistic]"""
    tomorrow: Floats
    """[t, z′, statistic]. K′ is the same for every z′, so if it is all there is, z′ has size 1."""
    capital_range: Floats
    """The least and the most K on any path, used or not."""

    def rows(self, z: int) -> slice:
        start, stop = np.searchsorted(self.shocks, [z, z + 1])
        return slice(start, stop)


def sample_of(
    economy: FlatEconomy,
    paths: Sequence[FittingPath],
    simulations: Iterable[Simulation],
    statistics: Sequence[Statistic],
) -> LawSample:
    """Of these statistics, of which the first is K or log K. It holds one simulation at a time."""
    columns = np.array(statistics)
    is_capital_alone = len(columns) == 1
    shocks = np.concatenate([path.scenario.shocks[path.used] for path in paths])
    order = np.argsort(shocks.astype(np.int8), kind="stable")
    sorted_rows = np.empty_like(order)
    sorted_rows[order] = np.arange(len(order))
    rows_by_path = np.split(sorted_rows, np.cumsum([len(path.used) for path in paths[:-1]]))

    capital = np.empty(len(shocks))
    today = np.empty((len(shocks), len(columns)))
    next_states = 1 if is_capital_alone else economy.aggregate_states
    tomorrow = np.empty((len(shocks), next_states, len(columns)))
    extremes = []
    for path, rows, simulation in zip(paths, rows_by_path, simulations, strict=True):
        K = simulation.capital()
        capital[rows] = K[path.used]
        extremes += [K[:-1].min(), K[:-1].max()]
        if is_capital_alone:
            x = K if statistics[0] == Statistic.CAPITAL else np.log(K)
            today[rows, 0] = x[path.used]
            tomorrow[rows, 0, 0] = x[path.used + 1]
        else:
            record = simulation.record
            today[rows] = record.statistics.take(columns, axis=1).take(path.used, axis=0)
            closing = record.closing[1:]
            fill_next_statistics(
                economy, record.shocks, closing, path.used, columns, rows, tomorrow
            )
    capital_range = np.array([min(extremes), max(extremes)])
    return LawSample(shocks[order], capital, today, tomorrow, capital_range)


def regression_paths(economy: FlatEconomy, scenario: Scenario) -> list[FittingPath]:
    """A path after its burn-in, and the covering path if it needs one."""
    if economy.aggregate_states == 2:
        check_observations(scenario.shocks[scenario.burn_in :])
    path = FittingPath(scenario, np.arange(scenario.burn_in, len(scenario.shocks)))
    return _with_covering_path(economy, [path], _MIN_PERIODS)


def out_of_sample_paths(
    economy: FlatEconomy, scenario: Scenario, periods: int
) -> list[FittingPath]:
    """Likewise for a path on which nothing is tested."""
    redrawn = scenario.redrawn(economy, _FIRST_SEED, periods)
    path = FittingPath(redrawn, np.arange(periods // 10, periods))
    return _with_covering_path(economy, [path], _MIN_PERIODS)


def training_paths(economy: FlatEconomy, scenario: Scenario, periods: int) -> list[FittingPath]:
    """One long path, then short ones.

    The short ones teach the law how the initial distribution fades, which one path shows only
    once. Every fourth has long spells, to reach the ends of the range of K.
    """
    identity = np.eye(economy.aggregate_states)
    persistent_chain = identity + (economy.aggregate_chain - identity) / _SPELL_STRETCH
    persistent = economy._replace(aggregate_chain=persistent_chain)
    scenarios = [scenario.redrawn(economy, _FIRST_SEED, periods * 3 // 4)]
    for number in range(1, _RESTARTS + 1):
        source = persistent if number % 4 == 0 else economy
        scenarios.append(scenario.redrawn(source, _FIRST_SEED + number, periods // 4 // _RESTARTS))
    paths = [FittingPath(one, np.arange(len(one.shocks))) for one in scenarios]
    return _with_covering_path(economy, paths, _MIN_TRAINING_PERIODS)


def _with_covering_path(
    economy: FlatEconomy, paths: list[FittingPath], min_periods: int
) -> list[FittingPath]:
    """With many aggregate states, a random path may never reach the outer ones."""
    seen = np.concatenate([path.scenario.shocks[path.used] for path in paths])
    is_rare = np.bincount(seen, minlength=economy.aggregate_states) < min_periods
    if economy.aggregate_states == 2 or not is_rare.any():
        return paths
    shocks = _covering_shocks(economy)
    return [*paths, FittingPath(paths[0].scenario.along(shocks), np.flatnonzero(is_rare[shocks]))]


def _covering_shocks(economy: FlatEconomy) -> Integers:
    """Up and down the states in order of output, with one long stay at each end."""
    ascending = states_by_output(economy)
    up_and_down = np.concatenate([ascending, ascending[::-1]])
    durations = 1 / (1 - economy.aggregate_chain.diagonal())
    spells = np.clip(durations, _MIN_COVERING_SPELL, _MAX_COVERING_SPELL)
    visits = np.tile(up_and_down, int(_COVERING_PERIODS_PER_STATE / spells.mean() / 2) + 1)
    lengths = 1 + (2 * spells[visits] * uniforms(_FIRST_SEED, 3, len(visits))).astype(int)
    lengths[[len(ascending), len(up_and_down)]] = _SPELL_AT_EXTREMES
    return np.repeat(visits, lengths)
