"""Job kind `aggregate_risk`: solve, simulate, test the law of motion, and report."""

from dataclasses import dataclass, replace
from typing import Any

from compute.aggregate_risk.accuracy.checks import check_households, warn_if_inaccurate
from compute.aggregate_risk.accuracy.den_haan import DenHaanTest, den_haan_test, errors_by_horizon
from compute.aggregate_risk.economy.flat_economy import extreme_states
from compute.aggregate_risk.methods import solve_by
from compute.aggregate_risk.methods.problem import Problem
from compute.aggregate_risk.methods.regression import fit_by_state, fit_log_linear
from compute.aggregate_risk.methods.training import regression_paths, sample_of
from compute.aggregate_risk.report import figures, tables
from compute.aggregate_risk.report.exact_law import exact_law_tables
from compute.aggregate_risk.report.forecast_loss import forecast_loss_pct
from compute.aggregate_risk.report.wealth import sampled_periods, wealth_inequality
from compute.aggregate_risk.report.welfare import CycleWelfare
from compute.aggregate_risk.simulation.bins import bin_width
from compute.aggregate_risk.simulation.scenario import Scenario
from compute.aggregate_risk.simulation.simulate import (
    SIMULATORS,
    Measurements,
    Simulation,
    simulate,
    warn_if_capped,
)
from compute.aggregate_risk.solution.solution import Solution
from compute.aggregate_risk.solution.statistics import Statistic
from compute.aggregate_risk.solution.stored_policy import store_policy
from compute.context import Context
from compute.numerics.arrays import Floats, Integers
from compute.results.figures import Figure
from compute.results.result import Result, Table
from compute.specs.aggregate_jobs import SolveJob
from compute.specs.methods import MethodSpec
from compute.summaries.aggregate_risk import (
    Accuracy,
    AggregateRiskSummary,
    LawOfMotionFit,
    SolverReport,
    Wealth,
)


@dataclass(frozen=True)
class SimulatedSolution:
    problem: Problem
    solution: Solution
    simulation: Simulation
    wealth: Wealth
    fit: LawOfMotionFit
    den_haan_tests: dict[str, DenHaanTest]
    """By path, `random` then `peculiar`. Empty for a solution without a law of motion."""


def run(spec: SolveJob, context: Context) -> Result:
    return make_result(spec, solve(spec, Measurements(), context), context)


def build_problem(spec: SolveJob, measurements: Measurements, context: Context) -> Problem:
    """The economy and the scenario that a spec describes."""
    economy = spec.model.economy(context)
    settings = spec.simulation
    problem = Problem.of(economy, spec.dataset, settings, spec.method, context)
    if spec.model.shocks and spec.model.shocks.type != "two_state":
        problem = replace(problem, extremes=extreme_states(problem.economy))
    scenario = problem.scenario
    kept = [*_stored_periods(spec, len(scenario.shocks)), *sampled_periods(scenario)]
    return replace(
        problem,
        simulator=settings.simulator,
        measurements=replace(measurements, distributions=kept),
    )


def solve(spec: SolveJob, measurements: Measurements, context: Context) -> SimulatedSolution:
    problem = build_problem(spec, measurements, context)
    solution = solve_by(spec.method, problem, context.part(0.05, 0.95))
    return simulate_and_test(problem, solution, context.part(0.95, 1))


def simulate_and_test(problem: Problem, solution: Solution, context: Context) -> SimulatedSolution:
    """Simulate a solution on the problem's path, and test its law there and on the peculiar one."""
    economy = problem.economy
    simulation = problem.reported_simulation(solution.policy, context)
    warn_if_capped(simulation, solution.policy, context)
    wealth = wealth_inequality(problem, solution.policy, context)

    def simulate_along(scenario: Scenario) -> Simulation:
        testing = context.pinned("Testing the law of motion", 1)
        return simulate(SIMULATORS[problem.simulator], economy, solution.policy, scenario, testing)

    paths = regression_paths(economy, problem.scenario)
    covering = [simulate_along(path.scenario) for path in paths[1:]]
    sample = sample_of(economy, paths, [simulation, *covering], [Statistic.LOG_CAPITAL])
    worst_state, _ = problem.extremes
    fit = fit_by_state(sample.shocks, sample.today.ravel(), sample.tomorrow.ravel(), worst_state)
    tests = {}
    if solution.law is not None:
        peculiar = simulate_along(problem.scenario.peculiar(problem.extremes))
        tests["random"] = den_haan_test(solution.law, simulation)
        tests["peculiar"] = den_haan_test(solution.law, peculiar)
    return SimulatedSolution(problem, solution, simulation, wealth, fit, tests)


