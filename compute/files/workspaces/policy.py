"""A policy function as programs hold it: grid vectors, and savings in one array or several.

Savings are the array that follows a grid about one for one along an axis and, unlike cash on
hand, lies below it in some state. That grid is own capital. `axes` sorts out the other axes.
"""

import math
import re
from collections import defaultdict
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
from numpy.typing import NDArray

from compute.context import Notice
from compute.files.economy_shape import EconomyShape
from compute.files.errors import UnreadableFile, format_shape, quote, quote_all
from compute.files.limits import MAX_ROWS, check_shape
from compute.files.tables.layouts import Column
from compute.files.tables.parsed_table import ParsedTable
from compute.files.tables.standard_layouts import (
    AGGREGATE_CAPITAL,
    ASSETS,
    CAPITAL,
    GROUP_MEANS,
    NEXT_ASSETS,
    NEXT_CAPITAL,
    submission_layouts,
)
from compute.files.workspaces.arrays import (
    Arrays,
    UserChoices,
    choose_one,
    is_named_for,
    missing_array,
    user_choice,
)
from compute.files.workspaces.axes import (
    OWN_CAPITAL,
    Arrangement,
    SavingsArray,
    agrees_with,
    arrangements,
    format_axes,
)
from compute.numerics.arrays import Floats
from compute.results.result import Table

# The mean gap between savings and own capital, in standard deviations of the grid.
_MAX_GAP_TO_GRID = 0.3
_STATE_ORDER_WORDS = {
    "aggregate_state": ("the bad state", "the good state"),
    "employment": ("the unemployed", "the employed"),
}


def policy_roles(economy: EconomyShape) -> list[Column]:
    """Savings, own capital and any aggregate grids."""
    if economy.is_steady_state:
        return [NEXT_ASSETS, ASSETS]
    return [NEXT_CAPITAL, CAPITAL, AGGREGATE_CAPITAL, *GROUP_MEANS]


@dataclass(frozen=True)
class WorkspacePolicy:
    parsed: ParsedTable
    has_reversed_aggregate_states: bool | None
    """None if savings are several arrays, whose order is only that of their names."""


