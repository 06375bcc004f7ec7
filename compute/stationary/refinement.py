"""The steady state to a stated accuracy: grids are widened and doubled until it stops moving."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from compute.context import Context
from compute.distribution.inequality import lorenz_curve
from compute.distribution.masses import share_constrained
from compute.errors import NotConverged, OutOfRange
from compute.household.grid import Grid
from compute.model.economy import Accounts, Economy
from compute.numerics.arrays import Floats
from compute.specs.numerics import Numerics
from compute.stationary.candidates import FARTHEST, accounts_at, has_risk
from compute.stationary.diagnostics import judge
from compute.stationary.equilibrium import (
    MarketSolver,
    wealth_without_risk,
)
from compute.stationary.failures import explain
from compute.stationary.long_run import LongRun
from compute.stationary.search import MarketDoesNotClear, MarketSearch, State
from compute.stationary.steady_state import SteadyState
from compute.stationary.welfare import typical_bundle

_MOST_WIDENINGS = 12
_FOLLOWS_THE_TOP = 3
"""The growth of mean wealth, when the top is raised fourfold."""
_ROUGH_TOLERANCE = 1e-6
"""Enough for the first grid, which only serves to size the second and to be compared with it."""
_FIRST_TOP = 40
"""In multiples of typical wealth."""
_HEADROOM = 1.5
"""The top of a fitted grid, over the highest wealth that matters."""
_SHAPE_WEIGHT, _SHARE_WEIGHT = 1 / 10, 1 / 50
"""Inequality is read to fewer digits than prices, and population shares to fewer still."""


def solve(
    economy: Economy, numerics: Numerics, context: Context, guess: SteadyState | None = None
) -> SteadyState:
    """The equilibrium under average shocks, with a warning or an error if it is in doubt."""
    economy, solving = economy.averaged(), context.pinned("Solving the steady state", 0)
    try:
        if has_risk(economy):
            steady = refine(MarketSolver, economy, numerics, solving, guess)
        else:
            steady = _without_risk(economy, numerics, solving)
    except MarketDoesNotClear as failure:
        raise explain(economy, numerics, failure) from None
    judge(steady, numerics, context)
    return steady


def solve_finer(
    search: type[MarketSearch[State]], steady: State, numerics: Numerics, context: Context
) -> State:
    """The same equilibrium with twice the points and twice the range, to measure grid error."""
    context = context.pinned("Solving on a finer grid", 0)
    numerics = numerics.model_copy(update={"maximum": None})
    solver = search(steady.economy, steady.grid.doubled(), numerics, context)
    finer = _widening(solver, solver.clear, steady)
    return replace(finer, grid_change=_distance(steady, finer))


def out_of_equilibrium(
    search: type[MarketSearch[State]],
    near: State,
    position: float,
    numerics: Numerics,
    context: Context,
) -> State:
    """Households' long-run choices at prices that need not clear the market."""

    def hold(_: State | None) -> State:
        if (steady := solver.at(position)) is None:
            raise MarketDoesNotClear(None)
        return steady

    economy, points = near.economy, _sizes(near.economy, numerics)[0]
    if not search.is_viable(
        accounts := search.accounts_at(economy, position, near.warm_start.tilt)
    ):
        raise MarketDoesNotClear(None)
    top = 2 * _fitted_grid(near, numerics, points).top * accounts.scale
    grid = _grid(accounts, numerics, top / near.accounts.scale, points)
    solver = search(economy, grid, numerics, context)
    return _widening(solver, hold)


