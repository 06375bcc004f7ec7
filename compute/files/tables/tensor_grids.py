"""Checking that a table's rows fill a tensor grid exactly."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from compute.files.tables.parsed_table import ParsedTable
from compute.numerics.arrays import Integers


def sorted_on_grid(reading: ParsedTable, axes: Sequence[str]) -> ParsedTable:
    """The rows with the last axis running fastest, if each node stands exactly once.

    A column then reshapes to the grid, whose nodes are the distinct values of each axis.
    """
    reading = reading.select(np.lexsort([reading.table[axis] for axis in reversed(axes)]))
    nodes, places, counts = zip(
        *(np.unique(reading.table[axis], return_inverse=True, return_counts=True) for axis in axes),
        strict=True,
    )
    indices = np.column_stack(places)

    def named(index: Sequence[int]) -> str:
        values = (node[place].item() for node, place in zip(nodes, index, strict=True))
        return ", ".join(f"{axis} = {v:.15g}" for axis, v in zip(axes, values, strict=True))

    if (repeats := np.flatnonzero((indices[1:] == indices[:-1]).all(axis=1))).size:
        row = int(repeats[0])
        earlier = f"{reading.unit} {reading.lines[row]}"
        raise reading.refusal(
            f"the node {named(indices[row])} already stands at {earlier}.", row + 1
        )
    shape = [len(node) for node in nodes]
    if math.prod(shape) > len(indices):
        for axis, node, count in zip(axes, nodes, counts, strict=True):
            _refuse_stray_value(reading, axis, node, count)
        raise reading.refusal(
            f"the node {named(_first_missing(indices, shape))} is missing. Every combination "
            f"of the {' × '.join(map(str, shape))} values of {', '.join(axes)} needs a row: "
            f"{math.prod(shape):,} rows, of which there are {len(indices):,}."
        )
    return reading


def _refuse_stray_value(
    reading: ParsedTable, axis: str, nodes: NDArray[Any], counts: Integers
) -> None:
    """A mistyped or differently rounded value adds a node of its own, which few rows share."""
    rarest = counts.argmin()
    if 2 * counts[rarest] < np.median(counts):
        value = nodes[rarest].item()
        raise reading.refusal(
            f"{axis} = {value!r} stands in {counts[rarest]:,} of the rows, where other values "
            f"have {counts.max():,}. Either it is mistyped or its other nodes are missing.",
            int(np.argmax(reading.table[axis] == value)),
        )


def _first_missing(indices: Integers, shape: list[int]) -> list[int]:
    """The first node at which sorted rows depart from the full grid, which may be vast."""
    position = np.arange(len(indices) + 1)
    full = np.empty((len(position), len(shape)), dtype=np.int64)
    for axis in reversed(range(len(shape))):
        position, full[:, axis] = np.divmod(position, shape[axis])
    departs = np.append((full[:-1] != indices).any(axis=1), True)
    return full[departs.argmax()].tolist()
