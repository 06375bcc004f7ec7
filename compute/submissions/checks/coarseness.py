"""Whether a table has too few nodes, and whether another interpolation would help it."""

from collections.abc import Callable

from compute.specs.submissions import Interpolation
from compute.submissions.checks.findings import Findings
from compute.submissions.checks.policy_array import PolicyArray, ReferenceAtNodes

_NOTICEABLE_ERROR_PCT = 0.004
"""Careful solutions of Model B err by 0.001 to 0.003, so losing more than this changes a rank."""


def check_coarseness(
    policy: PolicyArray,
    interpolation: Interpolation,
    reference: ReferenceAtNodes,
    reference_error_pct: float,
    euler_error_pct: Callable[[PolicyArray, Interpolation], float],
    cubic_scores_better: Callable[[], bool],
    findings: Findings,
) -> None:
    """`reference_error_pct` is the reference's mean Euler error before any table is made of it.

    Cubic interpolation is advised only once the table has been scored with it.
    """
    as_sent = euler_error_pct(policy, interpolation)
    if as_sent < max(_NOTICEABLE_ERROR_PCT, 2 * reference_error_pct):
        return
    aggregate_nodes = policy.savings.shape[2]
    nodes = f"{len(policy.grid)} nodes in own {policy.wealth_column}"
    if aggregate_nodes > 1:
        nodes += f" and {aggregate_nodes} nodes in mean capital"
    if policy.chooses_among_nodes:
        findings.add(
            "coarse_table",
            f"savings are chosen among the table's own nodes, which leaves a mean Euler error of "
            f"{as_sent:.2g}% with {nodes}, and hides any slip in a parameter. Let savings fall "
            "between nodes, as the endogenous grid method does.",
        )
        return
    as_cubic = as_sent if interpolation == "cubic" else euler_error_pct(policy, "cubic")
    cubic_saves_much = as_sent > max(2 * as_cubic, as_cubic + _NOTICEABLE_ERROR_PCT)
    if cubic_saves_much and cubic_scores_better():
        findings.add(
            "coarse_table",
            f"read linearly, its mean Euler error is {as_sent / as_cubic:.2g} times what it is "
            f"read cubically, because it has only {nodes}. Send interpolation=cubic, or solve on "
            "more nodes.",
        )
        return
    perfect = policy.with_savings(reference.savings_at(policy.grid))
    best = euler_error_pct(perfect, interpolation)
    if best < max(2 * _NOTICEABLE_ERROR_PCT, 3 * reference_error_pct):
        return
    has_other_fault = best < as_sent / 2
    if has_other_fault and best < 2 * euler_error_pct(perfect, "cubic"):
        return
    verdict = ", so its grid is not its main fault" if has_other_fault else ""
    findings.add(
        "coarse_table",
        f"with {nodes}, even the reference would have a mean Euler error of {best:.2g}%. This "
        f"table has {as_sent:.2g}%{verdict}. Solve on more nodes, and densely near the limit.",
    )
