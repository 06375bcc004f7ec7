"""A steady state, from a participant's policy or from our own solver to a result."""

from functools import partial

import numpy as np

from compute.context import Context
from compute.errors import NoSolution, NotConverged
from compute.model.markets import FixedPrices
from compute.results.result import Result, Table, Tables
from compute.specs.submissions import BaselineJob, Interpolation, SubmissionJob
from compute.submissions.checks.coarseness import check_coarseness
from compute.submissions.checks.findings import Findings, UnusableFile, left_out_if_unusable
from compute.submissions.checks.policy_array import PolicyArray
from compute.submissions.checks.reference import numbers_table, statistics_table
from compute.submissions.checks.savings import check_grid_top
from compute.submissions.steady_state.budget import PricedEconomy
from compute.submissions.steady_state.distribution import (
    StationaryDistribution,
    TabulatedPolicy,
    with_own_tax_bases,
)
from compute.submissions.steady_state.policy import SteadyStateChecks
from compute.submissions.steady_state.reference import (
    SteadyStateReference,
    gaps_to_reference,
    reference_figure,
    table_by_assets,
)
from compute.submissions.steady_state.scores import draw_households, hidden_scores
from compute.summaries.submissions import Scores, SteadyStateStatistics, SubmissionSummary

_FAR_PCT = 1
"""From clearing the market, or from the reference's mean assets."""
_BASELINE_POINTS = 4000
_ROUNDING = 1e-9
"""Over a high income."""


def score_submission(spec: SubmissionJob, files: Tables, context: Context) -> Result:
    reference = SteadyStateReference.of(spec.model, context.part(0, 0.2))
    rate = reference.statistics.interest_rate if spec.interest_rate is None else spec.interest_rate
    findings = Findings("policy")
    checking = context.quiet().pinned("Checking the policy", 0.2)
    checks = SteadyStateChecks(spec.model, reference, findings, checking)
    with left_out_if_unusable(findings):
        try:
            policy, distribution = checks.corrected(files["policy"], rate, spec.interpolation)
            scores = _scores(policy, distribution, reference, context.part(0.3, 1))
            _check_grid(policy, distribution, scores, checks)
        except (NoSolution, NotConverged) as failure:
            raise UnusableFile("simulation_failed", f"it has no steady state: {failure}") from None
        return _result(spec.name, list(files), policy, distribution, scores, reference, findings)
    summary = _summary(spec.name, list(files), Scores(), findings)
    return Result(
        summary, {"statistics": statistics_table({}, numbers_table(reference.statistics))}
    )


def score_baseline(spec: BaselineJob, context: Context) -> Result:
    """Our own policy, on so many nodes that the table adds next to no error."""
    reference = SteadyStateReference.of(spec.model, context.part(0, 0.2))
    priced = PricedEconomy.at(
        reference.economy, reference.statistics.interest_rate, reference.bases
    )
    top = reference.distribution.assets[-1]
    nodes = priced.grid_up_to(top, _BASELINE_POINTS).nodes
    solving = context.pinned("Solving the household's problem", 0.2)
    savings = priced.optimal_policy(top, solving).at(nodes).savings
    columns = {
        "income_state": np.repeat(np.arange(len(savings)) + 1, len(nodes)),
        "assets": np.tile(nodes, len(savings)) + priced.min_assets,
        "next_assets": savings.ravel() + priced.min_assets,
    }
    array = PolicyArray(Table(columns), {"income_state": len(savings)})
    policy = TabulatedPolicy(priced, array, "linear")
    distribution = StationaryDistribution.under(policy, solving)
    policy = with_own_tax_bases(policy, distribution)
    scores = _scores(policy, distribution, reference, context.part(0.3, 1))
    return _result("stationary", [], policy, distribution, scores, reference, Findings("policy"))


