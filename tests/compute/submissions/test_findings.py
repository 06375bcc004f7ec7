"""Each mistake is made on purpose in our own downloads, and must be named."""

import numpy as np
import pytest

from compute.results.result import Table
from compute.submissions.checks.state_codes import reverse_codes, sort_rows, swap_columns


def changed(**functions):
    return lambda table: table.with_columns({name: f(table[name]) for name, f in functions.items()})


def exchanged(*pairs):
    return lambda table: swap_columns(table, *pairs)


def recoded(*names):
    return lambda table: reverse_codes(table, *names)


def zero_based(codes):
    return codes - 1


def ahead(values):
    return np.roll(values, -1)


def at_node(row, value):
    return lambda values: np.where(np.arange(len(values)) == row, value, values)


def cash_without_risk(table, pay):
    return (0.975 + 0.36 * 43**-0.64) * table["capital"] + pay * 0.64 * 43**0.36


def with_consumption_last(table):
    unemployed = cash_without_risk(table, 0.15) - table["unemployed_bad"]
    employed = cash_without_risk(table, (1 - 0.015) / 0.9) - table["employed_bad"]
    return table.with_columns({"unemployed_good": unemployed, "employed_good": employed})


def as_read(name, table):
    """The reader sorts policies and laws by their arguments."""
    outputs = {"policy": 1, "law": 2}.get(name)
    return sort_rows(table, list(table.columns)[:-outputs]) if outputs else table


STATES = ("aggregate_state", "employment")
MEANS = ("mean_unemployed", "mean_employed")
NO_RISK_GROUPS = ("unemployed_bad", "employed_bad"), ("unemployed_good", "employed_good")

CORRECTED = [
    ("policy", changed(employment=zero_based), "zero_one_coding"),
    ("policy", recoded("employment"), "swapped_employment"),
    ("policy", recoded("aggregate_state"), "swapped_aggregate_states"),
    ("policy", exchanged(STATES), "swapped_state_columns"),
    ("law", recoded("aggregate_state"), "swapped_aggregate_states"),
    ("law", exchanged(("intercept", "slope")), "swapped_columns"),
    ("time_series", changed(aggregate_state=zero_based), "zero_one_coding"),
    ("time_series", recoded("employment"), "swapped_employment"),
    ("time_series", recoded("aggregate_state"), "swapped_aggregate_states"),
    ("time_series", exchanged(STATES), "swapped_state_columns"),
    ("time_series", exchanged(MEANS), "swapped_employment"),
    ("time_series", exchanged(("rental_rate", "wage")), "swapped_columns"),
    ("time_series", changed(rental_rate=lambda r: 100 * r), "rental_rate_in_percent"),
    ("time_series", changed(rental_rate=lambda r: 1 + r - 0.025), "rental_rate_gross"),
    ("time_series", changed(rental_rate=lambda r: 1 + r), "rental_rate_gross"),
    ("time_series", changed(rental_rate=lambda r: r - 0.025), "rental_rate_net"),
    ("time_series", lambda table: table.select(slice(1, None)), "series_shifted"),
    ("time_series", changed(capital=ahead), "series_shifted"),
    ("time_series", changed(consumption=lambda c: np.roll(c, 1)), "series_shifted"),
    ("time_series", changed(mean_unemployed=ahead, mean_employed=ahead), "series_shifted"),
    (
        "time_series",
        lambda table: table.select(slice(1, None)).with_columns(
            {"aggregate_state": table["aggregate_state"][:-1]}
        ),
        "series_shifted",
    ),
    ("accuracy_random", changed(law_capital=ahead), "series_shifted"),
    ("no_risk_path", changed(capital=ahead), "series_shifted"),
    ("no_risk_policy", with_consumption_last, "consumption_in_last_columns"),
    ("no_risk_policy", exchanged(*NO_RISK_GROUPS), "swapped_employment"),
    ("no_risk_policy", exchanged(("employed_bad", "unemployed_good")), "swapped_state_columns"),
]


@pytest.fixture(scope="module")
def clean(downloads, submit):
    return submit(downloads["krusell_smith"]).summary


@pytest.mark.parametrize(("name", "mistake", "code"), CORRECTED)
def test_an_unambiguous_mistake_is_corrected_and_said_to_be(
    downloads, submit, clean, name, mistake, code
):
    files = downloads["krusell_smith"]
    needs_policy = name in ("policy", "law")
    sent = {
        key: table for key, table in files.items() if needs_policy or key not in ("policy", "law")
    }
    summary = submit({**sent, name: as_read(name, mistake(files[name]))}).summary
    assert len(summary.findings) == 1, summary.findings
    finding = summary.findings[0]
    assert finding.code == code
    assert finding.message.startswith(f"{name}: ")
    assert "corrected" in finding.message
    if needs_policy:
        assert summary.scores == clean.scores
    for section in ("risk_sharing", "no_aggregate_risk"):
        ours, theirs = (getattr(s.reported, section).model_dump() for s in (clean, summary))
        key = "corr_own_capital" if section == "risk_sharing" else "binding_capital"
        assert theirs[key] == pytest.approx(ours[key], abs=2e-4)


