"""Columns of states, which people also write as words, booleans or levels, as codes from 1."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from compute.files.errors import InvalidRow, quote
from compute.files.tables.layouts import Column
from compute.files.tables.numbers import to_ascii
from compute.numerics.arrays import Floats, Integers

_BOOLEANS = ("false", "true")
_WORD_PAIRS = {
    "aggregate": [
        ("bad", "good"),
        ("b", "g"),
        ("low", "high"),
        ("recession", "boom"),
        ("recession", "expansion"),
        _BOOLEANS,
    ],
    "employment": [("unemployed", "employed"), ("u", "e"), ("no", "yes"), _BOOLEANS],
    "income": [("low", "high"), ("bad", "good"), ("unemployed", "employed"), _BOOLEANS],
    "patience": [("impatient", "patient"), ("low", "high"), _BOOLEANS],
}
# Of the range of the levels. It allows for rounding, and for another discretization.
_LEVEL_TOLERANCE = 0.1


def state_word(column: Column, cell: object) -> str | None:
    """The cell as one of the words for this column's states."""
    word = to_ascii(str(cell)).strip().casefold()
    is_known = column.states and any(word in pair for pair in _WORD_PAIRS[column.states])
    return word if is_known else None


def as_codes(column: Column, values: NDArray[Any], lines: Integers) -> tuple[NDArray[Any], str]:
    """The codes, and what was assumed. Whole numbers stay as they are.

    Words and levels have an order, so the n-th lowest stands for the state with the n-th lowest
    level in the economy.
    """
    if column.states is None:
        return values, ""
    pairs = _WORD_PAIRS[column.states]
    written: tuple[str, ...]
    if values.dtype.kind == "b":
        written = _BOOLEANS
        ranks = values.astype(int)
    elif values.dtype.kind == "O":
        cells = values.astype(str)
        written = max(pairs, key=lambda pair: np.isin(cells, pair).sum())
        _check_words(column, cells, written, lines)
        ranks = (cells == written[1]).astype(int)
    else:
        levels = np.unique(values)
        if not _are_levels(column, levels):
            return values, ""
        written = tuple(f"{level:g}" for level in levels)
        ranks = np.searchsorted(levels, values)
    codes = 1.0 + np.argsort(column.levels or (0, 1), kind="stable")
    if len(written) > 2:
        states = ", ".join(f"{code:g}" for code in codes)
        assumed = f"in {column.name}, {', '.join(written)} were read as the states {states}."
    else:
        low, high = pairs[0]
        assumed = f"in {column.name}, {written[0]} was read as {low} and {written[1]} as {high}."
    return codes[ranks], "" if written == pairs[0] else assumed


def _check_words(
    column: Column, cells: NDArray[Any], pair: tuple[str, ...], lines: Integers
) -> None:
    is_other = ~np.isin(cells, pair)
    if is_other.any():
        row = is_other.argmax()
        cause = f"{column.name} is {quote(cells[row])}, where other rows have {' or '.join(pair)}."
        raise InvalidRow(cause, int(lines[row]))


def _are_levels(column: Column, values: Floats) -> bool:
    """Whether distinct values, in rising order, are the states' levels or their logs."""
    if len(values) != (len(column.levels) or 2) or not np.isfinite(values).all():
        return False
    if (values == np.rint(values)).all():
        return False
    low = values[0]
    high = values[-1]
    if column.states == "employment":
        return bool(0 <= low < 0.3 < high < 1.5)
    is_productivity = 0.75 < low < 1 < high < 1.25 or -0.25 < low < 0 < high < 0.25
    if column.states == "aggregate" and len(values) == 2 and is_productivity:
        return True
    return bool(column.levels) and _match_levels(values, np.sort(column.levels))


@np.errstate(all="ignore")
def _match_levels(values: Floats, levels: Floats) -> bool:
    """Up to a common factor, such as the wage."""
    relative = levels / levels.mean()
    candidates = (values / values.mean(), np.exp(values) / np.exp(values).mean())
    tolerance = _LEVEL_TOLERANCE * np.ptp(relative)
    return any(np.abs(candidate - relative).max() < tolerance for candidate in candidates)
