"""A log-linear law as programs hold it: four numbers, as a vector or a 2 × 2 matrix."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from compute.context import Notice
from compute.files.errors import UnreadableFile, shown
from compute.files.tables.layouts import Column, Layout
from compute.files.tables.parsed_table import ParsedTable
from compute.files.tables.standard_layouts import INTERCEPT, LAW_COEFFICIENTS, SLOPE
from compute.files.workspaces.lookup import Arrays, is_called, the_one
from compute.numerics.arrays import Floats
from compute.results.result import Table

LAW = Column("law", ("b", "alm", "coefficients", "coefs", "coef", "law_of_motion", "lom"))
BARE_LAYOUTS = [
    Layout((Column("coefficient"),)),
    Layout((INTERCEPT, SLOPE)),
    Layout(tuple(map(Column, ["bad_intercept", "bad_slope", "good_intercept", "good_slope"]))),
]


def read_four_numbers(numbers: NDArray[Any], source: str, starts_with_good: bool) -> ParsedTable:
    if (rows := _by_state(numbers)) is None:
        raise UnreadableFile(f"{source} are not two intercepts and two slopes near 1.")
    bad, good = rows = rows[::-1] if starts_with_good else rows
    message = (
        f"{source} were read as the law log K′ = {bad[0]:.6g} + {bad[1]:.6g} log K in the bad "
        f"state, and {good[0]:.6g} + {good[1]:.6g} log K in the good."
    )
    table = Table({"aggregate_state": [1, 2], "intercept": rows[:, 0], "slope": rows[:, 1]})
    return ParsedTable(
        table, LAW_COEFFICIENTS, True, np.array([1, 2]), [Notice("law_read", message)]
    )


@np.errstate(all="ignore")
def find_law(arrays: Arrays, name: str | None, starts_with_good: bool) -> ParsedTable | None:
    """The named array, or else the one that looks like a law, if there is one."""
    parts = [
        [n for n in arrays if is_called(c, n) and arrays[n].size == 2] for c in (INTERCEPT, SLOPE)
    ]
    if name is None and [len(names) for names in parts] == [1, 1]:
        numbers = np.array([arrays[names[0]] for names in parts])
        return read_four_numbers(numbers, "the intercepts and slopes", starts_with_good)
    names = [name] if name else [n for n, array in arrays.items() if _looks_like_a_law(n, array)]
    if not names:
        return None
    name = the_one(LAW, names, arrays)
    return read_four_numbers(arrays[name], f"the numbers in {shown(name)}", starts_with_good)


def _by_state(numbers: NDArray[Any]) -> Floats | None:
    """[state, (intercept, slope)]. Capital is persistent, so the slopes are the two near 1."""
    if numbers.size != 4 or not np.isfinite(numbers).all():
        return None
    square = numbers.astype(float).reshape(2, 2)
    for rows in (square, square.T, square[:, ::-1], square.T[:, ::-1]):
        distance = np.abs(rows - 0.96)
        if distance[:, 1].max() < min(0.3, distance[:, 0].min()):
            return rows
    return None


def _looks_like_a_law(name: str, array: NDArray[Any]) -> bool:
    """By its name, or by the capital at which it comes to rest."""
    if (rows := _by_state(array)) is None:
        return False
    resting = np.exp(rows[:, 0] / (1 - rows[:, 1]))
    return is_called(LAW, name) or bool(((resting > 5) & (resting < 200)).all())
