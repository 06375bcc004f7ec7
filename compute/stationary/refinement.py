"""The steady state to a stated accuracy: grids are widened and doubled until it stops moving."""

import math
from dataclasses import dataclass, replace

import numpy as np

from compute.context import Context
from compute.distribution.inequality import lorenz_curve
from compute.errors import NotConverged, OutOfRange
from compute.numerics.arrays import Floats
from compute.specs.numerics import Numerics
from compute.stationary.economy import Accounts, Economy
from compute.stationary.equilibrium import (
    MarketDoesNotClear,
    MarketSolver,
    SteadyState,
    accounts_at,
    first_position,
)
from compute.stationary.failures import explain, refuse_without_risk
from compute.stationary.grid import Grid
from compute.stationary.masses import share_constrained, share_in_debt
from compute.stationary.welfare import social_consumption

_MOST_WIDENINGS = 12
_MISLEADING_CHANGE = 0.01


@dataclass(frozen=True)
class Solution:
    steady: SteadyState
    grid_change: float
    """How far the answer moved from a grid of half as many points."""


def solve(
    economy: Economy, numerics: Numerics, context: Context, guess: SteadyState | None = None
) -> Solution:
    """The equilibrium, with a warning or an error if the grid cannot do it justice."""
    refuse_without_risk(economy)
    try:
        solution = _refine(economy, numerics, context.pinned("Solving the steady state", 0), guess)
    except MarketDoesNotClear as failure:
        raise explain(economy, numerics, failure.closest) from None
    _judge(solution, numerics, context)
    return solution


def solve_finer(steady: SteadyState, numerics: Numerics, context: Context) -> Solution:
    """The same equilibrium with twice the points and twice the range, to measure grid error."""
    grid = steady.grid.doubled()
    context = context.pinned("Solving on a finer grid", 0)
    finer = solve_widening(
        steady.economy, grid, numerics.model_copy(update={"maximum": None}), context, steady
    )
    return Solution(finer, _distance(steady, finer))


