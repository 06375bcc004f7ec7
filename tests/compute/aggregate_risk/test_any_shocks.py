"""Economies beyond two states and two groups."""

import numpy as np
import pytest

from benchmarks.method_robustness import general_model, goods_residual
from compute.errors import InvalidInput, OutOfRange
from compute.kinds import parse_job, run_job
from compute.results.result import Table
from compute.specs.model import Model
from compute.store import MemoryStore
from tests.compute.aggregate_risk.support import (
    SHORT,
    THREE_STATES,
    errors_of_the_downloaded_law,
    model_b,
    run,
    slow,
    stored,
)

BRIEF = {"periods": 600}
GHH = {"type": "ghh", "frisch": 0.5, "disutility": 1}
JOBLESS = {"unemployment_rate": [0.1, 0.07, 0.04], "unemployment_duration": [2, 1.5, 1.2]}


def with_shocks(**changes):
    return {**THREE_STATES, "shocks": {**THREE_STATES["shocks"], **changes}}


def path_of(states):
    shocks = Table({"aggregate_state": np.array(states)})
    return MemoryStore(datasets={"mine": {"aggregate_shocks": shocks}})


def test_three_states_give_the_check_values(three_states):
    """From a separate plain solver on fine grids."""
    law = three_states.summary.law_of_motion
    assert [fit.slope for fit in law.states] == pytest.approx([0.9276, 0.9254, 0.9233], abs=8e-4)
    rest_points = [np.exp(fit.intercept / (1 - fit.slope)) for fit in law.states]
    assert rest_points == pytest.approx([6.474, 7.074, 7.685], abs=0.008)
    assert law.bad is law.good is None
    assert set(three_states.tables["policy"]["income_state"]) == {1, 2, 3, 4, 5}


def test_a_chain_of_two_states_is_the_same_economy_in_either_order():
    """With a switch factor of 1, the two forms of `shocks` say the same."""
    chain = {
        "type": "markov",
        "productivity": [1.01, 0.99],
        "transition": [[0.875, 0.125], [0.125, 0.875]],
        "unemployment_rate": [0.06, 0.1],
        "unemployment_duration": [1.5, 2.5],
    }
    usual = {"switch_factor": {"bad": 1, "good": 1}, "unemployment_rate": {"good": 0.06}}
    states = np.tile(np.repeat([1, 2, 1, 2], [3, 11, 17, 6]), 20)
    one, other = (
        run(path_of(path), model=model_b(shocks=shocks), dataset="mine")[0].summary
        for shocks, path in ((usual, states), (chain, 3 - states))
    )
    assert other.law_of_motion.bad == other.law_of_motion.states[1]
    assert other.law_of_motion.bad.slope == pytest.approx(one.law_of_motion.bad.slope, abs=1e-6)
    assert other.accuracy.peculiar.max_error_pct == pytest.approx(
        one.accuracy.peculiar.max_error_pct, rel=1e-2
    )
    assert other.mean_capital == pytest.approx(one.mean_capital, rel=1e-5)


@pytest.mark.parametrize(
    "method", ["krusell_smith", pytest.param("generalized_moments", marks=slow)]
)
def test_brock_mirman_in_eleven_states_that_the_path_never_all_visits(method):
    """With log utility, full depreciation and no risk of one's own, K′ = αβ z K^α."""
    model = {
        "preferences": {"discount_factor": 0.8, "risk_aversion": 1},
        "income": {"type": "markov", "levels": [1], "transition": [[1]]},
        "market": {"type": "production", "capital_share": 0.36, "depreciation": 1},
        "shocks": {"type": "ar1", "persistence": 0.9, "innovation_sd": 0.005, "states": 11},
    }
    method = {"name": method, "household": {"points": 60}}
    result, _ = run(model=model, method=method, simulation={"periods": 300, "first_state": 6})
    assert len(set(result.tables["law_test"]["aggregate_state"][:300])) < 11
    levels = Model.model_validate(model).shocks.levels()
    assert np.log(levels[-1] / levels[0]) == pytest.approx(2 * 0.005 * (10 / 0.19) ** 0.5)
    for fit, z in zip(result.summary.law_of_motion.states, levels, strict=True):
        assert fit.slope == pytest.approx(0.36, abs=1e-3)
        assert fit.intercept == pytest.approx(np.log(0.36 * 0.8 * z), abs=2e-3)


