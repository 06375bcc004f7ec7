"""What can be wrong with the two files for the economy without aggregate risk."""

import numpy as np

from compute.aggregate_risk.economy.flat_economy import FlatEconomy, cash_on_hand
from compute.aggregate_risk.solution.from_tables import policy_from_table
from compute.aggregate_risk.solution.policy_function import PolicyFunction
from compute.results.result import Table
from compute.specs.submissions import Interpolation
from compute.submissions.alignment import Series, aligned
from compute.submissions.findings import Findings
from compute.submissions.policy_checks import check_savings
from compute.submissions.repairs import readable, swapped
from compute.submissions.series_checks import check_household
from compute.suite.no_aggregate_risk import SUITE_CAPITAL

_BAD, _GOOD = ("unemployed_bad", "employed_bad"), ("unemployed_good", "employed_good")
_SAME = 0.01


def checked_no_risk_policy(table: Table, calm: FlatEconomy, findings: Findings) -> Table:
    table = readable(table, findings)

    def alike(one: str, other: str) -> bool:
        return bool(np.abs(table[one] - table[other]).max() < _SAME)

    if alike(*_BAD) and alike(*_GOOD) and not alike(_BAD[0], _GOOD[0]):
        message = "the columns run by employment first. The suite's run by aggregate state first."
        findings.corrected("swapped_state_columns", message)
        table = swapped(table, (_BAD[1], _GOOD[0]))
    if np.median(table[_BAD[0]] - table[_BAD[1]]) > 0:
        message = "the unemployed save more than the employed, so their columns are exchanged."
        findings.corrected("swapped_employment", message)
        table = swapped(table, _BAD, _GOOD)
    rows, last_two = _long(table), np.concatenate([table[name] for name in _GOOD])
    cash = cash_on_hand(calm, 0, SUITE_CAPITAL, rows["employment"] - 1, rows["capital"])
    if np.abs(cash - rows["next_capital"] - last_two).max() < _SAME:
        findings.corrected(
            "consumption_in_last_columns",
            "the last two columns hold consumption. The suite wants savings in the good state, "
            "which here equal those in the bad state.",
        )
        table = table.with_columns(
            {good: table[bad] for bad, good in zip(_BAD, _GOOD, strict=True)}
        )
    elif (gap := np.abs(rows["next_capital"] - last_two).max()) > _SAME:
        findings.note(
            "states_differ",
            f"savings in the two aggregate states differ by up to {gap:.3g}, but without aggregate "
            "risk the states coincide. The bad state's columns were scored.",
        )
    check_savings(rows, cash, calm.min_capital, findings)
    if table["capital"][-1] < 99.9:
        message = f"capital stops at {table['capital'][-1]:g}, and the suite's grid runs to 100."
        findings.note("grid_too_short", f"{message} Savings beyond it are extrapolated.")
    return table


def no_risk_rule(table: Table, calm: FlatEconomy, interpolation: Interpolation) -> PolicyFunction:
    return policy_from_table(_long(_with_kink(table)), calm, interpolation)


def checked_no_risk_path(
    table: Table, reference: Table, calm: FlatEconomy, findings: Findings
) -> Series:
    series = aligned(table, reference, findings)
    shocks = np.zeros(len(series.table), dtype=np.int64)
    check_household(series, reference, calm, shocks, np.full(len(shocks), SUITE_CAPITAL), findings)
    return series


def _with_kink(table: Table) -> Table:
    """With a node where the constraint stops binding, found by extending the savings line back."""
    capital, savings = table["capital"], table[_BAD[0]]
    free = int((savings > 1e-10).argmax())
    if not 0 < free < len(table) - 1 or savings[free + 1] <= savings[free]:
        return table
    slope = (savings[free + 1] - savings[free]) / (capital[free + 1] - capital[free])
    kink = capital[free] - savings[free] / slope
    if not capital[free - 1] < kink < capital[free]:
        return table
    node = {name: np.interp(kink, capital, table[name]) for name in table.columns} | {_BAD[0]: 0}
    return Table({name: np.insert(table[name], free, value) for name, value in node.items()})


def _long(table: Table) -> Table:
    return Table(
        {
            "employment": np.repeat([1, 2], len(table)),
            "capital": np.tile(table["capital"], 2),
            "next_capital": np.concatenate([table[name] for name in _BAD]),
        }
    )
