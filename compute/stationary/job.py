"""The `stationary` job."""

from compute.context import Context
from compute.results.result import Result
from compute.specs.stationary_jobs import StationaryJob
from compute.stationary.calibration import calibrate
from compute.stationary.curves import supply_and_demand
from compute.stationary.lifespans import lifespan_of, solve_any
from compute.stationary.refinement import solve_finer
from compute.stationary.statistics import describe, grid_error
from compute.summaries.stationary import StationarySummary


def run(spec: StationaryJob, context: Context) -> Result:
    model, calibrated, done = spec.model, None, 0.0
    if goals := spec.goals():
        done = 0.7
        model, calibrated = calibrate(model, goals, spec.numerics, context.part(0, done))
    steady = solve_any(model.economy(context), spec.numerics, context.part(done, 0.8))
    equilibrium, rates, error = describe(steady), None, None
    lifespan = lifespan_of(steady.economy)
    tables = lifespan.tables(steady, equilibrium, context.part(0.8, 0.8))
    if spec.supply_and_demand:
        tracing = context.part(0.8, 0.9)
        tables["supply_and_demand"], rates = supply_and_demand(steady, spec.numerics, tracing)
    if spec.estimate_grid_error:
        finer = solve_finer(lifespan.search, steady, spec.numerics, context.part(0.9, 1))
        error = grid_error(equilibrium, describe(finer))
    summary = StationarySummary(
        **dict(equilibrium),
        calibrated_value=calibrated[goals[0].parameter] if calibrated and len(goals) == 1 else None,
        calibrated_values=calibrated,
        equilibrium_rates=rates,
        grid_error=error,
    )
    return Result(summary, tables, lifespan.figures(steady, tables))