@pytest.mark.parametrize(
    "changes",
    [
        {"labor_supply": GHH, "government": {"labor_tax": 0.25, "debt": 1, "spending": 0.15}},
        pytest.param({"patience": {"offsets": [-0.02, 0], "shares": [0.5, 0.5]}}, marks=slow),
    ],
)
def test_shocks_of_no_size_leave_the_steady_state(changes):
    """The stationary solver is the second method. The cost is held to the docs' stated error."""
    model = {**with_shocks(productivity=[1, 1, 1]), **changes}
    result, _ = run(model=model, simulation=BRIEF)
    steady = run_job({"kind": "stationary", "model": model}).summary
    assert result.summary.mean_capital_after_burn_in == pytest.approx(steady.capital, rel=2e-4)
    assert result.summary.wealth.gini == pytest.approx(steady.wealth_gini, abs=2e-3)
    assert result.summary.welfare.cost_of_cycles_pct == pytest.approx(0, abs=5e-4)


@pytest.mark.parametrize("seed", [2, *(pytest.param(seed, marks=slow) for seed in (0, 1))])
def test_random_economies_use_up_their_output(seed):
    model = general_model(np.random.default_rng(seed))
    result, _ = run(model=model, simulation=BRIEF)
    steady = run_job({"kind": "stationary", "model": model}).summary
    assert goods_residual(Model.model_validate(model), result, steady.government.debt) < 1e-5
    assert result.summary.mean_capital == pytest.approx(steady.capital, rel=0.1)
    assert result.summary.accuracy.euler_errors.mean_error_pct < 0.03
    assert result.summary.accuracy.horizons[0].capital.mean_error_pct < 0.05


def test_the_simulators_agree_with_earnings_risk_and_unemployment():
    model = {**with_shocks(**JOBLESS), "government": {"replacement_rate": 0.4}}
    spec = {"kind": "aggregate_risk", "model": model, "simulation": {"periods": 300}}
    store = MemoryStore(jobs={"solved": stored(spec, run(**spec)[0])})
    result, _ = run(store, kind="simulation", job="solved", simulation=spec["simulation"])
    limits = {"lottery": 0.02, "parametric": 0.1, "panel": 2}
    for pair in result.summary.differences[:3]:
        assert 0 < pair.aggregate_capital.max_pct < limits[pair.second]
        assert pair.mean_unemployed.mean_pct < 5 * limits[pair.second]


def test_a_downloaded_policy_simulates_like_its_solution(three_states):
    policy = {name: c.tolist() for name, c in three_states.tables["policy"].columns.items()}
    settings = {"periods": 300, "burn_in": 0}
    result, _ = run(
        kind="simulation",
        model=THREE_STATES,
        policy=policy,
        simulators=["lottery"],
        simulation=settings,
    )
    expected = three_states.tables["law_test"]["simulated_capital"][:300]
    assert result.tables["series"]["aggregate_capital"] == pytest.approx(expected, rel=2e-4)
    assert result.summary.simulators["lottery"].p1_unemployed is None


def test_a_dataset_may_lack_a_state_and_is_told_of_impossible_moves():
    states = np.tile(np.repeat([1, 3], 10), 15)
    result, warnings = run(path_of(states), model=THREE_STATES, dataset="mine")
    assert "from state 1 to 3 in period 11" in warnings["impossible_shocks"]
    assert result.summary.law_of_motion.states[1].slope == pytest.approx(0.9254, abs=0.003)


def test_taxes_that_a_slump_cannot_bear_fail_with_the_reason():
    model = {**with_shocks(productivity=[0.7, 1, 1.3]), "government": {"spending": 0.27}}
    with pytest.raises(OutOfRange, match="less than nothing"):
        run(model=model, simulation=BRIEF)


@slow
def test_the_reference_is_accurate_with_three_states():
    result, warnings = run(model=THREE_STATES, method="generalized_moments")
    reported = result.summary.accuracy.random
    assert warnings == {}
    assert reported.max_error_pct < 0.03
    assert errors_of_the_downloaded_law(result)[0] == pytest.approx(reported.max_error_pct, 1e-4)