def _statistics(
    policy: TabulatedPolicy, distribution: StationaryDistribution, mean_wealth: float
) -> SteadyStateStatistics:
    accounts = policy.priced.accounts
    assets = distribution.mean(distribution.assets)
    is_open = isinstance(accounts.economy.market, FixedPrices)
    above_limit = policy.savings_by_state(distribution.assets) - policy.priced.min_assets
    is_constrained = above_limit <= _ROUNDING * policy.priced.budget.scale
    return SteadyStateStatistics(
        interest_rate=accounts.prices.interest_rate,
        wage=accounts.prices.wage,
        assets=assets,
        asset_demand=None if is_open else accounts.demand,
        excess_assets_pct=None if is_open else 100 * (assets - accounts.demand) / mean_wealth,
        consumption=distribution.mean(policy.allocation_by_state(distribution.assets).consumption),
        labor=accounts.labor_aggregates.labor,
        share_constrained=distribution.masses[is_constrained].sum(),
    )


def _scores(
    policy: TabulatedPolicy,
    distribution: StationaryDistribution,
    reference: SteadyStateReference,
    context: Context,
) -> Scores:
    excess = _statistics(policy, distribution, reference.mean_wealth).excess_assets_pct
    populations = distribution.histogram(), reference.distribution.histogram()
    scores = hidden_scores(policy, populations, reference.mean_wealth, excess, context)
    below_top = policy.array.grid[-1] - policy.savings_by_state(distribution.assets)
    is_at_top = below_top <= _ROUNDING * policy.priced.budget.scale
    return scores.model_copy(
        update={"share_at_grid_top": float(distribution.masses[is_at_top].sum())}
    )


def _check_grid(
    policy: TabulatedPolicy,
    distribution: StationaryDistribution,
    scores: Scores,
    checks: SteadyStateChecks,
) -> None:
    reference = checks.reference
    sample = draw_households(policy, [distribution.histogram(), reference.distribution.histogram()])
    read = partial(TabulatedPolicy, policy.priced)

    def euler_error_pct(array: PolicyArray, interpolation: Interpolation) -> float:
        errors = read(array, interpolation).euler_errors_pct(sample.states, sample.wealth)
        return float(errors @ sample.weights)

    def cubic_scores_better() -> bool:
        cubic = read(policy.array, "cubic")
        its_own = StationaryDistribution.under(cubic, checks.context)
        cubic = with_own_tax_bases(cubic, its_own)
        return _scores(cubic, its_own, reference, checks.context).is_better_than(scores)

    check_coarseness(
        policy.array,
        policy.interpolation,
        checks.optimal_at_nodes(policy.priced, policy.array),
        reference.euler_error_pct,
        euler_error_pct,
        cubic_scores_better,
        checks.findings,
    )
    check_grid_top(policy.array, scores.share_at_grid_top or 0, checks.findings)


def _result(
    name: str,
    files: list[str],
    policy: TabulatedPolicy,
    distribution: StationaryDistribution,
    scores: Scores,
    reference: SteadyStateReference,
    findings: Findings,
) -> Result:
    statistics = _statistics(policy, distribution, reference.mean_wealth)
    table = table_by_assets(policy, distribution, reference)
    gaps = gaps_to_reference(table, statistics, reference)
    excess = scores.excess_assets_pct or 0
    if abs(excess) > _FAR_PCT:
        findings.add(
            "market_not_cleared",
            f"at your rate of {statistics.interest_rate:.6g}, its households hold assets of "
            f"{statistics.assets:.5g}, and the market needs {statistics.asset_demand:.5g}. Search "
            f"further for the rate, with a fine distribution. {findings.likely_causes()}",
        )
    elif gaps["assets"].mean_pct > _FAR_PCT:
        findings.add(
            "far_from_reference",
            f"mean assets are {statistics.assets:.5g}, and the reference's are "
            f"{reference.statistics.assets:.5g}. {findings.likely_causes()}",
        )
    summary = _summary(name, files, scores, findings)
    summary = summary.model_copy(update={"gaps_to_reference": gaps, "steady_state": statistics})
    beside = statistics_table({"recomputed": statistics}, numbers_table(reference.statistics))
    tables = {"statistics": beside, "by_assets": table}
    return Result(summary, tables, {"against_reference": reference_figure(table)})


def _summary(name: str, files: list[str], scores: Scores, findings: Findings) -> SubmissionSummary:
    return SubmissionSummary(
        name=name,
        files=files,
        scores=scores,
        findings=findings.items,
        recomputed=None,
        reported=None,
        gaps_to_reference={},
    )
