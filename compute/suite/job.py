"""Job kind `suite`."""

from compute.aggregate_risk import job as aggregate_risk
from compute.aggregate_risk.simulation.simulate import Measurements
from compute.context import Context
from compute.results.result import Result
from compute.specs.aggregate_jobs import SuiteJob
from compute.suite.exercises import run_exercises
from compute.suite.figures import suite_figures
from compute.suite.no_aggregate_risk import (
    NoRiskEconomy,
    default_reference_capital,
)
from compute.summaries.suite import SuiteSummary


def run(spec: SuiteJob, context: Context) -> Result:
    solved = aggregate_risk.solve(spec, Measurements.full(), context.part(0, 0.85))
    basics = aggregate_risk.make_result(spec, solved, context)
    economy = solved.solution.economy
    capital = spec.reference_capital or default_reference_capital(economy)

    context.progress("Following one household", 0.85)
    exercises = run_exercises(solved, capital)

    waiting = context.pinned("Solving without aggregate risk", 0.95)
    calm = NoRiskEconomy.of(solved.problem.full_economy, capital, spec.method, waiting)

    summary = SuiteSummary(
        **dict(basics.summary),
        **exercises.sections(spec.business_cycle),
        no_aggregate_risk=calm.summary(),
    )
    tables = {
        "no_risk_policy": calm.policy_table(),
        "no_risk_path": calm.path_table(solved.simulation.scenario.employment),
        "no_risk_euler_errors": calm.errors_table(),
        **exercises.tables(spec.business_cycle),
        **basics.tables,
    }
    return Result(summary, tables, {**basics.figures, **suite_figures(tables)})
