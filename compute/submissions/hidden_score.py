"""The score: a population's mean Euler error along paths drawn from the server's secret.

Nothing but averages and maxima over all the paths may leave this module, not even in an error.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from compute.aggregate_risk.accuracy.den_haan import den_haan_test
from compute.aggregate_risk.methods.problem import Problem
from compute.aggregate_risk.solution.solution import Solution
from compute.context import Context
from compute.errors import OutOfRange
from compute.numerics.arrays import Floats
from compute.submissions.paths import BURN_IN, Design, typical_traits
from compute.submissions.population import survey
from compute.summaries.submissions import Scores

_PERIODS, _DATES = 700, 30
_FEWEST_PATHS, _MOST_PATHS = 32, 64
# Ten draws span about three standard errors, and hardly ever seven.
_RELATIVE_STANDARD_ERROR = 0.014
_SOMEBODY = 1e-6
"""The least share of a date's population whose error counts toward the largest."""


def hidden_scores(problem: Problem, solution: Solution, context: Context) -> Scores:
    """Paths are added until the score is precise. Every solution meets them in the same order."""
    design = Design(float(problem.economy.aggregate_chain[0, 0]), _PERIODS, _DATES)
    draws = np.random.default_rng([context.store.secret_seed(), _PERIODS])
    means, traits, largest, law_errors = [], [], 0.0, []
    for count in range(1, _MOST_PATHS + 1):
        path, running = design.draw(draws), context.pinned("Scoring", count / _MOST_PATHS)
        try:
            simulation, sample = survey(problem, solution.policy, path, draws, running)
        except OutOfRange:
            raise OutOfRange("On other shocks, aggregate capital vanishes or explodes.") from None
        errors = sample.errors_pct()
        means.append(sample.mean(errors))
        traits.append(path.traits() - typical_traits(design))
        largest = max(largest, errors[sample.weights > _SOMEBODY / _DATES].max())
        if solution.law is not None:
            with suppress(OutOfRange):
                test = den_haan_test(solution.law, simulation)
                law_errors.append(100 * np.abs(test.law / test.simulated - 1)[BURN_IN:])
        if count >= _FEWEST_PATHS and count % 8 == 0:
            score, standard_error = mean_with_controls(means, traits)
            if standard_error <= _RELATIVE_STANDARD_ERROR * score:
                break
    has_law = len(law_errors) == len(means)
    return Scores(
        euler_error_mean_pct=score,
        standard_error_pct=standard_error,
        euler_error_max_pct=largest,
        one_period_error_mean_pct=score,
        law_error_mean_pct=np.mean(law_errors) if has_law else None,
        law_error_max_pct=np.max(law_errors) if has_law else None,
    )


def mean_with_controls(values: Sequence[float], controls: Sequence[Floats]) -> tuple[float, float]:
    """A mean and its standard error, by regression on control variates whose true means are 0.

    Unusual paths have the larger residuals, so the error is MacKinnon and White's HC3.
    """
    regressors = np.column_stack([np.ones(len(values)), controls])
    projection = np.linalg.pinv(regressors)
    fitting = regressors @ projection
    left_out = (values - fitting @ values) / (1 - fitting.diagonal())
    mean = np.clip(projection[0] @ values, min(values), max(values))
    return float(mean), float(np.linalg.norm(projection[0] * left_out))
