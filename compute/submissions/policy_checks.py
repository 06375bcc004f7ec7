"""What can be wrong with a tabulated `policy`, judged by the economics of Model B."""

import numpy as np

from compute.aggregate_risk.economy.flat_economy import FlatEconomy, cash_on_hand
from compute.aggregate_risk.solution.policy_function import PolicyFunction
from compute.numerics.arrays import Floats
from compute.results.result import Table
from compute.submissions.findings import Findings
from compute.submissions.repairs import in_order, reversed_codes, swapped
from compute.submissions.yardstick import Nodes, aggregate_capital

# Files are rounded, and solvers stop short. Faults smaller than this, in goods, are neither's.
_SLACK = 1e-4
_RIGHT = 0.1
"""A misfit, in goods: a twentieth of what a job adds to income."""


def checked_policy(
    policy: Table, economy: FlatEconomy, yardstick: PolicyFunction, findings: Findings
) -> Table:
    """Repaired, if that brings it close to the yardstick."""
    repairs = Findings(findings.file)
    repaired = _with_right_labels(_as_savings(policy, economy, repairs), repairs)
    if repairs.found:
        before, after = (_misfit(Nodes(one, economy), yardstick) for one in (policy, repaired))
        if after < min(before / 2, _RIGHT):
            policy = repaired
            findings.found.extend(repairs.found)
    check_savings(policy, _cash(policy, economy), economy.min_capital, findings)
    if "mean_employed" in policy:
        savings, lines = _on_grid(policy), [np.unique(policy[n]) for n in list(policy.columns)[2:4]]
        on_unemployed, on_employed = (
            np.abs(np.diff(savings, axis=axis)).mean() / np.diff(line).mean()
            for axis, line in zip((2, 3), lines, strict=True)
        )
        if on_unemployed > 3 * on_employed:
            findings.note(
                "swapped_employment",
                "savings respond far more to mean_unemployed than to mean_employed, though the "
                "employed hold most capital. The two columns are probably exchanged.",
            )
    return policy


def check_savings(rows: Table, cash: Floats, floor: float, findings: Findings) -> None:
    """`rows` ends in capital and next_capital, and is sorted with capital moving fastest."""
    savings, same_line = rows["next_capital"], np.diff(rows["capital"], prepend=np.inf) > 0
    faults = [
        (
            "infeasible_savings",
            savings < floor - _SLACK,
            "savings are below the borrowing limit",
            "The constraint was probably not imposed; we read those savings as zero.",
        ),
        (
            "infeasible_savings",
            savings > cash + _SLACK,
            "savings exceed cash on hand",
            "That leaves negative consumption. Check the budget: taxes, benefits, depreciation.",
        ),
        (
            "non_monotone_savings",
            same_line & (np.diff(savings, prepend=0) < -_SLACK),
            "savings fall as capital rises",
            "The solver may not have converged there, or rows are mislabelled.",
        ),
    ]
    for code, faulty, what, cause in faults:
        if faulty.any():
            names = list(rows.columns)[:-1]
            node = ", ".join(f"{name} = {rows[name][faulty.argmax()]:.6g}" for name in names)
            findings.note(
                code, f"{what} at {faulty.sum():,} of its nodes, first at {node}. {cause}"
            )


def _misfit(nodes: Nodes, yardstick: PolicyFunction) -> float:
    """The typical error in how savings differ by state, which wrong parameters hardly move.

    An error in the level counts only where it is of the size of savings themselves.
    """
    gaps = nodes.savings - nodes.under(yardstick)
    gaps, level = gaps[..., nodes.capital >= min(5, nodes.capital[-1])], np.median(np.abs(gaps))
    by_state = np.abs(gaps - gaps.mean(axis=(0, 1))).mean(axis=(0, 1))
    return float(np.median(by_state) + level / 1000)


def _as_savings(policy: Table, economy: FlatEconomy, findings: Findings) -> Table:
    """Savings rise about one for one with capital, and consumption a hundredth as fast."""
    savings, capital = _on_grid(policy), np.unique(policy["capital"])
    slope = (savings[..., -1] - savings[..., 0]).mean() / (capital[-1] - capital[0])
    if 0 < slope < 0.1 and savings.min() > 0:
        findings.corrected(
            "consumption_for_savings",
            "next_capital hardly rises with capital, so it holds consumption.",
        )
        # Consumption tells the labels apart as savings would, and the budget needs them right.
        policy = _with_right_labels(policy, findings)
        return policy.with_columns(
            {"next_capital": _cash(policy, economy) - policy["next_capital"]}
        )
    return policy


def _with_right_labels(policy: Table, findings: Findings) -> Table:
    """A job adds two units of income, and a boom about a tenth of one. Both raise savings."""
    keys = list(policy.columns)[:-1]

    def gains() -> tuple[float, float]:
        savings = _on_grid(policy)
        return np.median(savings[1] - savings[0]), np.median(savings[:, 1] - savings[:, 0])

    if abs(gains()[0]) > 3 * abs(gains()[1]):
        findings.corrected(
            "swapped_state_columns",
            "savings depend far more on aggregate_state than on employment, so the two columns "
            "are exchanged.",
        )
        policy = in_order(swapped(policy, ("aggregate_state", "employment")), keys)
    if gains()[1] < 0:
        findings.corrected(
            "swapped_employment",
            "households with employment 1 save more than those with 2, so 1 is your employed.",
        )
        policy = in_order(reversed_codes(policy, "employment"), keys)
    savings, capital = _on_grid(policy), np.unique(policy["capital"])
    usual = np.abs(capital - 40).argmin()
    if (savings[1, 1, ..., usual] < savings[0, 1, ..., usual]).all():
        findings.corrected(
            "swapped_aggregate_states",
            "the employed save more in state 1 than in state 2, so 1 is your good state.",
        )
        policy = in_order(reversed_codes(policy, "aggregate_state"), keys)
    return policy


def _on_grid(policy: Table) -> Floats:
    sizes = [len(np.unique(policy[name])) for name in list(policy.columns)[:-1]]
    return policy["next_capital"].reshape(sizes)


def _cash(policy: Table, economy: FlatEconomy) -> Floats:
    z, s = policy["aggregate_state"] - 1, policy["employment"] - 1
    return cash_on_hand(economy, z, aggregate_capital(policy, economy), s, policy["capital"])
