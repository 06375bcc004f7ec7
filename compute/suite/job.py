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
    common = aggregate_risk.make_result(spec, solved, context)
    economy = solved.solution.economy
    capital = spec.reference_capital or default_reference_capital(economy)

    context.progress("Following one household", 0.85)
    exercises = run_exercises(solved, capital)

    solving = context.pinned("Solving without aggregate risk", 0.95)
    no_risk = NoRiskEconomy.of(solved.problem.full_economy, capital, spec.method, solving)

    summary = SuiteSummary(
        **dict(common.summary),
        **exercises.sections(spec.business_cycle),
        no_aggregate_risk=no_risk.summary(),
    )
    tables = {
        "no_risk_policy": no_risk.policy_table(),
        "no_risk_path": no_risk.path_table(solved.simulation.scenario.employment),
        "no_risk_euler_errors": no_risk.errors_table(),
        **exercises.tables(spec.business_cycle),
        **common.tables,
    }
    return Result(summary, tables, {**common.figures, **suite_figures(tables)})
