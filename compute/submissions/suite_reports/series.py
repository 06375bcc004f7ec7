"""What can be wrong with the suite's report files: `time_series` and the two accuracy tests."""

import numpy as np

from compute.aggregate_risk.accuracy.euler_errors import typical_states
from compute.aggregate_risk.economy.flat_economy import (
    FlatEconomy,
    cash_on_hand,
    group_shares,
    prices_at,
)
from compute.numerics.arrays import Floats, Integers
from compute.results.result import Table
from compute.submissions.checks.findings import Findings, UnusableFile
from compute.submissions.checks.state_codes import swap_columns
from compute.submissions.suite_reports.alignment import Series, align

_ROUNDING = 2e-3
"""Relative errors up to this may be a file's rounding. The budget's is relative to consumption."""

_PRICE_TOLERANCE = 0.1
"""A mean price this near the reference's, in relative terms, is in the right units."""
_MEANS = ("mean_unemployed", "mean_employed")
_GROUP_COLUMNS = [
    (f"{what}_unemployed", f"{what}_employed") for what in ("mean", "p5", "p10", "simulated", "law")
]


def aggregate_capital(
    economy: FlatEconomy, shocks: Integers, unemployed: Floats, employed: Floats
) -> Floats:
    return (group_shares(economy)[shocks] * np.column_stack([unemployed, employed])).sum(axis=1)


def checked_time_series(
    table: Table, reference: Table, economy: FlatEconomy, findings: Findings
) -> Series:
    _require_positive(table, _MEANS)
    table = _with_rental_rate(_with_groups_in_order(table, findings), reference, economy, findings)
    series = align(table, reference, findings)
    table = series.table
    shocks = table["aggregate_state"] - 1
    K = aggregate_capital(economy, shocks, *(table[name] for name in _MEANS))
    prices = prices_at(economy, shocks, K)
    for name, implied in (("rental_rate", prices.rental), ("wage", prices.wage)):
        gaps = np.abs(table[name] / implied - 1)
        if gaps.max() > _ROUNDING:
            row = gaps.argmax()
            findings.add(
                "prices_inconsistent",
                f"{name} does not follow from the two means: in period {_period(series, row)} it "
                f"is {table[name][row]:.6g}, and they imply {implied[row]:.6g}. Check that labor "
                "includes the time endowment, and that the wage is before tax.",
            )
    check_household(series, reference, economy, shocks, K, findings)
    if series.first_period == 0 and any(
        abs(table[n][0] / reference[n][0] - 1) > _ROUNDING for n in _MEANS
    ):
        own, expected = (" and ".join(f"{t[n][0]:.5g}" for n in _MEANS) for t in (table, reference))
        findings.add(
            "different_initial_distribution",
            f"the first means are {own}, and those of the dataset's distribution are {expected}.",
        )
    return series


def checked_den_haan_test(table: Table, reference: Table, findings: Findings) -> Series:
    _require_positive(table, tuple(table.columns)[1:])
    return align(_with_groups_in_order(table, findings), reference, findings)


def check_household(
    series: Series,
    reference: Table,
    economy: FlatEconomy,
    shocks: Integers,
    K: Floats,
    findings: Findings,
) -> None:
    """The one household starts where the suite says, and keeps to its budget."""
    table = series.table
    capital = table["capital"]
    consumption = table["consumption"]
    start = reference["capital"][0]
    if not series.first_period and abs(capital[0] - start) > 1e-3:
        findings.add("first_capital", f"the household starts with {capital[0]:.6g}, not {start:g}.")
    cash = cash_on_hand(
        economy, shocks, K, typical_states(economy, table["employment"] - 1), capital
    )
    gaps = (cash - consumption)[:-1] - capital[1:]
    faulty = np.abs(gaps) > 2 * _ROUNDING * np.abs(consumption).mean()
    if faulty.any():
        row = faulty.argmax()
        findings.add(
            "budget_violated",
            f"consumption and next period's capital miss cash on hand in {faulty.sum():,} periods, "
            f"first by {-gaps[row]:.4g} in period {_period(series, row)}. Check the tax, the "
            "benefit, the time endowment and depreciation.",
        )
    infeasible = (capital < economy.min_capital - 1e-6) | (consumption <= 0)
    if infeasible.any():
        period = _period(series, infeasible.argmax())
        message = f"in period {period} capital is below the limit or consumption is not positive."
        findings.add("infeasible_savings", message)


def _period(series: Series, row: np.intp) -> int:
    return (series.first_period or 0) + int(row) + 1


def _require_positive(table: Table, names: tuple[str, ...]) -> None:
    for name in names:
        faulty = table[name] < 1e-3
        if faulty.any():
            row = faulty.argmax()
            message = f"{name} is {table[name][row]:g} in row {row + 1}, which no mean capital is."
            raise UnusableFile("impossible_values", message)


def _with_groups_in_order(table: Table, findings: Findings) -> Table:
    """The unemployed are the poorer group in all but the oddest periods."""
    pairs = [
        (u, e) for u, e in _GROUP_COLUMNS if u in table and (table[u] > table[e]).mean() > 0.95
    ]
    if pairs:
        names = "; ".join(" and ".join(pair) for pair in pairs)
        message = f"the unemployed are the richer group, so these columns are exchanged: {names}."
        findings.add_correction("swapped_employment", message)
    return swap_columns(table, *pairs)


def _with_rental_rate(
    table: Table, reference: Table, economy: FlatEconomy, findings: Findings
) -> Table:
    given = table["rental_rate"]
    usual = reference["rental_rate"].mean()
    delta = economy.delta
    readings = [
        ("rental_rate_in_percent", "in percent", given / 100),
        ("rental_rate_gross", "the gross return 1 + r - δ", given - 1 + delta),
        ("rental_rate_gross", "1 + r", given - 1),
        ("rental_rate_net", "net of depreciation", given + delta),
        ("rental_rate_in_percent", "in percent and net of depreciation", given / 100 + delta),
    ]
    if abs(given.mean() / usual - 1) < _PRICE_TOLERANCE:
        return table
    for code, what, rental in readings:
        if abs(rental.mean() / usual - 1) < _PRICE_TOLERANCE:
            findings.add_correction(
                code, f"rental_rate averages {given.mean():.5g}, so it is {what}."
            )
            return table.with_columns({"rental_rate": rental})
    if abs(table["wage"].mean() / usual - 1) < _PRICE_TOLERANCE:
        findings.add_correction("swapped_columns", "rental_rate and wage are exchanged.")
        return swap_columns(table, ("rental_rate", "wage"))
    return table
