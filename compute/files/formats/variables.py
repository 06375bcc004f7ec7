"""What every format of named arrays is read into, and how what is not needed is skipped.

Which variables are needed is known only from their values. So they are loaded from the smallest
up, and one that passes a limit or cannot be read is marked as skipped. The file is refused for it
only if the others do not give the table.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from compute.files.errors import UnreadableFile, UnreadableVariable, quote
from compute.files.limits import MAX_RANGE_LENGTH, UnpackBudget

_MAX_DESCRIBED = 3


@dataclass(frozen=True)
class Skipped:
    cause: str


Variables = Mapping[str, "NDArray[Any] | Variables | Skipped"]
"""Arrays by name. A struct is a further level of them."""
Value = NDArray[Any] | Variables | Skipped | None
"""None stands for what could hold no table: functions, objects and sparse arrays."""


class StoredVariable(NamedTuple):
    name: str
    size: float
    """Its bytes once loaded, as far as the file tells."""
    load: Callable[[], Value]


def load_smallest_first(stored: Sequence[StoredVariable]) -> Variables:
    """In the file's order. Of two with one name the later counts, as after `save -append`."""
    by_name = {variable.name: variable for variable in stored}
    by_size = sorted(by_name.values(), key=lambda variable: variable.size)
    values = {variable.name: load_or_skip(variable.load) for variable in by_size}
    return as_struct({name: values[name] for name in by_name})


def load_or_skip(load: Callable[[], Value]) -> Value:
    try:
        return load()
    except UnreadableVariable as error:
        return Skipped(error.cause)


def as_struct(fields: Mapping[str, Value]) -> Variables:
    return {name: value for name, value in fields.items() if value is not None}


def from_cells(cells: Sequence[Value], shape: Sequence[int]) -> Value:
    """A cell array, from its cells in column-major order.

    Single numbers and texts give an array of its shape. Arrays of one shape give one array, with
    the cells' axes last. Anything else gives a struct whose fields are numbered from 1.
    """
    if len(cells) == 1:
        return cells[0]
    arrays = [cell for cell in cells if isinstance(cell, np.ndarray)]
    if len(arrays) == len(cells):
        shapes = {array.squeeze().shape for array in arrays}
        if len(shapes) == 1 and all(array.dtype.kind in "fiub" for array in arrays):
            stacked = np.stack([array.squeeze() for array in arrays], axis=-1)
            return stacked.reshape((*shapes.pop(), *shape), order="F")
        if all(array.size <= 1 for array in arrays):
            items = [array.item() if array.size else "" for array in arrays]
            return np.array(items, dtype=object).reshape(shape, order="F")
    return as_struct({str(number): cell for number, cell in enumerate(cells, start=1)})


def linear_range(first: float, step: float, count: float, budget: UnpackBudget) -> NDArray[Any]:
    """The values of a range, which a file holds in a few bytes however long it is."""
    if not count <= MAX_RANGE_LENGTH:
        raise UnreadableVariable(f"it is a range of over the limit of {MAX_RANGE_LENGTH:,} values.")
    length = int(max(count, 0))
    budget.spend_bytes(8 * length)
    return first + step * np.arange(length, dtype=float)


def require_arrays(variables: Variables, advice: str = "") -> Variables:
    if not any(isinstance(value, np.ndarray) for _, value in leaves(variables)):
        explanation = describe_skipped(variables) or advice
        raise UnreadableFile(f"it holds no plain arrays. {explanation}".strip())
    return variables


def describe_skipped(variables: Variables) -> str:
    skipped = [(name, value) for name, value in leaves(variables) if isinstance(value, Skipped)]
    sentences = [
        f"The variable {quote(name)} was skipped: {value.cause}"
        for name, value in skipped[:_MAX_DESCRIBED]
    ]
    if len(skipped) > _MAX_DESCRIBED:
        sentences.append(f"In all, {len(skipped):,} were skipped.")
    return " ".join(sentences)


def leaves(variables: Variables, path: str = "") -> Iterator[tuple[str, Value]]:
    """All that is no struct. The field of a struct is named `struct.field`."""
    for name, value in variables.items():
        full_name = f"{path}.{name}" if path else name
        if isinstance(value, Mapping):
            yield from leaves(value, full_name)
        else:
            yield full_name, value
