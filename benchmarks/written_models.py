"""A model written as equations beside the sequence-jacobian package, and the cost of larger ones.

Install the package with `uv sync --group benchmarks`. Times are CPU seconds. Errors are against the
cases' values, from the package on 2,000 points: the largest, as a share of its tolerance.
"""

from benchmarks.measure import median_seconds, peak_megabytes, print_table

# isort: split
import re
from collections.abc import Callable, Mapping
from functools import partial
from time import process_time
from typing import Any

import numpy as np

from benchmarks.many_sectors import case, with_sectors
from benchmarks.their_capital_and_equity import TheirCapitalAndEquity
from compute.kinds import parse_job, run_job
from compute.numerics.arrays import Floats
from compute.store import MemoryStore

PERIODS = 300
SERIES = ["Y", "C", "I", "pi"]

Work = Callable[[], dict[str, Floats]]


def largest_error(expected: Mapping[str, list[float]], paths: Mapping[str, Floats]) -> float:
    cells = ((re.search(r"/(.+)\[(\d+)\]", name), *pair) for name, pair in expected.items())
    return max(abs(paths[at[1]][int(at[2])] - value) / size for at, value, size in cells if at)


def our_paths(job: dict[str, Any]) -> dict[str, Floats]:
    table = run_job(job).tables["nonlinear_responses" if job.get("nonlinear") else "responses"]
    return {f"{z}.{x}": table[x][table["shock"] == z] for z in job["shocks"] for x in SERIES}


def shock_paths(job: dict[str, Any]) -> dict[str, Floats]:
    dates = np.arange(PERIODS)
    return {z: shock["size"] * shock["persistence"] ** dates for z, shock in job["shocks"].items()}


def seconds(work: Work) -> float:
    start = process_time()
    work()
    return process_time() - start


def beside_theirs() -> None:
    linear = case("capital-and-equity")
    nonlinear = case("capital-and-equity-nonlinear")
    theirs = TheirCapitalAndEquity(linear["spec"]["model"])
    steady = theirs.steady_state()

    def their_whole() -> dict[str, Floats]:
        return theirs.linear(theirs.steady_state(), shock_paths(linear["spec"]), SERIES)

    def their_path() -> dict[str, Floats]:
        return theirs.nonlinear(steady, shock_paths(nonlinear["spec"]), SERIES)

    def row(name: str, of: dict[str, Any], ours: Work, their_work: Work, less: Work) -> list[str]:
        """The three take turns, since the machine's speed drifts."""
        turns = [[seconds(work) for work in (ours, less, their_work)] for _ in range(6)]
        our_time, before, their_time = np.median(turns[1:], axis=0)
        errors = (largest_error(of["expect"], work()) for work in (ours, their_work))
        return [
            name,
            f"{our_time - before:.3f} / {their_time:.2f}",
            f"{their_time / (our_time - before):.1f}",
            " / ".join(f"{error:.2f}" for error in errors),
        ]

    # Responses are still 0.13% of their peak after 300 periods, so by default ours go on to 600.
    rows = []
    for periods, numerics in ((600, {}), (PERIODS, {"end_tolerance": 2e-3})):
        whole = partial(our_paths, linear["spec"] | {"numerics": numerics})
        job = nonlinear["spec"] | {"numerics": numerics}
        with_path = partial(our_paths, job)
        without_path = partial(our_paths, job | {"nonlinear": False})
        rows += [
            row(f"Whole linear job, {periods} periods", linear, whole, their_whole, dict),
            row(
                f"Nonlinear path, {periods} periods", nonlinear, with_path, their_path, without_path
            ),
        ]
    print_table(["`capital-and-equity`", "Seconds", "Ratio", "Error"], rows)


def by_size() -> None:
    def row(sectors: int) -> list[object]:
        linear = with_sectors(case("capital-and-equity")["spec"], sectors) | {"periods": 500}
        nonlinear = with_sectors(case("capital-and-equity-nonlinear")["spec"], sectors)
        nonlinear["periods"] = 500
        spec = parse_job(nonlinear)[1]
        return [
            len(linear["model"]["equations"]),
            f"{median_seconds(lambda: run_job(linear), 3, process_time):.2f}",
            f"{median_seconds(lambda: run_job(nonlinear), 1, process_time):.2f}",
            f"{spec.estimated_seconds(MemoryStore()):.1f}",
            peak_megabytes(nonlinear),
        ]

    header = ["Equations", "Three linear responses, s", "One nonlinear, s", "Its estimate, s"]
    print_table([*header, "Its peak MB"], map(row, (0, 14, 39)))


if __name__ == "__main__":
    beside_theirs()
    print()
    by_size()
