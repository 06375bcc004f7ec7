"""A dataset's shocks and distribution as variables of one saved workspace."""

from dataclasses import replace

import numpy as np

from compute.context import Notice
from compute.files.errors import UnreadableFile, shown
from compute.files.tables.layouts import Column, Layout
from compute.files.tables.parsed_table import ParsedTable
from compute.files.tables.standard_layouts import AGGREGATE_STATE, CAPITAL, EMPLOYMENT
from compute.files.tables.variables import read_variables
from compute.files.workspaces.lookup import Arrays, Named, given, is_called, the_one

ROLES = {
    "aggregate_shocks": Column("aggregate_shocks", ("aggregate_state", *AGGREGATE_STATE.aliases)),
    "individual_shocks": Column("individual_shocks", ("employment", *EMPLOYMENT.aliases)),
    "initial_distribution": Column("initial_distribution", ("pdist", "kdist", "pdistyoung")),
    "capital": CAPITAL,
}
_SUITE_GRID = np.arange(1001) / 10


def variable_for(table: str, arrays: Arrays, named: Named) -> str | None:
    role = ROLES[table]
    if (name := given(role, named, arrays)) is not None:
        return name
    # Two values under a name like z or epsilon are the levels of a state, and no path.
    names = [name for name, array in arrays.items() if is_called(role, name) and array.size > 2]
    return the_one(role, names, arrays) if names else None


def paths_among(arrays: Arrays) -> list[str]:
    """The vectors that could be shocks, whatever their names."""
    vectors = {name: array for name, array in arrays.items() if array.ndim == 1 and array.size > 2}
    return [name for name, vector in vectors.items() if np.isin(vector, (0, 1, 2)).all()]


def read_from_workspace(
    table: str, name: str, arrays: Arrays, named: Named, layouts: list[Layout]
) -> ParsedTable:
    array, assumed = arrays[name], ""
    if table == "individual_shocks" and array.ndim == 2:
        path = variable_for("aggregate_shocks", arrays, named)
        is_by_row = path is not None and len(array) != arrays[path].size
        array = array[0] if is_by_row else array[:, 0]
        assumed = ", of which the first household was taken"
    elif table == "initial_distribution" and array.ndim == 2 and 2 in array.shape:
        masses = array if array.shape[1] == 2 else array.T
        fitting = {n: a for n, a in arrays.items() if a.shape == (len(masses),)}
        if grid := given(CAPITAL, named, fitting) or variable_for("capital", fitting, {}):
            capital, assumed = arrays[grid], f", on the grid {shown(grid)}"
        elif len(masses) == len(_SUITE_GRID):
            capital, assumed = _SUITE_GRID, ", on the suite's grid from 0 to 100 in steps of 0.1"
        else:
            raise UnreadableFile(
                f"{shown(name)} has masses but no grid. Give it a first column of capital, or "
                "name the grid, as in variables=capital=k."
            )
        array = np.column_stack([capital, masses])
    reading = read_variables({name: array}, layouts, name)
    notice = Notice("variable_read", f"{shown(name)} was read as {table}{assumed}.")
    return replace(reading, notices=[notice, *reading.notices])
