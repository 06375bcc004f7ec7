"""What can be wrong with the two files for the economy without aggregate risk."""

import numpy as np

from compute.aggregate_risk.accuracy.euler_errors import typical_states
from compute.aggregate_risk.economy.flat_economy import FlatEconomy, cash_on_hand, mean_income
from compute.aggregate_risk.solution.from_tables import policy_from_table
from compute.aggregate_risk.solution.policy_function import PolicyFunction
from compute.results.result import Table
from compute.specs.submissions import Interpolation
from compute.submissions.checks.findings import Findings
from compute.submissions.checks.savings import check_feasibility
from compute.submissions.checks.state_codes import SUITE_STATES, swap_columns, with_valid_codes
from compute.submissions.suite_reports.alignment import Series, align
from compute.submissions.suite_reports.series import check_household

_BAD = "unemployed_bad", "employed_bad"
_GOOD = "unemployed_good", "employed_good"
_TOLERANCE = 4e-3
"""Over mean income: columns that are this close are the same."""


def checked_no_risk_policy(
    table: Table, reference: Table, economy: FlatEconomy, K: float, findings: Findings
) -> Table:
    tolerance = _TOLERANCE * mean_income(economy)
    table = with_valid_codes(table, SUITE_STATES, findings)

    def alike(one: str, other: str) -> bool:
        return bool(np.abs(table[one] - table[other]).max() < tolerance)

    if alike(*_BAD) and alike(*_GOOD) and not alike(_BAD[0], _GOOD[0]):
        message = "the columns run by employment first. The suite's run by aggregate state first."
        findings.add_correction("swapped_state_columns", message)
        table = swap_columns(table, (_BAD[1], _GOOD[0]))
    if np.median(table[_BAD[0]] - table[_BAD[1]]) > 0:
        message = "the unemployed save more than the employed, so their columns are exchanged."
        findings.add_correction("swapped_employment", message)
        table = swap_columns(table, _BAD, _GOOD)
    rows = _in_long_form(table)
    last_two = np.concatenate([table[name] for name in _GOOD])
    states = typical_states(economy, rows["employment"] - 1)
    cash = cash_on_hand(economy, 0, K, states, rows["capital"])
    gap = np.abs(rows["next_capital"] - last_two).max()
    if np.abs(cash - rows["next_capital"] - last_two).max() < tolerance:
        findings.add_correction(
            "consumption_in_last_columns",
            "the last two columns hold consumption. The suite wants savings in the good state, "
            "which here equal those in the bad state.",
        )
        table = table.with_columns(
            {good: table[bad] for bad, good in zip(_BAD, _GOOD, strict=True)}
        )
    elif gap > tolerance:
        findings.add(
            "states_differ",
            f"savings in the two aggregate states differ by up to {gap:.3g}, but without aggregate "
            "risk the states coincide. The bad state's columns were scored.",
        )
    check_feasibility(rows, cash, economy.min_capital, mean_income(economy), findings)
    top = reference["capital"][-1]
    if table["capital"][-1] < 0.999 * top:
        message = (
            f"capital stops at {table['capital'][-1]:g}, and the suite's grid runs to {top:g}."
        )
        findings.add("grid_too_short", f"{message} Savings beyond it are extrapolated.")
    return table


def no_risk_policy(
    table: Table, economy: FlatEconomy, interpolation: Interpolation
) -> PolicyFunction:
    return policy_from_table(
        _in_long_form(_with_kink(table, economy.min_capital)), economy, interpolation
    )


def checked_no_risk_path(
    table: Table, reference: Table, economy: FlatEconomy, K: float, findings: Findings
) -> Series:
    series = align(table, reference, findings)
    shocks = np.zeros(len(series.table), dtype=np.int64)
    check_household(series, reference, economy, shocks, np.full(len(shocks), K), findings)
    return series


def _with_kink(table: Table, min_capital: float) -> Table:
    """With a node where the constraint stops binding, found by extending the savings line back."""
    capital = table["capital"]
    savings = table[_BAD[0]] - min_capital
    free = int((savings > 1e-10).argmax())
    if not 0 < free < len(table) - 1 or savings[free + 1] <= savings[free]:
        return table
    slope = (savings[free + 1] - savings[free]) / (capital[free + 1] - capital[free])
    kink = capital[free] - savings[free] / slope
    if not capital[free - 1] < kink < capital[free]:
        return table
    node = {name: np.interp(kink, capital, table[name]) for name in table.columns}
    node[_BAD[0]] = min_capital
    return Table({name: np.insert(table[name], free, value) for name, value in node.items()})


def _in_long_form(table: Table) -> Table:
    return Table(
        {
            "employment": np.repeat([1, 2], len(table)),
            "capital": np.tile(table["capital"], 2),
            "next_capital": np.concatenate([table[name] for name in _BAD]),
        }
    )
