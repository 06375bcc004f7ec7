"""Users' tables as a policy function and a law of motion."""

import numpy as np
from scipy.interpolate import CubicSpline

from compute.aggregate_risk.economy.flat_economy import FlatEconomy, group_shares
from compute.aggregate_risk.solution.basis import CUBIC, LINEAR, Axis, Basis, make_basis
from compute.aggregate_risk.solution.law_of_motion import LawOfMotion, log_linear_law
from compute.aggregate_risk.solution.policy_function import PolicyFunction, subdivided
from compute.aggregate_risk.solution.statistics import (
    GROUP_MEANS,
    Statistic,
    statistics_of_capital,
    statistics_of_group_means,
)
from compute.numerics.arrays import Floats
from compute.results.result import Table
from compute.specs.submissions import Interpolation

_STATISTIC_COLUMNS = {
    "aggregate_capital": Statistic.CAPITAL,
    "mean_unemployed": Statistic.MEAN_UNEMPLOYED,
    "mean_employed": Statistic.MEAN_EMPLOYED,
}
_STATE_COLUMNS = ("aggregate_state", "employment", "income_state", "patience")
_MAX_REFINED_VALUES = 8_000_000
_REFINED_POINTS = 3000
_MAX_PARTS = 50
"""Into which one of the user's intervals is cut."""


def policy_from_table(
    table: Table, economy: FlatEconomy, interpolation: Interpolation
) -> PolicyFunction:
    """From a `policy` table that fills its grid, sorted by its columns from left to right."""
    basis = _basis_of(table, interpolation)
    grid = np.unique(table["capital"]).astype(float)
    points = (basis.count_of_nodes, len(grid))
    # A state without a column has the same savings in all its values.
    given = [np.ptp(table[name]) + 1 if name in table else 1 for name in _STATE_COLUMNS]
    full = (
        economy.aggregate_states,
        len(economy.groups),
        economy.income_states,
        economy.beta_types,
    )
    savings = table["next_capital"].reshape(*given, *points).astype(float)
    savings = np.broadcast_to(savings, (*full, *points))
    savings = savings.reshape(*economy.shares.shape, *points).swapaxes(1, 2)
    if interpolation == "cubic":
        grid, savings = _refined(grid, savings)
    if grid[0] > economy.min_capital:
        slope = (savings[..., 1:2] - savings[..., :1]) / (grid[1] - grid[0])
        at_limit = savings[..., :1] - slope * (grid[0] - economy.min_capital)
        savings = np.concatenate([at_limit, savings], axis=-1)
        grid = np.append(economy.min_capital, grid)
    return PolicyFunction(basis, grid, np.array(savings, order="C"), is_egm=False)


def law_from_table(table: Table, economy: FlatEconomy, interpolation: Interpolation) -> LawOfMotion:
    """From a `law` table in any of its layouts, likewise sorted."""
    if "intercept" in table:
        return log_linear_law(np.column_stack([table["intercept"], table["slope"]]))
    basis = _basis_of(table, interpolation)
    if "next_aggregate_capital" in table:
        states = economy.aggregate_states
        capital = table["next_aggregate_capital"].reshape(states, 1, -1).repeat(states, axis=1)
        return LawOfMotion(basis, statistics_of_capital(capital), frozenset({Statistic.CAPITAL}))
    means = np.column_stack([table["next_mean_unemployed"], table["next_mean_employed"]])
    by_move = means.reshape(*economy.aggregate_chain.shape, -1, 2)
    tomorrow = statistics_of_group_means(by_move, group_shares(economy)[:, None])
    return LawOfMotion(basis, tomorrow, frozenset({Statistic.CAPITAL, *GROUP_MEANS}))


def _basis_of(table: Table, interpolation: Interpolation) -> Basis:
    order = CUBIC if interpolation == "cubic" else LINEAR
    axes = [
        Axis.piecewise(statistic, np.unique(table[name]).astype(float), order)
        for name, statistic in _STATISTIC_COLUMNS.items()
        if name in table
    ]
    return make_basis(axes or [Axis.piecewise(Statistic.CAPITAL, np.ones(1))])


def _refined(grid: Floats, savings: Floats) -> tuple[Floats, Floats]:
    """A cubic spline in own capital, sampled so densely that linear pieces can stand in for it."""
    affordable = min(_REFINED_POINTS // len(grid), _MAX_REFINED_VALUES // savings.size)
    parts = int(np.clip(affordable, 1, _MAX_PARTS))
    fine = subdivided(grid, parts)
    return fine, CubicSpline(grid, savings, axis=-1)(fine)
