"""A solution's scores. Paths are added until each is precise, in the same order for everyone."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from compute.aggregate_risk.accuracy.den_haan import den_haan_test
from compute.aggregate_risk.methods.problem import Problem
from compute.aggregate_risk.report.forecast_loss import forecast_loss_pct
from compute.aggregate_risk.solution.solution import Solution
from compute.context import Context
from compute.errors import OutOfRange
from compute.numerics.arrays import Floats
from compute.submissions.checks.sampling import DYNAMIC_TEST_PERIODS, RELATIVE_STANDARD_ERROR
from compute.submissions.hidden_scores.dynamic import dynamic_errors_pct
from compute.submissions.hidden_scores.one_period import sample_euler_errors
from compute.submissions.hidden_scores.shock_paths import BURN_IN, SamplingDesign, ShockProcess
from compute.summaries.submissions import Scores

PATH_PERIODS = 700
_DATES = 30
_MIN_PATHS = 32
_MAX_PATHS = 64
_MAX_DYNAMIC_PATHS = 4
_MIN_SHARE = 1e-6
"""The least share of a date's population whose error counts toward the largest."""


def hidden_scores(problem: Problem, solution: Solution, context: Context) -> Scores:
    try:
        scores = _one_period_scores(problem, solution, context.part(0, 0.5))
        return _with_dynamic_scores(scores, problem, solution, context.part(0.5, 1))
    except OutOfRange:
        raise OutOfRange("On other shocks, aggregate capital vanishes or explodes.") from None


def _one_period_scores(problem: Problem, solution: Solution, context: Context) -> Scores:
    design = SamplingDesign(ShockProcess.of(problem.economy), PATH_PERIODS, _DATES)
    generator = np.random.default_rng([context.store.secret_seed(), PATH_PERIODS])
    means = []
    controls = []
    law_errors = []
    largest = 0.0
    for count in range(1, _MAX_PATHS + 1):
        path = design.draw(generator)
        running = context.pinned("Scoring", count / _MAX_PATHS)
        simulation, sample = sample_euler_errors(problem, solution.policy, path, generator, running)
        means.append(sample.mean_error_pct)
        controls.append(design.control_variates(path))
        largest = max(largest, sample.errors_pct[sample.weights > _MIN_SHARE / _DATES].max())
        if solution.law is not None:
            with suppress(OutOfRange):
                test = den_haan_test(solution.law, simulation)
                law_errors.append(100 * np.abs(test.law / test.simulated - 1)[BURN_IN:])
        if count >= _MIN_PATHS and count % 8 == 0:
            mean, standard_error = mean_with_controls(means, controls)
            if standard_error <= RELATIVE_STANDARD_ERROR * mean:
                break
    has_law = len(law_errors) == len(means)
    return Scores(
        euler_error_mean_pct=mean,
        standard_error_pct=standard_error,
        euler_error_max_pct=largest,
        one_period_error_mean_pct=mean,
        law_error_mean_pct=np.mean(law_errors) if has_law else None,
        law_error_max_pct=np.max(law_errors) if has_law else None,
    )


def _with_dynamic_scores(
    scores: Scores, problem: Problem, solution: Solution, context: Context
) -> Scores:
    """A cohort meets the same long swings on every path, so it is a stratum of its own."""
    generator = np.random.default_rng([context.store.secret_seed(), DYNAMIC_TEST_PERIODS])
    simulations = []
    by_path = []
    for count in range(1, _MAX_DYNAMIC_PATHS + 1):
        running = context.pinned("Scoring", count / _MAX_DYNAMIC_PATHS)
        simulation, by_cohort = dynamic_errors_pct(problem, solution.policy, generator, running)
        simulations.append(simulation)
        by_path.append(by_cohort)
        if count > 1:
            mean = float(np.mean(by_path))
            variance = np.var(by_path, axis=0, ddof=1).mean() / np.size(by_path)
            if math.sqrt(variance) <= RELATIVE_STANDARD_ERROR * mean:
                break
    scores = scores.with_dynamic_error(mean, math.sqrt(variance))
    if solution.law is None or scores.law_error_mean_pct is None:
        return scores
    loss = forecast_loss_pct(problem, solution.law, simulations, context.pinned("Scoring", 1))
    return scores.model_copy(update={"forecast_loss_pct": loss})


def mean_with_controls(values: Sequence[float], controls: Sequence[Floats]) -> tuple[float, float]:
    """A mean and its standard error, by regression on control variates whose true means are 0.

    Unusual paths have the larger residuals, so the error is MacKinnon and White's (1985) HC3.
    """
    regressors = np.column_stack([np.ones(len(values)), controls])
    projection = np.linalg.pinv(regressors)
    hat_matrix = regressors @ projection
    left_out = (values - hat_matrix @ values) / (1 - hat_matrix.diagonal())
    mean = np.clip(projection[0] @ values, min(values), max(values))
    return float(mean), float(np.linalg.norm(projection[0] * left_out))
