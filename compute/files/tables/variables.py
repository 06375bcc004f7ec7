"""A table from named arrays, as .mat, .npz and JSON files hold them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from compute.files.errors import InvalidRow, UnreadableFile, shown
from compute.files.formats.variables import Variables
from compute.files.limits import MAX_COLUMNS, check_shape
from compute.files.tables.layouts import (
    Column,
    Layout,
    Match,
    count_known,
    match_header,
    match_width,
    missing_columns,
    names_a_layout,
)
from compute.files.tables.numbers import parse_number
from compute.files.tables.parsed_table import (
    ParsedTable,
    as_array,
    cell_parser,
    checked_reading,
    choose_part,
)


def read_variables(variables: Variables, layouts: Sequence[Layout], wanted: str) -> ParsedTable:
    """One vector for each column, perhaps in a struct, or else one matrix in the bare order."""
    parts = dict(_candidates(variables, layouts, ""))
    if len(parts) > MAX_COLUMNS:
        raise UnreadableFile(f"it holds more than the limit of {MAX_COLUMNS} variables.")
    return choose_part(parts, "variable", wanted)


def _candidates(
    variables: Variables, layouts: Sequence[Layout], path: str
) -> Iterator[tuple[str, Callable[[], ParsedTable]]]:
    arrays = {name: value for name, value in variables.items() if isinstance(value, np.ndarray)}
    check_shape(1, len(arrays))
    has_columns = names_a_layout(list(arrays), layouts)
    if has_columns or (len(arrays) > 1 and count_known(list(arrays), layouts)):
        yield path, partial(_read_vectors, arrays, layouts)
    for name, value in variables.items():
        inner = f"{path}.{name}" if path else name
        if not isinstance(value, np.ndarray):
            yield from _candidates(value, layouts, inner)
        elif not has_columns and (value.size > 1 or len(variables) == 1):
            if len(arrays) > 1 and _is_vector(value) and min(map(len, layouts)) > 1:
                yield inner, partial(_read_vectors, arrays, layouts)
            else:
                yield inner, partial(_read_matrix, value, layouts)


def _read_vectors(arrays: Mapping[str, NDArray[Any]], layouts: Sequence[Layout]) -> ParsedTable:
    """Variables have no order of their own, so only their names count."""
    names = list(arrays)
    if not names_a_layout(names, layouts):
        raise missing_columns(names, layouts)
    match = match_header(names, layouts)
    chosen = {names[position]: arrays[names[position]] for position in match.positions}
    # Arrays of one shape, as ndgrid and meshgrid give them, list their nodes in the same order.
    is_mesh = len(chosen) > 1 and len({array.shape for array in chosen.values()}) == 1
    are_vectors = all(map(_is_vector, chosen.values()))
    if not (is_mesh or (are_vectors and len({array.size for array in chosen.values()}) == 1)):
        sizes = ", ".join(f"{shown(name)} is {_size(array)}" for name, array in chosen.items())
        raise InvalidRow(f"the columns must be vectors of one length, but {sizes}.")
    check_shape(next(iter(chosen.values())).size, len(chosen))
    return _as_reading(match, [array.ravel() for array in chosen.values()])


def _read_matrix(array: NDArray[Any], layouts: Sequence[Layout]) -> ParsedTable:
    if _is_vector(array):
        is_one_row = array.size > 1 and any(len(layout) == array.size for layout in layouts)
        array = array.reshape((1, -1) if is_one_row else (-1, 1))
    if array.ndim != 2:
        raise UnreadableFile(f"it is {_size(array)}, but a table has one row for each point.")
    if array.dtype.kind == "U":
        raise UnreadableFile("it holds text, not numbers.")
    widths = [len(layout) for layout in layouts]
    if array.shape[1] not in widths and array.shape[0] in widths:
        raise UnreadableFile(f"it is {_size(array)}. Transpose it, to have one row for each point.")
    check_shape(*array.shape)
    return _as_reading(match_width(array.shape[1], layouts), list(array.T))


def _as_reading(match: Match, vectors: list[NDArray[Any]]) -> ParsedTable:
    columns = [_converted(c, v) for c, v in zip(match.layout.columns, vectors, strict=True)]
    return checked_reading(match, columns, np.arange(1, len(vectors[0]) + 1))


def _converted(column: Column, vector: NDArray[Any]) -> NDArray[Any]:
    if column.holds == "text":
        return vector.astype(str)
    if vector.dtype.kind == "c":
        if np.any(is_complex := vector.imag != 0):
            raise InvalidRow(f"{column.name} is a complex number.", int(is_complex.argmax()) + 1)
        vector = vector.real
    if vector.dtype.kind == "b" and column.states:
        return vector
    if vector.dtype.kind in "fiub":
        with np.errstate(all="ignore"):
            return vector.astype(np.float64)
    parse, cells = cell_parser(column, parse_number), []
    for row, cell in enumerate(vector, start=1):
        try:
            cells.append(parse(cell if isinstance(cell, float) else str(cell)))
        except ValueError as fault:
            raise InvalidRow(f"{column.name} {fault}.", row) from None
    return as_array(cells)


def _is_vector(array: NDArray[Any]) -> bool:
    return sum(extent != 1 for extent in array.shape) <= 1


def _size(array: NDArray[Any]) -> str:
    return "×".join(map(str, array.shape)) or "a single number"
