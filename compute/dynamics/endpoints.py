"""The steady states at the two ends of a path, on one grid."""

from dataclasses import replace
from typing import Any

import numpy as np

from compute.context import Context
from compute.dynamics.course import Course, Outcome
from compute.household.egm import Budget, Household
from compute.household.grid import Grid
from compute.model.population import Population
from compute.specs.numerics import MOST_LIFE_POINTS, MOST_UNKNOWNS, Numerics
from compute.stationary.lifespans import lifespan_of
from compute.stationary.long_run import LongRun
from compute.stationary.search import MarketDoesNotClear

_WORTH_MORE_POINTS = 1.2


def shared_grid(transition: Course[Any], numerics: Numerics) -> Grid:
    grids = [transition.before.grid, transition.after.grid]
    if transition.initial is not None and numerics.maximum is None:
        richest = max(transition.initial.assets) + transition.before.accounts.limit
        grids.append(replace(grids[0], top=max(grids[0].top, 2 * richest)))
    return _covering(grids, numerics, transition.after.economy.population)


def fit_to_leanest(grid: Grid, path: Outcome, numerics: Numerics) -> Grid:
    """The grid, with nodes as close to the limit as the period of lowest income needs."""
    accounts, final = path.accounts, path.transition.after
    t = int(accounts.spare_income.min(axis=0).argmin())
    budget = Budget(1.0, 1.0, accounts.spare_income[:, t].copy(), accounts.net_wage[:, t].copy())
    living = Household.of(final.economy).hand_to_mouth(budget, np.zeros(1))
    lean = Grid.suited_to(living.min(), final.accounts.scale, grid.top, grid.points)
    return _covering([grid, lean], numerics, final.economy.population)


def _covering(grids: list[Grid], numerics: Numerics, population: Population) -> Grid:
    """As wide as the widest, and about as dense as the densest."""
    bottom = min((grid.bottom for grid in grids if grid.bottom > 0), default=0.0)
    bend, top = min(grid.bend for grid in grids), max(grid.top for grid in grids)
    covering = Grid(bottom, bend, top, max(grid.points for grid in grids))
    wanted = max(grid.points * covering.log_range / grid.log_range for grid in grids)
    if numerics.points is not None or wanted < _WORTH_MORE_POINTS * covering.points:
        return covering
    most = min(MOST_UNKNOWNS // len(population.chain), MOST_LIFE_POINTS // len(population.skill))
    return replace(covering, points=min(round(wanted), 3 * covering.points, most))


def on_grid(
    transition: Course[Any], grid: Grid, numerics: Numerics, context: Context
) -> Course[Any]:
    """Both ends are solved far more tightly than the path, whose own residual they would add to."""
    tight = numerics.model_copy(update={"tolerance": numerics.tolerance / 100})
    context = context.pinned("Solving the steady states", 0)

    def solved(steady: LongRun) -> LongRun:
        lifespan = lifespan_of(steady.economy)
        try:
            found = lifespan.search(steady.economy, grid, tight, context).clear(steady)
        except MarketDoesNotClear as failure:
            raise lifespan.explain(steady.economy, numerics, failure) from None
        return replace(found, grid_change=steady.grid_change)

    before = solved(transition.before)
    after = before if transition.after is transition.before else solved(transition.after)
    for end in (before, after):
        if end.grid != grid:
            return on_grid(transition, end.grid, numerics, context)
    return replace(transition, before=before, after=after)