class PolicyFinder:
    """Finds the policy among a workspace's arrays."""

    def __init__(self, arrays: Arrays, economy: EconomyShape) -> None:
        self.arrays = dict(arrays)
        self.economy = economy
        self.savings_role, self.capital_role, *self.aggregate_roles = policy_roles(economy)
        vectors = {name: _as_grid(array) for name, array in arrays.items()}
        self.grids = {name: grid for name, grid in vectors.items() if grid is not None}

    def candidates(self) -> list[str]:
        """The arrays that are shaped like a policy, and are no mesh of a single grid.

        A matrix must have a grid beside it, since it may also be a table.
        """
        lengths = {len(grid) for grid in self.grids.values()}
        return [
            name
            for name, array in self.arrays.items()
            if arrangements(array.shape, self.economy)
            and (array.ndim > 2 or lengths.intersection(array.shape))
            and (array.size > MAX_ROWS or _mesh_values(array) is None)
        ]

    @np.errstate(all="ignore")
    def savings_of_any_economy(self) -> list[str]:
        """Arrays as long as a grid that are named like savings, or that behave like them."""
        lengths = {len(grid) for grid in self.grids.values()}
        return [
            name
            for name, array in self.arrays.items()
            if array.ndim > 1
            and lengths & set(array.shape)
            and (is_named_for(self.savings_role, name) or self._behaves_like_savings(array))
        ]

    @np.errstate(all="ignore")
    def arrays_by_state(self) -> list[list[str]]:
        """Sets of arrays of one shape that follow one grid, as one for each state would."""
        by_shape = defaultdict(list)
        for name, array in self.arrays.items():
            if 2 < array.size <= MAX_ROWS and (array.ndim == 1 or name not in self.grids):
                by_shape[array.shape].append(name)
        named = [name for name in self.grids if is_named_for(self.capital_role, name)]
        found: list[list[str]] = []
        for shape, names in by_shape.items():
            if not any(self._fits_stacked((*shape, count)) for count in range(2, len(names) + 1)):
                continue
            # Among vectors, only its name tells the grid from the savings that follow it.
            for grid in named if len(shape) == 1 else self.grids:
                members = [
                    name
                    for name in names
                    if name not in named and _axes_following(self.arrays[name], self.grids[grid])
                ]
                if len(members) > 1 and members not in found:
                    found.append(members)
        return found

    @np.errstate(all="ignore")
    def read(self, choices: UserChoices, user_axes: Arrangement) -> WorkspacePolicy:
        names = self._savings_names(choices)
        source = quote(names[0]) if len(names) == 1 else f"the stack of {quote_all(names)}"
        savings = self._stack(names)
        subject = f"{source} is {format_shape(savings.shape)}"
        possible = self._possible_arrangements(subject, savings, user_axes)
        own_axis, own_grid = self._own_capital(savings, possible, choices)
        possible = [axes for axes in possible if axes[own_axis] == (OWN_CAPITAL,)]
        array = SavingsArray(savings, self.grids[own_grid], self.economy)
        try:
            axes = array.best_arrangement(possible, self._log_ranges(own_grid))
            ordered, reversed_states = array.in_table_order(axes)
        except UnreadableFile as error:
            raise UnreadableFile(f"{subject}, and {error.cause}") from None
        grid_names = {
            role.name: self._aggregate_grid(role, length, own_grid, choices)
            for role in self.aggregate_roles
            for axis, length in zip(axes, savings.shape, strict=True)
            if axis == (role.name,)
        }
        grid_names[OWN_CAPITAL] = own_grid
        message = self._describe(source, axes, grid_names, reversed_states)
        parsed = self._as_table(ordered, grid_names, Notice("array_read", message))
        is_reversed = "aggregate_state" in reversed_states if len(names) == 1 else None
        return WorkspacePolicy(parsed, is_reversed)

    def _savings_names(self, choices: UserChoices) -> list[str]:
        pattern = choices.get(self.savings_role.name)
        if pattern is None:
            names = self._find_savings()
        elif pattern in self.arrays:
            names = [pattern]
        else:
            names = [name for name in self.arrays if fnmatchcase(name, pattern)]
        if not names:
            raise missing_array(str(pattern), self.arrays)
        return sorted(names, key=_natural_order)

    def _stack(self, names: list[str]) -> Floats:
        """Several arrays get a last axis that runs through them. They no longer count as grids."""
        if len({self.arrays[name].shape for name in names}) > 1:
            raise UnreadableFile(f"{quote_all(names)} differ in shape, so they are no one policy.")
        for name in names:
            check_shape(self.arrays[name].size * len(names), 1)
            _check_finite(name, self.arrays[name])
            self.grids.pop(name, None)
        return np.stack([self.arrays[name] for name in names], axis=-1).squeeze().astype(float)

    def _find_savings(self) -> list[str]:
        candidates = self.candidates()
        likely = [name for name in candidates if self._behaves_like_savings(self.arrays[name])]
        # A history of iterations, or one state's savings, may have the axes but not their grids.
        complete = [name for name in likely if self._has_all_grids(self.arrays[name].shape)]
        groups = [] if complete else self.arrays_by_state()
        if len(groups) == 1:
            stacked_shape = (*self.arrays[groups[0][0]].shape, len(groups[0]))
            if self._has_all_grids(stacked_shape) and self._fits_stacked(stacked_shape):
                return groups[0]
        if likely:
            # Two different solutions are never told apart by their names alone.
            return [choose_one(self.savings_role, complete or likely, self.arrays, by_name=False)]
        if groups:
            raise UnreadableFile(
                f"{quote_all(groups[0])} look like savings, but are not one array for each state "
                "beside their grids. Save any grid that is missing, or choose among them by a "
                f"pattern, as in variables={self.savings_role.name}=kp_*."
            )
        candidates = candidates or self.savings_of_any_economy()
        if not candidates:
            names = quote_all(list(self.arrays))
            raise UnreadableFile(f"none of {names} is shaped like savings, {self._needs()}.")
        return [choose_one(self.savings_role, candidates, self.arrays)]

    def _has_all_grids(self, shape: tuple[int, ...]) -> bool:
        lengths = {len(grid) for grid in self.grids.values() if self._is_near_mean_capital(grid)}
        aggregates = [(role.name,) for role in self.aggregate_roles]
        return any(
            all(shape[i] in lengths for i, axis in enumerate(axes) if axis in aggregates)
            for axes in arrangements(shape, self.economy)
        )

    def _fits_stacked(self, shape: tuple[int, ...]) -> bool:
        """Whether savings of this shape could have states along their last axis."""
        states = self.economy.state_counts
        if math.prod(states.values()) % shape[-1]:
            return False
        return any(axes[-1][0] in states for axes in arrangements(shape, self.economy))

    def _needs(self) -> str:
        grids = "assets" if self.economy.is_steady_state else "k, K"
        states = format_shape(list(self.economy.state_counts.values()) or [1])
        return f"which need axes for {grids} and this economy's {states} states"

    def _possible_arrangements(
        self, subject: str, savings: Floats, user_axes: Arrangement
    ) -> list[Arrangement]:
        possible = arrangements(savings.shape, self.economy)
        if not possible:
            advice = "If it solves another economy, send that as model."
            raise UnreadableFile(f"{subject}, unlike savings, {self._needs()}. {advice}")
        possible = [axes for axes in possible if agrees_with(axes, user_axes)]
        if not possible:
            cause = f"{subject}, which does not fit the axes {format_axes(user_axes)}."
            raise UnreadableFile(cause)
        return possible

    def _behaves_like_savings(self, array: NDArray[Any]) -> bool:
        return array.size <= MAX_ROWS and bool(self._own_grids(array))

    def _own_grids(self, array: NDArray[Any]) -> list[tuple[int, str]]:
        """The axes and grids along which the array looks like savings."""
        found = []
        for name, grid in self.grids.items():
            node = np.abs(grid - self.economy.mean_capital).argmin()
            for axis in _axes_following(array, grid):
                if (array.take(node, axis) < grid[node]).any():
                    found.append((axis, name))
        return found

    def _grid_candidates(self, role: Column, choices: UserChoices) -> list[str]:
        name = user_choice(role, choices, self.arrays)
        if name is None:
            return list(self.grids)
        if name not in self.grids:
            raise _no_grid(name)
        return [name]

    def _own_capital(
        self, savings: Floats, possible: list[Arrangement], choices: UserChoices
    ) -> tuple[int, str]:
        """The axis of own capital, and the name of its grid."""
        role = self.capital_role
        names = self._grid_candidates(role, choices)
        pairs = [
            (axis, name)
            for axis in sorted({axes.index((OWN_CAPITAL,)) for axes in possible})
            for name in names
            if len(self.grids[name]) == savings.shape[axis]
        ]
        followed = self._own_grids(savings)
        pairs = [pair for pair in pairs if pair in followed] or [
            (axis, name) for axis, name in pairs if self._may_be_own_grid(name, names, choices)
        ]
        if not pairs:
            for name, array in self.arrays.items():
                is_as_long = array.ndim == 1 and len(array) in savings.shape
                if is_as_long and is_named_for(role, name) and name not in self.grids:
                    _check_finite(name, array)
                    raise _no_grid(name)
            raise UnreadableFile(
                f"no vector among {quote_all(names) or 'its variables'} is the grid of own "
                f"{role.name} for savings of {format_shape(savings.shape)}. Save that grid too, "
                f"or name it, as in variables={role.name}=k."
            )
        chosen = choose_one(role, list(dict.fromkeys(name for _, name in pairs)), self.grids)
        axis, *others = (axis for axis, name in pairs if name == chosen)
        if others:
            raise UnreadableFile(
                f"several axes could be that of {quote(chosen)}. Name them in their order, as in "
                f"axes={format_axes(possible[0])}."
            )
        return axis, chosen

    def _may_be_own_grid(self, name: str, candidates: list[str], choices: UserChoices) -> bool:
        """For savings that follow no grid, which the findings will then say."""
        if self.capital_role.name in choices:
            return True
        is_aggregate = is_named_for(AGGREGATE_CAPITAL, name)
        if is_aggregate and not self.economy.is_steady_state:
            return False
        return len(candidates) == 1 or is_named_for(self.capital_role, name)

    def _is_near_mean_capital(self, grid: Floats) -> bool:
        return bool(grid.min() > 0 and 0.5 < np.median(grid) / self.economy.mean_capital < 2)

    def _log_ranges(self, own_grid: str) -> dict[int, float]:
        """Δlog K over the grids that may be of aggregate capital, by their length."""
        ranges = defaultdict(list)
        for name, grid in self.grids.items():
            if name != own_grid and self._is_near_mean_capital(grid):
                ranges[len(grid)].append(np.log(grid[-1] / grid[0]))
        return {length: float(np.median(values)) for length, values in ranges.items()}

    def _aggregate_grid(
        self, role: Column, length: int, own_grid: str, choices: UserChoices
    ) -> str:
        names = [
            name
            for name in self._grid_candidates(role, choices)
            if name != own_grid and len(self.grids[name]) == length and self.grids[name].min() > 0
        ]
        near = [name for name in names if self._is_near_mean_capital(self.grids[name])]
        names = near or [name for name in names if len(names) == 1 or is_named_for(role, name)]
        if not names:
            raise UnreadableFile(
                f"no vector of {length} values near {self.economy.mean_capital:.3g} is the grid "
                f"of {role.name}. Save that grid too, or name it, as in variables={role.name}=km."
            )
        return choose_one(role, names, self.grids)

    def _describe(
        self, source: str, axes: Arrangement, grid_names: dict[str, str], reversed_states: list[str]
    ) -> str:
        described = []
        for axis in axes:
            name = self.capital_role.name if axis == (OWN_CAPITAL,) else "*".join(axis)
            if axis[0] in grid_names:
                name += f" ({quote(grid_names[axis[0]])})"
            elif len(axis) > 1:
                name += f" ({axis[-1]} changing fastest)"
            described.append(name)
        firsts = []
        for name, count in self.economy.state_counts.items():
            ends = (f"{name} 1", f"{name} {count}")
            if self.economy.has_suite_states:
                ends = _STATE_ORDER_WORDS[name]
            firsts.append(ends[name in reversed_states])
        verb = "come" if len(firsts) > 1 else "comes"
        order = (
            f" Judging by who saves more, {' and '.join(firsts)} {verb} first." if firsts else ""
        )
        return (
            f"{source} was read as savings, with the axes {', '.join(described)}.{order} "
            "To choose otherwise, send variables or axes."
        )

    def _as_table(self, savings: Floats, grid_names: dict[str, str], notice: Notice) -> ParsedTable:
        counts = self.economy.state_counts
        if self.economy.is_steady_state:
            counts = {"income_state": self.economy.idiosyncratic_states}
        nodes: dict[str, NDArray[Any]] = {
            name: np.arange(1, count + 1) for name, count in counts.items()
        }
        for name, grid in grid_names.items():
            nodes[self.capital_role.name if name == OWN_CAPITAL else name] = self.grids[grid]
        meshes = np.meshgrid(*nodes.values(), indexing="ij")
        columns = {name: mesh.ravel() for name, mesh in zip(nodes, meshes, strict=True)}
        columns[self.savings_role.name] = savings.ravel()
        layouts = submission_layouts(self.economy)["policy"]
        layout = next(layout for layout in layouts if layout.names == list(columns))
        return ParsedTable.from_arrays(Table(columns), layout, [notice])