def make_result(spec: SolveJob, solved: SimulatedSolution, context: Context) -> Result:
    solution = solved.solution
    simulation = solved.simulation
    assert solution.law is not None
    fields = common_summary_fields(solved)
    further_tests = {
        "euler_errors": check_households(solution, simulation, context),
        "horizons": errors_by_horizon(solution.law, simulation),
    }
    fields["accuracy"] = fields["accuracy"].model_copy(update=further_tests)
    welfare = CycleWelfare.of(solved.problem, solution, context.pinned("Measuring welfare", 1))
    loss = forecast_loss_pct(
        solved.problem, solution.law, [simulation], context.pinned("Measuring welfare", 1)
    )
    summary = AggregateRiskSummary(
        **fields,
        welfare=welfare.summary().model_copy(update={"forecast_loss_pct": loss}),
        binding_limit=0.0 - solution.economy.min_capital,
        numerics=_numerics(solved, spec.method),
    )
    warn_if_inaccurate(simulation, spec.method, summary, context)

    periods = _stored_periods(spec, len(simulation.scenario.shocks))
    common_tables, common_figures = tables_and_figures(solved, periods)
    all_tables = {
        "policy": tables.policy_table(solution, simulation),
        "law": tables.law_table(solution, summary.law_of_motion),
        **exact_law_tables(solution.law),
        "value": tables.value_table(welfare, simulation),
        "cost_of_cycles": tables.cost_table(welfare),
        **common_tables,
    }
    welfare_figure = figures.welfare_figure(solution.economy, solved.problem.extremes, all_tables)
    return Result(summary, all_tables, {**common_figures, "welfare": welfare_figure})


def common_summary_fields(solved: SimulatedSolution) -> dict[str, Any]:
    """The fields of a summary that do not depend on how the solution was found."""
    simulation = solved.simulation
    scenario = solved.simulation.scenario
    accuracy = {name: test.accuracy() for name, test in solved.den_haan_tests.items()}
    law = solved.solution.law
    if law is not None:
        accuracy["after_burn_in"] = den_haan_test(law, simulation, scenario.burn_in).accuracy()
    return {
        "law_of_motion": solved.fit,
        **_moments_of(simulation.capital()[:-1], scenario.burn_in),
        "accuracy": Accuracy(**accuracy) if accuracy else None,
        "wealth": solved.wealth,
    }


def capital_statistics(capital: Floats, shocks: Integers, burn_in: int) -> dict[str, Any]:
    """Of a participant's series. `capital` may run one period past `shocks`."""
    fit = fit_log_linear(capital, shocks, burn_in)
    return {"law_of_motion": fit, **_moments_of(capital[: len(shocks)], burn_in)}


def _moments_of(K: Floats, burn_in: int) -> dict[str, float]:
    return {
        "initial_capital": K[0],
        "mean_capital": K.mean(),
        "sd_capital": K.std(),
        "mean_capital_after_burn_in": K[burn_in:].mean(),
    }


def tables_and_figures(
    solved: SimulatedSolution, periods: list[int]
) -> tuple[dict[str, Table], dict[str, Figure]]:
    """The tables and figures of any solution, with the distributions of these periods."""
    problem = solved.problem
    solution = solved.solution
    simulation = solved.simulation
    named_tables = {
        "policy_at_mean": tables.policy_at_mean_table(problem.full_economy, solution, simulation),
        "distribution": tables.distribution_table(simulation, solution.policy, periods),
    }
    named_figures = {}
    if solved.den_haan_tests:
        named_tables["law_test"] = tables.law_test_table(solved.den_haan_tests)
        named_figures["law_of_motion"] = figures.law_figure(named_tables["law_test"])
    named_figures["policy"] = figures.policy_figure(solution.economy, problem.extremes)
    named_figures["distribution"] = figures.distribution_figure(named_tables["distribution"])
    return named_tables | store_policy(solution.policy), named_figures


def _stored_periods(spec: SolveJob, periods: int) -> list[int]:
    return [0, *(period - 1 for period in spec.distribution_periods), periods - 1]


def _numerics(solved: SimulatedSolution, method: MethodSpec) -> SolverReport:
    solution = solved.solution
    scenario = solved.simulation.scenario
    return SolverReport(
        **solution.convergence._asdict(),
        household_points=method.household.points,
        aggregate_nodes=solution.policy.basis.count_of_nodes,
        aggregate_range_low=solution.aggregate_range.low,
        aggregate_range_high=solution.aggregate_range.high,
        periods=len(scenario.shocks),
        burn_in=scenario.burn_in,
        step=bin_width(solution.economy, scenario.settings),
        capped_share=solved.simulation.record.capped.max(),
        details=dict(solution.details),
    )
