"""Which other parameters, or which preset, a policy was solved for.

A solver makes the Euler equation hold at its own nodes, given its own interpolation and its own
law of motion. So the residuals e = log(c / u′⁻¹(β E[R′ u′(c′)])) are taken at those nodes, and
what is the solver's own is a vector of nuisance parameters ν. For a set θ of model parameters,

    error(θ) = min over θ and ν of mean |e(θ, ν)|,

by Gauss-Newton steps. Another model is named if one or two parameters remove most of the error
that the nuisance parameters alone leave. A coarse grid or an inexact law therefore accuses nobody.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np
from scipy.optimize import lsq_linear

from compute.context import Context
from compute.errors import ComputeError, InvalidInput
from compute.numerics.arrays import Floats
from compute.specs.model import Model
from compute.specs.presets import PRESETS
from compute.submissions.checks.findings import Findings
from compute.submissions.checks.node_residuals import EulerResiduals
from compute.submissions.checks.parameters import (
    UNITS,
    Parameter,
    Variant,
    likely_slips,
    with_parameters,
)

_MIN_ERROR_PCT = 1.5e-3
"""No parameter that is off by its `min_slip` leaves much less."""
_NEGLIGIBLE_ERROR_PCT = 2e-4
_MAX_SHARE_LEFT = 0.25
"""Of the error under the stated model."""
_MAX_ERROR_LEFT_PCT = 0.1
_RIVAL_RATIO = 1.5
"""An explanation that leaves no more than this times the best one's error fits too."""
_PAIRS_FITTED = 3
_MAX_RESIDUAL = 2.0
_MAX_STEPS = 10
_REWEIGHTINGS = 2
_MIN_GAIN = 0.03
_STEP = 1e-5


@dataclass(frozen=True)
class Explanation:
    values: Mapping[Parameter, float]
    error_pct: float
    nuisance: Floats

    @property
    def is_a_slip(self) -> bool:
        return all(abs(value - one.value) > one.min_slip for one, value in self.values.items())

    def describe(self) -> str:
        return " and ".join(one.describe(value) for one, value in self.values.items())


def check_model(
    residuals: EulerResiduals, stated: Variant, findings: Findings, context: Context
) -> None:
    baseline = fit_nuisance(residuals, stated)
    if baseline.error_pct < _MIN_ERROR_PCT:
        return
    explanations = _best_explanations(residuals, stated, baseline, context)
    # The search for a parameter may have found better nuisance parameters for the stated model.
    again = _fit(residuals, stated, [], explanations[0].nuisance)
    baseline = min(baseline, again, key=lambda one: one.error_pct)
    allowed = min(_MAX_SHARE_LEFT * baseline.error_pct, _MAX_ERROR_LEFT_PCT)
    explanations = [one for one in explanations if one.error_pct < allowed]
    least = min((one.error_pct for one in explanations), default=np.inf)
    tolerated = min(allowed, max(_RIVAL_RATIO * least, _NEGLIGIBLE_ERROR_PCT))
    # If a change too small to matter fits as well as any, the model is the right one.
    explanations = [one for one in explanations if one.error_pct <= tolerated]
    if not all(one.is_a_slip for one in explanations):
        return
    causes = [one.describe() for one in explanations]
    advice = "Check the calibration and the budget."
    for name, error in _alternative_models(residuals, stated, context):
        if error <= tolerated:
            least = min(least, error)
            causes = causes or [name]
            if name in PRESETS:
                advice = f"It fits the preset {name}: resubmit with model={name}."
            break
    if causes:
        findings.add(
            "wrong_model",
            f"it solves another model. With {', or else with '.join(causes)}, the mean Euler error "
            f"at its nodes would fall from {baseline.error_pct:.2g}% to {least:.2g}%. {advice}",
        )


def fit_nuisance(residuals: EulerResiduals, variant: Variant) -> Explanation:
    if not residuals.count:
        return Explanation({}, 0.0, residuals.nuisance_starts[0])
    fits = [_fit(residuals, variant, [], start) for start in residuals.nuisance_starts]
    return min(fits, key=lambda one: one.error_pct)


def _fit(
    residuals: EulerResiduals, variant: Variant, free: Sequence[Parameter], start: Floats
) -> Explanation:
    """The values of the free parameters, and of the nuisance ones, that fit best."""
    count = len(free)
    stated = np.array([one.value for one in free])
    slips = np.array([one.min_slip for one in free])
    bounds = np.array([[one.lower, one.upper] for one in free]).reshape(-1, 2).T

    @cache
    def under(values: tuple[float, ...]) -> Callable[[Floats], Floats]:
        return residuals.under(with_parameters(variant, dict(zip(free, values, strict=True))))

    def errors_pct(unknowns: Floats) -> Floats:
        return _errors_pct(under(tuple(unknowns[:count])), unknowns[count:])

    unknowns = np.concatenate([stated, start])
    scales = np.concatenate([30 * slips, np.ptp(residuals.nuisance_bounds, axis=0)])
    bounds = np.hstack([bounds, residuals.nuisance_bounds])
    unknowns = _least_absolute_deviations(errors_pct, unknowns, bounds, scales)
    values = dict(zip(free, unknowns[:count].tolist(), strict=True))
    return Explanation(values, float(np.abs(errors_pct(unknowns)).mean()), unknowns[count:])


