"""One chunk of a Monte Carlo experiment: draw samples, calibrate, and solve both economies."""

import math
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from compute.context import Context
from compute.errors import ComputeError, InvalidInput, NoSolution
from compute.experiments.outcomes import outcome_columns
from compute.results.result import Table
from compute.specs.income import EmploymentIncome, flows_from_moments
from compute.specs.model import Model
from compute.specs.monte_carlo import MonteCarloJob
from compute.stationary.equilibrium import solve
from compute.stationary.failures import prefixed
from compute.stationary.reform import AFTER_THE_CHANGE, solve_both
from compute.stationary.reform_welfare import UNRESOLVED, WelfareComparison, why_not_comparable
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
    def of(before: SteadyState, after: SteadyState) -> "Evaluation":
        if reason := why_not_comparable(before, after):
            raise NoSolution(reason)
        welfare = WelfareComparison.of(before, after).welfare()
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


@dataclass(frozen=True)
class Sample:
    """What a survey of the stationary employment process measures."""

    size: int
    number: int
    """From 1: within its size if drawn, and within the whole list if supplied."""
    unemployment_rate: float
    unemployment_duration: float
    """NaN if nobody in the sample is unemployed."""


def _sample_at(spec: MonteCarloJob, row: int) -> Sample:
    if spec.moments:
        given = spec.moments[row]
        rate = given.unemployment_rate
        duration = given.unemployment_duration
        return Sample(given.sample_size or 0, row + 1, rate, duration)
    assert isinstance(spec.model.income, EmploymentIncome)
    size, earlier = divmod(row, spec.replications)
    return draw(spec.model.income, spec.sample_sizes[size], earlier + 1, spec.seed)


def draw(truth: EmploymentIncome, size: int, number: int, seed: int) -> Sample:
    """Exactly, with no burn-in. Duration is the mean spell so far of those now unemployed.

    The number unemployed is binomial. Looking back, each one's spell, this period included, is
    geometric with the job-finding chance, so the earlier periods sum to a negative binomial.
    """
    generator = np.random.default_rng([size, number, seed])
    rate, _ = truth.moments()
    finding, _ = truth.flows()
    unemployed = int(generator.binomial(size, rate))
    if unemployed == 0:
        return Sample(size, number, 0.0, math.nan)
    earlier_periods = int(generator.negative_binomial(unemployed, finding))
    return Sample(size, number, unemployed / size, 1 + earlier_periods / unemployed)


def true_evaluation(spec: MonteCarloJob, context: Context) -> Evaluation:
    context = context.pinned("Solving the true economy", 0)
    before, after, _ = solve_both(spec, context)
    return Evaluation.of(cast(SteadyState, before.households), cast(SteadyState, after.households))


def run_chunk(spec: MonteCarloJob, index: int, context: Context) -> Table:
    """Every solve starts from the true equilibrium, so no replication depends on another."""
    key = spec.model_dump_json()
    if key not in context.memo:
        context.memo[key] = true_evaluation(spec, context)
    truth = context.memo[key]
    sizes = spec.chunk_sizes()
    first = sum(sizes[:index])
    count = sizes[index]
    changed = cast(Model, spec.changed_model())
    rows = []
    for done in range(count):
        sample = _sample_at(spec, first + done)
        working = context.pinned("Solving replications", done / count).quiet()
        rows.append(_replicate(spec, changed, sample, truth, working))
    return Table.of_rows(rows)


def _replicate(
    spec: MonteCarloJob, changed: Model, sample: Sample, truth: Evaluation, context: Context
) -> dict[str, float | str]:
    finding = math.nan
    retention = math.nan
    estimates = dict.fromkeys(ESTIMATES, math.nan)
    failure = None
    try:
        finding, retention = _calibrate(sample)
        flows = {"job_finding": finding, "job_retention": retention}
        economy = spec.model.economy_with_employment([flows], context)
        before = solve(economy, spec.numerics, context, truth.before)
        with prefixed(AFTER_THE_CHANGE):
            reform = cast(dict[str, Any], spec.change.get("income", {}))
            economy = changed.economy_with_employment([flows, reform], context)
            after = solve(economy, spec.numerics, context, truth.after)
        estimates = Evaluation.of(before, after).estimates()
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
    rate = sample.unemployment_rate
    duration = sample.unemployment_duration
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
