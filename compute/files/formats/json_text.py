"""The arrays of a JSON file: {column: [values]}, records, rows, or what pandas writes."""

import json
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from compute.files.errors import InvalidRow, UnreadableFile, shown
from compute.files.formats.encodings import decode
from compute.files.formats.variables import Variables
from compute.files.limits import (
    MAX_JSON_BYTES,
    MAX_JSON_ITEMS,
    MEGABYTE,
    check_nesting,
    check_shape,
)


def load_json(content: bytes) -> Variables:
    marks = sum(content.count(mark) for mark in b",:[{")
    if len(content) > MAX_JSON_BYTES or marks > MAX_JSON_ITEMS:
        raise UnreadableFile(
            f"it is past the limit for JSON of {MAX_JSON_BYTES // MEGABYTE} MB and "
            f"{MAX_JSON_ITEMS:,} values, names and lists. Save the table as CSV."
        )
    text = "".join(decode(content))
    try:
        document = json.loads(text, parse_int=float, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise UnreadableFile(f"this is not valid JSON: {error.msg}.", error.lineno) from None
    except RecursionError:
        raise UnreadableFile("its brackets are nested too deeply.") from None
    return {"": _variable(document, depth=1)}


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for name, value in pairs:
        if name in members:
            raise UnreadableFile(f"the name {shown(name)} stands twice in one object.")
        members[name] = value
    return members


def _variable(value: Any, depth: int) -> NDArray[Any] | Variables:
    check_nesting(depth)
    if isinstance(value, dict) and (table := _from_pandas(value)) is not None:
        return table
    if isinstance(value, dict):
        check_shape(1, len(value))
        return {name: _variable(inner, depth + 1) for name, inner in value.items()}
    items = value if isinstance(value, list) else [value]
    if not items or not isinstance(items[0], dict | list):
        return _vector(items)
    first = items[0]
    check_shape(len(items), len(first))
    for row, item in enumerate(items, start=1):
        if _outline(item) != _outline(first):
            raise InvalidRow("this row does not have the same columns as the first.", row, "row")
    if isinstance(first, dict):
        return {name: _vector([item[name] for item in items]) for name in first}
    return _vector([cell for item in items for cell in item]).reshape(len(items), len(first))


def _from_pandas(document: dict[str, Any]) -> Variables | None:
    """`to_json()` writes {column: {index: value}}, and with orient="split" names and rows."""
    names, rows = document.get("columns"), document.get("data")
    if isinstance(names, list) and isinstance(rows, list) and rows:
        matrix = _variable(rows, depth=1)
        if isinstance(matrix, np.ndarray) and matrix.shape[1:] == (len(names),):
            return _without_repeats(list(zip(map(str, names), matrix.T, strict=True)))
    columns = list(document.values())
    if not columns or not all(isinstance(column, dict) for column in columns):
        return None
    if not columns[0] or not all(map(str.isdecimal, columns[0])):
        return None
    check_shape(len(columns[0]), len(columns))
    for name, column in document.items():
        if column.keys() != columns[0].keys():
            raise UnreadableFile(
                f"the column {shown(name)} does not have the same rows as the first."
            )
    return {name: _vector([c[row] for row in columns[0]]) for name, c in document.items()}


def _outline(item: Any) -> object:
    return item.keys() if isinstance(item, dict) else isinstance(item, list) and len(item)


def _vector(items: list[Any]) -> NDArray[Any]:
    if all(type(item) is float for item in items):
        return np.array(items, dtype=np.float64)
    return np.array([_cell(item) for item in items], dtype=object)


def _cell(item: Any) -> float | str:
    if isinstance(item, dict | list):
        return "a nested list or object"
    return math.nan if item is None else item if isinstance(item, float) else str(item)
