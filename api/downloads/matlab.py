"""A table as a version 5 MAT-file, which MATLAB and Octave open with plain `load`.

It is written here because Octave cuts short the non-ASCII text that SciPy writes. The format
is a header and then elements, each a type, a length, and data padded to eight bytes.
"""

import re
import struct
from collections.abc import Callable, Iterable
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from compute.layout.greek import GREEK
from compute.results.result import Table

LONGEST_NAME = 63
_GREEK = str.maketrans(GREEK)
_KEYWORDS = re.compile(
    "break|case|catch|classdef|continue|do|else|elseif|end|for|function|global|if|otherwise"
    "|parfor|persistent|return|spmd|switch|try|until|while"
)
_HEADER = b"MATLAB 5.0 MAT-file, written by Bewley".ljust(116) + bytes(8) + b"\x00\x01IM"
_INT8, _INT32, _UINT32, _DOUBLE, _INT64, _ARRAY, _UTF16 = 1, 5, 6, 9, 12, 14, 17
_CELL_CLASS, _CHAR_CLASS, _DOUBLE_CLASS, _INT64_CLASS = 1, 4, 6, 14


def write_mat(name: str, table: Table) -> bytes:
    """One column vector for each column."""
    names = variable_names(table.columns)
    return _HEADER + b"".join(_variable(names[label], c) for label, c in table.columns.items())


def variable_names(labels: Iterable[str]) -> dict[str, str]:
    return distinct_names(labels, _valid_name)


def distinct_names(labels: Iterable[str], valid_name: Callable[[str], str]) -> dict[str, str]:
    """A distinct valid name for each label. A label that is valid already keeps its name."""
    wanted = {label: valid_name(label) for label in labels}
    names = {label: name for label, name in wanted.items() if name == label}
    for label, stem in wanted.items():
        name, suffixes = stem, (f"_{number}" for number in count(2))
        while label not in names and name in names.values():
            suffix = next(suffixes)
            name = stem[: LONGEST_NAME - len(suffix)] + suffix
        names.setdefault(label, name)
    return names


def _valid_name(label: str) -> str:
    """In a user's own name, π becomes pi."""
    spelled = label.translate(_GREEK) if label.replace(".", "_").isidentifier() else label
    name = re.sub(r"[^A-Za-z0-9_]", "_", spelled)
    if not name[:1].isalpha():
        name = f"x{name}"
    return f"{name}_" if _KEYWORDS.fullmatch(name) else name[:LONGEST_NAME]


def _variable(name: str, column: NDArray[Any]) -> bytes:
    """Text becomes a cell array. Integers become doubles, since MATLAB rounds int × double."""
    shape = len(column), 1
    if column.dtype.kind == "U":
        return _array(_CELL_CLASS, shape, name, b"".join(map(_text, column.tolist())))
    if column.dtype.kind == "i" and np.any((column < -(2**53)) | (column > 2**53)):
        return _array(_INT64_CLASS, shape, name, _element(_INT64, column.astype("<i8").tobytes()))
    return _array(_DOUBLE_CLASS, shape, name, _element(_DOUBLE, column.astype("<f8").tobytes()))


def _text(text: str) -> bytes:
    encoded = text.encode("utf-16-le")
    return _array(_CHAR_CLASS, (1, len(encoded) // 2), "", _element(_UTF16, encoded))


def _array(array_class: int, shape: tuple[int, int], name: str, contents: bytes) -> bytes:
    flags = _element(_UINT32, struct.pack("<2I", array_class, 0))
    dimensions = _element(_INT32, struct.pack("<2i", *shape))
    return _element(_ARRAY, flags + dimensions + _element(_INT8, name.encode()) + contents)


def _element(kind: int, data: bytes) -> bytes:
    return struct.pack("<2I", kind, len(data)) + data + bytes(-len(data) % 8)
