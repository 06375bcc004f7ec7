"""The population's Euler errors, against the suite's one household, and across secrets."""

from dataclasses import replace

import numpy as np
import pytest

from compute.aggregate_risk.accuracy.euler_errors import exogenous_path, simulate_household
from compute.aggregate_risk.methods import solve_by
from compute.context import Context
from compute.distribution.histogram import Histogram
from compute.errors import OutOfRange
from compute.specs.methods import KrusellSmith
from compute.submissions.checks.sampling import HouseholdSample, draw_by_rank
from compute.submissions.hidden_scores import dynamic, scores
from compute.submissions.hidden_scores.one_period import sample_euler_errors
from compute.submissions.hidden_scores.shock_paths import SamplingDesign, ShockProcess
from tests.compute.aggregate_risk.support import problem_for, run
from tests.compute.submissions.conftest import THREE_STATES
from tests.compute.submissions.test_diagnosis import SLOW, case


@pytest.fixture(scope="module", params=["model-b", THREE_STATES], ids=["Model B", "three states"])
def solved(request):
    problem = problem_for(model=request.param, simulation={"periods": 600})
    return problem, solve_by(KrusellSmith(), problem, Context()).policy


@pytest.fixture
def _all_paths(monkeypatch):
    monkeypatch.setattr(scores, "_MIN_PATHS", 32)
    monkeypatch.setattr(scores, "_MAX_PATHS", 64)
    monkeypatch.setattr(scores, "_MAX_DYNAMIC_PATHS", 4)
    monkeypatch.setattr(dynamic, "_COHORTS", 20)


def test_sampled_errors_are_those_of_the_suites_own_household(solved):
    """`simulate_household` is a separate, compiled implementation of the Euler error."""
    problem, policy = solved
    generator = np.random.default_rng(0)
    path = SamplingDesign(ShockProcess.of(problem.economy), 400, 4).draw(generator)
    simulation, sample = sample_euler_errors(problem, policy, path, generator, Context())
    assert sample.weights.sum() == pytest.approx(1)
    for date, t in enumerate(path.dates):
        for s, place in np.ndindex(len(problem.economy.beta), 5):
            given = exogenous_path(simulation, slice(t, t + 1))._replace(states=np.array([s]))
            household = date, s, 3 * place
            one = simulate_household(problem.economy, policy, given, sample.capital[household])
            expected = 100 * one.euler_errors()[0]
            assert sample.errors_pct[household] == pytest.approx(expected, abs=1e-8)


def test_dates_weigh_each_state_by_its_long_run_share():
    """Rouwenhorst's three states have the shares 1/4, 1/2 and 1/4, which 30 dates do not divide."""
    chain = (0.81, 0.18, 0.01), (0.09, 0.82, 0.09), (0.01, 0.18, 0.81)
    path = SamplingDesign(ShockProcess(chain, (0, 1, 2), 0.96), 700, 30).draw(
        np.random.default_rng(0)
    )
    assert np.bincount(path.shocks[path.dates], path.weights) == pytest.approx([0.25, 0.5, 0.25])


def test_gaps_in_capital_are_those_of_the_suites_dynamic_test(solved):
    problem, policy = solved
    economy = problem.economy
    policy = policy._replace(table=1.001 * policy.table)
    simulation = problem.reported_simulation(policy, Context())
    given = exogenous_path(simulation, slice(50, 350))
    moves = economy.idiosyncratic_chain[given.shocks[:-1], given.shocks[1:], given.states[:-1]]
    # Draws from the middle of each move's interval lead to the one household's own states.
    middles = (moves.cumsum(axis=1) - moves / 2)[np.arange(299), given.states[1:]]
    start = HouseholdSample(given.states[:1], np.array([economy.capital_scale]), np.ones(1))
    gaps = dynamic.capital_gaps(simulation, policy, 50, start, np.append(middles, 0)[:, None])
    one = simulate_household(economy, policy, given, economy.capital_scale)
    expected = one.dynamic_capital_errors() * np.abs(one.capital).mean()
    assert expected.max() > 1e-4 * economy.capital_scale
    np.testing.assert_allclose(np.abs(gaps[:-1, 0]), expected[1:], atol=1e-8)


