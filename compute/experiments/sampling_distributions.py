"""The distribution of each estimate over the samples of each size."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from scipy.stats import gaussian_kde

from compute.numerics.arrays import Floats
from compute.results import Table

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


def summary_table(replications: Table, truth: Mapping[str, float]) -> Table:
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


def convergence_rate(summary: Table, quantity: str) -> float | None:
    """p in sd ∝ n^-p, by least squares in logs."""
    usable = (summary["sample_size"] > 0) & (summary["sd"] > _ROUNDING)
    rows = summary.select((summary["quantity"] == quantity) & usable)
    if len(rows) < 2:
        return None
    return -float(np.polyfit(np.log(rows["sample_size"]), np.log(rows["sd"]), 1)[0])


def density_table(replications: Table, quantities: list[str]) -> Table | None:
    parts = []
    for quantity in quantities:
        for size, values, _ in _by_size(replications, quantity):
            if len(values) < 3 or values.std() < _ROUNDING:
                continue
            kernel = gaussian_kde(values, bw_method="silverman")
            margin = 3 * math.sqrt(kernel.covariance.item())
            points = np.linspace(values.min() - margin, values.max() + margin, 120)
            labels = {"quantity": np.full(120, quantity), "sample_size": np.full(120, size)}
            parts.append(Table({**labels, "value": points, "density": kernel(points)}))
    description = "Gaussian kernel densities, with Silverman's bandwidth."
    return Table.stack(parts, description) if parts else None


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
    mean, sd = values.mean(), values.std(ddof=1) if len(values) > 1 else math.nan
    found = (
        values.min(),
        values.max(),
        mean,
        np.median(values),
        sd,
        sd / abs(mean) if mean else math.nan,
        mean - truth,
        np.abs(values - truth).max(),
        np.mean(values * truth > 0) if abs(truth) > _ROUNDING else math.nan,
    )
    return dict(zip(_STATISTICS, map(float, found), strict=True))
