"""The `reform` job."""

import numpy as np

from compute.context import Context
from compute.results.result import Result, Table
from compute.specs.stationary_jobs import ChangeJob, ReformJob
from compute.stationary.failures import prefixed
from compute.stationary.figures import reform_figure
from compute.stationary.models import Calibrated, StationaryEquilibrium, solve_model
from compute.stationary.reform_welfare import UNRESOLVED, WelfareComparison, why_not_comparable
from compute.stationary.statistics import difference, grid_error
from compute.stationary.tables import steady_state_tables
from compute.summaries.stationary import ReformGridError, ReformSummary, WelfareChange

AFTER_THE_CHANGE = "After the change"


def run(spec: ReformJob, context: Context) -> Result:
    before, after, calibrated = solve_both(spec, context.part(0, 0.7))
    summary = ReformSummary(
        before=before.describe(),
        after=after.describe(),
        welfare=None,
        grid_error=None,
        **calibrated.fields(),
    )
    old = before.households
    new = after.households
    if old is None or new is None:
        return Result(summary)
    context.progress("Measuring welfare", 0.7)
    sides = {"before": (old, summary.before), "after": (new, summary.after)}
    tables = {
        f"{name}_{when}": table
        for when, (steady, described) in sides.items()
        for name, table in steady_state_tables(steady, described).items()
    }
    reason = why_not_comparable(old, new)
    comparison = None if reason else WelfareComparison.of(old, new)
    welfare = comparison.welfare() if comparison else None
    if comparison is None or welfare is None:
        context.warn("welfare_undefined", reason or UNRESOLVED)
    elif by_state := comparison.by_state():
        tables["welfare"] = _welfare_table(by_state)
    summary = summary.model_copy(update={"welfare": welfare})
    if spec.estimate_grid_error:
        finer = (end.finer(spec.numerics, context.part(0.7, 1)) for end in (before, after))
        summary = summary.model_copy(update={"grid_error": _grid_error(summary, *finer)})
    return Result(summary, tables, {"reform": reform_figure(old, new, tables)})


def solve_both(
    spec: ChangeJob, context: Context
) -> tuple[StationaryEquilibrium, StationaryEquilibrium, Calibrated]:
    """The steady states before and after the change, which is made to the calibrated model."""
    before, calibrated = solve_model(spec.model, spec.goals(), spec.numerics, context.part(0, 0.5))
    changed = spec.changed_model(before.model)
    if changed == before.model.changed({}):
        return before, before, calibrated
    with prefixed(AFTER_THE_CHANGE):
        section = "change" if "income" in spec.change else "model"
        after, _ = solve_model(changed, (), spec.numerics, context.part(0.5, 1), section, before)
    return before, after, calibrated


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
    summary: ReformSummary, before: StationaryEquilibrium, after: StationaryEquilibrium
) -> ReformGridError:
    """From the two steady states on finer grids."""
    errors = dict.fromkeys(("utility_change_pct", "consumption_equivalent_pct"))
    if summary.welfare and before.households and after.households:
        finer = WelfareComparison.of(before.households, after.households).change()
        for name in errors if finer else ():
            errors[name] = difference(getattr(summary.welfare.all, name), getattr(finer, name))
    return ReformGridError(
        before=grid_error(summary.before, before.describe()),
        after=grid_error(summary.after, after.describe()),
        **errors,
    )