def _refine(
    economy: Economy, numerics: Numerics, context: Context, guess: SteadyState | None
) -> Solution:
    states = len(economy.endowments)
    points, most = numerics.first_points(states), numerics.most_points(states)
    rough = numerics.model_copy(update={"tolerance": max(numerics.tolerance, 1e-6)})
    grid = _first_grid(economy, numerics, points // 2, guess)
    coarse = None
    while True:
        try:
            steady = solve_widening(economy, grid, numerics if coarse else rough, context, guess)
        except (NotConverged, MarketDoesNotClear):
            # A grid can be too coarse for the equations to have a solution near the true one.
            if 2 * grid.points > min(most, 2 * points):
                raise
            grid = replace(grid, points=2 * grid.points)
            continue
        grid = steady.grid
        if coarse is not None:
            change = _distance(coarse, steady)
            if change <= numerics.grid_tolerance or 2 * grid.points > most:
                return Solution(steady, change)
        elif 2 * grid.points > most:
            return Solution(steady, np.inf)
        coarse = guess = steady
        grid = _fitted_grid(steady, numerics, max(2 * grid.points, points))


def solve_widening(
    economy: Economy, grid: Grid, numerics: Numerics, context: Context, guess: SteadyState | None
) -> SteadyState:
    """The equilibrium on this grid, its top raised as far as needed unless the user set it."""
    most = numerics.most_points(len(economy.endowments)) // 2
    for widenings in range(_MOST_WIDENINGS):
        guess = MarketSolver(economy, grid, numerics, context).clear(guess)
        if numerics.maximum is not None or not grid.is_too_short_for(guess.weights):
            return guess
        grid = replace(grid, top=4 * grid.top)
        # Where wealth barely drifts, nodes that are far apart can fake a tail that never ends.
        if widenings >= 2 and 2 * grid.points <= most:
            grid = replace(grid, points=2 * grid.points)
    raise OutOfRange(
        f"Wealth still reaches the top of the grid at {grid.top / 4:.3g}. "
        "It appears to grow without bound, so there is no stationary distribution to compute."
    )


def _first_grid(
    economy: Economy, numerics: Numerics, points: int, guess: SteadyState | None
) -> Grid:
    if guess is not None:
        accounts = accounts_at(economy, guess.position)
        if economy.is_viable(accounts):
            return _grid(economy, accounts, numerics, guess.grid.top, points)
    accounts = accounts_at(economy, first_position(economy))
    typical = abs(accounts.prices.demand) + economy.borrowing_limit + accounts.income.max()
    return _grid(economy, accounts, numerics, 40 * typical, points)


def _fitted_grid(steady: SteadyState, numerics: Numerics, points: int) -> Grid:
    top = max(1.5 * steady.grid.reach(steady.weights), 2 * steady.accounts.income.max())
    grid = _grid(steady.economy, steady.accounts, numerics, top, points)
    # When the lowest income is persistent, the constraint binds only very close to the limit.
    binds_up_to = float((steady.rule.kink - steady.accounts.spare_income).max())
    if grid.bottom > 0 or binds_up_to <= 0:
        return grid
    return replace(grid, bend=float(np.clip(3 * binds_up_to, grid.bend / 30, grid.bend)))


def _grid(
    economy: Economy, accounts: Accounts, numerics: Numerics, top: float, points: int
) -> Grid:
    if numerics.maximum is not None:
        top = numerics.maximum + economy.borrowing_limit
    income = accounts.spare_income
    return Grid.suited_to(float(income.min()), float(economy.shares @ income), float(top), points)


def _distance(coarse: SteadyState, fine: SteadyState) -> float:
    scale = fine.mean(fine.grid.nodes + 0.1 * fine.rule.consumption)
    change = np.abs(_fingerprint(fine, scale) - _fingerprint(coarse, scale)).max()
    if (welfare := social_consumption(fine)) is not None:
        change = max(change, abs((social_consumption(coarse) or 0) / welfare - 1))
    return float(change)


def _fingerprint(steady: SteadyState, scale: float) -> Floats:
    """What must settle as the grid is refined, weighted by how many digits each is read to."""
    held = steady.mean(steady.grid.nodes)
    spread = math.sqrt(abs(steady.mean((steady.grid.nodes - held) ** 2)))
    lorenz = lorenz_curve(steady.grid.nodes, steady.masses.sum(axis=0))
    return np.array(
        [
            held / scale,
            math.log1p(steady.accounts.prices.interest_rate),
            math.log1p(spread / scale) / 10,
            lorenz.gini() * held / scale / 10 if lorenz else 0,
            share_in_debt(steady.assets, steady.masses) / 50,
            share_constrained(steady.rule, steady.masses) / 50,
        ]
    )


def _judge(solution: Solution, numerics: Numerics, context: Context) -> None:
    steady, change = solution.steady, solution.grid_change
    if numerics.maximum is not None:
        warn_of_mass_at_top(float(steady.masses[:, -1].sum()), numerics, context)
    if numerics.tolerance > 1e-5 and (excess := abs(steady.excess_supply())) > 1e-5:
        context.warn(
            "loose_tolerance",
            f"numerics.tolerance leaves the asset market {excess:.3%} from clearing.",
        )
    if change <= min(numerics.grid_tolerance, 1e-3):
        return
    moved = (
        f"Results moved by {change:.3%} between {steady.grid.points // 2} and "
        f"{steady.grid.points} grid points, and may be off by about as much."
    )
    if math.isinf(change):
        moved = f"{steady.grid.points} grid points are too few: half as many give no equilibrium."
    if numerics.points is None and change > max(_MISLEADING_CHANGE, numerics.grid_tolerance):
        raise OutOfRange(f"{moved} No finer grid is allowed for this many income states.")
    context.warn("coarse_grid", moved)


def warn_of_mass_at_top(mass: float, numerics: Numerics, context: Context) -> None:
    if mass > 1e-8:
        context.warn(
            "mass_at_top",
            f"{100 * mass:.3g}% of households are held at the top of the asset grid, "
            f"{numerics.maximum:g}. Raise numerics.maximum, or leave it out.",
        )
