"""The whole suite, run by us on a solution: on the dataset's path and on hidden ones."""

from dataclasses import dataclass
from typing import Any

from compute.aggregate_risk import job as aggregate_risk
from compute.aggregate_risk.methods.problem import Problem
from compute.aggregate_risk.solution.basis import share_outside
from compute.aggregate_risk.solution.solution import Solution
from compute.context import Context
from compute.results.figures import Figure
from compute.results.result import Table
from compute.specs.aggregate_jobs import BusinessCycleSettings
from compute.submissions.hidden_score import hidden_scores
from compute.suite.exercises import run_exercises
from compute.suite.figures import suite_figures
from compute.suite.no_aggregate_risk import SUITE_CAPITAL
from compute.summaries.submissions import Scores, SuiteStatistics


@dataclass(frozen=True)
class Recomputed:
    statistics: SuiteStatistics
    scores: Scores
    tables: dict[str, Table]
    """All on the dataset's path. Of the hidden paths only the scores are kept."""
    figures: dict[str, Figure]


def recompute(problem: Problem, solution: Solution, context: Context) -> Recomputed:
    solved = aggregate_risk.simulate_and_test(problem, solution, context.part(0, 0.2))
    exercises, settings = run_exercises(solved, SUITE_CAPITAL), BusinessCycleSettings()
    sections: dict[str, Any] = {
        **aggregate_risk.common_summary_fields(solved),
        **exercises.sections(settings),
    }
    tables, figures = aggregate_risk.tables_and_figures(
        solved, [0, len(problem.scenario.shocks) - 1]
    )
    tables = {**exercises.tables(settings), **tables}
    scores = _scores(problem, solved, context.part(0.2, 1))
    return Recomputed(SuiteStatistics(**sections), scores, tables, figures | suite_figures(tables))


def _scores(problem: Problem, solved: aggregate_risk.SimulatedSolution, context: Context) -> Scores:
    rule, record = solved.solution.policy, solved.simulation.record
    outside = None if rule.is_egm else share_outside(rule.basis, record.statistics)
    extent = {"share_of_periods_outside": outside, "share_at_grid_top": float(record.capped.max())}
    return hidden_scores(problem, solved.solution, context).model_copy(update=extent)
