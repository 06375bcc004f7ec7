"""Checking that a table's rows fill a tensor grid exactly."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from compute.errors import InvalidInput
from compute.numerics.arrays import Integers
from compute.results.result import Table


def grid_order(
    table: Table,
    axes: Sequence[str],
    refusal: Callable[[str, int | None], InvalidInput],
    row_name: Callable[[int], str],
) -> Integers:
    """The order of the rows in which the last axis runs fastest, if each node stands exactly once.

    A column then reshapes to the grid, whose nodes are the distinct values of each axis. `refusal`
    makes the error from its cause and its row, and `row_name` says where the user finds a row.
    """
    order = np.lexsort([table[axis] for axis in reversed(axes)])
    nodes = {axis: np.unique(table[axis]) for axis in axes}
    indices = np.column_stack([nodes[axis].searchsorted(table[axis][order]) for axis in axes])

    def named(index: Sequence[int]) -> str:
        places = zip(axes, index, strict=True)
        return ", ".join(f"{axis} = {nodes[axis][place].item():.15g}" for axis, place in places)

    repeats = np.flatnonzero((indices[1:] == indices[:-1]).all(axis=1))
    if repeats.size:
        first = repeats[0]
        cause = f"the node {named(indices[first])} already stands at {row_name(order[first])}."
        raise refusal(cause, int(order[first + 1]))
    shape = [len(nodes[axis]) for axis in axes]
    if math.prod(shape) == len(indices):
        return order
    for axis, places in zip(axes, indices.T, strict=True):
        # A mistyped or differently rounded value adds a node of its own, which few rows share.
        counts = np.bincount(places)
        rarest = counts.argmin()
        if 2 * counts[rarest] < np.median(counts):
            raise refusal(
                f"{axis} = {nodes[axis][rarest].item()!r} stands in {counts[rarest]:,} of the "
                f"rows, where other values have {counts.max():,}. Either it is mistyped or its "
                "other nodes are missing.",
                int(order[np.argmax(places == rarest)]),
            )
    raise refusal(
        f"the node {named(_first_missing(indices, shape))} is missing. Every combination "
        f"of the {' × '.join(map(str, shape))} values of {', '.join(axes)} needs a row: "
        f"{math.prod(shape):,} rows, of which there are {len(indices):,}.",
        None,
    )


def _first_missing(indices: Integers, shape: list[int]) -> list[int]:
    """The first node at which sorted rows depart from the full grid, which may be vast."""
    position = np.arange(len(indices) + 1)
    full = np.empty((len(position), len(shape)), dtype=np.int64)
    for axis in reversed(range(len(shape))):
        position, full[:, axis] = np.divmod(position, shape[axis])
    departs = np.append((full[:-1] != indices).any(axis=1), True)
    return full[departs.argmax()].tolist()
