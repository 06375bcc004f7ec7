"""The steady states at the two ends of a path, on one grid."""

from dataclasses import replace

from compute.context import Context
from compute.specs.numerics import MOST_UNKNOWNS, Numerics
from compute.stationary.equilibrium import MarketDoesNotClear, MarketSolver, SteadyState
from compute.stationary.failures import explain
from compute.stationary.grid import Grid
from compute.transition.scenario import Path, Scenario


def shared_grid(scenario: Scenario, numerics: Numerics) -> Grid:
    grids = [scenario.before.grid, scenario.after.grid]
    return _covering(grids, numerics, len(scenario.after.weights))


def fit_to_leanest(grid: Grid, path: Path, numerics: Numerics) -> Grid:
    """The grid, with nodes as close to the limit as the period of lowest income needs."""
    spare, final = path.accounts.spare_income, path.scenario.after
    mean_income = float(final.economy.shares @ final.accounts.spare_income)
    lean = Grid.suited_to(float(spare.min()), mean_income, grid.top, grid.points)
    return _covering([grid, lean], numerics, len(spare))


def _covering(grids: list[Grid], numerics: Numerics, states: int) -> Grid:
    """As wide as the widest, and about as dense as the densest."""
    bottom = min((grid.bottom for grid in grids if grid.bottom > 0), default=0.0)
    bend, top = min(grid.bend for grid in grids), max(grid.top for grid in grids)
    covering = Grid(bottom, bend, top, max(grid.points for grid in grids))
    wanted = max(grid.points * covering.log_range / grid.log_range for grid in grids)
    if numerics.points is not None or wanted < 1.2 * covering.points:
        return covering
    return replace(
        covering, points=min(round(wanted), 3 * covering.points, MOST_UNKNOWNS // states)
    )


def on_grid(scenario: Scenario, grid: Grid, numerics: Numerics, context: Context) -> Scenario:
    """Both ends are solved far more tightly than the path, whose own residual they would add to."""
    tight = numerics.model_copy(update={"tolerance": numerics.tolerance / 100})
    context = context.pinned("Solving the steady states", 0)

    def solved(steady: SteadyState) -> SteadyState:
        try:
            return MarketSolver(steady.economy, grid, tight, context).clear(steady)
        except MarketDoesNotClear as failure:
            raise explain(steady.economy, numerics, failure.closest) from None

    before = solved(scenario.before)
    after = before if scenario.after is scenario.before else solved(scenario.after)
    return replace(scenario, before=before, after=after)
