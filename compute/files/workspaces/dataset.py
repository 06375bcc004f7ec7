"""A dataset's shocks and distribution as variables of one saved workspace."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from compute.context import Notice
from compute.files.errors import UnreadableFile, quote
from compute.files.tables.layouts import Column, Layout
from compute.files.tables.parsed_table import ParsedTable
from compute.files.tables.standard_layouts import AGGREGATE_STATE, CAPITAL, EMPLOYMENT
from compute.files.tables.variables import read_variables
from compute.files.workspaces.arrays import (
    Arrays,
    UserChoices,
    choose_one,
    is_named_for,
    user_choice,
)

DATASET_ROLES = {
    "aggregate_shocks": Column("aggregate_shocks", ("aggregate_state", *AGGREGATE_STATE.aliases)),
    "individual_shocks": Column("individual_shocks", ("employment", *EMPLOYMENT.aliases)),
    "initial_distribution": Column("initial_distribution", ("pdist", "kdist", "pdistyoung")),
    "capital": CAPITAL,
}
_SUITE_GRID = np.arange(1001) / 10


@dataclass(frozen=True)
class DatasetFinder:
    """Finds a dataset's tables among a workspace's arrays, by their names."""

    arrays: Arrays
    choices: UserChoices

    def variable_for(self, table: str) -> str | None:
        role = DATASET_ROLES[table]
        if name := user_choice(role, self.choices, self.arrays):
            return name
        # Two values under a name like z or epsilon are the levels of a state, and no path.
        names = [n for n, array in self.arrays.items() if is_named_for(role, n) and array.size > 2]
        return choose_one(role, names, self.arrays) if names else None

    def possible_paths(self) -> list[str]:
        """The vectors that could be shocks, whatever their names."""
        return [
            name
            for name, array in self.arrays.items()
            if array.ndim == 1 and array.size > 2 and np.isin(array, (0, 1, 2)).all()
        ]

    def read(self, table: str, name: str, layouts: list[Layout]) -> ParsedTable:
        array = self.arrays[name]
        assumption = ""
        if table == "individual_shocks" and array.ndim == 2:
            array = self._first_household(array)
            assumption = ", of which the first household was taken"
        elif table == "initial_distribution" and array.ndim == 2 and 2 in array.shape:
            masses = array if array.shape[1] == 2 else array.T
            capital, description = self._grid_for(name, len(masses))
            array = np.column_stack([capital, masses])
            assumption = f", on {description}"
        parsed = read_variables({name: array}, layouts, name)
        notice = Notice("variable_read", f"{quote(name)} was read as {table}{assumption}.")
        return replace(parsed, notices=[notice, *parsed.notices])

    def _first_household(self, panel: NDArray[Any]) -> NDArray[Any]:
        path = self.variable_for("aggregate_shocks")
        has_a_row_for_each = path is not None and len(panel) != self.arrays[path].size
        return panel[0] if has_a_row_for_each else panel[:, 0]

    def _grid_for(self, masses: str, length: int) -> tuple[NDArray[Any], str]:
        """The grid of capital, and what to call it in a notice."""
        vectors = {name: array for name, array in self.arrays.items() if array.shape == (length,)}
        if name := DatasetFinder(vectors, self.choices).variable_for("capital"):
            return vectors[name], f"the grid {quote(name)}"
        if length == len(_SUITE_GRID):
            return _SUITE_GRID, "the suite's grid from 0 to 100 in steps of 0.1"
        raise UnreadableFile(
            f"{quote(masses)} has masses but no grid. Give it a first column of capital, or "
            "name the grid, as in variables=capital=k."
        )
