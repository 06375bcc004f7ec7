import tomllib

import numpy as np
import pytest

from benchmarks.random_economies import random_model_with_aggregate_risk
from compute.aggregate_risk.methods import METHODS, solve_by
from compute.aggregate_risk.methods.training import training_paths
from compute.aggregate_risk.solution.stored_policy import load_policy, store_policy
from compute.context import Context
from compute.errors import NotConverged, OutOfRange
from compute.specs.methods import KrusellSmith
from tests.compute.aggregate_risk.support import (
    EXAMPLES,
    SHORT,
    THREE_STATES,
    errors_of_the_downloaded_law,
    long_spells_without_benefits,
    model_b,
    problem_for,
    run,
    slow,
)


@pytest.fixture(scope="module")
def recalibrated():
    model = model_b(preferences={"risk_aversion": 2, "discount_factor": 0.985})
    simulation = {"periods": 3000}
    return {
        name: run(kind="suite", model=model, method=name, simulation=simulation) for name in METHODS
    }


@pytest.fixture(scope="module")
def plain_law():
    return run(simulation={"periods": 1000})[0].summary


@pytest.mark.parametrize("name", METHODS)
def test_methods_agree_on_a_recalibrated_model(recalibrated, name):
    summary, reference = (recalibrated[n][0].summary for n in (name, "generalized_moments"))
    assert summary.mean_capital == pytest.approx(reference.mean_capital, rel=5e-4)
    assert summary.sd_capital == pytest.approx(reference.sd_capital, rel=0.03)
    assert summary.risk_sharing.sd_consumption == pytest.approx(
        reference.risk_sharing.sd_consumption, rel=0.01
    )
    assert summary.euler_errors.one_period.mean_error_pct < 0.005
    costs = summary.welfare.cost_of_cycles_pct, reference.welfare.cost_of_cycles_pct
    assert costs[0] == pytest.approx(costs[1], abs=0.002)


@pytest.mark.parametrize("name", METHODS)
def test_iterating_the_exact_law_gives_the_reported_error(recalibrated, name):
    result = recalibrated[name][0]
    reported = result.summary.accuracy.random
    assert errors_of_the_downloaded_law(result) == pytest.approx(
        (reported.max_error_pct, reported.mean_error_pct), rel=1e-5
    )


def test_forecast_errors_by_horizon_follow_from_the_law(recalibrated):
    result = recalibrated["krusell_smith"][0]
    law, path = result.tables["law"], result.tables["law_test"].select(slice(3000))
    z, K, starts = path["aggregate_state"] - 1, path["simulated_capital"], np.arange(300, 2900)
    forecast, errors = np.log(K[starts]), {}
    for h in range(100):
        forecast = law["intercept"][z[starts + h]] + law["slope"][z[starts + h]] * forecast
        errors[h + 1] = np.exp(forecast) / K[starts + h + 1]
    assert [found.periods for found in result.summary.accuracy.horizons] == [1, 4, 40, 100]
    for found in result.summary.accuracy.horizons:
        ratio = errors[found.periods]
        assert found.capital.max_error_pct == pytest.approx(100 * np.abs(ratio - 1).max())
        assert found.interest_rate.mean_error_pct == pytest.approx(
            100 * np.abs(ratio**-0.64 - 1).mean()
        )


def test_any_law_forecasts_each_horizon_as_it_does_a_whole_path():
    problem = problem_for(simulation={"periods": 300})
    method = KrusellSmith(moments=["group_means"], law="quadratic")
    solution = solve_by(method, problem, Context())
    record = problem.reported_simulation(solution.policy, Context()).record
    starts = range(5, 100, 40)
    ahead = solution.law.capital_ahead(record.statistics, record.shocks, starts, [1, 4, 41])
    paths = [solution.law.forecast(record.statistics[t], record.shocks[t:]) for t in starts]
    expected = [path[[1, 4, 41], 0] for path in paths]
    assert np.transpose(list(ahead)) == pytest.approx(np.array(expected), rel=1e-12)


@pytest.mark.parametrize(
    "method",
    [
        {"law": "linear"},
        {"law": "quadratic"},
        {"moments": ["variance", "skewness"]},
        {"moments": ["constrained_share", "group_means"], "law": "linear"},
        pytest.param(
            {
                "moments": ["variance"],
                "household_solver": "value_iteration",
                "aggregate_points": 13,
                "household": {"points": 80},
            },
            marks=slow,
        ),
        pytest.param(
            {
                "name": "generalized_moments",
                "moments": ["variance"],
                "law": "log_linear",
                "training_periods": 10_000,
            },
            marks=slow,
        ),
    ],
)
def test_other_moments_and_forms_hardly_move_the_answer(plain_law, method):
    """Krusell and Smith's (1998) finding."""
    result, warnings = run(method=method, simulation={"periods": 1000})
    summary = result.summary
    assert warnings == {}
    assert summary.mean_capital == pytest.approx(plain_law.mean_capital, rel=1e-3)
    assert errors_of_the_downloaded_law(result)[0] == pytest.approx(
        summary.accuracy.random.max_error_pct, rel=1e-5
    )
    statistics = set(result.tables["law_exact"]["statistic"])
    assert ("capital" in statistics) == (method.get("law") == "linear")
    if "moments" in method:
        # A law that is fitted on other shocks is compared with one that is fitted on those too.
        without = plain_law
        if "name" in method:
            without = run(method={**method, "moments": []}, simulation={"periods": 1000})[0].summary
        one_step, before = (s.accuracy.horizons[0].capital for s in (summary, without))
        assert one_step.mean_error_pct < before.mean_error_pct


