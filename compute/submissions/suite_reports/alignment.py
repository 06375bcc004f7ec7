"""Matching a participant's series to the periods of the dataset."""

from dataclasses import dataclass

import numpy as np

from compute.numerics.arrays import Floats
from compute.results.result import Table
from compute.submissions.checks.findings import Findings, UnusableFile
from compute.submissions.checks.state_codes import (
    SUITE_STATES,
    reverse_codes,
    swap_columns,
    with_valid_codes,
)

_LAGS = (0, 1, -1)
_MIN_ROWS = 50
_MAX_MISFIT_RATIO = 0.4
"""A shift must bring the misfit down to this share of what it was."""


@dataclass(frozen=True)
class Series:
    table: Table
    first_period: int | None
    """The dataset's period, from 0, of the first row. None if the shocks are other ones."""

    def overlap_with(self, other: Table) -> tuple[Table, Table] | None:
        """The rows of this and of a table that starts in period 0, for the periods both have."""
        if self.first_period is None:
            return None
        rows = min(len(self.table), len(other) - self.first_period)
        return self.table.select(slice(rows)), other.select(
            slice(self.first_period, self.first_period + rows)
        )


def align(table: Table, reference: Table, findings: Findings) -> Series:
    """`reference` holds the dataset's shocks, and the reference's series by the same names."""
    if len(table) < _MIN_ROWS:
        raise UnusableFile("short_series", f"its {len(table)} rows are too few to say anything.")
    # Participants' programs often stop a period early, which harms nothing.
    if len(table) < len(reference) - 1:
        message = (
            f"it has {len(table):,} of the {len(reference):,} periods. Statistics cover those."
        )
        findings.add("short_series", message)
    elif len(table) > len(reference) + 1:
        message = f"it has {len(table):,} rows, and only the first {len(reference):,} are used."
        findings.add("long_series", message)
    table = with_valid_codes(table, SUITE_STATES, findings)
    table = _with_right_states(table, reference, findings)
    states = [name for name in SUITE_STATES if name in table]
    lags = {name: _lag_of_states(table[name], reference[name]) for name in states}
    for name in states:
        if lags[name] is None:
            own, expected = _overlap(table[name], reference[name], 0)
            findings.add(
                "different_shocks",
                f"{name} differs from the dataset's in {(own != expected).mean():.1%} of periods, "
                f"first in period {(own != expected).argmax() + 1}. It is another shock path, so "
                "its series cannot be compared period by period.",
            )
            return Series(table.select(slice(len(reference))), None)
    common = min(abs(lag) for lag in lags.values() if lag is not None)
    for name in [name for name in table.columns if name not in lags]:
        lags[name] = _lag_of_values(table[name], reference[name], lags[states[0]] if common else 0)
    return _shifted(table, {name: lag or 0 for name, lag in lags.items()}, len(reference), findings)


def _with_right_states(table: Table, reference: Table, findings: Findings) -> Table:
    def fits(values: Floats, name: str) -> bool:
        return any(
            _lag_of_states(codes, reference[name]) is not None for codes in (values, 3 - values)
        )

    pair = "aggregate_state", "employment"
    if all(name in table for name in pair) and fits(table["employment"], "aggregate_state"):
        findings.add_correction("swapped_state_columns", "the two shock columns are exchanged.")
        table = swap_columns(table, pair)
    for name, code in zip(pair, ("swapped_aggregate_states", "swapped_employment"), strict=True):
        if name in table and _lag_of_states(3 - table[name], reference[name]) is not None:
            findings.add_correction(
                code, f"{name} has 1 wherever the dataset has 2, and the reverse."
            )
            table = reverse_codes(table, name)
    return table


def _overlap(own: Floats, expected: Floats, lag: int) -> tuple[Floats, Floats]:
    """With lag 1, the participant's row t holds period t + 1."""
    own = own[max(-lag, 0) :]
    expected = expected[max(lag, 0) :]
    return own[: len(expected)], expected[: len(own)]


def _lag_of_states(own: Floats, expected: Floats) -> int | None:
    return next((lag for lag in _LAGS if np.array_equal(*_overlap(own, expected, lag))), None)


def _lag_of_values(own: Floats, expected: Floats, likely: int | None) -> int | None:
    """Levels are too smooth to show a shift, but changes jump with the shocks."""
    misfit = {
        lag: np.abs(np.diff(np.subtract(*_overlap(own, expected, lag)))).mean() for lag in _LAGS
    }
    best = min(misfit, key=misfit.__getitem__)
    return best if misfit[best] < _MAX_MISFIT_RATIO * misfit[likely or 0] else likely


def _shifted(table: Table, lags: dict[str, int], periods: int, findings: Findings) -> Series:
    """Each column moved to its own periods, over the stretch that all of them cover."""
    for lag, when in ((1, "the next period's"), (-1, "the previous period's")):
        if names := [name for name in table.columns if lags[name] == lag]:
            what = "every column" if len(names) == len(lags) else ", ".join(names)
            message = (
                f"each row holds {when} values of {what}. Rows describe the start of a period."
            )
            findings.add_correction("series_shifted", message)
    first = max(0, *lags.values())
    stop = min(periods, len(table) + min(lags.values()))
    columns = {name: table[name][first - lags[name] : stop - lags[name]] for name in table.columns}
    return Series(Table(columns), first)
