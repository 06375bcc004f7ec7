"""Job kinds `submission` and `baseline`."""

from compute.aggregate_risk.job import build_problem
from compute.aggregate_risk.methods import solve_by
from compute.aggregate_risk.methods.problem import Problem
from compute.aggregate_risk.simulation.simulate import Measurements
from compute.context import Context
from compute.errors import InvalidInput
from compute.results.result import Result, Table, Tables
from compute.specs.submissions import BaselineJob, Interpolation, SubmissionJob
from compute.submissions import against_reference
from compute.submissions.alignment import Series
from compute.submissions.cross_checks import check_files_agree
from compute.submissions.findings import Findings, left_out_if_unusable
from compute.submissions.policy_scoring import score_policy
from compute.submissions.recomputed import Recomputed, recompute
from compute.submissions.reference import reference_tables
from compute.submissions.reported import REPORT_FILES, Reports
from compute.suite.no_aggregate_risk import held_in_bad_state
from compute.summaries.submissions import Scores, SubmissionSummary

_FAR_FROM_REFERENCE_PCT = 1
_CAUSES = ("wrong_model", "wealth_drifts", "inaccurate_region", "coarse_table", "grid_too_short")


def run(spec: SubmissionJob, context: Context) -> Result:
    files = dict(context.store.upload(spec.files) or {})
    if not files:
        raise InvalidInput("files", "The stored files are gone. Submit them again.")
    if (notices := files.pop("notices", None)) is not None:
        for code, message in zip(notices["code"], notices["message"], strict=True):
            context.warn(str(code), str(message))
    reference = reference_tables(spec, context.part(0, 0.5))
    problem = build_problem(spec.suite(), Measurements.full(), context.part(0.5, 0.5))

    findings, reports, recomputed = Findings(), _no_reports(problem), None
    for name in filter(files.__contains__, REPORT_FILES):
        with left_out_if_unusable(findings.about(name)) as about:
            reports.add(name, files[name], reference, about)
    if "policy" in files:
        with left_out_if_unusable(findings.about("policy")) as about:
            running = context.quiet().part(0.5, 0.95)
            recomputed = score_policy(spec, files, problem, reference, about, running)
    check_files_agree(
        reports, recomputed.tables if recomputed else {}, spec.interpolation, findings
    )
    result = _result(
        spec.name, list(files), recomputed, reports, spec.interpolation, reference, findings
    )
    return result if spec.keep_tables else Result(result.summary, {}, {})


def run_baseline(spec: BaselineJob, context: Context) -> Result:
    reference = reference_tables(spec, context.part(0, 0.3))
    problem = build_problem(spec.suite(spec.method), Measurements.full(), context.part(0.3, 0.3))
    solution = solve_by(spec.method, problem, context.part(0.3, 0.8))
    recomputed = recompute(problem, solution, context.part(0.8, 1))
    return _result(
        spec.method.name, [], recomputed, _no_reports(problem), "linear", reference, Findings()
    )


def _no_reports(problem: Problem) -> Reports:
    return Reports(problem.economy, held_in_bad_state(problem.full_economy)[1])


def _result(
    name: str,
    files: list[str],
    recomputed: Recomputed | None,
    reports: Reports,
    interpolation: Interpolation,
    reference: Tables,
    findings: Findings,
) -> Result:
    capital, time_series = reports.capital(), reports.series.get("time_series")
    tables: dict[str, Table] = {
        f"reported_{name}": table for name, table in reports.tables().items()
    }
    figures = {}
    if recomputed is not None:
        tables, figures = recomputed.tables | tables, recomputed.figures
        capital, time_series = Series(tables["aggregates"], 0), Series(tables["time_series"], 0)
    if (
        series := against_reference.series_beside_reference(capital, time_series, reference)
    ) is not None:
        tables = {"against_reference": series, **tables}
        figures = {"against_reference": against_reference.reference_figure(series), **figures}
    from_the_start = {
        n: t
        for n, t in reports.tables().items()
        if n not in reports.series or reports.series[n].first == 0
    }
    gaps = against_reference.gaps_to_reference(series, from_the_start, reference)
    if "aggregate_capital" in gaps and gaps["aggregate_capital"].mean_pct > _FAR_FROM_REFERENCE_PCT:
        causes = " and ".join(filter(findings.has, _CAUSES))
        advice = f"See {causes}." if causes else "Check convergence, the grids and the parameters."
        findings.about("policy" if recomputed else "time_series").note(
            "far_from_reference",
            f"aggregate capital is {gaps['aggregate_capital'].mean_pct:.2g}% from the reference's "
            f"on average, where careful solutions are within 0.1%. {advice}",
        )
    sources = {
        "recomputed": recomputed.statistics if recomputed else None,
        "reported": reports.statistics(interpolation),
    }
    summary = SubmissionSummary(
        name=name,
        files=files,
        scores=recomputed.scores if recomputed else Scores(),
        findings=findings.found,
        recomputed=sources["recomputed"],
        reported=sources["reported"],
        gaps_to_reference=gaps,
    )
    statistics = against_reference.statistics_table(sources, reference)
    return Result(summary, {"statistics": statistics, **tables}, figures)