def test_recorded_moments_are_those_of_the_distribution():
    moments = {"moments": ["variance", "skewness", "constrained_share"]}
    result, _ = run(model=THREE_STATES, method=moments, simulation={"periods": 300})
    last, held = result.tables["law_test"].select([299]), result.tables["distribution"]
    held = held.select(held["period"] == 300)
    capital = np.append(0, (held["capital"][1:] + held["capital"][:-1]) / 2)
    gaps = capital - held["employed"] @ capital
    variance = held["employed"] @ gaps**2
    assert last["simulated_log_variance"] == pytest.approx(np.log(variance), abs=1e-3)
    assert last["simulated_skewness"] == pytest.approx(
        held["employed"] @ gaps**3 / variance**1.5, abs=2e-3
    )
    assert last["simulated_constrained_share"] == pytest.approx(held["employed"][0], abs=1e-9)


def test_the_density_method_can_keep_its_reference_moments_on_ranges_of_ones_own(plain_law):
    """Algan, Allais and Den Haan's variant, on about the ranges of their Table 1."""
    method = {
        "name": "parameterized_density",
        "reference_updates": 0,
        "aggregate_points": 4,
        "constrained_points": 2,
        "unemployed_range": {"low": 33.5, "high": 41.5},
        "employed_range": {"low": 35.5, "high": 40.5},
        "constrained_maximum": 0.003,
    }
    result, warnings = run(method=method, simulation={"periods": 1000})
    assert result.summary.numerics.details == {"reference_updates": 0}
    assert result.summary.mean_capital == pytest.approx(plain_law.mean_capital, rel=1e-3)
    nodes = load_policy(result.tables).basis.nodes
    assert [nodes[1, :2].mean(), nodes[2].mean(), nodes[3].mean()] == pytest.approx(
        [0.0015, 37.5, 38]
    )
    assert "method.employed_range" in warnings["aggregate_range_left"]


@slow
def test_the_reference_drops_its_moments_where_saving_is_very_elastic():
    model = random_model_with_aggregate_risk(np.random.default_rng(5), True)
    (found, warnings), (expected, _) = (
        run(model=model, method=name, simulation=SHORT)
        for name in ("generalized_moments", "krusell_smith")
    )
    assert "moments_dropped" in warnings
    assert found.summary.mean_capital == pytest.approx(expected.summary.mean_capital, rel=2e-3)


@pytest.mark.parametrize(
    "name",
    [
        "krusell_smith",
        pytest.param("generalized_moments", marks=slow),
        pytest.param("parameterized_density", marks=slow),
    ],
)
def test_methods_agree_where_prudence_keeps_everyone_far_from_the_limit(name):
    """Wealth is tightly bunched, and capital leaves the linearized economy's range."""
    model = long_spells_without_benefits(risk_aversion=5.5)
    (found, warnings), (expected, _) = (
        run(model=model, method=method, simulation={"periods": 3000})
        for method in (name, "explicit_aggregation")
    )
    assert found.summary.mean_capital == pytest.approx(expected.summary.mean_capital, rel=1e-3)
    assert "moments_dropped" not in warnings


@pytest.mark.parametrize("name", METHODS)
def test_a_stored_rule_comes_back_exactly(recalibrated, name):
    tables = recalibrated[name][0].tables
    for table_name, table in store_policy(load_policy(tables)).items():
        for column, values in table.columns.items():
            assert np.array_equal(values, tables[table_name][column])


def test_group_means_are_tested_only_where_the_law_forecasts_them(recalibrated):
    widths = {
        name: len(r.tables["accuracy_random"].columns) for name, (r, _) in recalibrated.items()
    }
    assert widths == {**dict.fromkeys(METHODS, 5), "krusell_smith": 3}
    assert recalibrated["krusell_smith"][0].summary.accuracy.random.employed is None


def test_the_reference_never_trains_on_the_path_of_its_test():
    problem = problem_for()
    for scenario, _ in training_paths(problem.economy, problem.scenario, 40_000):
        length = min(len(scenario.shocks), 10_000)
        assert (scenario.shocks[:length] == problem.scenario.shocks[:length]).mean() < 0.8


