"""Savings that are mislabelled, infeasible, or far off in one region of the table."""

from collections.abc import Iterator
from itertools import chain, combinations

import numpy as np
from numpy.typing import NDArray

from compute.numerics.arrays import Floats
from compute.results.result import Table
from compute.submissions.checks.findings import Findings
from compute.submissions.checks.policy_array import PolicyArray, ReferenceAtNodes
from compute.submissions.checks.state_codes import StateCounts

Correction = tuple[str, str]
"""A finding's code and message."""

_ROUNDING = 4e-5
"""Over mean income. Files are rounded and solvers stop short, so smaller faults do not count."""
_MAX_MISFIT = 0.04
"""Over mean income: what may remain once the labels are right."""
_MISFIT_POINTS = 40
_MIN_REGION_GAP = 0.03
"""In consumption. Correct solutions by different methods agree to a fraction of this."""
_REGION_CONTRAST = 20
_RICHEST_JUDGED = 10
"""Times mean wealth."""
_MAX_SHARE_AT_TOP = 1e-3

_REVERSALS = {
    "aggregate_state": ("swapped_aggregate_states", "1 is your best state, and ours is the worst"),
    "employment": ("swapped_employment", "1 is your employed, and ours is the unemployed"),
    "income_state": ("swapped_income_states", "your income states run the other way"),
    "patience": ("swapped_patience", "your types of patience run the other way"),
}
_STATE_NAMES = {
    "aggregate_state": ("the bad state", "the good state"),
    "employment": ("the unemployed", "the employed"),
}


