"""A solution with aggregate risk, from its files or its method to a result."""

from dataclasses import dataclass

from compute.aggregate_risk import job as aggregate_risk
from compute.aggregate_risk.methods import solve_by
from compute.aggregate_risk.methods.problem import Problem
from compute.aggregate_risk.simulation.simulate import Measurements
from compute.aggregate_risk.solution.basis import share_outside
from compute.aggregate_risk.solution.solution import Solution
from compute.context import Context
from compute.results.figures import Figure
from compute.results.result import Result, Table, Tables
from compute.specs.aggregate_jobs import SuiteJob
from compute.specs.methods import KrusellSmith
from compute.specs.submissions import (
    REPORT_FILES,
    BaselineJob,
    Interpolation,
    ScoringJob,
    SubmissionJob,
)
from compute.submissions.checks.findings import Findings, left_out_if_unusable
from compute.submissions.checks.reference import statistics_table
from compute.submissions.checks.savings import check_grid_top
from compute.submissions.global_solution.law import checked_law, law_in_our_units
from compute.submissions.global_solution.policy import PolicyChecks
from compute.submissions.global_solution.reference import (
    capital_table,
    gaps_to_reference,
    reference_figure,
    reference_policy,
    reference_tables,
    series_beside_reference,
)
from compute.submissions.hidden_scores.scores import hidden_scores
from compute.submissions.suite_reports.alignment import Series
from compute.submissions.suite_reports.consistency import check_files_agree
from compute.submissions.suite_reports.reports import Reports
from compute.suite.exercises import run_exercises
from compute.suite.figures import suite_figures
from compute.suite.no_aggregate_risk import default_reference_capital
from compute.summaries.submissions import Scores, SubmissionSummary, SuiteStatistics

_FAR_FROM_REFERENCE_PCT = 1


@dataclass(frozen=True)
class Recomputed:
    """What we find by simulating a solution ourselves."""

    statistics: SuiteStatistics
    scores: Scores
    tables: dict[str, Table]
    """All on the dataset's path. Of the hidden paths only the scores are kept."""
    figures: dict[str, Figure]


def score_submission(spec: SubmissionJob, files: Tables, context: Context) -> Result:
    reference = reference_tables(spec, context.part(0, 0.4))
    problem = _problem(spec, context.part(0.4, 0.4))
    findings = Findings()
    reports = Reports(problem)
    for name in filter(files.__contains__, REPORT_FILES):
        with left_out_if_unusable(findings.about(name)) as about:
            reports.add(name, files[name], reference, about)
    recomputed = None
    if "policy" in files:
        with left_out_if_unusable(findings.about("policy")) as about:
            running = context.quiet().part(0.4, 0.95)
            recomputed = _score_policy(spec, files, problem, reference, about, running)
    check_files_agree(
        reports, recomputed.tables if recomputed else {}, spec.interpolation, findings
    )
    return _result(
        spec.name, list(files), recomputed, reports, spec.interpolation, reference, findings
    )


def score_baseline(spec: BaselineJob, context: Context) -> Result:
    assert spec.method is not None
    reference = reference_tables(spec, context.part(0, 0.3))
    problem = _problem(spec, context.part(0.3, 0.3), spec.method)
    solution = solve_by(spec.method, problem, context.part(0.3, 0.7))
    recomputed = _recompute(spec, problem, solution, context.part(0.7, 1))
    return _result(
        spec.method.name, [], recomputed, Reports(problem), "linear", reference, Findings()
    )


def _problem(spec: ScoringJob, context: Context, method: object = "generalized_moments") -> Problem:
    job = spec.solve_job(method)
    measurements = Measurements.full() if isinstance(job, SuiteJob) else Measurements()
    return aggregate_risk.build_problem(job, measurements, context)


