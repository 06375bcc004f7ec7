"""Every method's default settings on random economies with aggregate risk.

`python -m benchmarks.method_robustness [ECONOMIES]`
"""

from benchmarks.measure import print_table

# isort: split
import sys
from collections.abc import Iterator
from contextlib import suppress
from itertools import count, islice

import numpy as np

from benchmarks.random_economies import random_model_with_aggregate_risk
from compute.aggregate_risk.methods import METHODS
from compute.errors import ComputeError, InvalidInput
from compute.kinds import parse_job, run_job


def valid_jobs() -> Iterator[dict[str, object]]:
    for seed in count():
        model = random_model_with_aggregate_risk(np.random.default_rng(seed))
        job = {"kind": "aggregate_risk", "model": model}
        with suppress(InvalidInput):
            parse_job(job)
            yield job


def outcome(job: dict[str, object], method: str) -> tuple[float, float]:
    """Mean capital and the law's largest error, or NaN for a job that fails."""
    try:
        summary = run_job({**job, "method": method}).summary
    except ComputeError:
        return np.nan, np.nan
    return summary.mean_capital, summary.accuracy.random.max_error_pct


def rows(economies: int) -> Iterator[list[object]]:
    jobs = list(islice(valid_jobs(), economies))
    outcomes = {name: np.array([outcome(job, name) for job in jobs]).T for name in METHODS}
    reference = outcomes["generalized_moments"][0]
    for name, (capital, law_error) in outcomes.items():
        gaps = 100 * np.abs(capital / reference - 1)
        spreads = (f"{np.nanmedian(x):.2g}, {np.nanmax(x):.2g}" for x in (gaps, law_error))
        yield [f"`{name}`", f"{np.isfinite(capital).sum()} of {economies}", *spreads]


def main(economies: int = 60) -> None:
    header = ["Method", "Solved", "Mean capital off the reference's, %", "Law's largest error, %"]
    print_table(header, rows(economies))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
