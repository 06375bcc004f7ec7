"""The `monte_carlo` job's result: the distribution of each estimate over the samples."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from compute.context import Context
from compute.experiments.outcomes import report_failures
from compute.experiments.replications import GROUPS, true_evaluation
from compute.numerics.arrays import Floats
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
_STATISTICS = (
    "minimum",
    "maximum",
    "mean",
    "median",
    "sd",
    "coefficient_of_variation",
    "bias",
    "largest_error",
    "share_right_sign",
)
_ROUNDING = 1e-9


def combine(spec: MonteCarloJob, chunks: list[Table], context: Context) -> Result:
    replications = Table.stack(
        chunks, "Every sample, its calibration, and the reform's effect in it."
    )
    failed, _ = report_failures(replications, "replications", context)
    evaluation = true_evaluation(spec, context)
    assert isinstance(spec.model.income, EmploymentIncome)
    truth = dict(zip(_CALIBRATION, spec.model.income.flows(), strict=True)) | evaluation.estimates()
    statistics = _summary_table(replications, truth)
    rates = {quantity: _convergence_rate(statistics, quantity) for quantity in truth}
    tables = {"replications": replications, "summary": statistics}
    rows = [{"quantity": name, "rate": rate} for name, rate in rates.items() if rate is not None]
    if rows:
        tables["convergence"] = Table.of_rows(rows, "p in sd ∝ n^-p, for each quantity.")
    if densities := _density_table(replications, [*_CALIBRATION, *_WELFARE]):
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


def _summary_table(replications: Table, truth: Mapping[str, float]) -> Table:
    rows = [
        {
            "quantity": quantity,
            "sample_size": size,
            "solved": len(values),
            "failed": failed,
            "true_value": true_value,
            **_statistics(values, true_value),
        }
        for quantity, true_value in truth.items()
        for size, values, failed in _by_size(replications, quantity)
    ]
    return Table.of_rows(rows, "Each quantity over the solved samples of each size.")


def _convergence_rate(summary: Table, quantity: str) -> float | None:
    """p in sd ∝ n^-p, by least squares in logs."""
    usable = (summary["sample_size"] > 0) & (summary["sd"] > _ROUNDING)
    rows = summary.select((summary["quantity"] == quantity) & usable)
    if len(rows) < 2:
        return None
    return -float(np.polyfit(np.log(rows["sample_size"]), np.log(rows["sd"]), 1)[0])


def _density_table(replications: Table, quantities: list[str]) -> Table | None:
    parts = []
    for quantity in quantities:
        for size, values, _ in _by_size(replications, quantity):
            if len(values) < 3 or values.std() < _ROUNDING:
                continue
            points, density = _kernel_density(values)
            labels = {
                "quantity": np.full(len(points), quantity),
                "sample_size": np.full(len(points), size),
            }
            parts.append(Table({**labels, "value": points, "density": density}))
    description = "Gaussian kernel densities, with Silverman's bandwidth."
    return Table.stack(parts, description) if parts else None


def _kernel_density(values: Floats) -> tuple[Floats, Floats]:
    """f(x) = Σ φ((x − x_i)/h)/nh, with Silverman's (1986) bandwidth h = σ (3n/4)^(-1/5).

    Written out, since importing scipy.stats takes longer than the rest of this step.
    """
    bandwidth = values.std(ddof=1) * (0.75 * len(values)) ** -0.2
    points = np.linspace(values.min() - 3 * bandwidth, values.max() + 3 * bandwidth, 120)
    kernel_means = [np.exp(-0.5 * ((point - values) / bandwidth) ** 2).mean() for point in points]
    return points, np.array(kernel_means) / (bandwidth * math.sqrt(2 * math.pi))


def _by_size(replications: Table, quantity: str) -> Iterator[tuple[int, Floats, int]]:
    """Each size, the quantity in its solved samples, and the number that failed."""
    is_solved = replications["status"] == "succeeded"
    for size in dict.fromkeys(replications["sample_size"].tolist()):
        is_of_size = replications["sample_size"] == size
        values = replications[quantity][is_of_size & is_solved]
        yield size, values[np.isfinite(values)], int((is_of_size & ~is_solved).sum())


def _statistics(values: Floats, truth: float) -> dict[str, float]:
    if len(values) == 0:
        return dict.fromkeys(_STATISTICS, math.nan)
    mean = values.mean()
    sd = values.std(ddof=1) if len(values) > 1 else math.nan
    statistics = {
        "minimum": values.min(),
        "maximum": values.max(),
        "mean": mean,
        "median": np.median(values),
        "sd": sd,
        "coefficient_of_variation": sd / abs(mean) if mean else math.nan,
        "bias": mean - truth,
        "largest_error": np.abs(values - truth).max(),
        "share_right_sign": np.mean(values * truth > 0) if abs(truth) > _ROUNDING else math.nan,
    }
    return {name: float(statistics[name]) for name in _STATISTICS}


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
    if "densities" not in tables:
        return []
    densities = tables["densities"]
    panels = []
    for quantity, label in labels.items():
        sizes = densities["sample_size"][densities["quantity"] == quantity]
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
            true_value = finite(truth[quantity])
            panels.append(
                Panel(lines=lines, x_label=label, y_label="Density", vertical_rule=true_value)
            )
    return panels
