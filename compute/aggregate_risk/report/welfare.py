"""The cost of business cycles (Lucas, 1987), household by household.

Take the steady state of the economy with its shocks averaged out. Either it stays there, or
aggregate risk begins today, with z drawn from its long-run distribution and all wealth in place.
The cost g is the share of consumption, at every date, that would be given up to stay:

    V̄(k, s | consumption times 1 - g) = Σ_z P(z | s) V(k, s; z, X).

So the cost includes the path to wherever risk takes capital in the long run.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from compute.aggregate_risk.economy.flat_economy import EMPLOYED, UNEMPLOYED, flatten
from compute.aggregate_risk.household.egm import capital_grid
from compute.aggregate_risk.household.steady_state import at_every_node
from compute.aggregate_risk.household.value_function import ValueFunction, ValueGrid
from compute.aggregate_risk.methods.problem import Problem
from compute.aggregate_risk.simulation.record import new_record, open_period
from compute.aggregate_risk.solution.basis import (
    Axis,
    make_basis,
    statistics_at_nodes,
    statistics_read,
)
from compute.aggregate_risk.solution.solution import AggregateNodes, Solution
from compute.aggregate_risk.solution.statistics import Statistic, features_for
from compute.context import Context
from compute.numerics.arrays import Floats
from compute.numerics.markov import stationary_shares
from compute.specs.methods import HouseholdSettings
from compute.stationary.welfare import StationaryValue, average, destitution_dominates
from compute.summaries.aggregate_risk import CostOfCycles

_WEALTH_GROUPS = 5


@dataclass(frozen=True)
class CycleWelfare:
    averaged: StationaryValue
    """Of the economy with its shocks averaged out."""
    value: ValueFunction
    with_cycles: Floats
    """[s, node]: lifetime utility once risk begins, on the steady state's grid."""

    @staticmethod
    @np.errstate(all="ignore")
    def of(problem: Problem, solution: Solution, context: Context) -> "CycleWelfare":
        assert solution.nodes is not None
        assert solution.law is not None
        economy = problem.economy
        steady = problem.steady_state
        nodes = solution.nodes
        averaged = StationaryValue.of(steady)
        grid = ValueGrid(economy, problem.stationary, solution.policy.max_savings)
        # The steady state has no bins, so their effect on K would pass for an effect of cycles.
        expected = (solution.law_without_bins or solution.law).step(nodes.statistics)
        utility = averaged.utility
        value = ValueFunction(economy, solution.policy, nodes, expected, grid, utility, context)

        joint = stationary_shares(economy.aggregate_chain)[:, None] * economy.shares
        z_given_s = joint / joint.sum(axis=0)
        by_first_state = value.at(_first_statistics(problem, solution))[:, 0]
        with_cycles = np.einsum("zs,zsi->si", z_given_s, by_first_state)
        change = with_cycles - _value_without_shocks(problem, value, context)
        on_steady_grid = grid.interpolate(change, steady.assets[None])
        return CycleWelfare(averaged, value, averaged.value + on_steady_grid)

    @cached_property
    def costs_pct(self) -> Floats:
        """[s, node]"""
        return -100 * self.averaged.gain(self.with_cycles)

    @np.errstate(all="ignore")
    def cost_pct(self, members: ArrayLike) -> float | None:
        """For the mean lifetime utility of those who have this part in a group, by [s, node]."""
        weights = self.averaged.steady.masses * np.asarray(members)
        if not weights.any():
            return None
        cost = -100 * float(self.averaged.gain(average(self.with_cycles, weights), weights))
        return cost if np.isfinite(cost) else None

    def summary(self) -> CostOfCycles:
        steady = self.averaged.steady
        masses = steady.masses
        group = self.value.economy.group[:, None]
        overall = self.cost_pct(np.ones(1))
        unemployed = self.cost_pct(group == UNEMPLOYED)
        employed = self.cost_pct(group == EMPLOYED)
        by_wealth = [self.cost_pct(members) for members in _by_wealth(masses.sum(axis=0))]
        if destitution_dominates(steady, steady.policy.inverse_marginal):
            overall = unemployed = employed = by_wealth[0] = None
        costs = self.costs_pct
        is_known = np.isfinite(costs)
        return CostOfCycles(
            cost_of_cycles_pct=overall,
            mean_cost_pct=(masses * costs)[is_known].sum() if is_known.any() else None,
            share_losing=masses[costs > 0].sum() if is_known.any() else None,
            cost_unemployed_pct=unemployed,
            cost_employed_pct=employed,
            cost_by_wealth_pct=by_wealth,
        )


def _by_wealth(mass: Floats) -> Floats:
    """[fifth, node]: the part of each node's mass that belongs to each fifth of households."""
    cuts = np.linspace(0, 1, _WEALTH_GROUPS + 1)[:, None]
    below = np.cumsum(mass) - mass
    return np.diff(np.clip((cuts - below) / np.maximum(mass, 1e-300), 0, 1), axis=0)


def _first_statistics(problem: Problem, solution: Solution) -> Floats:
    """[z, 1, statistic], if every state s has the steady state's distribution of wealth."""
    economy = problem.economy
    scenario = replace(problem.scenario, initial=problem.stationary)
    features = features_for(statistics_read(solution.policy.basis))
    found = []
    for z in range(economy.aggregate_states):
        record = new_record(economy, scenario.along(np.array([z])), features, ())
        open_period(economy, record, 0)
        found.append(record.statistics)
    return np.array(found)


def _value_without_shocks(problem: Problem, like: ValueFunction, context: Context) -> Floats:
    """[s, point]. By the same method and on the same grid, so that their errors cancel."""
    flat = flatten(problem.full_economy.averaged(), problem.economy.capital_scale)
    settings = HouseholdSettings()
    K = np.array([problem.steady_state.capital])
    basis = make_basis([Axis.polynomial(Statistic.CAPITAL, K)])
    grid = capital_grid(problem.economy, settings)
    policy = at_every_node(problem.steady_state_policy(settings, context), grid, basis)
    nodes = AggregateNodes(policy.basis, statistics_at_nodes(policy.basis, 1))
    expected = nodes.statistics[:, :, None]
    value = ValueFunction(flat, policy, nodes, expected, like.grid, like.utility, context)
    return value.at(nodes.statistics)[0, 0]
