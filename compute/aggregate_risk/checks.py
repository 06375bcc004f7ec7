"""Warnings about a solution that converged but should not be taken at face value."""

from compute.aggregate_risk.individual import follow_household, surroundings_in
from compute.aggregate_risk.simulation import Simulation
from compute.aggregate_risk.simulators.bins import bin_width
from compute.aggregate_risk.solution import Solution
from compute.context import Context
from compute.specs.methods import MethodSpec
from compute.specs.simulators import SimulationSettings
from compute.summaries.aggregate_risk import AggregateRiskSummary

_SAMPLED_PERIODS = 500
_LARGE_EULER_ERROR = 3e-4
_LARGE_LAW_ERROR_PCT = 1.0


def warn_if_inaccurate(
    solution: Solution,
    simulation: Simulation,
    method: MethodSpec,
    summary: AggregateRiskSummary,
    context: Context,
) -> None:
    economy = solution.economy
    sample = surroundings_in(simulation, slice(-_SAMPLED_PERIODS, None))
    # A poor household meets the part of the policy that a coarse grid gets wrong.
    poor = economy.floor + 0.2 * economy.scale
    error = follow_household(economy, solution.rule, sample, poor).euler_errors().mean()
    if error > _LARGE_EULER_ERROR:
        context.warn(
            "large_euler_errors",
            f"A poor household's consumption misses its Euler equation by {100 * error:.2g}% on "
            "average. Raise method.household.points, or use generalized_moments.",
        )
    tests = [test for test in (summary.accuracy.random, summary.accuracy.peculiar) if test]
    worst, usual_error = max(test.max_error_pct for test in tests), tests[0].mean_error_pct
    if max(worst, 4 * usual_error) > _LARGE_LAW_ERROR_PCT:
        context.warn(
            "inaccurate_law",
            f"Left to itself, the law of motion misses simulated capital by {usual_error:.2g}% on "
            f"average and by up to {worst:.2g}%. generalized_moments is the most accurate method.",
        )
    for name in method.loosened_tolerances():
        context.warn(
            "loose_tolerance",
            f"method.{name} is over 100 times its default, which can move mean capital by 0.05% "
            "or more.",
        )
    step = simulation.scenario.settings.step
    if step is not None and step > 3 * (usual := bin_width(economy, SimulationSettings())):
        context.warn(
            "coarse_step",
            f"simulation.step is {step:g}, against {usual:g} by default. Wide bins spread wealth "
            "more than the model does.",
        )