def test_households_drawn_by_rank_have_the_populations_means():
    generator = np.random.default_rng(0)
    population = Histogram.on_edges(np.geomspace(1, 99, 30), generator.dirichlet(np.ones(30), 3))
    shares = np.array([0.1, 0.6, 0.3])
    drawn = draw_by_rank([population, population], shares, 4000, generator)
    assert np.bincount(drawn.states, drawn.weights) == pytest.approx(shares, abs=0.002)
    assert drawn.weights @ drawn.wealth == pytest.approx(shares @ population.means(), rel=0.005)


def test_matched_paths_follow_the_chain_and_share_only_their_long_swings(solved):
    process = ShockProcess.of(solved[0].economy)
    one, other = (process.draw_matched(16_000, np.random.default_rng(seed)) for seed in (1, 2))
    moves = np.zeros_like(process.chain)
    np.add.at(moves, (one[:-1], one[1:]), 1)
    np.testing.assert_allclose(moves / moves.sum(axis=1, keepdims=True), process.chain, atol=0.03)
    swings = [process.history(path, process.memories[1]) for path in (one, other)]
    assert np.corrcoef(swings)[0, 1] > 0.9
    assert (one != other).mean() > 0.2


def test_a_failure_on_a_hidden_path_tells_nothing_of_it(downloads, submit, monkeypatch):
    def fail(*_):
        raise OutOfRange("By period 1197")

    monkeypatch.setattr(scores, "dynamic_errors_pct", fail)
    (finding,) = submit({"policy": downloads["krusell_smith"]["policy"]}).summary.findings
    assert finding.code == "simulation_failed"
    assert not any(map(str.isdigit, finding.message))


def test_control_variates_remove_what_they_explain():
    generator = np.random.default_rng(0)
    controls = generator.normal(size=(400, 40, 2))
    values = 5 + controls @ [1, -2] + 0.1 * generator.normal(size=(400, 40))
    means, errors = np.transpose(list(map(scores.mean_with_controls, values, controls)))
    assert means.mean() == pytest.approx(5, abs=0.003)
    assert errors.mean() == pytest.approx(means.std(), rel=0.1)
    assert errors.mean() == pytest.approx(0.1 / np.sqrt(40), rel=0.1)


@SLOW
@pytest.mark.usefixtures("_all_paths")
def test_slow_drift_ranks_behind_and_the_one_period_score_is_as_released(
    store, submit, shared_data, monkeypatch
):
    monkeypatch.setattr(store, "seed", 1)
    drifting = submit(case(shared_data, "drifting_ranks_well.npz"), interpolation="cubic")
    steady = submit(case(shared_data, "cubic_advice_hurts.npz"), interpolation="cubic")
    both = [result.summary.scores for result in (drifting, steady)]
    # From release 0.2.0, with this secret.
    released = [0.006528124329287109, 0.007315923350239403]
    assert [one.euler_error_mean_pct for one in both] == pytest.approx(released, rel=1e-5)
    assert both[0].total_error_pct > 2 * both[1].total_error_pct


@SLOW
@pytest.mark.usefixtures("_all_paths")
def test_scores_stay_within_a_tenth_across_ten_secrets(store, downloads):
    store.uploads["mine"] = {"policy": downloads["krusell_smith"]["policy"]}
    job = {"kind": "submission", "name": "Mine", "files": "mine", "dataset": "short"}
    results = [run(replace(store, seed=seed), **job)[0].summary.scores for seed in range(10)]
    for name in ("euler_error_mean_pct", "total_error_pct"):
        values = [getattr(one, name) for one in results]
        assert min(values) < max(values) < 1.1 * min(values)
