"""Timing and printing shared by the benchmarks. Import it before NumPy, to hold BLAS to a core."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"


def median_seconds(
    work: Callable[[], object], repeats: int = 7, clock: Callable[[], float] = time.perf_counter
) -> float:
    """The median time of warm runs, after one run that is not counted. By default, wall time."""
    work()
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return statistics.median(times)


def peak_megabytes(job: dict[str, Any]) -> int:
    """Of a whole process. Linux starts this count afresh, unlike `ru_maxrss`, for a new program."""
    script = f"import compute.kinds as k; k.run_job({job}); print(open('/proc/self/status').read())"
    status = subprocess.check_output([sys.executable, "-c", script], text=True)
    return round(int(status.partition("VmHWM:")[2].split()[0]) / 1000)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A Markdown table, ready for the docs."""
    for row in chain([header, ["---"] * len(header)], rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
