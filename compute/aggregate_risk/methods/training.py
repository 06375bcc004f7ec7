"""The paths on which a law of motion is fitted, and the data that their simulations give."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from compute.aggregate_risk.economy.flat_economy import FlatEconomy, states_by_output
from compute.aggregate_risk.methods.regression import check_observations
from compute.aggregate_risk.simulation.scenario import Scenario, uniforms
from compute.aggregate_risk.simulation.simulate import Simulation
from compute.aggregate_risk.solution.statistics import STATISTICS, Statistic, fill_statistics_ahead
from compute.numerics.arrays import Floats, Integers

_FIRST_SEED = 7000
_RESTARTS = 16
_LONG_SPELLS = 5
_RARE, _RARE_IN_TRAINING = 200, 1000
"""A state with fewer periods than this also learns from the tour. Training fits more terms."""
_TOUR_PERIODS_A_STATE = 250
_TOUR_SPELLS = (3, 30)
"""The tour stays in a state about as long as the chain does, within these bounds."""
_STAY_AT_THE_ENDS = 100


class FittingPath(NamedTuple):
    scenario: Scenario
    used: Integers
    """The periods that a fit uses."""


@dataclass(frozen=True)
class LawSample:
    """The used periods of some legs, in order of their aggregate state."""

    shocks: Integers
    capital: Floats
    today: Floats
    """[t, statistic]"""
    tomorrow: Floats
    """[t, z′, statistic]. K′ is the same for every z′, so if it is all there is, z′ has size 1."""
    ends: Floats
    """The least and the most K on any leg, used or not."""

    def rows(self, z: int) -> slice:
        return slice(*np.searchsorted(self.shocks, [z, z + 1]))


def sample_of(
    legs: Sequence[FittingPath], simulations: Iterable[Simulation], statistics: Sequence[Statistic]
) -> LawSample:
    """Of these statistics, of which the first is K or log K."""
    shocks = np.concatenate([scenario.shocks[used] for scenario, used in legs])
    order, columns = np.argsort(shocks.astype(np.int8), kind="stable"), np.array(statistics)
    places, start = np.empty_like(order), 0
    places[order] = np.arange(len(order))
    capital, today = np.empty(len(order)), np.empty((len(order), len(columns)))
    tomorrow, ends = np.empty(0), list[float]()
    for (_, used), simulation in zip(legs, simulations, strict=True):
        economy, record, K = simulation.economy, simulation.record, simulation.capital()
        rows, start = places[start : start + len(used)], start + len(used)
        capital[rows] = K[used]
        ends += K[:-1].min(), K[:-1].max()
        if not tomorrow.size:
            states = 1 if len(columns) == 1 else economy.aggregate_states
            tomorrow = np.empty((len(order), states, len(columns)))
        if len(columns) == 1:
            level = K if statistics[0] == Statistic.CAPITAL else np.log(K)
            today[rows, 0], tomorrow[rows, 0, 0] = level[used], level[used + 1]
        else:
            today[rows] = record.statistics.take(columns, 1).take(used, 0)
            closing, work = (
                record.closing[1:],
                (np.empty_like(record.closing[0]), np.zeros(STATISTICS)),
            )
            fill_statistics_ahead(
                economy, record.shocks, closing, used, columns, rows, work, tomorrow
            )
    return LawSample(shocks[order], capital, today, tomorrow, np.array([min(ends), max(ends)]))


def regression_paths(economy: FlatEconomy, scenario: Scenario) -> list[FittingPath]:
    """A path after its burn-in, and the tour if it needs one."""
    legs = [FittingPath(scenario, np.arange(scenario.burn_in, len(scenario.shocks)))]
    if economy.aggregate_states == 2:
        check_observations(scenario.shocks[scenario.burn_in :])
    return _with_tour(economy, legs, _RARE)


def out_of_sample_paths(
    economy: FlatEconomy, scenario: Scenario, periods: int
) -> list[FittingPath]:
    """Likewise for a path on which nothing is tested."""
    path = scenario.redrawn(economy, _FIRST_SEED, periods)
    return _with_tour(economy, [FittingPath(path, np.arange(periods // 10, periods))], _RARE)


def training_paths(economy: FlatEconomy, scenario: Scenario, periods: int) -> list[FittingPath]:
    """One long path, then short ones.

    The short ones teach the law how the initial distribution fades, which one path shows only
    once. Every fourth has long spells, to reach the ends of the range of K.
    """
    chain, staying = economy.aggregate_chain, np.eye(economy.aggregate_states)
    sluggish = economy._replace(aggregate_chain=staying + (chain - staying) / _LONG_SPELLS)
    paths = [scenario.redrawn(economy, _FIRST_SEED, periods * 3 // 4)]
    for number in range(1, _RESTARTS + 1):
        drawing = sluggish if number % 4 == 0 else economy
        paths.append(scenario.redrawn(drawing, _FIRST_SEED + number, periods // 4 // _RESTARTS))
    legs = [FittingPath(path, np.arange(len(path.shocks))) for path in paths]
    return _with_tour(economy, legs, _RARE_IN_TRAINING)


def _with_tour(economy: FlatEconomy, legs: list[FittingPath], fewest: int) -> list[FittingPath]:
    """With many aggregate states, a path may never reach the outer ones."""
    seen = np.concatenate([scenario.shocks[used] for scenario, used in legs])
    is_rare = np.bincount(seen, minlength=economy.aggregate_states) < fewest
    if economy.aggregate_states == 2 or not is_rare.any():
        return legs
    shocks = _tour(economy)
    return [*legs, FittingPath(legs[0].scenario.along(shocks), np.flatnonzero(is_rare[shocks]))]


def _tour(economy: FlatEconomy) -> Integers:
    """Up and down the states in order of output, with one long stay at each end."""
    order = states_by_output(economy)
    sweep = np.concatenate([order, order[::-1]])
    spells = np.clip(1 / (1 - economy.aggregate_chain.diagonal()), *_TOUR_SPELLS)
    visits = np.tile(sweep, int(_TOUR_PERIODS_A_STATE / spells.mean() / 2) + 1)
    lengths = 1 + (2 * spells[visits] * uniforms(_FIRST_SEED, 3, len(visits))).astype(int)
    lengths[[len(order), len(sweep)]] = _STAY_AT_THE_ENDS
    return np.repeat(visits, lengths)
