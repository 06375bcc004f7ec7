"""The `stationary` job."""

from compute.context import Context
from compute.results.result import Result
from compute.specs.stationary_jobs import StationaryJob
from compute.stationary.figures import market_figure, stationary_figures
from compute.stationary.models import solve_model
from compute.stationary.statistics import grid_error
from compute.stationary.steady_state import SteadyState
from compute.stationary.supply_and_demand import supply_and_demand
from compute.stationary.tables import steady_state_tables
from compute.summaries.stationary import StationarySummary


def run(spec: StationaryJob, context: Context) -> Result:
    equilibrium, calibrated = solve_model(
        spec.model, spec.goals(), spec.numerics, context.part(0, 0.8)
    )
    described = equilibrium.describe()
    steady = equilibrium.households
    tables = steady_state_tables(steady, described) if steady else {}
    figures = stationary_figures(steady, tables) if steady else {}
    rates = error = None
    if spec.supply_and_demand and isinstance(steady, SteadyState):
        curves, rates = supply_and_demand(steady, spec.numerics, context.part(0.8, 0.9))
        tables["supply_and_demand"] = curves
        figures["supply_and_demand"] = market_figure(steady, curves)
    if spec.estimate_grid_error and steady:
        finer = equilibrium.finer(spec.numerics, context.part(0.9, 1))
        error = grid_error(described, finer.describe())
    values = list(calibrated.values.values())
    summary = StationarySummary(
        **dict(described),
        calibrated_value=values[0] if len(values) == 1 else None,
        equilibrium_rates=rates,
        grid_error=error,
        **calibrated.fields(),
    )
    return Result(summary, tables, figures)
