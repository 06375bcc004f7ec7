"""A table as a MAT-file that MATLAB and Octave open with plain `load`."""

import io
import re
from collections.abc import Iterable
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from compute.results import Table

LONGEST_NAME = 63
_KEYWORDS = re.compile(
    "break|case|catch|classdef|continue|do|else|elseif|end|for|function|global|if|otherwise"
    "|parfor|persistent|return|spmd|switch|try|until|while"
)
# SciPy writes the time here, which would make each download differ.
_DESCRIPTION = b"MATLAB 5.0 MAT-file, written by Bewley".ljust(116)


def write_mat(name: str, table: Table) -> bytes:
    """One column vector for each column."""
    from scipy.io import savemat  # Slow to import, and few requests need it.

    names = variable_names(table.columns)
    variables = {names[label]: _as_variable(column) for label, column in table.columns.items()}
    buffer = io.BytesIO()
    savemat(buffer, variables)
    return _DESCRIPTION + buffer.getvalue()[len(_DESCRIPTION) :]


def variable_names(labels: Iterable[str]) -> dict[str, str]:
    """A distinct valid name for each label. A label that is valid already keeps its name."""
    wanted = {label: _valid_name(label) for label in labels}
    names = {label: name for label, name in wanted.items() if name == label}
    for label, stem in wanted.items():
        name, suffixes = stem, (f"_{number}" for number in count(2))
        while label not in names and name in names.values():
            suffix = next(suffixes)
            name = stem[: LONGEST_NAME - len(suffix)] + suffix
        names.setdefault(label, name)
    return names


def _valid_name(label: str) -> str:
    name = re.sub(r"[^A-Za-z0-9_]", "_", label)
    if not name[:1].isalpha():
        name = f"x{name}"
    return f"{name}_" if _KEYWORDS.fullmatch(name) else name[:LONGEST_NAME]


def _as_variable(column: NDArray[Any]) -> NDArray[Any]:
    """Text becomes a cell array. Integers become doubles, since MATLAB rounds int × double."""
    if column.dtype.kind == "U":
        column = column.astype(object)
    elif column.dtype.kind == "i" and np.all((column >= -(2**53)) & (column <= 2**53)):
        column = column.astype(np.float64)
    return column.reshape(-1, 1)
