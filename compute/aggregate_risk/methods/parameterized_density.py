"""Algan, Allais and Den Haan's algorithm: projection, with a fitted density at each node.

The aggregate states are last period's and this period's shock, the share of the unemployed who
ended last period at the limit, and each group's mean capital above the limit. Together with
reference moments they fix a density, and integrating the rule against it gives next period's
states. A simulation serves only to update the reference moments.
"""

from dataclasses import replace

import numpy as np

from compute.aggregate_risk.basis import Axis, Basis, make_basis, node_statistics
from compute.aggregate_risk.economy import EMPLOYED, UNEMPLOYED, Economy, factor_prices
from compute.aggregate_risk.methods.group_means import group_nodes
from compute.aggregate_risk.methods.problem import Problem
from compute.aggregate_risk.methods.projection import project
from compute.aggregate_risk.methods.reference_moments import Reference, reference_from
from compute.aggregate_risk.rule import SavingsRule, tabulate
from compute.aggregate_risk.simulation import Detail, Simulation, simulate
from compute.aggregate_risk.simulators.base import new_record
from compute.aggregate_risk.simulators.parametric import Parametric
from compute.aggregate_risk.solution import LawOfMotion, Solution
from compute.aggregate_risk.statistics import (
    FEATURES,
    UNCONSTRAINED_MEANS,
    Feature,
    Statistic,
    statistics_for_every_state,
)
from compute.context import Context
from compute.distribution.exponential_density import quadrature_on
from compute.errors import NoSolution, NotConverged
from compute.numerics.arrays import Floats
from compute.numerics.grids import chebyshev_nodes
from compute.specs.methods import Interval, ParameterizedDensity

_STATES = [Statistic.PREVIOUS_STATE, Statistic.PREVIOUSLY_CONSTRAINED, *UNCONSTRAINED_MEANS]
_SNAPSHOTS = 300


def solve(problem: Problem, method: ParameterizedDensity, context: Context) -> Solution:
    economy, span = problem.economy, problem.aggregate_range(method)
    settings = problem.scenario.settings.model_copy(update={"moments": method.moments})
    scenario = replace(problem.scenario, settings=settings)
    periods = np.linspace(scenario.burn_in, len(scenario.shocks) - 1, _SNAPSHOTS).astype(int)
    # The densities at the highest nodes need room, even where wealth is tightly bunched.
    top = settings.upper_bound or max(scenario.richest, 2 * span.high)
    quadrature = quadrature_on(economy.floor, top, economy.scale, method.moments)
    stationary = [problem.steady_state.distribution()]
    reference = reference_from(quadrature, [stationary, stationary])
    rule = problem.first_rule(_basis(problem, span, method), method.household)
    for count in range(1, method.reference_updates + 1):
        round_ = context.pinned(f"Projection with reference moments {count}", 1 - 0.6**count)
        aggregate = _NodeDistributions(economy, rule.basis, reference)
        rule, convergence = project(problem, rule, aggregate, method, round_)
        simulation = simulate(
            Parametric, economy, rule, scenario, round_, Detail(distributions=periods)
        )
        _check_employed_are_unconstrained(simulation)
        seen = [
            [simulation.distributions[t] for t in periods if scenario.shocks[t] == z] or stationary
            for z in range(2)
        ]
        updated = reference_from(quadrature, seen)
        if (change := updated.distance_from(reference)) < method.tolerance:
            forecasts = frozenset({Statistic.CAPITAL, *_STATES})
            law = LawOfMotion(rule.basis, aggregate(rule).swapaxes(1, 2), forecasts)
            details = {"reference_updates": count, "reference_change": change}
            return Solution(economy, rule, law, span, convergence, details)
        reference = updated
    advice = "Raise method.reference_updates."
    raise NotConverged("The reference moments", count, change, method.tolerance, advice)


