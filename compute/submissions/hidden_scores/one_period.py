"""The one-period Euler errors of a whole population, sampled along a path of aggregate shocks.

A household with cash on hand m saves k′ and consumes c = m − k′. Its Euler equation asks for

    ĉ = min( u′⁻¹(β E[R′ u′(c′)]), m − k_min ),

and its error is |c/ĉ − 1| (Judd, 1992). The expectation uses the distribution that would truly
follow in each aggregate state, so no law of motion and no reference solution enters.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from compute.aggregate_risk.economy.flat_economy import FlatEconomy, prices_at
from compute.aggregate_risk.methods.problem import Problem
from compute.aggregate_risk.simulation.simulate import (
    SIMULATORS,
    Measurements,
    Simulation,
    simulate,
)
from compute.aggregate_risk.solution.policy_function import PolicyFunction, tabulate_savings
from compute.aggregate_risk.solution.statistics import Statistic, statistics_for_every_state
from compute.context import Context
from compute.distribution.histogram import Histogram
from compute.numerics.arrays import Floats, Integers
from compute.submissions.hidden_scores.shock_paths import SampledPath

_STRATA_OVER_ALL_STATES = 120
_MIN_STRATA = 8
_SIMULATED_NODES = 400
"""Finer tables matter to one household's error, and not to the aggregates."""
_MODEL_B_WEALTH = 40
_MIN_CONSUMPTION = 1e-5
"""In units of wealth: that of a household whose policy leaves it nothing."""


@dataclass(frozen=True)
class EulerSample:
    """Households on several dates. The arrays are [date, s, household]."""

    weights: Floats
    """The share of the population that each stands for. They sum to 1 over all dates."""
    capital: Floats
    errors_pct: Floats
    """At most 100, so that a handful of starving households cannot decide the mean."""

    @property
    def mean_error_pct(self) -> float:
        return float((self.weights * self.errors_pct).sum())


def simulate_from_steady_state(
    problem: Problem, policy: PolicyFunction, shocks: Integers, dates: Integers, context: Context
) -> Simulation:
    """It keeps the distributions of these dates."""
    scenario = replace(problem.scenario.along(shocks), initial=problem.stationary)
    return simulate(
        SIMULATORS[problem.simulator],
        problem.economy,
        with_fewer_nodes(policy, _SIMULATED_NODES),
        scenario,
        context,
        Measurements(distributions=dates.tolist()),
    )


def sample_euler_errors(
    problem: Problem,
    policy: PolicyFunction,
    path: SampledPath,
    generator: np.random.Generator,
    context: Context,
) -> tuple[Simulation, EulerSample]:
    economy = problem.economy
    simulation = simulate_from_steady_state(problem, policy, path.shocks, path.dates, context)
    shocks = path.shocks[path.dates]
    today = simulation.record.statistics[path.dates]
    closing = simulation.record.closing[path.dates + 1]
    tomorrow = statistics_for_every_state(economy, shocks, closing)
    edges = _strata_edges(economy)
    samples = []
    for date, t in enumerate(path.dates):
        # The stationary population counts too, or a policy could hide a fault by driving everyone
        # away from it.
        populations = simulation.distributions[t], problem.stationary
        capital, weights = _draw_households(populations, edges, generator)
        capital = capital.clip(max=policy.max_savings)
        errors = _errors_pct(economy, policy, shocks[date], today[date], tomorrow[date], capital)
        weights *= economy.shares[shocks[date], :, None] * path.weights[date]
        samples.append([weights, capital, errors])
    return simulation, EulerSample(*np.swapaxes(samples, 0, 1))


def with_fewer_nodes(policy: PolicyFunction, nodes: int) -> PolicyFunction:
    """A table with over twice this many nodes in own capital, cut down to this many."""
    if policy.is_egm or len(policy.grid) <= 2 * nodes:
        return policy
    kept = np.linspace(0, len(policy.grid) - 1, nodes).round().astype(int)
    table = np.ascontiguousarray(policy.table[..., kept])
    return policy._replace(grid=policy.grid[kept], table=table)


