"""The `reform` job."""

from typing import Any

import numpy as np

from compute.context import Context
from compute.results.result import Result, Table
from compute.specs.stationary_jobs import ChangeJob, ReformJob
from compute.stationary.comparison import UNRESOLVED, Comparison, why_not_comparable
from compute.stationary.failures import after_the_change
from compute.stationary.lifespans import lifespan_of, solve_any
from compute.stationary.long_run import LongRun
from compute.stationary.refinement import solve_finer
from compute.stationary.statistics import describe, difference, grid_error
from compute.summaries.stationary import (
    ReformGridError,
    ReformSummary,
    WelfareChange,
)


def run(spec: ReformJob, context: Context) -> Result:
    ends = solve_both(spec, context.part(0, 0.7))
    measuring, described = context.pinned("Measuring welfare", 0.7), [describe(end) for end in ends]
    lifespan = lifespan_of(ends[0].economy)
    tables = {
        f"{name}_{when}": table
        for when, end, numbers in zip(("before", "after"), ends, described, strict=True)
        for name, table in lifespan.tables(end, numbers, measuring).items()
    }
    reason = why_not_comparable(*ends)
    comparison = None if reason else Comparison.of(*ends, measuring)
    if comparison is None or (welfare := comparison.welfare()) is None:
        welfare = None
        context.warn("welfare_undefined", reason or UNRESOLVED)
    elif by_state := comparison.by_state():
        tables["welfare"] = _welfare_table(by_state)
    summary = ReformSummary(
        before=described[0], after=described[1], welfare=welfare, grid_error=None
    )
    if spec.estimate_grid_error:
        error = _grid_error(spec, ends, summary, context.part(0.7, 1))
        summary = summary.model_copy(update={"grid_error": error})
    return Result(summary, tables, lifespan.reform_figures(*ends, tables))


def solve_both(spec: ChangeJob, context: Context) -> tuple[Any, Any]:
    """The steady states before and after the change, of the kind that the model's lifespan has."""
    before = solve_any(spec.model.economy(context), spec.numerics, context.part(0, 0.5))
    changed = spec.changed_model()
    if changed == spec.model.changed({}):
        return before, before
    with after_the_change():
        section = "change" if "income" in spec.change else "model"
        economy = changed.economy(context, section)
        # A change of policy leaves the old steady state a good guess.
        guess = before if spec.change.keys() <= {"government"} else None
        return before, solve_any(economy, spec.numerics, context.part(0.5, 1), guess)


def _welfare_table(by_state: list[WelfareChange | None]) -> Table:
    measures = {
        name: np.array([change and getattr(change, name) for change in by_state], dtype=float)
        for name in WelfareChange.model_fields
    }
    return Table(
        {"income_state": np.arange(1, len(by_state) + 1), **measures},
        "The change in mean lifetime utility of the households in each income state. With a life "
        "cycle, of the newborns.",
    )


def _grid_error(
    spec: ReformJob,
    ends: tuple[LongRun, LongRun],
    summary: ReformSummary,
    context: Context,
) -> ReformGridError:
    search = lifespan_of(ends[0].economy).search
    before, after = (solve_finer(search, steady, spec.numerics, context) for steady in ends)
    context = context.pinned("Measuring welfare", 1)
    finer = Comparison.of(before, after, context).change() if summary.welfare else None
    errors = dict.fromkeys(("utility_change_pct", "consumption_equivalent_pct"))
    if summary.welfare is not None and finer is not None:
        reported = summary.welfare.all
        errors = {
            name: difference(getattr(reported, name), getattr(finer, name)) for name in errors
        }
    return ReformGridError(
        before=grid_error(summary.before, describe(before)),
        after=grid_error(summary.after, describe(after)),
        **errors,
    )