@slow
def test_the_preset_with_everything_is_near_its_steady_state():
    model = {"preset": "krueger-mitman-perri"}
    result, warnings = run(model=model, simulation=SHORT)
    steady = run_job({"kind": "stationary", "model": model}).summary
    assert warnings == {}
    assert result.summary.mean_capital == pytest.approx(steady.capital, rel=0.03)
    assert result.summary.wealth.gini == pytest.approx(steady.wealth_gini, abs=0.01)


STOCHASTIC_BETA = {"preset": "krusell-smith-stochastic-beta"}
GUESS = {"intercept": 0.1, "slope": 0.9}
WILD = {"type": "ar1", "persistence": 0.999, "innovation_sd": 0.1}
SHORT_SPELLS = {**JOBLESS, "unemployment_duration": [2, 9, 2]}


@pytest.mark.parametrize(
    ("spec", "field", "words"),
    [
        ({"method": "explicit_aggregation"}, "method.name", "krusell_smith or generalized_moments"),
        ({"kind": "suite"}, "model.shocks", "Use the job kind aggregate_risk"),
        (
            {"model": {**THREE_STATES, "labor_supply": {**GHH, "type": "separable"}}},
            "model.labor_supply",
            "Use the job kind stationary",
        ),
        (
            {"model": STOCHASTIC_BETA, "simulation": {"simulator": "parametric"}},
            "simulation.simulator",
            "Use inverse_cdf, lottery or panel",
        ),
        (
            {"model": STOCHASTIC_BETA, "method": {"simulator": "parametric"}},
            "method.simulator",
            "several discount factors",
        ),
        (
            {"kind": "simulation", "model": STOCHASTIC_BETA, "simulators": ["parametric"]},
            "simulators",
            "several discount factors",
        ),
        ({"model": with_shocks(productivity=[1] * 12)}, "model.shocks.productivity", "at most 11"),
        ({"model": with_shocks(productivity=[1, 2])}, "model.shocks.transition", "Give 2 rows"),
        (
            {"model": with_shocks(transition=np.eye(3).tolist())},
            "model.shocks.transition",
            "must lead to every other",
        ),
        (
            {"model": with_shocks(unemployment_rate=[0.1] * 3)},
            "model.shocks.unemployment_duration",
            "Give 3 values",
        ),
        (
            {"model": with_shocks(**SHORT_SPELLS)},
            "model.shocks.unemployment_duration",
            "From state 1 to state 2, the chance of losing a job",
        ),
        ({"model": {**THREE_STATES, "shocks": WILD}}, "model.shocks.innovation_sd", "2.24"),
        ({"simulation": {"first_state": 4}}, "simulation.first_state", "has 3 aggregate states"),
        ({"dataset": "mine"}, "dataset", "Period 251 is in aggregate state 4"),
        (
            {"method": {"first_guess": {"bad": GUESS, "good": GUESS}}},
            "method.first_guess.states",
            "Give 3 laws",
        ),
        ({"method": {"moments": ["variance"] * 2}}, "method.moments", "once"),
        ({"method": {"moments": ["kurtosis"]}}, "method.moments.0", "'skewness'"),
    ],
)
def test_what_cannot_be_solved_is_refused_at_submission(spec, field, words):
    spec, store = (
        {"kind": "aggregate_risk", "model": THREE_STATES, **spec},
        path_of([1] * 250 + [4]),
    )
    with pytest.raises(InvalidInput) as raised:
        parse_job(spec)[1].check_references(store)
    (error,) = raised.value.errors
    assert error.field == field
    assert words in error.message


def test_default_simulators_suit_the_model():
    def parsed(**spec):
        return parse_job(spec)[1]

    assert parsed(kind="aggregate_risk").simulation.simulator == "inverse_cdf"
    assert parsed(kind="aggregate_risk", model=THREE_STATES).simulation.simulator == "lottery"
    assert "parametric" in parsed(kind="simulation").simulators
    assert "parametric" not in parsed(kind="simulation", model=STOCHASTIC_BETA).simulators
