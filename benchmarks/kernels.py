"""How far each hot kernel is from its floor, and whether it uses vector instructions.

Only a kernel that has just been compiled shows its assembly, so this starts from an empty cache.
"""

from benchmarks.measure import median_seconds, print_table

# isort: split
import os
import re
import tempfile
import time
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from compute.kinds import run_job

_MODEL_B = {"kind": "aggregate_risk"}
_DENSITIES = {"kind": "aggregate_risk", "method": "parameterized_density"}
_TRANSITION = {"kind": "transition", "change": {"government": {"capital_tax": 0.2}}, "periods": 300}
_REGISTERS = {"zmm": 8, "ymm": 4, "xmm": 2}


class Kernel(NamedTuple):
    name: str
    path: str
    job: dict[str, Any]
    unit: str
    count: Callable[..., float]
    """The units that a call has worked on, from its arguments."""
    operations: float
    """For each unit, counted in the source: multiply-adds, other arithmetic and comparisons."""
    divisions: float = 0


def _cells(*arguments: Any) -> float:
    *_, start, stop, _, state = arguments
    return float((stop - start) * np.count_nonzero(state.above[stop % 2]))


def _eliminations(profile: Any, _: Any, start: int, stop: int) -> float:
    lower_start, upper_start, upper_stop, _ = profile
    lengths = np.append(0, np.cumsum(upper_stop - upper_start))
    return float((lengths[start:stop] - lengths[lower_start[start:stop]]).sum())


KERNELS = [
    Kernel(
        "The prescribed simulation",
        "aggregate_risk.simulation.inverse_cdf:_advance",
        *(_MODEL_B, "bin", _cells, 12, 0.07),
    ),
    Kernel(
        "The rounds' simulation",
        "aggregate_risk.simulation.collocation:_advance",
        *(_MODEL_B, "node", lambda *a: (a[4] - a[3]) * a[6].size, 29),
    ),
    Kernel(
        "A sweep of the households' problem",
        "aggregate_risk.household.sweep:_sweep",
        *(_MODEL_B, "point", lambda *a: a[4].size, 42, 2.5),
    ),
    Kernel(
        "Forecasts from every date",
        "aggregate_risk.solution.forecasting:_iterate",
        _DENSITIES,
        "node",
        lambda basis, _, __, ahead, *___: ahead.starts.size * ahead.result_rows.size * basis[-1],
        6,
    ),
    Kernel(
        "Plans along a path",
        "household.lives:_plan",
        *(_TRANSITION, "point", lambda *a: (a[5] - a[4]) * a[6][0].size, 75, 6),
    ),
    Kernel(
        "The distribution along a path",
        "household.lives:_follow",
        *(_TRANSITION, "point", lambda *a: a[3].size, 27),
    ),
    Kernel("Banded factors", "numerics.skyline:_eliminate", _TRANSITION, "entry", _eliminations, 1),
]


def best_rates() -> tuple[float, float]:
    """Seconds for a multiply-add in BLAS's product of matrices, and for a division in NumPy."""
    square, row = np.ones((1000, 1000)), np.ones(2000)
    product = median_seconds(lambda: square @ square, clock=time.thread_time)
    quotients = median_seconds(lambda: [np.divide(row, row, out=row) for _ in range(5000)])
    return product / 1e9, quotients / 1e7


def vectors_in(assembly: str) -> str:
    """x86 only: the most numbers in one arithmetic instruction."""
    packed = re.findall(r"\bv?(?:add|sub|mul|div|fn?madd\d+|fmsub\d+)pd\s.*?([xyz]mm)", assembly)
    return str(max(map(_REGISTERS.__getitem__, packed), default=1))


def row(kernel: Kernel, rates: tuple[float, float]) -> list[object]:
    place, name = kernel.path.split(":")
    module = import_module(f"compute.{place}")
    compiled, seconds, units = getattr(module, name), [], []

    def timed(*arguments: Any) -> Any:
        start = time.thread_time()
        result = compiled(*arguments)
        seconds.append(time.thread_time() - start)
        units.append(kernel.count(*arguments))
        return result

    run_job(kernel.job)
    with patch.object(module, name, timed):
        for _ in range(3):
            run_job(kernel.job)
    each, floor = sum(seconds) / sum(units), max(np.multiply(rates, kernel[-2:]))
    vectors = vectors_in("".join(compiled.inspect_asm().values()))
    figures = f"{1e9 * each:.2g}", f"{1e9 * floor:.2g}", f"{each / floor:.1f}"
    return [kernel.name, f"{sum(seconds) / 3:.3f}", kernel.unit, *figures, vectors]


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:
        os.environ["BEWLEY_CACHE_DIR"], rates = cache, best_rates()
        header = ["Kernel", "Seconds a job", "Unit", "ns a unit", "Floor, ns", "Ratio", "Vector"]
        print_table(header, (row(kernel, rates) for kernel in KERNELS))


if __name__ == "__main__":
    main()