def refine(
    search: type[MarketSearch[State]],
    economy: Economy,
    numerics: Numerics,
    context: Context,
    guess: State | None,
) -> State:
    """The equilibrium on the first grid that agrees with the one before, or else on the finest."""
    points, most = _sizes(economy, numerics)
    rough = numerics.model_copy(update={"tolerance": max(numerics.tolerance, _ROUGH_TOLERANCE)})
    grid = _first_grid(search, economy, numerics, points // 2, guess)
    coarse, drift = None, guess.warm_start.drift if guess else 0.0
    while True:
        try:
            solver = search(economy, grid, numerics if coarse else rough, context)
            steady = _widening(solver, solver.clear, guess)
        except (NotConverged, MarketDoesNotClear):
            # A grid can be too coarse for the equations to have a solution near the true one.
            if 2 * grid.points > min(most, 2 * points):
                raise
            grid = replace(grid, points=2 * grid.points)
            continue
        change = _distance(coarse, steady) if coarse else math.inf
        if change <= numerics.grid_tolerance or 2 * steady.grid.points > most:
            drift = steady.position - coarse.position if coarse else 0.0
            return replace(
                steady, warm_start=steady.warm_start._replace(drift=drift), grid_change=change
            )
        # A similar economy's grid error is much the same, and foreseeing it saves a trial.
        foreseen = steady.warm_start._replace(position=steady.position + (0 if coarse else drift))
        coarse, guess = steady, replace(steady, warm_start=foreseen)
        grid = _fitted_grid(steady, numerics, max(2 * steady.grid.points, points))


def _without_risk(economy: Economy, numerics: Numerics, context: Context) -> SteadyState:
    """The grid has a node at the wealth that everyone holds."""
    accounts = accounts_at(economy, FARTHEST)
    # Where hours are chosen, the first pass is needed to know that wealth.
    for _ in range(1 + bool(economy.labor_unknowns)):
        if not accounts.is_affordable():
            raise MarketDoesNotClear(None)
        held, points = (
            wealth_without_risk(accounts).max(),
            numerics.first_points(len(accounts.income)),
        )
        grid = _grid(accounts, numerics, 4 * (held + accounts.scale), points).through(held)
        steady = MarketSolver(economy, grid, numerics, context).clear(None)
        accounts = steady.accounts
    return replace(steady, grid_change=0.0)


def _widening(
    solver: MarketSearch[State], find: Callable[[State | None], State], guess: State | None = None
) -> State:
    """What `find` gives once the grid's top is raised as far as needed, unless the user set it."""
    most, first_points = _sizes(solver.economy, solver.numerics)[1] // 2, solver.grid.points
    # A rough answer need not follow a Pareto tail as far as the default one does.
    tail = min(1e6 * solver.numerics.grid_tolerance**4, 1e-6)
    for widenings in range(_MOST_WIDENINGS):
        last, guess = guess, find(guess)
        grid = guess.grid
        if solver.numerics.maximum is not None or not grid.is_too_short_for(guess.weights, tail):
            return guess
        # Where wealth barely drifts, nodes that are far apart can fake a tail that never ends.
        is_sparse = widenings >= 2 and 2 * grid.points <= most
        # But it is no fake if mean wealth still follows the top on a much denser grid.
        is_dense = grid.points >= 4 * first_points
        if is_dense and last and guess.mean_assets > _FOLLOWS_THE_TOP * abs(last.mean_assets):
            break
        solver.use(replace(grid, top=4 * grid.top, points=grid.points * (2 if is_sparse else 1)))
    raise OutOfRange(
        f"Wealth still reaches the top of the grid at {grid.top:.3g}. "
        "It appears to grow without bound, so there is no stationary distribution to compute."
    )


def _sizes(economy: Economy, numerics: Numerics) -> tuple[int, int]:
    """The fewest and the most points of a grid that is reported."""
    size = len(economy.population.chain), economy.population.ages
    return numerics.first_points(*size), numerics.most_points(*size)


def _first_grid(
    search: type[MarketSearch[State]],
    economy: Economy,
    numerics: Numerics,
    points: int,
    guess: State | None,
) -> Grid:
    start = search.starting_point(economy, guess)
    accounts = search.accounts_at(economy, start.position, start.tilt)
    top = _FIRST_TOP * (abs(accounts.demand) + np.max(accounts.limit) + accounts.scale)
    return _grid(
        accounts, numerics, guess.grid.top if guess and start is guess.warm_start else top, points
    )


def _fitted_grid(steady: LongRun, numerics: Numerics, points: int) -> Grid:
    top = max(_HEADROOM * steady.grid.reach(steady.weights), 2 * steady.accounts.scale)
    grid = _grid(steady.accounts, numerics, top, points)
    return grid.bent_near(float(steady.policy.kink.max()))


def _grid(accounts: Accounts, numerics: Numerics, top: float, points: int) -> Grid:
    if numerics.maximum is not None:
        top = numerics.maximum + np.max(accounts.limit)
    return Grid.fitting(accounts, top, points)


def _distance(coarse: LongRun, fine: LongRun) -> float:
    # A little consumption keeps the scale positive where nobody holds anything.
    scale = fine.mean(fine.grid.nodes + 0.1 * fine.policy.consumption)
    change = np.abs(_fingerprint(fine, scale) - _fingerprint(coarse, scale)).max()
    if (welfare := typical_bundle(fine)) > 0:
        change = max(change, abs(np.nan_to_num(typical_bundle(coarse)) / welfare - 1))
    return float(change)


def _fingerprint(steady: LongRun, scale: float) -> Floats:
    """What must settle as the grid is refined. Amounts of wealth are in units of `scale`."""
    nodes = steady.grid.nodes / scale
    held = steady.mean(nodes)
    deviation = math.sqrt(abs(steady.mean((nodes - held) ** 2)))
    lorenz = lorenz_curve(nodes, steady.masses.sum(axis=0))
    half_mean_difference = lorenz.gini() * held if lorenz else 0
    return np.array(
        [
            held,
            math.log1p(steady.interest_rate),
            math.log(steady.accounts.labor_aggregates.labor),
            _SHAPE_WEIGHT * math.log1p(deviation),
            _SHAPE_WEIGHT * half_mean_difference,
            _SHARE_WEIGHT * steady.share_in_debt(),
            _SHARE_WEIGHT * share_constrained(steady.grid.nodes, steady.policy.kink, steady.masses),
        ]
    )
