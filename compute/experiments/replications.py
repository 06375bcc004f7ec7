"""One chunk of a Monte Carlo experiment: calibrate from each sample, and solve both economies."""

import math
from dataclasses import dataclass
from typing import Any, cast

from compute.context import Context
from compute.errors import ComputeError, InvalidInput, NoSolution
from compute.experiments.outcomes import outcome_columns
from compute.experiments.sampling import Sample, sample_at
from compute.results.result import Table
from compute.specs.income import flows_from_moments
from compute.specs.model import Model
from compute.specs.monte_carlo import MonteCarloJob
from compute.stationary.comparison import UNRESOLVED, Comparison, why_not_comparable
from compute.stationary.failures import after_the_change
from compute.stationary.refinement import solve
from compute.stationary.reform import solve_both
from compute.stationary.steady_state import SteadyState
from compute.summaries.stationary import ReformWelfare, WelfareChange

GROUPS = {"all": "", "employed": "employed_", "unemployed": "unemployed_"}
"""The prefix of each group's columns."""
_RATES = ["interest_rate_before", "interest_rate_after"]
ESTIMATES = [prefix + name for name in WelfareChange.model_fields for prefix in GROUPS.values()]
ESTIMATES += _RATES


@dataclass(frozen=True)
class Evaluation:
    """A reform in one calibration."""

    before: SteadyState
    after: SteadyState
    welfare: ReformWelfare

    @staticmethod
    def of(before: SteadyState, after: SteadyState, context: Context) -> "Evaluation":
        if reason := why_not_comparable(before, after):
            raise NoSolution(reason)
        welfare = Comparison.of(before, after, context).welfare()
        if welfare is None:
            raise NoSolution(UNRESOLVED)
        return Evaluation(before, after, welfare)

    def estimates(self) -> dict[str, float]:
        rates = (end.interest_rate for end in (self.before, self.after))
        found = dict(zip(_RATES, rates, strict=True))
        for group, prefix in GROUPS.items():
            changes = getattr(self.welfare, group) or ()
            found |= {prefix + name: value for name, value in changes if value is not None}
        return {name: found.get(name, math.nan) for name in ESTIMATES}


def true_evaluation(spec: MonteCarloJob, context: Context) -> Evaluation:
    context = context.pinned("Solving the true economy", 0)
    before, after = solve_both(spec, context)
    return Evaluation.of(before, after, context)


def run_chunk(spec: MonteCarloJob, index: int, context: Context) -> Table:
    """Every solve starts from the true equilibrium, so no replication depends on another."""
    if (key := spec.model_dump_json()) not in context.memo:
        context.memo[key] = true_evaluation(spec, context)
    truth, sizes = context.memo[key], spec.chunk_sizes()
    first, count, changed = sum(sizes[:index]), sizes[index], spec.changed_model()
    rows = []
    for done in range(count):
        sample = sample_at(spec, first + done)
        working = context.pinned("Solving replications", done / count).quiet()
        rows.append(_replicate(spec, changed, sample, truth, working))
    return Table.of_rows(rows)


def _replicate(
    spec: MonteCarloJob, changed: Model, sample: Sample, truth: Evaluation, context: Context
) -> dict[str, float | str]:
    finding = retention = math.nan
    estimates, failure = dict.fromkeys(ESTIMATES, math.nan), None
    try:
        finding, retention = _calibrate(sample)
        flows = {"job_finding": finding, "job_retention": retention}
        economy = spec.model.economy_with_employment([flows], context)
        before = solve(economy, spec.numerics, context, truth.before)
        with after_the_change():
            reform = cast(dict[str, Any], spec.change.get("income", {}))
            economy = changed.economy_with_employment([flows, reform], context)
            after = solve(economy, spec.numerics, context, truth.after)
        estimates = Evaluation.of(before, after, context).estimates()
    except ComputeError as error:
        failure = error
    return {
        "sample_size": sample.size,
        "replication": sample.number,
        "unemployment_rate": sample.unemployment_rate,
        "unemployment_duration": sample.unemployment_duration,
        "job_finding": finding,
        "job_retention": retention,
        **estimates,
        **outcome_columns(failure, context.warnings),
    }


def _calibrate(sample: Sample) -> tuple[float, float]:
    rate, duration = sample.unemployment_rate, sample.unemployment_duration
    if rate in (0, 1):
        who = "Everybody" if rate else "Nobody"
        raise InvalidInput("", f"{who} in the sample is unemployed, so it cannot be calibrated.")
    if duration < 1 or flows_from_moments(rate, duration)[1] < 0:
        raise InvalidInput(
            "",
            f"No employment process has an unemployment rate of {rate:.4g} with spells of "
            f"{duration:.4g} periods, so the sample cannot be calibrated.",
        )
    return flows_from_moments(rate, duration)
