"""The distribution of each estimate over the samples of each size."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from compute.numerics.arrays import Floats
from compute.results.result import Table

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
            points, density = _kernel_density(values)
            labels = {
                "quantity": np.full(len(points), quantity),
                "sample_size": np.full(len(points), size),
            }
            parts.append(Table({**labels, "value": points, "density": density}))
    description = "Gaussian kernel densities, with Silverman's bandwidth."
    return Table.stack(parts, description) if parts else None


def _kernel_density(values: Floats) -> tuple[Floats, Floats]:
    """Written out, since importing scipy.stats takes longer than the rest of this step."""
    width = values.std(ddof=1) * (0.75 * len(values)) ** -0.2
    points = np.linspace(values.min() - 3 * width, values.max() + 3 * width, 120)
    bumps = [np.exp(-0.5 * ((point - values) / width) ** 2).mean() for point in points]
    return points, np.array(bumps) / (width * math.sqrt(2 * math.pi))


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