def _errors_pct(
    economy: FlatEconomy,
    policy: PolicyFunction,
    z: int,
    statistics: Floats,
    next_statistics: Floats,
    capital: Floats,
) -> Floats:
    """Of households with capital[s, household], given next_statistics[z′]."""
    all_z = np.arange(economy.aggregate_states)
    all_s = np.arange(len(capital))
    min_consumption = _MIN_CONSUMPTION * _wealth_unit(economy)

    prices = prices_at(economy, z, statistics[Statistic.CAPITAL])
    cash = prices.gross_return * capital + prices.income[:, None]
    in_every_state = np.tile(statistics, (len(all_z), 1))
    savings = _savings_at(policy, economy, in_every_state, capital)[z, all_s, all_s]

    # These are [z′, s′, s, household].
    prices = prices_at(economy, all_z, next_statistics[:, Statistic.CAPITAL])
    next_return = prices.gross_return[:, None, None, None]
    next_cash = next_return * savings + prices.income[..., None, None]
    next_consumption = next_cash - _savings_at(policy, economy, next_statistics, savings)
    marginal_value = next_return / next_consumption.clip(min=min_consumption) ** economy.gamma

    transition = economy.aggregate_chain[z, :, None, None] * economy.idiosyncratic_chain[z]
    expectation = economy.beta[:, None] * np.einsum("ysu,yush->sh", transition, marginal_value)
    implied = np.minimum(expectation ** (-1 / economy.gamma), cash - economy.min_capital)
    return 100 * np.abs((cash - savings) / implied.clip(min=min_consumption) - 1).clip(max=1)


def _savings_at(
    policy: PolicyFunction, economy: FlatEconomy, statistics: Floats, capital: Floats
) -> Floats:
    """[z, s, ...] at statistics[z], for capital in any shape and order."""
    order = capital.argsort(axis=None)
    ascending = tabulate_savings(policy, economy, statistics[:, None], capital.ravel()[order])[:, 0]
    savings = np.empty_like(ascending)
    savings[..., order] = ascending
    return savings.reshape(*economy.shares.shape, *capital.shape)


def _wealth_unit(economy: FlatEconomy) -> float:
    """The power of two that is to this economy's wealth as one good is to Model B's."""
    wealth = economy.capital_scale + economy.debt - economy.min_capital
    return float(2.0 ** np.round(np.log2(wealth / _MODEL_B_WEALTH)))


def _strata_edges(economy: FlatEconomy) -> Floats:
    """Even in log(1 + k), so that the few near the limit, who err the most, are always seen."""
    unit = _wealth_unit(economy)
    count = max(_STRATA_OVER_ALL_STATES // len(economy.beta), _MIN_STRATA)
    top = 10 * (economy.capital_scale + economy.debt - economy.min_capital)
    return economy.min_capital + np.append(np.geomspace(unit, top, count) - unit, np.inf)


def _draw_households(
    populations: Sequence[Histogram], edges: Floats, generator: np.random.Generator
) -> tuple[Floats, Floats]:
    """Capital and weight [s, household]: from each population, one at random below each edge.

    Being drawn, households stand where no table can have put its nodes on purpose.
    """
    states = len(populations[0].mass)
    capital = np.empty((states, len(populations), len(edges)))
    weights = np.empty_like(capital)
    for number, population in enumerate(populations):
        for s, cdf in enumerate(population.mass.cumsum(axis=1)):
            below_edge = np.interp(edges, population.upper, cdf)
            weights[s, number] = below_edge
            weights[s, number, 1:] -= below_edge[:-1]
            levels = below_edge - generator.random(len(edges)) * weights[s, number]
            capital[s, number] = np.interp(levels, cdf, population.upper)
    return capital.reshape(states, -1), weights.reshape(states, -1) / len(populations)