def with_right_labels(
    policy: PolicyArray, reference: ReferenceAtNodes, findings: Findings
) -> PolicyArray:
    """The reading of the table that is nearest to the reference, if that one is then right.

    Each correction must halve the misfit, so that no needless one comes along with another.
    """
    right = reference.savings_at(policy.grid)
    # Near the limit, errors of interpolation can exceed the differences between states.
    lowest = min(reference.min_wealth + 2 * reference.mean_income, np.median(policy.grid))
    points = np.flatnonzero(policy.grid >= lowest)
    points = points[:: 1 + len(points) // _MISFIT_POINTS]

    def misfit(savings: Floats) -> float:
        """The typical error in how savings differ by state, which wrong parameters hardly move.

        An error in the level counts only where it is of the size of savings themselves.
        """
        gaps = savings[..., points] - right[..., points]
        by_state = np.abs(gaps - gaps.mean(axis=(0, 1))).mean(axis=(0, 1))
        return float(np.median(by_state) + np.median(np.abs(gaps)) / 1000)

    readings = _readings(policy, reference)
    savings, corrections = min(readings, key=lambda one: misfit(one[0]) * 2 ** len(one[1]))
    is_level_right = np.median(np.abs(savings - right)) < np.median(reference.consumption) / 2
    if not (
        corrections and is_level_right and misfit(savings) < _MAX_MISFIT * reference.mean_income
    ):
        return policy
    for correction in corrections:
        findings.add_correction(*correction)
    return policy.with_savings(savings)


def _readings(
    policy: PolicyArray, reference: ReferenceAtNodes
) -> Iterator[tuple[Floats, list[Correction]]]:
    """The table as sent, and then under each combination of the usual slips."""
    shape = policy.savings.shape
    by_state = policy.savings.reshape(*policy.state_counts.values(), -1)
    message = f"{policy.savings_column} holds consumption, which hardly rises with wealth."
    for values, corrections in _relabellings(by_state, policy.state_counts):
        yield values.reshape(shape), corrections
        if reference.asset_price and values.min() >= 0:
            savings = reference.cash_on_hand - values.reshape(shape) / reference.asset_price
            yield savings, [*corrections, ("consumption_for_savings", message)]


def _relabellings(values: Floats, counts: StateCounts) -> Iterator[tuple[Floats, list[Correction]]]:
    """Of values[state of each column, ...]: two columns exchanged, and any numbered backward."""
    names = list(counts)
    axes = range(len(names))
    exchanges: list[tuple[Floats, list[Correction]]] = [(values, [])]
    for first, second in combinations(axes, 2):
        if values.shape[first] == values.shape[second]:
            message = f"the columns {names[first]} and {names[second]} are exchanged."
            exchanges.append((values.swapaxes(first, second), [("swapped_state_columns", message)]))
    for exchanged, corrections in exchanges:
        for flipped in chain.from_iterable(combinations(axes, n) for n in range(len(names) + 1)):
            reversals = [_REVERSALS[names[axis]] for axis in flipped]
            messages = [(code, f"judging by their savings, {what}.") for code, what in reversals]
            yield np.flip(exchanged, flipped), corrections + messages


def check_feasibility(
    rows: Table, cash: Floats, min_wealth: float, mean_income: float, findings: Findings
) -> None:
    """`rows` ends in own wealth and savings, and is sorted with wealth running fastest."""
    *arguments, savings_column = rows.columns
    savings = rows[savings_column]
    slack = _ROUNDING * mean_income
    wealth_rises = np.diff(rows[arguments[-1]], prepend=np.inf) > 0
    faults = [
        (
            "infeasible_savings",
            savings < min_wealth - slack,
            "savings are below the borrowing limit",
            "The constraint was probably not imposed; we read those savings as at the limit.",
        ),
        (
            "infeasible_savings",
            savings > cash + slack,
            "savings exceed cash on hand",
            "That leaves negative consumption. Check the budget: taxes, benefits, depreciation.",
        ),
        (
            "non_monotone_savings",
            wealth_rises & (np.diff(savings, prepend=0) < -slack),
            f"savings fall with {arguments[-1]}",
            "The solver may not have converged there, or rows are mislabelled.",
        ),
    ]
    for code, is_faulty, what, cause in faults:
        if is_faulty.any():
            node = ", ".join(f"{name} = {rows[name][is_faulty.argmax()]:.6g}" for name in arguments)
            count = is_faulty.sum()
            findings.add(code, f"{what} at {count:,} of its nodes, first at {node}. {cause}")


def check_grid_top(policy: PolicyArray, share_at_top: float, findings: Findings) -> None:
    if share_at_top > _MAX_SHARE_AT_TOP:
        # Where the rich drift away, a longer grid lets them go further.
        advice = "" if findings.has("wealth_drifts") else " Solve on a longer grid."
        findings.add(
            "grid_too_short",
            f"{policy.wealth_column} stops at {policy.grid[-1]:g}, and up to {share_at_top:.2%} of "
            f"households pile up there. That cuts off the rich and lowers mean wealth.{advice}",
        )


def check_regions(policy: PolicyArray, reference: ReferenceAtNodes, findings: Findings) -> None:
    """Name the nodes that are far more wrong than the rest, and than the grid excuses."""
    wealth = policy.grid - reference.min_wealth
    gaps = np.abs(policy.savings - reference.savings_at(policy.grid))
    # Savings that reach the last node were cut there, which `grid_too_short` reports.
    reaches_top = policy.savings.max() - reference.min_wealth > 0.9999 * wealth[-1]
    is_cut = reaches_top & (wealth > 0.9 * wealth[-1])
    is_usual = ~is_cut & (wealth >= 0) & (wealth <= _RICHEST_JUDGED * reference.mean_wealth)
    is_judged = np.broadcast_to(reference.is_visited[:, None, :, None] & is_usual, gaps.shape)
    if not is_judged.any():
        return
    relative = gaps / reference.consumption.clip(min=10 * _ROUNDING * reference.mean_income)
    threshold = max(_MIN_REGION_GAP, _REGION_CONTRAST * np.quantile(relative[is_judged], 0.25))
    is_wrong = is_judged & (relative > threshold) & (gaps > _grid_allowance(policy, reference))
    if not is_wrong.any():
        return
    worst = relative[is_wrong].max()
    elsewhere = np.median(relative[is_judged & ~is_wrong])
    if worst > _REGION_CONTRAST * elsewhere:
        findings.add(
            "inaccurate_region",
            f"for {_describe_region(policy, is_wrong, is_judged)}, consumption is up to "
            f"{worst:.0%} from the reference's, against {elsewhere:.2%} at the median node "
            "elsewhere. Was it extrapolated there, or did the solver stop short?",
        )


def _grid_allowance(policy: PolicyArray, reference: ReferenceAtNodes) -> Floats:
    """For each own node, the error in goods that solving on this grid can leave."""
    grid = policy.grid
    at_nodes = reference.savings_at(grid)
    at_midpoints = reference.savings_at((grid[1:] + grid[:-1]) / 2)
    missed = np.abs(at_midpoints - (at_nodes[..., 1:] + at_nodes[..., :-1]) / 2).max(axis=(0, 1, 2))
    # Errors spread upward from the kink at the borrowing limit.
    allowance = 4 * np.maximum.accumulate(np.append(missed, 0))
    return allowance + 2 * np.gradient(grid) * policy.chooses_among_nodes


def _describe_region(
    policy: PolicyArray, is_wrong: NDArray[np.bool_], is_judged: NDArray[np.bool_]
) -> str:
    """By the range of own wealth, and of each other argument that it does not span."""
    wrong = policy.table.select(is_wrong.ravel())
    judged = policy.table.select(is_judged.ravel())
    parts = []
    for name in reversed(list(wrong.columns)[:-1]):
        values = np.unique(wrong[name])
        symbol = {"capital": "k", "aggregate_capital": "K"}.get(name, name)
        if name != policy.wealth_column and len(values) == len(np.unique(judged[name])):
            continue
        if name in _STATE_NAMES and policy.state_counts[name] == 2:
            parts.append(_STATE_NAMES[name][int(values[0]) - 1])
        elif len(values) == 1:
            parts.append(f"{symbol} = {values[0]:.4g}")
        else:
            parts.append(f"{symbol} from {values[0]:.4g} to {values[-1]:.4g}")
    return ", ".join(parts)