def _natural_order(name: str) -> list[str]:
    """So that kp2 comes before kp10."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]


def _no_grid(name: str) -> UnreadableFile:
    return UnreadableFile(f"{quote(name)} is no grid: a vector that rises or falls throughout.")


def _check_finite(name: str, array: NDArray[Any]) -> None:
    if not np.isfinite(array).all():
        index = ", ".join(str(i + 1) for i in np.argwhere(~np.isfinite(array))[0])
        raise UnreadableFile(f"{quote(name)} is not a finite number at ({index}), counting from 1.")


def _mesh_values(array: NDArray[Any]) -> NDArray[Any] | None:
    """The values of a vector, or of a mesh that varies along one axis alone."""
    varying = [axis for axis in range(array.ndim) if (array != array.take([0], axis)).any()]
    index = tuple(slice(None) if axis in varying else 0 for axis in range(array.ndim))
    return array[index].reshape(-1) if len(varying) <= 1 else None


def _as_grid(array: NDArray[Any]) -> Floats | None:
    values = _mesh_values(array) if 2 <= array.size <= MAX_ROWS else None
    if values is None or len(values) < 2 or not np.isfinite(values).all():
        return None
    is_monotone = (values[1:] > values[:-1]).all() or (values[1:] < values[:-1]).all()
    return np.asarray(values, dtype=float) if is_monotone else None


def _axes_following(array: NDArray[Any], grid: Floats) -> list[int]:
    """The axes along which the array's median is close to the grid."""
    found = []
    for axis, length in enumerate(array.shape):
        if length == len(grid) > 2:
            median = np.nanmedian(np.moveaxis(array, axis, 0).reshape(length, -1), axis=1)
            if np.abs(median - grid).mean() < _MAX_GAP_TO_GRID * grid.std():
                found.append(axis)
    return found