def keeping(column, test):
    return lambda table: table.select(test(table[column]))


@pytest.mark.parametrize(
    ("name", "mistake", "code", "words"),
    [
        ("policy", keeping("capital", lambda k: k < 100), "grid_too_short", "pile up"),
        ("policy", keeping("capital", lambda k: k < 30), "grid_too_short", "left out"),
        ("policy", keeping("aggregate_capital", lambda K: K > 38), "aggregate_grid_too_short", "%"),
        ("policy", changed(next_capital=at_node(200, 1)), "non_monotone_savings", "at 1 of"),
        ("policy", changed(next_capital=at_node(0, -0.5)), "infeasible_savings", "below the"),
        ("policy", changed(next_capital=at_node(399, 900)), "infeasible_savings", "cash on hand"),
        ("policy", changed(next_capital=lambda k: 0.998 * k), "far_from_reference", "average"),
        ("policy", changed(next_capital=lambda k: 0 * k), "simulation_failed", "left out"),
        ("time_series", changed(consumption=at_node(7, 1e200)), "impossible_values", "1e+200"),
        ("policy", changed(aggregate_capital=np.log), "far_from_model", "in logs"),
        ("policy", changed(employment=lambda e: 2 * e), "unknown_state", "holds 4"),
        ("law", changed(slope=lambda b: b + 0.1), "simulation_failed", "law of motion"),
        ("time_series", changed(aggregate_state=lambda z: z[::-1]), "different_shocks", "another"),
        ("time_series", changed(capital=at_node(0, 40)), "first_capital", "40, not 43"),
        ("time_series", changed(consumption=at_node(9, 2)), "budget_violated", "period 10"),
        ("time_series", changed(wage=lambda w: w / 0.9), "prices_inconsistent", "wage"),
        (
            "time_series",
            changed(mean_employed=at_node(0, 30)),
            "different_initial_distribution",
            "30",
        ),
        ("time_series", changed(mean_employed=at_node(5, -1)), "impossible_values", "row 6"),
        ("time_series", lambda table: table.select(slice(60)), "short_series", "60 of"),
        ("no_risk_policy", keeping("capital", lambda k: k <= 50), "grid_too_short", "50"),
        ("no_risk_policy", changed(employed_good=lambda k: k + 0.1), "states_differ", "0.1"),
    ],
)
def test_other_mistakes_are_named_and_left_alone(downloads, submit, name, mistake, code, words):
    files = downloads["krusell_smith"]
    sent = {"policy": files["policy"]} if name == "law" else {}
    findings = submit({**sent, name: mistake(files[name])}).summary.findings
    (message,) = [finding.message for finding in findings if finding.code == code]
    assert words in message
    assert "corrected" not in message


def test_a_policy_of_consumption_is_turned_into_savings(downloads, submit, clean):
    files = downloads["krusell_smith"]
    policy, bad = files["policy"], files["policy"]["aggregate_state"] == 1
    u, a = np.where(bad, 0.1, 0.04), np.where(bad, 0.99, 1.01)
    per_worker = policy["aggregate_capital"] * 0.9 / (1 - u)
    pay = np.where(policy["employment"] == 2, 1 / 0.9 - 0.15 * u / (1 - u), 0.15)
    cash = (0.975 + 0.36 * a * per_worker**-0.64) * policy[
        "capital"
    ] + pay * 0.64 * a * per_worker**0.36
    summary = submit(
        {"policy": policy.with_columns({"next_capital": cash - policy["next_capital"]})}
    ).summary
    assert [finding.code for finding in summary.findings] == ["consumption_for_savings"]
    assert summary.recomputed.mean_capital == pytest.approx(clean.recomputed.mean_capital)


def test_exchanged_group_means_in_a_policy_are_named(downloads, submit):
    policy = as_read("policy", swap_columns(downloads["explicit_aggregation"]["policy"], MEANS))
    assert submit({"policy": policy}).summary.findings[0].code == "swapped_employment"


@pytest.mark.parametrize("name", ["time_series", "accuracy_random"])
def test_reports_from_another_solution_disagree_with_the_policy(downloads, submit, name):
    files = downloads["krusell_smith"]
    other = downloads["explicit_aggregation"][name]
    (finding,) = submit(
        {"policy": files["policy"], "law": files["law"], name: other}
    ).summary.findings
    assert finding.code == "files_disagree"
    assert "your policy" in finding.message


def test_the_peculiar_path_may_start_in_a_boom(submit):
    capital = 37 + np.concatenate([np.linspace(0, 5, 100), np.linspace(5, 0, 100)])
    columns = {"simulated_capital": capital, "law_capital": 1.001 * capital}
    table = Table({"aggregate_state": np.repeat([2, 1], 100), **columns})
    summary = submit({"accuracy_peculiar": table}).summary
    assert summary.findings == []
    assert summary.reported.accuracy.peculiar.max_error_pct == pytest.approx(0.1)
