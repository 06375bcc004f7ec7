"""The `monte_carlo` job's result, from its chunks."""

from collections.abc import Mapping

from compute.context import Context
from compute.experiments.outcomes import report_trouble
from compute.experiments.replications import GROUPS, true_evaluation
from compute.experiments.sampling_distributions import (
    convergence_rate,
    density_table,
    summary_table,
)
from compute.results.figures import Figure, Line, Panel
from compute.results.result import Result, Table, Tables
from compute.specs.income import EmploymentIncome
from compute.specs.monte_carlo import MonteCarloJob
from compute.stationary.statistics import finite
from compute.summaries.experiments import MonteCarloSummary, SampleSizeResult

_HEADLINE = "utility_change_pct"
_CALIBRATION = {"job_finding": "Job finding", "job_retention": "Job retention"}
_WELFARE = {
    **{prefix + _HEADLINE: f"Utility change, {group} (%)" for group, prefix in GROUPS.items()},
    "consumption_equivalent_pct": "Consumption equivalent, all (%)",
}


def combine(spec: MonteCarloJob, chunks: list[Table], context: Context) -> Result:
    replications = Table.stack(
        chunks, "Every sample, its calibration, and the reform's effect in it."
    )
    failed, _ = report_trouble(replications, "replications", context)
    evaluation = true_evaluation(spec, context)
    assert isinstance(spec.model.income, EmploymentIncome)
    truth = dict(zip(_CALIBRATION, spec.model.income.flows(), strict=True)) | evaluation.estimates()
    statistics = summary_table(replications, truth)
    rates = {quantity: convergence_rate(statistics, quantity) for quantity in truth}
    tables = {"replications": replications, "summary": statistics}
    if rows := [
        {"quantity": name, "rate": rate} for name, rate in rates.items() if rate is not None
    ]:
        tables["convergence"] = Table.of_rows(rows, "p in sd ∝ n^-p, for each quantity.")
    if densities := density_table(replications, [*_CALIBRATION, *_WELFARE]):
        tables["densities"] = densities
    summary = MonteCarloSummary(
        true_change_pct=evaluation.welfare.all.utility_change_pct,
        true_welfare=evaluation.welfare,
        solved=len(replications) - failed,
        failed=failed,
        by_sample_size=_headlines(statistics.select(statistics["quantity"] == _HEADLINE)),
        convergence_rate=rates[_HEADLINE],
    )
    return Result(summary, tables, _figures(tables, truth))


def _headlines(rows: Table) -> list[SampleSizeResult]:
    return [
        SampleSizeResult.model_validate(
            {name: finite(rows[name][row]) for name in SampleSizeResult.model_fields}
        )
        for row in range(len(rows))
    ]


def _figures(tables: Tables, truth: Mapping[str, float]) -> dict[str, Figure]:
    figures = {}
    for name, title, labels in (
        ("calibration", "Calibrated probabilities around their true values", _CALIBRATION),
        ("welfare", "Estimated welfare effects around their true values", _WELFARE),
    ):
        if panels := _density_panels(tables, labels, truth):
            figures[name] = Figure(title=title, panels=panels)
    if "convergence" in tables:
        lines = [
            Line(table="summary", x="sample_size", y="sd", label=label, where={"quantity": name})
            for name, label in _WELFARE.items()
        ]
        panel = Panel(
            lines=lines, x_label="Sample size", y_label="Standard deviation", log_x=True, log_y=True
        )
        figures["convergence"] = Figure(title="How the spread shrinks", panels=[panel])
    return figures


def _density_panels(
    tables: Tables, labels: Mapping[str, str], truth: Mapping[str, float]
) -> list[Panel]:
    panels = []
    for quantity, label in labels.items() if "densities" in tables else ():
        sizes = tables["densities"]["sample_size"][tables["densities"]["quantity"] == quantity]
        lines = [
            Line(
                table="densities",
                x="value",
                y="density",
                label=f"n = {size:,}" if size else "Supplied",
                where={"quantity": quantity, "sample_size": size},
            )
            for size in list(dict.fromkeys(sizes.tolist()))[:8]
        ]
        if lines:
            rule = finite(truth[quantity])
            panels.append(Panel(lines=lines, x_label=label, y_label="Density", vertical_rule=rule))
    return panels
