import hashlib

import numpy as np
import pytest

from compute.aggregate_risk.accuracy.euler_errors import exogenous_path, simulate_household
from compute.aggregate_risk.methods import solve_by
from compute.context import Context
from compute.results.result import Table
from compute.specs.methods import KrusellSmith
from compute.specs.model import Model
from compute.store import MemoryStore
from compute.suite.no_aggregate_risk import NoRiskEconomy
from tests.compute.aggregate_risk.support import SHORT, problem_for, run


@pytest.fixture(scope="module")
def suite():
    return run(kind="suite", simulation=SHORT, distribution_periods=[700])[0]


def test_tables_have_the_suites_layout(suite):
    policy, path = suite.tables["no_risk_policy"], suite.tables["no_risk_path"]
    assert len(policy.columns) == 5
    assert np.unique(np.diff(policy["capital"]).round(9)).tolist() == [0.01, 0.1]
    assert policy["capital"][[0, 500, -1]].tolist() == [0, 5, 100]
    assert [column[0] for column in path.columns.values()][:2] == [2, 43]
    assert len(suite.tables["time_series"].columns) == 12
    assert suite.tables["accuracy_peculiar"]["aggregate_state"].tolist() == [1] * 100 + [2] * 100
    assert set(suite.tables["distribution"]["period"]) == {1, 700, 1500}


def test_the_policy_without_aggregate_risk_is_right_at_every_point(suite):
    """Against plain iteration with linear interpolation on 20,000 points."""
    R, wage = 0.975 + 0.36 * 43**-0.64, 0.64 * 43**0.36
    income, chain = (
        wage * np.array([[0.15], [0.985 / 0.9]]),
        np.array([[0.6, 0.4], [2 / 45, 43 / 45]]),
    )
    nodes = 130 * np.linspace(0, 1, 20_000) ** 2
    cash, savings = R * nodes + income, np.zeros((2, 1))
    for _ in range(900):
        knots = 1 / (0.99 * R * chain @ (1 / (cash - savings))) + nodes
        savings = np.array([np.interp(cash[s], knots[s], nodes) for s in range(2)])
    policy = suite.tables["no_risk_policy"]
    for name, right in zip(("unemployed_bad", "employed_bad"), savings, strict=True):
        assert policy[name] == pytest.approx(np.interp(policy["capital"], nodes, right), abs=2e-4)


@pytest.mark.parametrize(
    ("household", "is_right"),
    [({}, True), ({"points": 30, "maximum": 200, "spacing": "even"}, False)],
)
def test_value_iteration_finds_the_kink_or_says_that_it_did_not(household, is_right):
    """The check value is 0.17699."""
    method, context = (
        KrusellSmith(household_solver="value_iteration", household=household),
        Context(),
    )
    kink = NoRiskEconomy.of(
        Model.named("model-b").economy(), 43.0, method, context
    ).binding_capital()
    assert (kink == pytest.approx(0.17699, rel=0.01)) == is_right
    assert [warning.code for warning in context.warnings] == ["misplaced_kink"] * (not is_right)


def test_the_time_series_obey_the_papers_equations(suite):
    """Equations 1 to 5 of Den Haan, Judd and Juillard, written out again."""
    series = suite.tables["time_series"]
    bad = series["aggregate_state"] == 1
    u, a, hours = np.where(bad, 0.1, 0.04), np.where(bad, 0.99, 1.01), 1 / 0.9
    K = u * series["mean_unemployed"] + (1 - u) * series["mean_employed"]
    per_worker = K / (hours * (1 - u))
    assert series["wage"] == pytest.approx(0.64 * a * per_worker**0.36)
    assert series["rental_rate"] == pytest.approx(0.36 * a * per_worker**-0.64)
    tax = 0.15 * u / (hours * (1 - u))
    pay = series["wage"] * np.where(series["employment"] == 2, (1 - tax) * hours, 0.15)
    saved = (0.975 + series["rental_rate"]) * series["capital"] + pay - series["consumption"]
    assert series["capital"][1:] == pytest.approx(saved[:-1], abs=1e-10)


