"""The `impulse_response` job."""

import numpy as np

from compute.context import Context
from compute.errors import OutOfRange
from compute.impulse.consumption import channel_table, group_table
from compute.impulse.figures import response_figures
from compute.impulse.household_jacobians import jacobian_table
from compute.impulse.moments import moments_table, second_moments, variance_table
from compute.impulse.nonlinear import nonlinear_responses
from compute.impulse.responses import Responses, respond
from compute.impulse.series import Series, in_percent, largest, series_table
from compute.results.result import Result
from compute.specs.impulse_response import ImpulseResponseJob
from compute.stationary.calibration import calibrate
from compute.stationary.equilibrium import MarketSolver
from compute.stationary.refinement import solve, solve_finer
from compute.stationary.statistics import describe
from compute.summaries.impulse_response import (
    ImpulseResponseSummary,
    ResponseDiagnostics,
    ShockEffects,
)

_VISIBLE_RESIDUAL, _MISLEADING_RESIDUAL = 1e-3, 0.02
"""Of the goods market, relative to the largest response."""


def run(spec: ImpulseResponseJob, context: Context) -> Result:
    model, calibrated = spec.model, None
    if goals := spec.goals():
        model, calibrated = calibrate(model, goals, spec.numerics, context.part(0, 0.2))
    steady = solve(model.economy(context), spec.numerics, context.part(0.2, 0.3))
    responses = respond(steady, spec, spec.first_horizon(), context.part(0.3, 0.6))
    shocks, series = list(responses.shocks), in_percent(steady, responses.aggregates)
    raw, filtered = second_moments(shocks, series), second_moments(shocks, series, spec.smoothing)
    tables = {
        "responses": series_table(shocks, series, "The first-order response to each shock."),
        "moments": moments_table(raw, filtered),
        "variance_decomposition": variance_table(shocks, series),
        "consumption_channels": channel_table(responses),
        "consumption_by_wealth": group_table(responses, spec.wealth_groups),
    }
    if spec.jacobian_periods:
        tables["jacobians"] = jacobian_table(responses.households, spec.jacobian_periods)
    nonlinear = None
    if spec.nonlinear:
        nonlinear = nonlinear_responses(
            responses, spec.numerics.for_paths(), context.part(0.6, 0.9)
        )
        description = "The whole response to each shock, with perfect foresight."
        tables["nonlinear_responses"] = series_table(shocks, nonlinear, description)
    summary = ImpulseResponseSummary(
        shocks={name: _effects(row, series, nonlinear) for row, name in enumerate(shocks)},
        moments=raw,
        hp_moments=filtered,
        steady_state=describe(steady),
        calibrated_values=calibrated,
        periods=responses.periods,
        diagnostics=_diagnose(responses, series, spec, context.part(0.9, 1)),
    )
    return Result(summary, tables, response_figures(shocks, tables))


def _effects(row: int, series: Series, nonlinear: Series | None) -> ShockEffects:
    consumption, error = series["consumption"][row], None
    if nonlinear is not None and consumption.any():
        whole = nonlinear["consumption"][row]
        error = (
            100 * np.abs(consumption - whole).max() / np.abs(whole).max() if whole.any() else None
        )
    peak = int(np.abs(consumption).argmax())
    on_impact = {name: x[row, 0] for name, x in series.items()}
    return ShockEffects(
        impact_output_pct=on_impact.get("output"),
        impact_consumption_pct=consumption[0],
        impact_inflation_pct=on_impact.get("inflation"),
        peak_consumption_pct=consumption[peak],
        peak_period=peak,
        linearization_error_pct=error,
    )


def _diagnose(
    responses: Responses, series: Series, spec: ImpulseResponseJob, context: Context
) -> ResponseDiagnostics:
    residual, peaks, grid_error = responses.goods_residual(), largest(series), None
    if 100 * residual > _VISIBLE_RESIDUAL * peaks.max():
        share = 100 * residual / peaks.max()
        message = (
            f"The goods market misses by {share:.2%} of the largest response. "
            "Raise numerics.points."
        )
        if share > _MISLEADING_RESIDUAL:
            raise OutOfRange(message)
        context.warn("coarse_grid", message)
    if spec.estimate_grid_error:
        steady = solve_finer(MarketSolver, responses.steady, spec.numerics, context)
        finer = in_percent(
            steady, respond(steady, spec, responses.periods, context.quiet()).aggregates
        )
        gaps = {name: x - finer[name][:, : responses.periods] for name, x in series.items()}
        grid_error = (largest(gaps) / np.where(peaks > 0, peaks, 1)).max()
    return ResponseDiagnostics(
        goods_residual=residual,
        end_gap=responses.end_gap(),
        winding_number=responses.winding,
        grid_error=grid_error,
    )
