"""Den Haan and Rendahl's (2010) explicit aggregation.

The states are the two group means. A group's mean at the end of the period is its policy at its
own mean, plus a constant that corrects for the policy's curvature. Employment flows then mix the
two. There is no simulation and no regression:

    K̂(e) = k′(K(e), e; z, K(u), K(e)) + ξ(e),        K′(e′) = Σ_e P(e | e′, z, z′) K̂(e).
"""

import numpy as np

from compute.aggregate_risk.economy.flat_economy import EMPLOYED, UNEMPLOYED, group_shares
from compute.aggregate_risk.methods.problem import Problem
from compute.aggregate_risk.methods.projection import group_nodes, project
from compute.aggregate_risk.solution.basis import Axis, make_basis, node_statistics
from compute.aggregate_risk.solution.law_of_motion import LawOfMotion
from compute.aggregate_risk.solution.policy_function import PolicyFunction, tabulate_savings
from compute.aggregate_risk.solution.solution import AggregateNodes, Solution
from compute.aggregate_risk.solution.statistics import (
    GROUP_MEANS,
    Statistic,
    statistics_of_group_means,
)
from compute.context import Context
from compute.numerics.arrays import Floats
from compute.specs.methods import ExplicitAggregation
from compute.stationary.steady_state import SteadyState


def solve(problem: Problem, method: ExplicitAggregation, context: Context) -> Solution:
    economy = problem.economy
    span = problem.aggregate_range(method)
    correction = bias_correction(problem.steady_state) if method.bias_correction else np.zeros(2)
    nodes = group_nodes(problem, span, method.aggregate_points)
    basis = make_basis(list(map(Axis.polynomial, GROUP_MEANS, nodes)))
    shares = group_shares(economy)
    means = node_statistics(basis)[:, GROUP_MEANS]
    today = statistics_of_group_means(np.array([means, means]), shares[:, None])
    points, point_of_mean = np.unique(means, return_inverse=True)
    point_of_mean = point_of_mean.reshape(1, -1, 2, 1)

    def aggregate(policy: PolicyFunction) -> Floats:
        savings = tabulate_savings(policy, economy, today, points)
        at_own_mean = np.take_along_axis(savings, point_of_mean, axis=3)[..., 0]
        tomorrow = np.einsum("zyts,zns->znyt", economy.group_origins, at_own_mean + correction)
        return statistics_of_group_means(tomorrow, shares)

    guess = problem.initial_policy(basis, method.household)
    solving = context.pinned("Solving the policy and its law of motion", 0.3)
    policy, convergence = project(problem, guess, aggregate, method, solving)
    forecasts = frozenset({Statistic.CAPITAL, *GROUP_MEANS})
    law = LawOfMotion(basis, aggregate(policy).swapaxes(1, 2), forecasts)
    details = {
        "bias_correction_unemployed": correction[UNEMPLOYED],
        "bias_correction_employed": correction[EMPLOYED],
    }
    return Solution(economy, policy, law, span, convergence, details, AggregateNodes(basis, today))


def bias_correction(steady: SteadyState) -> Floats:
    """[group]: the mean of the policy less the policy at the mean, in the stationary economy."""
    policy = steady.grid_policy
    mass = steady.weights / steady.weights.sum(axis=1, keepdims=True)
    means = mass @ policy.nodes
    at_mean = policy.at(means).savings.diagonal()
    return (mass * policy.savings).sum(axis=1) - at_mean
