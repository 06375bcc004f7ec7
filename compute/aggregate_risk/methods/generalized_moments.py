"""The reference method: Krusell and Smith's iteration with a rich law, fitted on shocks of its own.

By default households read log K, how wealth is split between groups, and the means of concave
functions of wealth, and the law is cubic in log K. `law_form` has its equation. No path on which
it is fitted is one on which the solution is tested.
"""

from compute.aggregate_risk.methods.law_iteration import ROUGH_GAP, LawIteration
from compute.aggregate_risk.methods.problem import Problem
from compute.aggregate_risk.methods.training import out_of_sample_paths, training_paths
from compute.aggregate_risk.solution.solution import Solution
from compute.context import Context
from compute.specs.methods import GeneralizedMoments

_SHORT_PERIODS = 4000
"""For the log-linear start, and to compare the fast simulator with the job's own."""
_SHORTER_WHEN_BRACKETING = 4
"""Bracketing takes several simulations a round, and its law has few terms to fit."""


def solve(problem: Problem, method: GeneralizedMoments, context: Context) -> Solution:
    economy = problem.economy
    scenario = problem.scenario
    short = out_of_sample_paths(economy, scenario, _SHORT_PERIODS)
    iteration = LawIteration(problem, method, short, context)
    iteration.converge(ROUGH_GAP)
    periods = method.training_periods // (
        _SHORTER_WHEN_BRACKETING if iteration.is_bracketing else 1
    )
    training = training_paths(economy, scenario, periods)
    iteration.add_moments(training)
    iteration.converge(ROUGH_GAP)
    iteration.compare_simulators(short)
    iteration.converge(method.tolerance)
    iteration.details["training_periods"] = sum(len(path.used) for path in training)
    return iteration.solution()
