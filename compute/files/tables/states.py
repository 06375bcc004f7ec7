"""Columns of states, which people also write as words, booleans or levels, as the codes 1 and 2."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from compute.files.errors import InvalidRow, shown
from compute.files.tables.layouts import Column
from compute.files.tables.numbers import plain_characters
from compute.numerics.arrays import Integers

_BOOLEANS = "false", "true"
_WORDS = {
    "aggregate": [
        ("bad", "good"),
        ("b", "g"),
        ("low", "high"),
        ("recession", "boom"),
        ("recession", "expansion"),
        _BOOLEANS,
    ],
    "employment": [("unemployed", "employed"), ("u", "e"), ("no", "yes"), _BOOLEANS],
}


def state_word(column: Column, cell: object) -> str | None:
    """The cell as one of the words for this column's states."""
    word = plain_characters(str(cell)).strip().casefold()
    return word if column.states and any(word in pair for pair in _WORDS[column.states]) else None


def as_codes(column: Column, values: NDArray[Any], lines: Integers) -> tuple[NDArray[Any], str]:
    """The codes, and what was assumed. Whole numbers stay as they are."""
    if column.states is None:
        return values, ""
    if values.dtype.kind == "b":
        is_high, pair = values, _BOOLEANS
    elif values.dtype.kind == "O":
        cells = values.astype(str)
        pair = max(_WORDS[column.states], key=lambda words: np.isin(cells, words).sum())
        if (is_strange := ~np.isin(cells, pair)).any():
            row = is_strange.argmax()
            usual = " or ".join(pair)
            cause = f"{column.name} is {shown(cells[row])}, where other rows have {usual}."
            raise InvalidRow(cause, int(lines[row]))
        is_high = cells == pair[1]
    elif _are_levels(column, levels := np.unique(values)):
        is_high, pair = values == levels[1], (f"{levels[0]:g}", f"{levels[1]:g}")
    else:
        return values, ""
    low, high = meanings = _WORDS[column.states][0]
    assumed = f"in {column.name}, {pair[0]} was read as {low} and {pair[1]} as {high}."
    return 1.0 + is_high, "" if pair == meanings else assumed


def _are_levels(column: Column, levels: NDArray[Any]) -> bool:
    """Productivity on both sides of 1, or its log; or the labor of the two groups."""
    if len(levels) != 2 or (levels == np.rint(levels)).all():
        return False
    low, high = levels
    if column.states == "employment":
        return bool(0 <= low < 0.3 < high < 1.5)
    return bool(0.75 < low < 1 < high < 1.25 or -0.25 < low < 0 < high < 0.25)
