"""The whole suite, run by us on a solution: on the dataset's path and on a hidden one."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from compute.aggregate_risk import job as aggregate_risk
from compute.aggregate_risk.basis import share_outside
from compute.aggregate_risk.individual import follow_household, surroundings_in
from compute.aggregate_risk.law_test import run_law_test
from compute.aggregate_risk.methods.problem import Problem
from compute.aggregate_risk.simulation import SIMULATORS, simulate
from compute.aggregate_risk.solution import Solution
from compute.context import Context
from compute.figures import Figure
from compute.results import Table
from compute.specs.aggregate_jobs import BusinessCycleSettings
from compute.suite.exercises import work_exercises
from compute.suite.figures import suite_figures
from compute.suite.households import euler_errors
from compute.suite.no_aggregate_risk import SUITE_CAPITAL
from compute.summaries.submissions import Scores, SuiteStatistics

HIDDEN_PERIODS = 10_000


@dataclass(frozen=True)
class Recomputed:
    statistics: SuiteStatistics
    scores: Scores
    tables: dict[str, Table]
    """All on the dataset's path. Of the hidden path only the scores are kept."""
    figures: dict[str, Figure]


def recompute(problem: Problem, solution: Solution, context: Context) -> Recomputed:
    solved = aggregate_risk.put_to_the_test(problem, solution, context.part(0, 0.5))
    exercises, settings = work_exercises(solved, SUITE_CAPITAL), BusinessCycleSettings()
    sections: dict[str, Any] = {**aggregate_risk.headline(solved), **exercises.sections(settings)}
    tables, figures = aggregate_risk.illustrations(solved, [0, len(problem.scenario.shocks) - 1])
    tables = {**exercises.tables(settings), **tables}
    scores = _scores(problem, solved, context.part(0.5, 1))
    return Recomputed(SuiteStatistics(**sections), scores, tables, figures | suite_figures(tables))


def _scores(problem: Problem, solved: aggregate_risk.Solved, context: Context) -> Scores:
    solution, economy = solved.solution, problem.economy
    scenario = problem.scenario.redrawn(economy, context.store.secret_seed(), HIDDEN_PERIODS)
    hidden = simulate(SIMULATORS[problem.simulator], economy, solution.rule, scenario, context)
    household = follow_household(economy, solution.rule, surroundings_in(hidden), SUITE_CAPITAL)
    errors, records = euler_errors(household), (hidden.record, solved.simulation.record)
    law = run_law_test(solution.law, hidden).accuracy() if solution.law else None
    outside = share_outside(solution.rule.basis, np.concatenate([r.statistics for r in records]))
    return Scores(
        euler_error_mean_pct=errors.dynamic_consumption.mean_error_pct,
        euler_error_max_pct=errors.dynamic_consumption.max_error_pct,
        one_period_error_mean_pct=errors.one_period.mean_error_pct,
        law_error_mean_pct=law.mean_error_pct if law else None,
        law_error_max_pct=law.max_error_pct if law else None,
        share_of_periods_outside=None if solution.rule.is_expectation else outside,
        share_at_grid_top=max(record.capped.max() for record in records),
    )
