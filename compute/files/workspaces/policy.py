"""A policy as programs hold it: grid vectors, and one array of savings with axes in any order.

Lengths match axes to grids. Where they cannot, economics does: savings follow own capital about
one for one, a job raises them far more than a boom does, and the rich save more in a boom.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from compute.context import Notice
from compute.errors import InvalidInput
from compute.files.errors import UnreadableFile, listed, shown
from compute.files.limits import MAX_ROWS, check_shape
from compute.files.tables.layouts import Column, Layout
from compute.files.tables.parsed_table import ParsedTable
from compute.files.tables.standard_layouts import (
    AGGREGATE_CAPITAL,
    AGGREGATE_STATE,
    CAPITAL,
    EMPLOYMENT,
    MEANS,
    NEXT_CAPITAL,
    POLICY_IN_CAPITAL,
    POLICY_IN_MEANS,
)
from compute.files.workspaces.lookup import Arrays, Named, given, is_called, the_one
from compute.numerics.arrays import Floats
from compute.results.result import Table

_JOINT = Column("states", ("s", "joint", "joint_state"))
_AXES = Layout((AGGREGATE_STATE, EMPLOYMENT, _JOINT, AGGREGATE_CAPITAL, *MEANS, CAPITAL))
_ORDERS = [
    [*states, *means, CAPITAL]
    for states in ([AGGREGATE_STATE, EMPLOYMENT], [_JOINT])
    for means in ([AGGREGATE_CAPITAL], MEANS)
]
_MEAN_CAPITAL = 40
_NAME_THE_AXES = "Name its axes in their order, as in axes=k,K,z,e or axes=k,K,states."

Axes = Sequence[Column]


@dataclass(frozen=True)
class PolicyArray:
    reading: ParsedTable
    starts_with_good: bool
    """Whether the file has the good state first, as its law of motion then does too."""


def parse_axes(text: str) -> Axes:
    places = [_AXES.place_of(word) for word in re.findall(r"[^\s,;]+", text)]
    axes = [_AXES.columns[place] for place in places if place is not None]
    if places and not any(set(axes) == set(o) and len(places) == len(o) for o in _ORDERS):
        raise InvalidInput(
            "axes",
            "Name each axis once: capital (k); aggregate_capital (K), or mean_unemployed and "
            "mean_employed; and aggregate_state (z) and employment (e), or states for all four.",
        )
    return axes


def policy_candidates(arrays: Arrays) -> list[str]:
    """The arrays that are shaped like a policy, and are no mesh of a single grid."""
    return [
        name
        for name, array in arrays.items()
        if _fitting_orders(array.shape) and (array.size > MAX_ROWS or _line_of(array) is None)
    ]


@np.errstate(all="ignore")
def read_policy_array(arrays: Arrays, named: Named, axes: Axes) -> PolicyArray:
    grids = {name: line for name, a in arrays.items() if (line := _as_grid(a)) is not None}
    name = given(NEXT_CAPITAL, named, arrays) or _savings_among(arrays, grids)
    check_shape(arrays[name].size, 1)
    savings = arrays[name].astype(float)
    shape = f"{shown(name)} is {'×'.join(map(str, savings.shape)) or 'a single number'}"
    if not _fitting_orders(savings.shape):
        raise UnreadableFile(f"{shape}, but savings need axes for k, K and the 2×2 or 4 states.")
    if not np.isfinite(savings).all():
        at = ", ".join(str(i + 1) for i in np.argwhere(~np.isfinite(savings))[0])
        raise UnreadableFile(f"{shown(name)} is not a finite number at ({at}), counting from 1.")
    if axes and not (len(axes) == savings.ndim and all(map(_suits, axes, savings.shape))):
        raise UnreadableFile(f"{shape}, which does not fit the axes {Layout(tuple(axes))}.")
    own_axis, own = _own_capital(savings, _grid_names(CAPITAL, named, arrays, grids), grids, axes)
    axes = axes or _axes_by_economics(savings, own_axis, grids[own], shape)
    order = next(order for order in _ORDERS if set(order) == set(axes))
    savings = savings.transpose([axes.index(role) for role in order])
    chosen = {CAPITAL: own}
    for role, size in zip(order, savings.shape, strict=True):
        if role in (AGGREGATE_CAPITAL, *MEANS):
            names = [n for n in _grid_names(role, named, arrays, grids) if n != own]
            chosen[role] = _aggregate_grid(role, size, names, grids)
    savings, labels, is_good_first = _by_state(savings, _JOINT in order, grids[own], shape)
    described = [f"{r.name} ({shown(chosen[r])})" if r in chosen else r.name for r in axes]
    message = (
        f"{shown(name)} was read as savings, with the axes {', '.join(described)}. Judging by who "
        f"saves more, {labels}. To choose otherwise, send variables or axes."
    )
    nodes = [grids[chosen[role]] for role in order if role in chosen]
    layout = POLICY_IN_CAPITAL if len(nodes) == 2 else POLICY_IN_MEANS
    values = [*np.meshgrid([1, 2], [1, 2], *nodes, indexing="ij"), savings]
    table = Table({c.name: v.ravel() for c, v in zip(layout.columns, values, strict=True)})
    rows, notices = np.arange(1, len(table) + 1), [Notice("array_read", message)]
    return PolicyArray(ParsedTable(table, layout, True, rows, notices, unit="row"), is_good_first)


def _suits(role: Column, size: int) -> bool:
    return size == {AGGREGATE_STATE: 2, EMPLOYMENT: 2, _JOINT: 4}.get(role, size)


def _fitting_orders(shape: Sequence[int]) -> list[list[Column]]:
    return [
        order
        for order in _ORDERS
        if len(order) == len(shape) and (4 in shape if _JOINT in order else shape.count(2) > 1)
    ]


def _line_of(array: NDArray[Any]) -> NDArray[Any] | None:
    """The values of a vector, or of a mesh that varies along one axis alone."""
    varying = [a for a in range(array.ndim) if (array != array.take([0], a)).any()]
    index = tuple(slice(None) if axis in varying else 0 for axis in range(array.ndim))
    return array[index].reshape(-1) if len(varying) <= 1 else None


def _as_grid(array: NDArray[Any]) -> Floats | None:
    if array.size > MAX_ROWS or (line := _line_of(array)) is None or len(line) < 2:
        return None
    steps = np.diff(line := line.astype(float))
    return line if np.isfinite(line).all() and ((steps > 0).all() or (steps < 0).all()) else None


def _grid_names(role: Column, named: Named, arrays: Arrays, grids: Arrays) -> list[str]:
    if (name := given(role, named, arrays)) is not None and name not in grids:
        raise UnreadableFile(f"{shown(name)} is no grid: a vector that rises or falls throughout.")
    return list(grids) if name is None else [name]


def _followed(array: NDArray[Any], grids: Arrays) -> list[tuple[int, str]]:
    """The axes and grids along which the array looks like savings."""
    found = []
    for axis, size in enumerate(array.shape):
        by_node = np.moveaxis(array, axis, 0).reshape(size, -1)
        typical = np.nanmedian(by_node, axis=1)
        for name, grid in grids.items():
            if len(grid) == size > 2 and np.abs(typical - grid).mean() < 0.3 * grid.std():
                # Unlike cash on hand, savings are below capital when one is unemployed.
                usual = np.abs(grid - _MEAN_CAPITAL).argmin()
                found += [(axis, name)] * bool((by_node[usual] < grid[usual]).any())
    return found


def _savings_among(arrays: Arrays, grids: Arrays) -> str:
    if not (names := policy_candidates(arrays)):
        raise UnreadableFile(f"none of {listed(list(arrays))} is shaped like an array of savings.")
    fitting = [n for n in names if arrays[n].size <= MAX_ROWS and _followed(arrays[n], grids)]
    # Two different solutions are never told apart by their names alone.
    return the_one(NEXT_CAPITAL, fitting or names, arrays, by_name=not fitting)


def _own_capital(savings: Floats, names: list[str], grids: Arrays, axes: Axes) -> tuple[int, str]:
    allowed = [axes.index(CAPITAL)] if axes else range(savings.ndim)
    options = [(a, n) for a in allowed for n in names if len(grids[n]) == savings.shape[a]]
    followed = _followed(savings, {name: grids[name] for name in names})
    options = [option for option in options if option in followed] or [
        (axis, name) for axis, name in options if len(names) == 1 or is_called(CAPITAL, name)
    ]
    if not options:
        raise UnreadableFile(
            f"no vector among {listed(names) or 'its variables'} is the grid of own capital for "
            f"savings of {'×'.join(map(str, savings.shape))}. Save that grid too, or name it, "
            "as in variables=capital=k."
        )
    name = the_one(CAPITAL, list(dict.fromkeys(name for _, name in options)), grids)
    axis, *others = (axis for axis, option in options if option == name)
    if others:
        raise UnreadableFile(f"several axes could be that of {shown(name)}. {_NAME_THE_AXES}")
    return axis, name


def _axes_by_economics(savings: Floats, own_axis: int, capital: Floats, shape: str) -> Axes:
    usual = savings.take([int(np.abs(capital - _MEAN_CAPITAL).argmin())], own_axis)
    spread = {a: np.ptp(usual, axis=a).mean() for a in range(savings.ndim) if a != own_axis}
    job, *rest = sorted(spread, key=spread.__getitem__, reverse=True)
    roles = {own_axis: CAPITAL, job: _JOINT if savings.shape[job] == 4 else EMPLOYMENT}
    pairs = [axis for axis in rest if savings.shape[axis] == 2]
    if roles[job] == EMPLOYMENT and len(pairs) == 1:
        roles[pairs[0]] = AGGREGATE_STATE
    means = [axis for axis in reversed(rest) if axis not in roles]
    roles |= zip(means, [AGGREGATE_CAPITAL] if len(means) == 1 else MEANS, strict=False)
    axes = [roles[axis] for axis in sorted(roles)]
    is_clear = spread[job] > 2 * spread[rest[0]] and len(axes) == savings.ndim
    if not (is_clear and set(axes) in map(set, _ORDERS) and all(map(_suits, axes, savings.shape))):
        raise UnreadableFile(f"{shape}, and its axes cannot be told apart. {_NAME_THE_AXES}")
    return axes


def _aggregate_grid(role: Column, size: int, names: list[str], grids: Arrays) -> str:
    names = [name for name in names if len(grids[name]) == size and grids[name].min() > 0]
    near = [name for name in names if 0.5 < np.median(grids[name]) / _MEAN_CAPITAL < 2]
    if not (names := near or [n for n in names if len(names) == 1 or is_called(role, n)]):
        raise UnreadableFile(
            f"no vector of {size} values near {_MEAN_CAPITAL} is the grid of {role.name}. "
            f"Save that grid too, or name it, as in variables={role.name}=km."
        )
    return the_one(role, names, grids)


def _by_state(savings: Floats, is_joint: bool, k: Floats, shape: str) -> tuple[Floats, str, bool]:
    """Savings [z, e, ...] in the suite's order; the file's order in words; if good is first."""
    is_rich = k >= min(_MEAN_CAPITAL, k.max())

    def gain(axis: int) -> float:
        return float(np.median(np.diff(savings[..., is_rich], axis=axis)))

    order = ""
    if is_joint:
        savings = savings.reshape(2, 2, *savings.shape[1:])
        is_slowest = abs(np.median(np.diff(savings, axis=0))) > abs(
            np.median(np.diff(savings, axis=1))
        )
        savings = savings.swapaxes(0, 1) if is_slowest else savings
        order = f", and employment changes {'slowest' if is_slowest else 'fastest'}"
        if np.prod(np.median(np.diff(savings, axis=1).reshape(2, -1), axis=1)) <= 0:
            raise UnreadableFile(
                f"{shape}, and its four states are in no 2×2 order. Give each an axis."
            )
    is_good_first, is_employed_first = gain(0) < 0, gain(1) < 0
    words = (
        f"the {'good' if is_good_first else 'bad'} state and the "
        f"{'employed' if is_employed_first else 'unemployed'} come first{order}"
    )
    flipped = np.flatnonzero([is_good_first, is_employed_first])
    return np.flip(savings, tuple(flipped)), words, is_good_first