def _check_employed_are_unconstrained(simulation: Simulation) -> None:
    share = simulation.record.closing[simulation.scenario.burn_in + 1 :, EMPLOYED, Feature.AT_LIMIT]
    if share.mean() > 1e-4:
        raise NoSolution(
            "parameterized_density assumes that only the unemployed choose to be at the borrowing "
            f"limit, but here {100 * share.mean():.2g}% of the employed do. Use krusell_smith or "
            "generalized_moments."
        )


def _basis(problem: Problem, span: Interval, method: ParameterizedDensity) -> Basis:
    steady = problem.steady_state.distribution()
    at_start = new_record(problem.economy, problem.scenario.peculiar(), (), ()).closing
    most = max(4 * steady.mass[UNEMPLOYED, 0], at_start[0, UNEMPLOYED, Feature.AT_LIMIT], 1e-3)
    constrained = chebyshev_nodes(0, min(most, 1), method.constrained_points)
    means = group_nodes(problem, span, method.aggregate_points)
    return make_basis(
        [
            Axis.piecewise(Statistic.PREVIOUS_STATE, np.array([0.0, 1.0])),
            Axis.polynomial(Statistic.PREVIOUSLY_CONSTRAINED, constrained),
            *(Axis.polynomial(*axis) for axis in zip(UNCONSTRAINED_MEANS, means, strict=True)),
        ]
    )


class _NodeDistributions:
    """The distribution that each node stands for, and the next statistics that a rule gives it."""

    def __init__(self, economy: Economy, basis: Basis, reference: Reference) -> None:
        self.economy, self.edges = economy, reference.quadrature.edges
        self.points = np.append(economy.floor, reference.quadrature.points)
        nodes = node_statistics(basis)
        previous = nodes[:, Statistic.PREVIOUS_STATE].round().astype(int)
        ended_at_limit = np.zeros((len(nodes), 2))
        ended_at_limit[:, UNEMPLOYED] = nodes[:, Statistic.PREVIOUSLY_CONSTRAINED]
        at_limit = np.einsum("nzts,ns->znt", economy.origins[previous], ended_at_limit)
        self.mass = np.empty((2, len(nodes), 2, len(self.points)))
        """[z, node, group, point], with the atom at the limit first."""
        self.mass[..., 0] = at_limit
        for z, group in np.ndindex(2, 2):
            means, place = np.unique(nodes[:, UNCONSTRAINED_MEANS[group]], return_inverse=True)
            densities = np.array([reference.density(z, group, mean) for mean in means])
            self.mass[z, :, group, 1:] = densities[place] * (1 - at_limit[z, :, group, None])
        self.today = np.array([nodes, nodes])
        capital = np.einsum("zng,zg->zn", self.mass @ self.points, economy.shares)
        self.today[..., Statistic.CAPITAL] = capital

    def __call__(self, rule: SavingsRule) -> Floats:
        savings = tabulate(rule, self.economy, self.today, self.points)
        closing = np.zeros((*savings.shape[:3], FEATURES))
        closing[..., Feature.CAPITAL] = (self.mass * savings).sum(axis=-1)
        closing[..., UNEMPLOYED, Feature.AT_LIMIT] = self._unemployed_at_limit(rule)
        states = np.repeat([0, 1], savings.shape[1])
        tomorrow = statistics_for_every_state(
            self.economy, states, closing.reshape(-1, 2, FEATURES)
        )
        return tomorrow.reshape(2, -1, *tomorrow.shape[1:])

    def _unemployed_at_limit(self, rule: SavingsRule) -> Floats:
        economy, z = self.economy, np.arange(2)[:, None]
        rental, wage = factor_prices(economy, z, self.today[..., Statistic.CAPITAL])
        income = wage * economy.wage_income[z, UNEMPLOYED] + economy.home_income[UNEMPLOYED]
        cash = rule.table[:, :, UNEMPLOYED, 0] + economy.floor
        kink = ((cash - income) / (1 + rental - economy.delta))[..., None]
        inside = ((kink - self.edges[:-1]) / np.diff(self.edges)).clip(0, 1)
        parts = np.concatenate([kink >= economy.floor, inside], axis=-1)
        return (self.mass[:, :, UNEMPLOYED] * parts).sum(axis=-1)
