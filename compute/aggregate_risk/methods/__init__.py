"""Algorithms that turn a Problem into a Solution. A new one is a module and a row in METHODS."""

from collections.abc import Callable
from typing import Any

import numpy as np

from compute.aggregate_risk.methods import (
    explicit_aggregation,
    generalized_moments,
    krusell_smith,
    parameterized_density,
)
from compute.aggregate_risk.methods.problem import Problem, check_range, covers, range_around
from compute.aggregate_risk.solution.solution import Solution
from compute.context import Context
from compute.specs.methods import MethodSpec

METHODS: dict[str, Callable[[Problem, Any, Context], Solution]] = {
    "krusell_smith": krusell_smith.solve,
    "parameterized_density": parameterized_density.solve,
    "explicit_aggregation": explicit_aggregation.solve,
    "generalized_moments": generalized_moments.solve,
}
_MAX_LOG_DRIFT = 0.4


def solve_by(method: MethodSpec, problem: Problem, context: Context) -> Solution:
    """Solve, and once more over a wider range if the simulation leaves one that was not given."""
    solution = METHODS[method.name](problem, method, context.part(0, 0.9))
    capital = problem.reported_simulation(solution.policy, context.part(0.9, 1)).capital()
    span = solution.aggregate_range
    # Capital that ends up far from the steady state is a failure, which a wider range would hide.
    drift = np.log(capital[len(capital) // 2 :].mean() / problem.steady_state.capital)
    is_plausible = abs(drift) < _MAX_LOG_DRIFT
    if method.aggregate_range is None and is_plausible and not covers(span, capital):
        wider = range_around(np.append(capital, [span.low, span.high]))
        again = context.pinned("Solving again over a wider range", 0.95)
        return solve_by(method.model_copy(update={"aggregate_range": wider}), problem, again)
    check_range(span, capital, context)
    return solution
