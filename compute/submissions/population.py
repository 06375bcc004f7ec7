"""The Euler errors of a whole population, sampled along a path of aggregate shocks.

Each household's consumption is set against what its Euler equation asks for, given the savings it
chose and the distribution that would truly follow in each aggregate state. No law of motion and
no reference solution enters.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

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
from compute.submissions.paths import ShockPath

Budget = Callable[[Integers, Floats], tuple[Floats, Floats]]
"""From z and K to the gross return, and to income[..., s]."""

_STRATA = 60
_NODES_TO_SIMULATE = 400
"""Finer tables matter to one household's error, and not to the aggregates."""
_CRUMB = 1e-5
"""Consumption, in goods, of a household whose rule leaves it nothing."""


@dataclass(frozen=True)
class EulerSample:
    """Households on several dates. Their arrays are [date, s, household]."""

    economy: FlatEconomy
    shocks: Integers
    aggregate_capital: Floats
    next_aggregate_capital: Floats
    """[date, z′]"""
    weights: Floats
    """The share of the population that each stands for. They sum to 1 over all dates."""
    capital: Floats
    savings: Floats
    next_savings: Floats
    """[date, s, household, z′, s′]"""

    def residuals(self, beta: float, gamma: float, budget: Budget) -> Floats:
        """c over the c that the Euler equation asks for, less 1, under these parameters."""
        economy, z = self.economy, self.shocks
        R, income = budget(z, self.aggregate_capital)
        cash = R[:, None, None] * self.capital + income[..., None]
        R, income = budget(np.arange(len(economy.shares)), self.next_aggregate_capital)
        R, income = R[:, None, None, :, None], income[:, None, None]
        eaten = (R * self.savings[..., None, None] + income - self.next_savings).clip(min=_CRUMB)
        chances = economy.aggregate_chain[z][..., None, None] * economy.idiosyncratic_chain[z]
        expectation = np.einsum("dysu,dshyu->dsh", chances, R / eaten**gamma)
        asked = np.minimum((beta * expectation) ** (-1 / gamma), cash - economy.min_capital)
        return (cash - self.savings) / asked.clip(min=_CRUMB) - 1

    def errors_pct(self) -> Floats:
        """At most 100, so that a handful of starving households cannot decide the mean."""
        economy = self.economy
        residuals = self.residuals(economy.beta[0], economy.gamma, partial(_budget, economy))
        return 100 * np.abs(residuals).clip(max=1)

    def mean(self, values: Floats) -> float:
        return float((self.weights * values).sum())


def _budget(economy: FlatEconomy, z: Integers, K: Floats) -> tuple[Floats, Floats]:
    terms = prices_at(economy, z, K)
    return terms.gross_return, terms.income


def survey(
    problem: Problem,
    rule: PolicyFunction,
    path: ShockPath,
    draws: np.random.Generator,
    context: Context,
    start: Histogram | None = None,
) -> tuple[Simulation, EulerSample]:
    """Simulate the path, by default from the stationary distribution, and sample on its dates."""
    economy, chosen, employment = problem.economy, path.dates, np.ones_like(path.shocks)
    scenario = replace(
        problem.scenario,
        shocks=path.shocks,
        employment=employment,
        initial=start or problem.stationary,
    )
    detail = Measurements(distributions=chosen.tolist())
    simulator = SIMULATORS[problem.simulator]
    simulation = simulate(
        simulator, economy, thinned(rule, _NODES_TO_SIMULATE), scenario, context, detail
    )
    record = simulation.record
    shocks, today = record.shocks[chosen], record.statistics[chosen]
    tomorrow = statistics_for_every_state(economy, shocks, record.closing[chosen + 1])
    # Strata are even in log(1 + k), so the few near the limit, who err the most, are always seen.
    cuts = economy.min_capital + np.append(
        np.geomspace(1, 10 * economy.capital_scale, _STRATA) - 1, np.inf
    )
    # The starting population counts too, or a rule could hide a fault by driving everyone from it.
    populations = ([simulation.distributions[t], scenario.initial] for t in chosen)
    drawn = [_draw_households(both, cuts, draws) for both in populations]
    capital, weights = map(np.array, zip(*drawn, strict=True))
    capital = capital.clip(max=rule.max_savings)
    savings, next_savings = np.empty_like(capital), np.empty((*capital.shape, 2, 2))
    own = np.arange(2)
    for date, z in enumerate(shocks):
        savings[date] = _savings(rule, economy, today[[date, date]], capital[date])[z, own, own]
        choices = _savings(rule, economy, tomorrow[date], savings[date])
        next_savings[date] = choices.transpose(2, 3, 0, 1)
    weights *= economy.shares[shocks][..., None] / len(chosen)
    K, next_K = today[:, Statistic.CAPITAL], tomorrow[..., Statistic.CAPITAL]
    return simulation, EulerSample(
        economy, shocks, K, next_K, weights, capital, savings, next_savings
    )


def thinned(rule: PolicyFunction, nodes: int) -> PolicyFunction:
    """A table with over twice this many nodes in own capital, cut down to this many."""
    if rule.is_egm or len(rule.grid) <= 2 * nodes:
        return rule
    kept = np.linspace(0, len(rule.grid) - 1, nodes).round().astype(int)
    return rule._replace(grid=rule.grid[kept], table=np.ascontiguousarray(rule.table[..., kept]))


def _savings(
    rule: PolicyFunction, economy: FlatEconomy, statistics: Floats, capital: Floats
) -> Floats:
    """[z, s, ...] at statistics[z], for capital in any shape and order."""
    order = capital.argsort(axis=None)
    ascending = tabulate_savings(rule, economy, statistics[:, None], capital.ravel()[order])[:, 0]
    savings = np.empty_like(ascending)
    savings[..., order] = ascending
    return savings.reshape(2, 2, *capital.shape)


def _draw_households(
    populations: Sequence[Histogram], cuts: Floats, draws: np.random.Generator
) -> tuple[Floats, Floats]:
    """Capital and weight [s, household]: from each population, one at random below each cut.

    Being drawn, households stand where no table can have put its nodes on purpose.
    """
    capital, weights = np.empty((2, 2, len(populations), len(cuts)))
    for place, held in enumerate(populations):
        for s, below in enumerate(held.mass.cumsum(axis=1)):
            tops = np.interp(cuts, held.upper, below)
            shares = weights[s, place]
            shares[0], shares[1:] = tops[0], tops[1:] - tops[:-1]
            levels = tops - draws.random(len(cuts)) * shares
            capital[s, place] = np.interp(levels, below, held.upper)
    return capital.reshape(2, -1), weights.reshape(2, -1) / len(populations)
