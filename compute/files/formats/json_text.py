"""The arrays of a JSON file (RFC 8259).

An object is a struct, nested lists of equal lengths are an array, and a list of objects with the
same names is a struct of columns. The two layouts that pandas' `to_json` writes as objects, its
default and orient="split", are structs of columns too.
"""

import json
import math
import re
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from compute.files.errors import InvalidRow, UnreadableFile, UnreadableVariable, quote
from compute.files.formats.encodings import decode
from compute.files.formats.variables import Value, Variables, as_struct, load_or_skip
from compute.files.limits import (
    MAX_JSON_BYTES,
    MAX_JSON_ITEMS,
    MAX_STRUCT_DEPTH,
    MEGABYTE,
    check_depth,
)

# A comment or a code fence is no JSON, but the refusal should then say so.
_BEGINNING = re.compile(
    r'(?:(?://|```).*+\n)?\s*+(?:\{|\[\s*+(?:[\[{\]"]|[-\d][\d.eE+-]*+\s*+[,\]]))'
)


def is_json(beginning: str) -> bool:
    return bool(_BEGINNING.match(beginning))


def load_json(content: bytes) -> Variables:
    items = sum(content.count(mark) for mark in b",:[{")
    if len(content) > MAX_JSON_BYTES or items > MAX_JSON_ITEMS:
        raise UnreadableFile(
            f"it is past the limit for JSON of {MAX_JSON_BYTES // MEGABYTE} MB and "
            f"{MAX_JSON_ITEMS:,} values, names and lists. Save the table as CSV."
        )
    text = "".join(decode(content))
    try:
        document = json.loads(text, parse_int=float, object_pairs_hook=_without_duplicates)
    except json.JSONDecodeError as error:
        raise UnreadableFile(f"this is not valid JSON: {error.msg}.", error.lineno) from None
    except RecursionError:
        raise UnreadableFile("its brackets are nested too deeply.") from None
    return {"": _value(document, depth=1)}


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for name, value in pairs:
        if name in members:
            raise UnreadableFile(f"the name {quote(name)} stands twice in one object.")
        members[name] = value
    return members


def _value(value: Any, depth: int) -> NDArray[Any] | Variables:
    check_depth(depth, MAX_STRUCT_DEPTH)
    if isinstance(value, dict):
        return _struct(_pandas_columns(value) or value, depth)
    items = value if isinstance(value, list) else [value]
    if not items or not isinstance(items[0], dict | list):
        return _vector(items)
    first = items[0]
    for row, item in enumerate(items, start=1):
        if _structure(item) != _structure(first):
            raise InvalidRow("this row does not have the same columns as the first.", row, "row")
    if isinstance(first, dict):
        return _struct({name: [item[name] for item in items] for name in first}, depth)
    inner = _value([cell for item in items for cell in item], depth + 1)
    if not isinstance(inner, np.ndarray):
        return inner
    return inner.reshape(len(items), len(first), *inner.shape[1:])


def _struct(members: dict[str, Any], depth: int) -> Variables:
    loaders = {name: partial(_member, value, depth + 1) for name, value in members.items()}
    return as_struct({name: load_or_skip(load) for name, load in loaders.items()})


def _member(value: Any, depth: int) -> Value:
    try:
        return _value(value, depth)
    except InvalidRow as error:
        raise UnreadableVariable(error.describe("")) from None


def _pandas_columns(document: dict[str, Any]) -> dict[str, Any] | None:
    """From {column: {index: value}}, or from {"columns": names, "data": rows}."""
    names = document.get("columns")
    rows = document.get("data")
    if isinstance(names, list) and isinstance(rows, list) and rows:
        for number, row in enumerate(rows, start=1):
            if _structure(row) != len(names) or not isinstance(row, list):
                raise InvalidRow("this row does not have a value for each column.", number, "row")
        pairs = [(str(name), [row[i] for row in rows]) for i, name in enumerate(names)]
        return _without_duplicates(pairs)
    columns = list(document.values())
    if not columns or not all(isinstance(column, dict) for column in columns):
        return None
    index = columns[0].keys()
    if not index or not all(map(str.isdecimal, index)):
        return None
    for name, column in document.items():
        if column.keys() != index:
            cause = f"the column {quote(name)} does not have the same rows as the first."
            raise UnreadableVariable(cause)
    return {name: [column[row] for row in index] for name, column in document.items()}


def _structure(item: Any) -> object:
    """An object's names, or a list's length."""
    if isinstance(item, dict):
        return item.keys()
    return len(item) if isinstance(item, list) else None


def _vector(items: list[Any]) -> NDArray[Any]:
    cells = items if all(type(item) is float for item in items) else list(map(_cell, items))
    return np.array(cells, dtype=object if str in map(type, cells) else np.float64)


def _cell(item: Any) -> float | str:
    if isinstance(item, dict | list):
        return "a nested list or object"
    if item is None:
        return math.nan
    return item if isinstance(item, float) else str(item)
