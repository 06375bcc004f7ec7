"""Krusell and Smith (1998): households forecast with a law fitted to the job's own path.

    log K′ = a(z) + b(z) log K

The user may add moments and change the form, as in `law_form`. `law_iteration` does the work.
"""

from compute.aggregate_risk.methods.law_iteration import ROUGH_GAP, LawIteration
from compute.aggregate_risk.methods.problem import Problem
from compute.aggregate_risk.methods.training import out_of_sample_paths, regression_paths
from compute.aggregate_risk.solution.solution import Solution
from compute.context import Context
from compute.specs.methods import KrusellSmith

_COMPARED_PERIODS = 1000


def solve(problem: Problem, method: KrusellSmith, context: Context) -> Solution:
    economy = problem.economy
    paths = regression_paths(problem.economy, problem.scenario)
    iteration = LawIteration(problem, method, paths, context.part(0, 0.6))
    if method.moments or method.law != "log_linear":
        iteration.converge(ROUGH_GAP)
        iteration.add_moments(paths)
    if economy.household_types > 1:
        # Here the simulators differ, and a short comparison may save a second long simulation.
        iteration.converge(ROUGH_GAP)
        iteration.compare_simulators(
            out_of_sample_paths(economy, problem.scenario, _COMPARED_PERIODS)
        )
    while True:
        iteration.converge(method.tolerance)
        simulation = problem.reported_simulation(iteration.policy, context.part(0.6, 1))
        if method.simulator or iteration.is_confirmed_by(simulation):
            return iteration.solution()
