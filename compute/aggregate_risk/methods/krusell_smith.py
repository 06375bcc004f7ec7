"""Krusell and Smith (1998): households forecast with a law fitted to the job's own path.

    log K′ = a(z) + b(z) log K

The user may add moments and change the form, as in `law_form`. `law_iteration` does the work.
"""

from compute.aggregate_risk.methods.law_iteration import ROUGH_GAP, LawIteration
from compute.aggregate_risk.methods.problem import Problem
from compute.aggregate_risk.methods.training import legs_of, unseen_legs
from compute.aggregate_risk.solution import Solution
from compute.context import Context
from compute.specs.methods import KrusellSmith

_COMPARED_PERIODS = 1000


def solve(problem: Problem, method: KrusellSmith, context: Context) -> Solution:
    economy, legs = problem.economy, legs_of(problem.economy, problem.scenario)
    iteration = LawIteration(problem, method, legs, context.part(0, 0.6))
    if method.moments or method.law != "log_linear":
        iteration.converge(ROUGH_GAP)
        iteration.enrich(legs)
    if economy.skills * economy.types > 1:
        # Here the simulators differ, and a short comparison may save a second long simulation.
        iteration.converge(ROUGH_GAP)
        iteration.compare_simulators(unseen_legs(economy, problem.scenario, _COMPARED_PERIODS))
    while True:
        iteration.converge(method.tolerance)
        simulation = problem.judge(iteration.rule, context.part(0.6, 1))
        if method.simulator or iteration.is_confirmed_by(simulation):
            return iteration.solution()
