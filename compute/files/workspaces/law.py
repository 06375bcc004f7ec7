"""A log-linear law of motion as programs hold it: two coefficients for each aggregate state.

In log K′ = a + b log K, the numbers may be a vector or a matrix, by state or by coefficient. The
slopes b lie near 1, and the law comes to rest at log K = a / (1 − b), near mean capital.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from compute.context import Notice
from compute.files.economy_shape import EconomyShape
from compute.files.errors import UnreadableFile, quote
from compute.files.tables.layouts import Column, Layout
from compute.files.tables.parsed_table import ParsedTable
from compute.files.tables.standard_layouts import INTERCEPT, SLOPE, submission_layouts
from compute.files.workspaces.arrays import Arrays, choose_one, is_named_for
from compute.numerics.arrays import Floats
from compute.results.result import Table

LAW = Column("law", ("b", "alm", "coefficients", "coefs", "coef", "law_of_motion", "lom"))

# With full depreciation and log utility, the slope is the capital share.
_MIN_SLOPE = 0.25
_MAX_SLOPE = 1.26
# Numbers that nothing but their values marks as a law must also meet these.
_MIN_UNNAMED_SLOPE = 0.66
_MIN_RESTING_RATIO = 1 / 8
_MAX_RESTING_RATIO = 5


@dataclass(frozen=True)
class LawFinder:
    economy: EconomyShape
    has_reversed_states: bool | None = False
    """As the policy beside it has. If that is None, the better state has the higher forecast."""

    @property
    def size(self) -> int:
        return 2 * len(self.economy.productivity)

    def coefficient_layouts(self) -> list[Layout]:
        """Of a file that holds the coefficients alone."""
        states = len(self.economy.productivity)
        in_one_row = [f"coefficient_{index + 1}" for index in range(self.size)]
        if states == 2:
            in_one_row = ["bad_intercept", "bad_slope", "good_intercept", "good_slope"]
        return [
            Layout((Column("coefficient"),)),
            Layout((INTERCEPT, SLOPE)),
            Layout(tuple(map(Column, in_one_row))),
            Layout(tuple(Column(f"state_{state + 1}") for state in range(states))),
        ]

    def find(self, arrays: Arrays, name: str | None) -> ParsedTable | None:
        """The named array, or else the one that looks like a law, if there is one."""
        by_state = [name for name, array in arrays.items() if 2 * array.size == self.size]
        intercepts = [name for name in by_state if is_named_for(INTERCEPT, name)]
        slopes = [name for name in by_state if is_named_for(SLOPE, name)]
        if name is None and len(intercepts) == len(slopes) == 1:
            numbers = np.column_stack([arrays[intercepts[0]].ravel(), arrays[slopes[0]].ravel()])
            return self.read(numbers, "the intercepts and slopes")
        if name is None:
            names = [name for name, array in arrays.items() if self._is_candidate(name, array)]
            if not names:
                return None
            name = choose_one(LAW, names, arrays)
        return self.read(arrays[name], f"the numbers in {quote(name)}")

    def read(self, numbers: NDArray[Any], source: str) -> ParsedTable:
        states = len(self.economy.productivity)
        coefficients = self._by_state(numbers)
        if coefficients is None:
            cause = f"{source} are not {states} intercepts and {states} slopes near 1."
            raise UnreadableFile(cause)
        if self._is_reversed(coefficients):
            coefficients = coefficients[::-1]
        labels = [f"state {state + 1}" for state in range(states)]
        if self.economy.has_suite_states:
            labels = ["the bad state", "the good"]
        *others, last = (
            f"{intercept:.6g} + {slope:.6g} log K in {label}"
            for (intercept, slope), label in zip(coefficients, labels, strict=True)
        )
        message = f"{source} were read as the law log K′ = {', '.join(others)}, and {last}."
        intercepts, slopes = coefficients.T
        columns = {
            "aggregate_state": np.arange(1, states + 1),
            "intercept": intercepts,
            "slope": slopes,
        }
        layout = submission_layouts(self.economy)["law"][0]
        return ParsedTable.from_arrays(Table(columns), layout, [Notice("law_read", message)])

    @np.errstate(all="ignore")
    def is_plausible(self, numbers: NDArray[Any]) -> bool:
        """Whether the numbers look like a law by their values alone."""
        coefficients = self._by_state(numbers)
        if coefficients is None:
            return False
        intercepts, slopes = coefficients.T
        ratios = np.exp(intercepts / (1 - slopes)) / self.economy.mean_capital
        is_transition_matrix = np.allclose(intercepts + slopes, 1)
        rests_nearby = ratios.min() > _MIN_RESTING_RATIO and ratios.max() < _MAX_RESTING_RATIO
        return bool(rests_nearby and slopes.min() > _MIN_UNNAMED_SLOPE and not is_transition_matrix)

    def _is_reversed(self, coefficients: Floats) -> bool:
        if self.has_reversed_states is not None:
            return self.has_reversed_states
        forecasts = coefficients @ [1, np.log(self.economy.mean_capital)]
        return bool((forecasts[::-1] - forecasts) @ self.economy.log_output > 0)

    def _is_candidate(self, name: str, array: NDArray[Any]) -> bool:
        if self._by_state(array) is None:
            return False
        return is_named_for(LAW, name) or self.is_plausible(array)

    @np.errstate(all="ignore")
    def _by_state(self, numbers: NDArray[Any]) -> Floats | None:
        """[state, (intercept, slope)], in the arrangement that moves mean capital least."""
        if numbers.size != self.size or not np.isfinite(numbers).all():
            return None
        by_state = numbers.astype(float).reshape(-1, 2)
        by_coefficient = numbers.astype(float).reshape(2, -1).T
        options = [
            option
            for option in (by_state, by_coefficient, by_state[:, ::-1], by_coefficient[:, ::-1])
            if option[:, 1].min() > _MIN_SLOPE and option[:, 1].max() < _MAX_SLOPE
        ]
        log_capital = np.log(self.economy.mean_capital)

        def largest_move(option: Floats) -> float:
            return float(np.abs(option @ [1, log_capital] - log_capital).max())

        return min(options, key=largest_move, default=None)
