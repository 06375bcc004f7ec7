"""The `transition` job."""

from dataclasses import replace
from typing import Any

import numpy as np

from compute.context import Context
from compute.dynamics.course import Course, Outcome
from compute.dynamics.endpoints import fit_to_leanest, on_grid, shared_grid
from compute.dynamics.figures import path_figures
from compute.dynamics.history import History
from compute.dynamics.lifespans import path_lifespan_of
from compute.dynamics.snapshots import snapshot_tables
from compute.dynamics.solver import Cleared, clear_markets, solve_to_the_end
from compute.errors import OutOfRange
from compute.results.result import Result, Table
from compute.specs.numerics import PathNumerics
from compute.specs.transition import TransitionJob
from compute.stationary.comparison import DESTITUTE, OTHER_TASTES, UNRESOLVED, why_not_comparable
from compute.stationary.diagnostics import warn_of_mass_at_top
from compute.stationary.reform import solve_both
from compute.stationary.statistics import describe
from compute.stationary.welfare import destitution_dominates
from compute.summaries.transition import (
    PathDiagnostics,
    TransitionGridError,
    TransitionSummary,
    TransitionWelfare,
)

_MOST_GRIDS = 6
_VISIBLE_END_GAP, _MISLEADING_END_GAP = 1e-3, 0.01


def run(spec: TransitionJob, context: Context) -> Result:
    before, after = solve_both(spec, context.part(0, 0.1))
    lifespan = path_lifespan_of(before.economy)
    transition = lifespan.course(
        before,
        after,
        spec.paths,
        spec.first_horizon(),
        spec.changed_model().preferences.discount_factor,
        spec.initial_distribution,
    )
    history, cleared = solve_path(transition, spec.numerics, context.part(0.1, 0.8))
    path, diagnostics = history.path, history.diagnostics(cleared.iterations)
    transition = path.transition
    _judge(spec, transition.periods, diagnostics, context)
    if not cleared.is_unique:
        context.warn(
            "indeterminate",
            "Many paths lead to this steady state and clear every market. The one reported "
            "arrives the quickest, or else stays the closest. "
            + transition.after.economy.market.why_undetermined(),
        )
    welfare, tables = _welfare(history, context.pinned("Measuring welfare", 0.8))
    error = None
    if spec.estimate_grid_error:
        error = _grid_error(history, welfare, spec, context.part(0.8, 1))
    summary = TransitionSummary(
        before=describe(transition.before),
        after=describe(transition.after),
        periods=transition.periods,
        welfare=welfare,
        diagnostics=diagnostics,
        grid_error=error,
    )
    tables = {"path": history.table, **tables}
    if spec.distribution_periods:
        shown = sorted(set(spec.distribution_periods))
        snapshots = lifespan.snapshots(history, shown, context.part(1, 1))
        tables |= snapshot_tables(transition.after, snapshots)
    figures = path_figures(summary.before, tables)
    if welfare is not None:
        figures["welfare"] = lifespan.gains_figure(transition.before, tables)
    return Result(summary, tables, figures)


def solve_path(
    transition: Course[Any], numerics: PathNumerics, context: Context
) -> tuple[History, Cleared]:
    """The grid that suits both ends may not suit the path, and is then fitted again."""
    grid, guess = shared_grid(transition, numerics), None
    for _ in range(_MOST_GRIDS):
        transition = on_grid(transition, grid, numerics, context)
        cleared = solve_to_the_end(transition, numerics, context, guess)
        path = cleared.path
        path.check_solvency()
        history = _history(path, context.pinned("Describing the path", 1))
        transition, guess = path.transition, path.unknowns
        if numerics.maximum is None and history.is_grid_too_short:
            grid = replace(grid, top=4 * grid.top)
        elif (fitted := fit_to_leanest(grid, path, numerics)).bend < grid.bend / 3:
            grid = fitted
        else:
            return history, cleared
    raise OutOfRange(f"Along the path, wealth still reaches the grid's top at {grid.top / 4:.3g}.")


def _judge(
    spec: TransitionJob, periods: int, diagnostics: PathDiagnostics, context: Context
) -> None:
    warn_of_mass_at_top(diagnostics.mass_at_top, spec.numerics, context)
    if spec.periods is not None and periods > spec.periods:
        context.warn(
            "horizon_lengthened",
            f"The final steady state is not reached in {spec.periods} periods, "
            f"so {periods} were solved.",
        )
    gap, tolerance = diagnostics.end_gap, spec.numerics.end_tolerance
    message = f"After {periods} periods the economy is still {gap:.4%} from its final steady state."
    # At fixed prices the early path is right however far off its end is.
    if gap > max(tolerance, _MISLEADING_END_GAP) and spec.model.market.type != "fixed_prices":
        raise OutOfRange(f"{message} It moves too slowly for the longest horizon allowed.")
    if gap > min(tolerance, _VISIBLE_END_GAP):
        context.warn("end_not_reached", f"{message} Late periods may be off by as much.")


def _history(path: Outcome, context: Context) -> History:
    return path_lifespan_of(path.transition.economy).history(path, context)


def _welfare(
    history: History, context: Context
) -> tuple[TransitionWelfare | None, dict[str, Table]]:
    path = history.path
    reason = why_not_comparable(path.transition.before, path.transition.after)
    if (path.transition.patience != 1).any():
        reason = OTHER_TASTES
    if reason is None and destitution_dominates(path.transition.before, history.first_bundles):
        reason = DESTITUTE
    if reason is None:
        gains = path_lifespan_of(path.transition.economy).gains(history, context)
        if (summary := gains.summary()) is not None:
            return summary, gains.tables()
    context.warn("welfare_undefined", reason or UNRESOLVED)
    return None, {}


def _grid_error(
    history: History, welfare: TransitionWelfare | None, spec: TransitionJob, context: Context
) -> TransitionGridError:
    transition = history.path.transition
    transition = on_grid(transition, transition.after.grid.doubled(), spec.numerics, context)
    path = clear_markets(transition, spec.numerics, context, history.path.unknowns).path
    context = context.pinned("Describing the finer path", 1).quiet()
    again = _history(path, context)
    table, (finer, _) = again.table, _welfare(again, context)
    gains = dict.fromkeys(("mean_gain_pct", "utilitarian_gain_pct"))
    if welfare is not None and finer is not None:
        gains = {name: getattr(welfare, name) - getattr(finer, name) for name in gains}
    return TransitionGridError(
        capital=np.abs(table["capital"] - history.table["capital"]).max(),
        interest_rate=np.abs(table["interest_rate"] - history.table["interest_rate"]).max(),
        **gains,
    )
