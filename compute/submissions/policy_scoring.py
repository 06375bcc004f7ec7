"""A participant's `policy` and `law`, from the tables as sent to scores and findings."""

from contextlib import suppress

import numpy as np

from compute.aggregate_risk.methods.problem import Problem
from compute.aggregate_risk.solution.solution import Solution
from compute.context import Context
from compute.errors import OutOfRange
from compute.results.result import Tables
from compute.specs.methods import KrusellSmith
from compute.specs.submissions import SubmissionJob
from compute.submissions.diagnosis import Trial, check_regions
from compute.submissions.findings import Findings, Unusable, left_out_if_unusable
from compute.submissions.law_checks import checked_law
from compute.submissions.policy_checks import checked_policy
from compute.submissions.recomputed import Recomputed, recompute
from compute.submissions.repairs import readable
from compute.submissions.yardstick import Nodes, aggregate_capital, yardstick_rule
from compute.summaries.submissions import Scores

_CROWDED_TOP = 1e-3


def score_policy(
    spec: SubmissionJob,
    files: Tables,
    problem: Problem,
    reference: Tables,
    findings: Findings,
    context: Context,
) -> Recomputed:
    economy, yardstick, law = problem.economy, yardstick_rule(context), None
    policy, trying = readable(files["policy"], findings), context.pinned("Checking the policy", 0)
    _check_size(spec, Trial(policy, problem, trying), findings)
    trial = Trial(checked_policy(policy, economy, yardstick, findings), problem, trying)
    rule = trial.rule(spec.interpolation)
    if rule.max_savings <= economy.capital_scale:
        mean = economy.capital_scale
        message = f"capital stops at {rule.max_savings:g}, below the mean of about {mean:.3g}."
        raise Unusable("grid_too_short", message)
    is_model_b = trial.check_model(spec.suite().model, findings)
    simulation = problem.reported_simulation(rule, context.part(0, 0.2))
    if is_model_b:
        check_regions(Nodes(trial.policy, economy), yardstick, findings)
        # Failing on the public path leaves these without a verdict, and the policy with its score.
        with suppress(OutOfRange):
            trial.check_drift(rule, findings)
            trial.check_coarseness(spec.interpolation, yardstick, findings)
    if "law" in files:
        with left_out_if_unusable(findings.about("law")) as about:
            capital = reference["aggregates"]["capital"]
            law = checked_law(files["law"], simulation, capital, spec.interpolation, about)
    solution = Solution(economy, rule, law, problem.aggregate_range(KrusellSmith()))
    recomputed = recompute(problem, solution, context.part(0.2, 1))
    if law is not None and recomputed.scores.law_error_mean_pct is None:
        findings.about("law").note(
            "inaccurate_law", "on other shocks it diverges, so it has no score."
        )
    _check_grids(recomputed.scores, rule.max_savings, findings)
    return recomputed


def _check_size(spec: SubmissionJob, trial: Trial, findings: Findings) -> None:
    economy = trial.problem.economy
    if (K := aggregate_capital(trial.policy, economy)).min() <= 0:
        raise Unusable("impossible_values", f"aggregate capital goes down to {K.min():g}.")
    if 0.5 < (size := float(np.median(K)) / economy.capital_scale) < 2:
        return
    has_cause = not trial.check_model(spec.suite().model, findings, size)
    raise Unusable(
        "far_from_model",
        f"aggregate capital runs from {K.min():.4g} to {K.max():.4g}, but Model B's is near "
        f"{economy.capital_scale:.3g}."
        + " Is it in logs, or exchanged with own capital?"
        * (not has_cause),
    )


def _check_grids(scores: Scores, top: float, findings: Findings) -> None:
    if (crowded := scores.share_at_grid_top or 0) > _CROWDED_TOP:
        advice = "" if findings.has("wealth_drifts") else " A grid up to 300 is enough."
        findings.note(
            "grid_too_short",
            f"capital stops at {top:g}, and up to {crowded:.2%} of households pile up there. That "
            f"cuts off the rich and lowers aggregate capital.{advice}",
        )
    if outside := scores.share_of_periods_outside:
        findings.note(
            "aggregate_grid_too_short",
            f"in {outside:.2%} of the dataset's periods mean capital is beyond the table's nodes, "
            "and the policy had to be extrapolated.",
        )