def _score_policy(
    spec: SubmissionJob,
    files: Tables,
    problem: Problem,
    reference: Tables,
    findings: Findings,
    context: Context,
) -> Recomputed:
    checking = context.pinned("Checking the policy", 0)
    checks = PolicyChecks(spec.model, problem, reference_policy(spec, context), findings, checking)
    array, units = checks.corrected(files["policy"])
    policy = checks.function_of(array, spec.interpolation)
    simulation = problem.reported_simulation(policy, context.part(0, 0.2))
    checks.diagnose(array, spec.interpolation, simulation)
    law = None
    if "law" in files:
        with left_out_if_unusable(findings.about("law")) as about:
            table = law_in_our_units(files["law"], units)
            capital = reference["aggregates"]["capital"]
            law = checked_law(table, simulation, capital, spec.interpolation, about)
    solution = Solution(problem.economy, policy, law, problem.aggregate_range(KrusellSmith()))
    recomputed = _recompute(spec, problem, solution, context.part(0.2, 1))

    scores = recomputed.scores
    if law is not None and scores.law_error_mean_pct is None:
        message = "on other shocks it diverges, so it has no score."
        findings.about("law").add("inaccurate_law", message)
    check_grid_top(array, scores.share_at_grid_top or 0, findings)
    if scores.share_of_periods_outside:
        findings.add(
            "aggregate_grid_too_short",
            f"in {scores.share_of_periods_outside:.2%} of the dataset's periods mean capital is "
            "beyond the table's nodes, and the policy had to be extrapolated.",
        )
    return recomputed


def _recompute(
    spec: ScoringJob, problem: Problem, solution: Solution, context: Context
) -> Recomputed:
    solved = aggregate_risk.simulate_and_test(problem, solution, context.part(0, 0.2))
    sections = aggregate_risk.common_summary_fields(solved)
    first_and_last = [0, len(problem.scenario.shocks) - 1]
    tables, figures = aggregate_risk.tables_and_figures(solved, first_and_last)
    job = spec.solve_job()
    if isinstance(job, SuiteJob):
        exercises = run_exercises(solved, default_reference_capital(problem.economy))
        sections |= exercises.sections(job.business_cycle)
        tables = exercises.tables(job.business_cycle) | tables
        figures |= suite_figures(tables)
    else:
        tables = {"aggregates": capital_table(solved.simulation), **tables}
    policy = solution.policy
    record = solved.simulation.record
    outside = None if policy.is_egm else share_outside(policy.basis, record.statistics)
    coverage = {
        "share_of_periods_outside": outside,
        "share_at_grid_top": float(record.capped.max()),
    }
    scores = hidden_scores(problem, solution, context.part(0.2, 1)).model_copy(update=coverage)
    return Recomputed(SuiteStatistics(**sections), scores, tables, figures)


def _result(
    name: str,
    files: list[str],
    recomputed: Recomputed | None,
    reports: Reports,
    interpolation: Interpolation,
    reference: Tables,
    findings: Findings,
) -> Result:
    capital = reports.capital()
    time_series = reports.series.get("time_series")
    tables = {f"reported_{file}": table for file, table in reports.tables().items()}
    figures = {}
    if recomputed is not None:
        tables = recomputed.tables | tables
        figures = recomputed.figures
        capital = Series(tables["aggregates"], 0)
        time_series = Series(tables["time_series"], 0) if "time_series" in tables else None
    series = series_beside_reference(capital, time_series, reference)
    if series is not None:
        tables = {"against_reference": series, **tables}
        figures = {"against_reference": reference_figure(series), **figures}
    from_first_period = {
        file: table
        for file, table in reports.tables().items()
        if file not in reports.series or reports.series[file].first_period == 0
    }
    gaps = gaps_to_reference(series, from_first_period, reference)
    if "aggregate_capital" in gaps and gaps["aggregate_capital"].mean_pct > _FAR_FROM_REFERENCE_PCT:
        findings.about("policy" if recomputed else "time_series").add(
            "far_from_reference",
            f"aggregate capital is {gaps['aggregate_capital'].mean_pct:.2g}% from the reference's "
            f"on average. {findings.likely_causes()}",
        )
    summary = SubmissionSummary(
        name=name,
        files=files,
        scores=recomputed.scores if recomputed else Scores(),
        findings=findings.items,
        recomputed=recomputed.statistics if recomputed else None,
        reported=reports.statistics(interpolation),
        gaps_to_reference=gaps,
    )
    sources = {"recomputed": summary.recomputed, "reported": summary.reported}
    statistics = statistics_table(sources, reference["statistics"])
    return Result(summary, {"statistics": statistics, **tables}, figures)