def _least_absolute_deviations(
    function: Callable[[Floats], Floats], x: Floats, bounds: Floats, scales: Floats
) -> Floats:
    """Gauss-Newton steps within bounds, each by iteratively reweighted least squares.

    A value that the spec refuses, such as benefits that no tax can pay, ends the search.
    """
    with suppress(ComputeError):
        errors = function(x)
        for _ in range(_MAX_STEPS):
            increments = np.diag(scales * np.where(x + _STEP * scales < bounds[1], _STEP, -_STEP))
            jacobian = np.transpose([function(x + increment) - errors for increment in increments])
            jacobian *= scales / increments.diagonal()
            weights = np.ones(len(errors))
            for _ in range(_REWEIGHTINGS):
                room = (bounds - x) / scales
                step = lsq_linear(weights[:, None] * jacobian, -weights * errors, room, "bvls").x
                left = np.abs(errors + jacobian @ step)
                weights = 1 / np.sqrt(left / (left.mean() + 1e-300) + 0.3)
            before = np.abs(errors).mean()
            for length in (1, 0.5, 0.2, 0.05):
                trial = (x + length * scales * step).clip(*bounds)
                if np.abs(function(trial)).mean() < before:
                    x = trial
                    break
            errors = function(x)
            if np.abs(errors).mean() > (1 - _MIN_GAIN) * before:
                break
    return x


@np.errstate(all="ignore")
def _errors_pct(residuals: Callable[[Floats], Floats], nuisance: Floats) -> Floats:
    errors = np.nan_to_num(residuals(nuisance), nan=_MAX_RESIDUAL)
    return 100 * errors.clip(-_MAX_RESIDUAL, _MAX_RESIDUAL)


def _best_explanations(
    residuals: EulerResiduals, stated: Variant, baseline: Explanation, context: Context
) -> list[Explanation]:
    """By one parameter, or by two if that is far better. The best comes first."""

    def fit_each(choices: Sequence[Sequence[Parameter]]) -> list[Explanation]:
        fitted = []
        for free in choices:
            context.progress("Trying other parameters", 0)
            fitted.append(_fit(residuals, stated, free, baseline.nuisance))
        return sorted(fitted, key=lambda one: one.error_pct)

    parameters = list(likely_slips(stated))
    singles = fit_each([[one] for one in parameters])
    if singles[0].error_pct < _NEGLIGIBLE_ERROR_PCT:
        return singles
    pairs = fit_each(_promising_pairs(residuals, stated, parameters, singles[0]))
    allowed = min(_MAX_SHARE_LEFT * singles[0].error_pct, _MAX_SHARE_LEFT**2 * baseline.error_pct)
    if pairs and pairs[0].is_a_slip and pairs[0].error_pct < allowed:
        return pairs
    return singles


def _promising_pairs(
    residuals: EulerResiduals, stated: Variant, parameters: Sequence[Parameter], near: Explanation
) -> list[tuple[Parameter, Parameter]]:
    """Those that fit best once the residuals are linearized around the best single parameter."""
    center = {one: near.values.get(one, one.value) for one in parameters}
    function = residuals.under(with_parameters(stated, near.values))
    errors = _errors_pct(function, near.nuisance)
    steps = np.diag(1e-3 * np.ptp(residuals.nuisance_bounds, axis=0))
    by_nuisance = [_errors_pct(function, near.nuisance + step) - errors for step in steps]
    slopes = {}
    for one, value in center.items():
        with suppress(ComputeError):
            step = one.min_slip / 10
            moved = residuals.under(with_parameters(stated, {**near.values, one: value + step}))
            slopes[one] = (_errors_pct(moved, near.nuisance) - errors) / step
    at_stated = errors + sum(slope * (one.value - center[one]) for one, slope in slopes.items())

    def error_left(pair: tuple[Parameter, Parameter]) -> float:
        regressors = np.column_stack([*by_nuisance, *(slopes[one] for one in pair)])
        coefficients = np.linalg.lstsq(regressors, at_stated)[0]
        return float(np.abs(at_stated - regressors @ coefficients).mean())

    return sorted(combinations(slopes, 2), key=error_left)[:_PAIRS_FITTED]


def _alternative_models(
    residuals: EulerResiduals, stated: Variant, context: Context
) -> list[tuple[str, float]]:
    """The error under each preset with as many states, and each other chain for the same AR(1)."""
    model = stated.model
    others = {name: Model.named(name) for name in PRESETS}
    if model.income and model.income.type == "ar1":
        for method in ("tauchen", "rouwenhorst"):
            with suppress(InvalidInput):
                change = {"income": {"method": method}}
                others[f"income.method = {method}"] = model.changed(change)
    errors = []
    for name, other in others.items():
        if _states_of(other) != _states_of(model):
            continue
        for units in residuals.units_to_try(other):
            context.progress("Trying other models", 0)
            with suppress(ComputeError):
                variant = Variant(other, {**stated.extras, UNITS: units})
                errors.append((units != 1, fit_nuisance(residuals, variant).error_pct, name))
    # Those in the participant's own units come first, and then the best.
    return [(name, error) for _, error, name in sorted(errors)]


def _states_of(model: Model) -> tuple[object, ...]:
    return model.aggregate_states(), model.state_count(), model.age_count(), model.has_unemployment
