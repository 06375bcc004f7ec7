"""A policy function as tables from which it comes back exactly, for later jobs to simulate.

Stored results hold these tables, so a change to their layout must keep reading the old one.
"""

import numpy as np

from compute.aggregate_risk.solution.basis import Axis, axes_of, make_basis
from compute.aggregate_risk.solution.policy_function import PolicyFunction
from compute.aggregate_risk.solution.statistics import Statistic
from compute.results.result import Table, Tables


def store_policy(policy: PolicyFunction) -> dict[str, Table]:
    z, node, s, point = np.indices(policy.table.shape).reshape(4, -1)
    grid_column, table_column = _column_names(policy.is_egm)
    values = {"aggregate_state": z + 1, "node": node + 1, "household_state": s + 1}
    entries: list[tuple[int, str, float]] = [(0, "ceiling", policy.max_savings)]
    for number, axis in enumerate(axes_of(policy.basis), start=1):
        entries += [(number, "order", axis.order), (number, "offset", axis.offset)]
        entries += [(number, read.name.lower(), weight) for read, weight in axis.loadings.items()]
        entries += [(number, "node", place) for place in axis.nodes]
    finite = [(axis, item, value) for axis, item, value in entries if np.isfinite(value)]
    axes, items, numbers = zip(*finite, strict=True)
    return {
        "rule_values": Table(
            {**values, grid_column: policy.grid[point], table_column: policy.table.ravel()},
            "The policy function at the method's own nodes, exactly as solved.",
        ),
        "rule_axes": Table(
            {"axis": axes, "item": items, "value": numbers},
            "Where those nodes are: each axis's nodes, its order of interpolation, and its "
            "coordinate as an offset plus weights on named statistics.",
        ),
    }


def load_policy(tables: Tables) -> PolicyFunction:
    values = tables["rule_values"]
    entries = tables["rule_axes"]
    is_egm = "consumption" in values
    grid_column, table_column = _column_names(is_egm)
    sizes = [values[name].max() for name in ("aggregate_state", "node", "household_state")]
    table = np.array(values[table_column]).reshape(*sizes, -1)
    numbers = range(1, entries["axis"].max() + 1)
    basis = make_basis([_load_axis(entries.select(entries["axis"] == n)) for n in numbers])
    max_savings = entries["value"][entries["item"] == "ceiling"].min(initial=np.inf)
    grid = np.array(values[grid_column][: table.shape[-1]])
    return PolicyFunction(basis, grid, table, is_egm, float(max_savings))


def _column_names(is_egm: bool) -> tuple[str, str]:
    """Of the policy's grid, and of its table."""
    return ("next_capital", "consumption") if is_egm else ("capital", "next_capital")


def _load_axis(entries: Table) -> Axis:
    named = dict(zip(entries["item"], entries["value"], strict=True))
    loadings = {read: named[read.name.lower()] for read in Statistic if read.name.lower() in named}
    nodes = entries["value"][entries["item"] == "node"]
    return Axis(loadings, nodes, int(named["order"]), named["offset"])