@pytest.mark.parametrize(
    "model",
    [pytest.param(model_b(borrowing_limit=5), marks=slow), {"preset": "krusell-smith-1998"}],
)
def test_value_iteration_agrees_with_endogenous_grid_points(model):
    plain = {"household_solver": "value_iteration", "household": {"points": 120}}
    one, other = (run(model=model, method=m, simulation=SHORT)[0].summary for m in (plain, {}))
    assert one.mean_capital == pytest.approx(other.mean_capital, rel=1e-3)
    assert one.law_of_motion.bad.slope == pytest.approx(other.law_of_motion.bad.slope, abs=2e-4)


@pytest.mark.parametrize("simulator", ["inverse_cdf", "lottery", "parametric", "panel"])
def test_any_simulator_can_drive_the_iteration(simulator):
    settings = {"periods": 600, "agents": 5000}
    driven, usual = (
        run(method=method, simulation=settings)[0].summary
        for method in ({"simulator": simulator}, {})
    )
    assert driven.mean_capital == pytest.approx(usual.mean_capital, rel=5e-4)
    assert driven.mean_capital != usual.mean_capital


def test_the_problem_set_runs_as_set_and_warns_of_its_grid():
    spec = tomllib.loads((EXAMPLES / "krusell-smith-problem-set.toml").read_text())
    result, warnings = run(**spec)
    law = result.summary.law_of_motion
    # The fine-grid check values, which this coarse and capped grid can only approach.
    assert (law.bad.slope, law.good.slope) == pytest.approx((0.96453, 0.96283), abs=0.001)
    assert law.bad.r_squared > 0.9999
    assert result.summary.accuracy.random.max_error_pct < 0.3
    assert result.summary.accuracy.after_burn_in.max_error_pct < 0.2
    assert result.summary.numerics.capped_share > 0.001
    assert "% of households" in warnings["grid_top_binds"]


def test_stochastic_patience_gives_the_published_inequality():
    """Krusell and Smith (1998) report a Gini of 0.82 and mean capital of 11.78."""
    result, warnings = run(model={"preset": "krusell-smith-stochastic-beta"})
    assert warnings == {}
    assert result.summary.wealth.gini == pytest.approx(0.82, abs=0.01)
    assert result.summary.mean_capital == pytest.approx(11.78, rel=0.005)
    assert set(result.tables["policy"]["patience"]) == {1, 2, 3}


@pytest.mark.parametrize(
    "model",
    [
        model_b(preferences={"risk_aversion": 10}),
        model_b(preferences={"discount_factor": 0.998}),
        model_b(preferences={"discount_factor": 0.9}, market={"depreciation": 1}),
        model_b(borrowing_limit=20),
        model_b(labor={"hours": 100}, government={"replacement_rate": 15}),
        model_b(market={"capital_share": 0.7}),
        {"preset": "krusell-smith-1998", "preferences": {"risk_aversion": 8}},
    ],
)
def test_grids_size_themselves(model):
    result, warnings = run(kind="suite", model=model, simulation=SHORT)
    assert warnings == {}
    assert result.summary.euler_errors.one_period.mean_error_pct < 0.03
    assert result.summary.accuracy.random.mean_error_pct < 0.1


@pytest.mark.parametrize(
    ("method", "what"),
    [
        ({"max_iterations": 2}, "The law of motion"),
        ({"household": {"max_iterations": 2}}, "The household problem"),
        ({"household_solver": "value_iteration", "household": {"max_iterations": 2}}, "The value"),
        ({"name": "explicit_aggregation", "max_iterations": 2}, "The law of motion"),
        ({"name": "parameterized_density", "max_iterations": 2}, "The law of motion"),
        ({"name": "generalized_moments", "max_iterations": 2}, "The law of motion"),
    ],
)
def test_an_iteration_limit_fails_with_the_last_residual(method, what):
    with pytest.raises(NotConverged, match=rf"{what}.* in 2 iterations: the last residual was \d"):
        run(method=method, simulation=SHORT)


@pytest.mark.parametrize(
    ("spec", "code"),
    [
        ({"method": {"aggregate_range": {"low": 38, "high": 42}}}, "aggregate_range_left"),
        ({"method": {"household": {"maximum": 60}}}, "grid_top_exceeded"),
        (
            {"method": {"household": {"points": 20, "maximum": 300, "spacing": "even"}}},
            "large_euler_errors",
        ),
        ({"method": {"tolerance": 1e-3}}, "loose_tolerance"),
        ({"simulation": {**SHORT, "upper_bound": 80}}, "grid_top_binds"),
        ({"simulation": {**SHORT, "step": 2}}, "coarse_step"),
        ({"model": model_b(shocks={"productivity": {"bad": 0.9, "good": 1.1}})}, "inaccurate_law"),
    ],
)
def test_a_damaging_choice_brings_a_warning(spec, code):
    assert code in run(**{"simulation": SHORT, **spec})[1]


@pytest.mark.parametrize("name", ["krusell_smith", "explicit_aggregation"])
def test_a_range_far_from_the_economy_fails(name):
    with pytest.raises((OutOfRange, NotConverged), match=r"aggregate_range"):
        run(method={"name": name, "aggregate_range": {"low": 20, "high": 25}}, simulation=SHORT)
