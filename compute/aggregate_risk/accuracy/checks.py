"""Warnings about a solution that converged but is doubtful, and the refusal of a wrong one."""

import numpy as np

from compute.aggregate_risk.accuracy.den_haan import percent_errors
from compute.aggregate_risk.accuracy.euler_errors import exogenous_path, simulate_household
from compute.aggregate_risk.economy.flat_economy import aggregate_resources, prices_at
from compute.aggregate_risk.simulation.bins import bin_width
from compute.aggregate_risk.simulation.simulate import Simulation
from compute.aggregate_risk.solution.solution import Solution
from compute.context import Context
from compute.errors import NoSolution, OutOfRange
from compute.specs.methods import MethodSpec
from compute.specs.simulators import SimulationSettings
from compute.summaries.aggregate_risk import AggregateRiskSummary, Errors

_SAMPLED_PERIODS = 500
_MIN_CONSUMPTION_SHARE = 1e-3
"""Of output."""
_LARGE_EULER_ERROR = 3e-4
_MAX_EULER_ERROR = 0.1
_LARGE_LAW_ERROR_PCT = 1.0
_POOR_WEALTH = 0.2
"""Above the limit, over aggregate capital."""
_MIN_SD_OF_LOG_CAPITAL = 1e-7
"""Less is rounding."""


def check_households(solution: Solution, simulation: Simulation, context: Context) -> Errors:
    """The Euler errors of a household that starts poor, over the last periods."""
    economy = solution.economy
    K = simulation.capital()
    shocks = simulation.scenario.shocks
    consumption = aggregate_resources(economy, shocks, K[:-1]) - K[1:]
    output = prices_at(economy, shocks, K[:-1]).output
    if np.median(consumption / output) < _MIN_CONSUMPTION_SHARE:
        raise NoSolution(
            "Households end up consuming next to nothing: they are too averse to risk to find a "
            "plan with finite utility. Give every state some income, or lower risk_aversion."
        )
    sample = exogenous_path(simulation, slice(-_SAMPLED_PERIODS, None))
    # A poor household meets the part of the policy that a coarse grid gets wrong.
    poor = economy.min_capital + _POOR_WEALTH * economy.capital_scale
    errors = simulate_household(economy, solution.policy, sample, poor).euler_errors()
    error = errors.mean()
    if not error < _MAX_EULER_ERROR:
        raise OutOfRange(
            f"A poor household's consumption misses its Euler equation by {100 * error:.2g}% on "
            "average, so this is no solution. Raise method.household.points, or try another method."
        )
    if error > _LARGE_EULER_ERROR:
        context.warn(
            "large_euler_errors",
            f"A poor household's consumption misses its Euler equation by {100 * error:.2g}% on "
            "average. Raise method.household.points, or use generalized_moments.",
        )
    return percent_errors(errors)


def warn_if_inaccurate(
    simulation: Simulation, method: MethodSpec, summary: AggregateRiskSummary, context: Context
) -> None:
    economy = simulation.economy
    if np.log(simulation.capital()[simulation.scenario.burn_in :]).std() < _MIN_SD_OF_LOG_CAPITAL:
        context.warn(
            "capital_never_moves",
            "Aggregate capital is constant after the burn-in, so the slopes in law_of_motion "
            "mean nothing.",
        )
    if summary.welfare.mean_cost_pct is None:
        context.warn("welfare_undefined", "Under this law of motion, no value function was found.")
    tests = [test for test in (summary.accuracy.random, summary.accuracy.peculiar) if test]
    worst = max(test.max_error_pct for test in tests)
    usual_error = tests[0].mean_error_pct
    if max(worst, 4 * usual_error) > _LARGE_LAW_ERROR_PCT:
        is_reference = method.name == "generalized_moments"
        advice = "" if is_reference else " generalized_moments is the most accurate method."
        context.warn(
            "inaccurate_law",
            f"Left to itself, the law of motion misses simulated capital by {usual_error:.2g}% on "
            f"average and by up to {worst:.2g}%.{advice}",
        )
    for name in method.loosened_tolerances():
        context.warn(
            "loose_tolerance",
            f"method.{name} is over 100 times its default, which can move mean capital by 0.05% "
            "or more.",
        )
    step = simulation.scenario.settings.step
    usual = bin_width(economy, SimulationSettings())
    if step is not None and step > 3 * usual:
        context.warn(
            "coarse_step",
            f"simulation.step is {step:g}, against {usual:g} by default. Wide bins spread wealth "
            "more than the model does.",
        )
