"""Policies with a known fault, made by solving a known model and tabulating it."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.plain_participants import Habits, solve_with_aggregate_risk
from compute.aggregate_risk.methods import solve_by
from compute.aggregate_risk.solution.policy_function import tabulate_savings
from compute.aggregate_risk.solution.statistics import statistics_of_capital
from compute.context import Context
from compute.files.submissions import read_submission
from compute.files.tables.standard_layouts import POLICY_IN_CAPITAL
from compute.files.user_file import UserFile
from compute.results.result import Table
from compute.specs.methods import KrusellSmith
from compute.specs.submissions import BaselineJob
from compute.submissions.global_solution.reference import reference_policy
from tests.compute.aggregate_risk.support import SHORT, model_b, problem_for
from tests.settings import EVERYTHING

SLOW = pytest.mark.skipif(not EVERYTHING, reason="set BEWLEY_TEST_EVERYTHING=1")
OWN, MEAN = np.geomspace(1, 301, 80) - 1, np.linspace(35, 44, 7)
# The check values for Model B on the official inputs, in docs/published-values.md.
INTERCEPTS, SLOPES = np.array([0.12539, 0.13796]), np.array([0.96514, 0.96318])


def tabulated(rule, economy, own=OWN, mean=MEAN):
    savings = tabulate_savings(rule, economy, statistics_of_capital(np.array([mean, mean])), own)
    columns = [*np.meshgrid([1, 2], [1, 2], mean, own, indexing="ij"), savings.swapaxes(1, 2)]
    names = (column.name for column in POLICY_IN_CAPITAL.columns)
    return Table(dict(zip(names, map(np.ravel, columns), strict=True)))


def solved(problem):
    rule = solve_by(KrusellSmith(), problem, Context()).policy
    return tabulated(
        rule, problem.economy, mean=problem.economy.capital_scale * np.linspace(0.88, 1.16, 7)
    )


def law(intercepts=INTERCEPTS, slopes=SLOPES):
    return Table({"aggregate_state": [1, 2], "intercept": intercepts, "slope": slopes})


def found(summary):
    return {finding.code: finding.message for finding in summary.findings}


@pytest.fixture(scope="module")
def right(store):
    rule = reference_policy(BaselineJob(), Context(store=store))
    return lambda **grids: tabulated(rule, problem_for().economy, **grids)


@pytest.fixture(scope="module")
def control(right, submit):
    summary = submit({"policy": right(), "law": law()}).summary
    assert summary.findings == []
    return summary.scores


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"preferences": {"discount_factor": 0.989}}, ["β of 0.989 "]),
        ({"preferences": {"risk_aversion": 1.1}}, ["aversion of 1.1 "]),
        ({"preset": "krusell-smith-1998"}, ["benefit of 0 ", "hours of 0.33 "]),
        pytest.param({"preferences": {"risk_aversion": 2}}, ["aversion of 2 "], marks=SLOW),
        pytest.param({"government": {"replacement_rate": 0.4}}, ["benefit of 0.4 "], marks=SLOW),
        pytest.param({"labor": {"hours": 1}}, ["hours of 1 "], marks=SLOW),
        pytest.param({"market": {"depreciation": 0.02}}, ["depreciation of 0.02 "], marks=SLOW),
        pytest.param({"market": {"capital_share": 0.33}}, ["share of 0.33 "], marks=SLOW),
    ],
)
def test_the_parameters_of_another_model_are_recovered(submit, change, words):
    policy = solved(problem_for(model=model_b(**change), simulation=SHORT))
    message = found(submit({"policy": policy}).summary)["wrong_model"]
    assert all(word in message for word in words), message
    assert message.count("(the model has") == len(words)
    assert ("resubmit with model=krusell-smith-1998" in message) == ("preset" in change)


def test_a_forgotten_tax_is_named_and_ranks_far_behind(submit, control):
    problem = problem_for(simulation=SHORT)
    terms = problem.economy.price_table.copy()
    terms[..., -1] = terms[..., 2] / 0.9  # The employed keep the whole wage bill.
    policy = solved(replace(problem, economy=problem.economy._replace(price_table=terms)))
    summary = submit({"policy": policy}).summary
    assert "the labor tax multiplied by 0 " in found(summary)["wrong_model"]
    assert summary.scores.euler_error_mean_pct > 20 * control.euler_error_mean_pct


def test_a_broken_region_is_located_and_cannot_be_hidden_by_emptying_it(right, submit, control):
    policy = right()
    halved = policy["next_capital"] - (policy["capital"] - 150).clip(min=0) / 2
    summary = submit({"policy": policy.with_columns({"next_capital": halved})}).summary
    assert f"k from {OWN[OWN > 150][0]:.4g} to 300," in found(summary)["inaccurate_region"]
    assert summary.scores.euler_error_mean_pct > 2 * control.euler_error_mean_pct
    assert summary.scores.total_error_pct > control.total_error_pct


def test_the_rich_who_drift_away_are_named(right, submit):
    policy = right()
    more = policy["next_capital"] + 0.001 * (policy["capital"] - 40)
    findings = found(
        submit({"policy": policy.with_columns({"next_capital": more.clip(0)})}).summary
    )
    assert "rich drift away" in findings["wealth_drifts"]
    assert "parameters" not in " ".join(findings.values())


@pytest.mark.parametrize(
    ("grids", "words"),
    [
        ({"mean": np.linspace(30, 50, 4)}, "4 nodes in mean capital. Send interpolation=cubic"),
        ({"mean": np.array([30.0, 50])}, "2 nodes in mean capital, even the reference"),
        ({"own": np.linspace(0, 300, 10)}, "10 nodes in own capital"),
    ],
)
def test_a_right_but_coarse_table_is_only_called_coarse(right, submit, grids, words):
    findings = found(submit({"policy": right(**grids)}).summary)
    assert words in findings.pop("coarse_table")
    assert "See coarse_table" in findings.pop("far_from_reference", "See coarse_table")
    assert findings == {}


@SLOW
@pytest.mark.parametrize("seed", range(10))
def test_no_random_grid_makes_a_right_solution_look_wrong(right, submit, seed):
    rng = np.random.default_rng(seed)
    own = rng.uniform(200, 1000) * np.linspace(0, 1, rng.integers(6, 60)) ** rng.uniform(1, 7)
    mean = np.linspace(rng.uniform(30, 35), rng.uniform(44, 50), rng.integers(2, 8))
    interpolation = ("linear", "cubic")[seed % 2]
    summary = submit({"policy": right(own=own, mean=mean)}, interpolation=interpolation).summary
    assert not {"wrong_model", "inaccurate_region"} & set(found(summary)), summary.findings


@pytest.mark.parametrize(
    ("sent", "codes", "is_right"),
    [
        (law(INTERCEPTS / np.log(10)), ["law_in_base_10"], True),
        (law(39.3 * (INTERCEPTS + (SLOPES - 1) * (np.log(39.3) - 1))), ["law_in_levels"], True),
        (law(INTERCEPTS + 0.0007), ["inaccurate_law"], False),
        (law(INTERCEPTS[::-1] + 0.01, SLOPES[::-1]), ["inaccurate_law"], False),
        (law(slopes=SLOPES + 0.1), ["inaccurate_law", "simulation_failed"], False),
    ],
)
def test_a_law_is_repaired_only_if_it_is_then_right(right, submit, control, sent, codes, is_right):
    summary = submit({"policy": right(), "law": sent}).summary
    assert list(found(summary)) == codes
    assert summary.scores.euler_error_mean_pct == control.euler_error_mean_pct
    assert ((summary.scores.law_error_mean_pct or np.inf) < 0.2) == is_right


def test_a_law_may_depend_on_both_states(right, submit):
    """Its moves into the other state are off, which shows only if they are used."""
    z, z_next = np.repeat([0, 1], 2), np.tile([0, 1], 2)
    states = {"aggregate_state": z + 1, "next_aggregate_state": z_next + 1}
    sent = Table({**states, "intercept": INTERCEPTS[z] + 1e-3 * (z < z_next), "slope": SLOPES[z]})
    test = submit({"policy": right(), "law": sent}).tables["accuracy_random"]
    K, z = np.log(test["law_capital"]), test["aggregate_state"] - 1
    expected = INTERCEPTS[z[:-1]] + SLOPES[z[:-1]] * K[:-1] + 1e-3 * (np.diff(z) > 0)
    np.testing.assert_allclose(K[1:], expected)


COARSE = Habits(60, 5, 20, 4, 0.25, False, False, 1e-8, law_bias=0, slope_bias=0)


@pytest.mark.parametrize(("bias", "word"), [(1.5e-3, "more"), (-1.5e-3, "less")])
def test_a_law_that_is_slightly_off_is_named_and_accuses_no_parameter(submit, bias, word):
    policy = solve_with_aggregate_risk(problem_for().economy, replace(COARSE, law_bias=bias))
    findings = found(submit({"policy": policy}).summary)
    assert "wrong_model" not in findings
    assert f"% {word} capital next period" in findings["inconsistent_forecast"]


def test_a_wrong_parameter_and_a_coarse_grid_are_both_named(submit):
    economy = problem_for().economy._replace(gamma=1.1)
    findings = found(submit({"policy": solve_with_aggregate_risk(economy, COARSE)}).summary)
    assert "risk aversion of 1.1" in findings["wrong_model"]
    assert "coarse_table" in findings


@SLOW
def test_cubic_interpolation_is_not_advised_where_it_scores_worse(submit, shared_data):
    files = case(shared_data, "cubic_advice_hurts.npz")
    linear = submit(files).summary
    cubic = submit(files, interpolation="cubic").summary
    assert linear.scores.is_better_than(cubic.scores)
    assert "cubic" not in " ".join(found(linear).values())


@SLOW
def test_the_1998_economy_in_other_units_finds_its_preset_and_is_scored_there(submit, shared_data):
    files = case(shared_data, "ks1998_policy.npz")
    assert "model=krusell-smith-1998" in found(submit(files).summary)["wrong_model"]
    summary = submit(files, model="krusell-smith-1998").summary
    assert list(found(summary)) == ["other_units"]
    # What the same table gets against Model B with no benefits, of which it is a solution.
    assert summary.scores.euler_error_mean_pct == pytest.approx(0.0045, rel=0.1)
    assert summary.scores.law_error_mean_pct < 0.5


def case(shared_data, name):
    path = shared_data.parent / "cases" / "submissions" / name
    return read_submission([("policy", UserFile(name, path.read_bytes()))])[0]