def test_a_stored_distribution_has_the_periods_mean_and_percentiles(suite):
    table, series = suite.tables["distribution"], suite.tables["time_series"]
    rows = table.select(table["period"] == 700)
    middles = np.append(0, (rows["capital"][1:] + rows["capital"][:-1]) / 2)
    assert rows["employed"] @ middles == pytest.approx(series["mean_employed"][699])
    fifth = np.interp(0.05, rows["unemployed"].cumsum(), rows["capital"])
    assert fifth == pytest.approx(series["p5_unemployed"][699])


def test_business_cycle_transforms(suite):
    levels, output = suite.summary.business_cycle, suite.tables["aggregates"]["output"]
    logs, filtered = (
        run(kind="suite", simulation=SHORT, business_cycle={"transform": name})[
            0
        ].summary.business_cycle
        for name in ("logs", "hp_filtered")
    )
    assert levels.simulation.output.sd == pytest.approx(output.std())
    assert levels.law.output.sd == pytest.approx(output.std(), rel=0.01)
    assert logs.simulation.output.sd == pytest.approx(np.log(output).std())
    assert filtered.simulation.output.sd < 0.8 * logs.simulation.output.sd
    assert filtered.simulation.output.corr_with_output[3] == pytest.approx(1)


def test_euler_errors_see_a_spoiled_rule():
    """A rule that is right for another β is off by the gap between the two, under log utility."""
    problem = problem_for(simulation=SHORT)
    solution = solve_by(KrusellSmith(), problem, Context())
    around = exogenous_path(problem.reported_simulation(solution.policy, Context()))
    right = simulate_household(problem.economy, solution.policy, around, 43)
    economy = problem.economy._replace(beta=problem.economy.beta * 0.999)
    wrong = simulate_household(economy, solution.policy, around, 43)
    assert right.euler_errors().mean() < 3e-5
    assert wrong.euler_errors().mean() == pytest.approx(0.001, abs=3e-5)
    assert wrong.dynamic_consumption_errors().mean() > wrong.euler_errors().mean()


def test_the_builtin_dataset_never_changes():
    scenario = problem_for().scenario
    drawn = np.concatenate([scenario.shocks, scenario.employment]).astype(np.uint8)
    # Users rely on these draws. The digest records them; the lines below show that they are right.
    assert hashlib.sha256(drawn.tobytes()).hexdigest()[:12] == "2b9694e5da93"
    assert (np.diff(scenario.shocks) != 0).mean() == pytest.approx(1 / 8, abs=0.01)
    assert (scenario.employment[scenario.shocks == 0] == 0).mean() == pytest.approx(0.1, abs=0.02)


def test_a_dataset_that_does_not_fit_the_model_is_replaced_with_a_warning():
    shocks = problem_for().scenario.shocks[:1500] + 1
    halves = [0.5, 0.5]
    far = {"capital_from": [0.0, 1], "capital": [1.0, 2], "unemployed": halves, "employed": halves}
    tables = {
        "aggregate_shocks": Table({"aggregate_state": shocks}),
        "initial_distribution": Table(far),
    }
    result, warnings = run(MemoryStore(datasets={"far": tables}), dataset="far")
    assert "has mean 1," in warnings["initial_distribution_replaced"]
    assert result.summary.initial_capital == pytest.approx(39.3, abs=0.2)


def test_every_figure_draws_columns_that_exist(suite):
    for figure in suite.figures.values():
        for line in (line for panel in figure.panels for line in panel.lines):
            table = suite.tables[line.table]
            rows = np.all([table[name] == value for name, value in line.where.items()], axis=0)
            assert np.isfinite(table[line.y][rows]).any()
            assert line.x is None or line.x in table
