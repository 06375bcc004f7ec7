from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from compute.aggregate_risk.simulation.collocation import Collocation
from compute.aggregate_risk.simulation.simulate import SIMULATORS, Measurements, simulate
from compute.aggregate_risk.solution.from_tables import policy_from_table
from compute.aggregate_risk.solution.statistics import Feature
from compute.context import Context
from compute.results.result import Table
from compute.store import MemoryStore
from tests.compute.aggregate_risk.support import SHORT, problem_for, run, stored

GRID = np.linspace(0, 300, 61)
PERIODS = 40


def rule_of(economy, unemployed, employed):
    table = Table(
        {
            "employment": np.repeat([1, 2], len(GRID)),
            "capital": np.tile(GRID, 2),
            "next_capital": np.concatenate([unemployed, employed]),
        }
    )
    return policy_from_table(table, economy, "linear")


def short_run(simulator, unemployed, employed, seed=0, **settings):
    problem = problem_for()
    scenario = problem.scenario.redrawn(problem.economy, seed, PERIODS)
    scenario = replace(scenario, settings=scenario.settings.model_copy(update=settings))
    policy = rule_of(problem.economy, unemployed, employed)
    return simulate(
        simulator, problem.economy, policy, scenario, Context(), Measurements.full(range(PERIODS))
    )


@pytest.mark.parametrize("name", SIMULATORS)
@settings(max_examples=12)
# Households pile up at the bound, and fall many bins from it when they lose their job.
@example(slope=1.0, loss=1.0, gain=1.0, wiggle=0.0, bound=90, seed=0)
@given(
    slope=st.floats(0.9, 1),
    loss=st.floats(0.5, 6),
    gain=st.floats(0.2, 2),
    wiggle=st.floats(0, 1),
    bound=st.sampled_from([None, 90]),
    seed=st.integers(0, 1000),
)
def test_mass_is_conserved_and_never_negative(name, slope, loss, gain, wiggle, bound, seed):
    employed = slope * GRID + gain + wiggle * (1 + np.sin(GRID / 4))
    simulation = short_run(
        SIMULATORS[name], slope * GRID - loss, employed, seed, upper_bound=bound, moments=4
    )
    for period, histogram in simulation.distributions.items():
        assert histogram.mass.min() >= 0
        assert histogram.mass.sum(axis=1) == pytest.approx(1, abs=1e-9)
        assert histogram.lower.min() >= 0
        # The histogram hides no loss either: its mean is the one that set prices.
        if bound is None:
            recorded = simulation.record.opening[period, :, Feature.CAPITAL]
            assert histogram.means() == pytest.approx(recorded, rel=1e-5)


@pytest.mark.parametrize(
    ("simulator", "tolerance"),
    [
        (SIMULATORS["inverse_cdf"], 2e-5),
        (SIMULATORS["lottery"], 1e-9),
        (SIMULATORS["parametric"], 1e-7),
    ],
)
def test_linear_rules_aggregate_exactly(simulator, tolerance):
    """With k′ = a + b k for each group, the group means follow a linear recursion."""
    intercepts, slope = np.array([0.5, 2.0]), 0.95
    simulation = short_run(
        simulator, *(a + slope * GRID for a in intercepts), moments=4, upper_bound=700
    )
    shocks, means = simulation.scenario.shocks, [simulation.scenario.initial.means()]
    for z, z_next in pairwise(shocks):
        means.append(simulation.economy.group_origins[z, z_next] @ (intercepts + slope * means[-1]))
    assert simulation.group_averages(Feature.CAPITAL) == pytest.approx(
        np.array(means), rel=tolerance
    )


def test_the_fast_simulator_keeps_the_variance_under_a_linear_rule():
    problem = problem_for()
    table = Table(
        {
            "employment": np.repeat([1, 2], 4),
            "aggregate_capital": np.tile([30.0, 30, 50, 50], 2),
            "capital": np.tile([0.0, 100], 4),
            "next_capital": np.tile([2.0, 97], 4),
        }
    )
    policy = policy_from_table(table, problem.economy, "linear")
    scenario = problem.scenario.redrawn(problem.economy, 0, PERIODS)
    simulation = simulate(
        Collocation, problem.economy, policy, scenario, Context(), Measurements([Feature.SQUARE])
    )
    variance = simulation.average(Feature.SQUARE) - simulation.capital()[:-1] ** 2
    assert variance[2:] == pytest.approx(0.95**2 * variance[1:-1], rel=1e-10)


def test_a_panel_is_repeatable_and_keeps_the_unemployment_rate():
    def panel(seed):
        problem = problem_for(simulation={"seed": seed})
        policy = rule_of(problem.economy, 0.99 * GRID - 2, 0.99 * GRID + 0.5)
        scenario = problem.scenario.redrawn(problem.economy, 0, 200)
        simulator = SIMULATORS["panel"]
        return simulate(
            simulator, problem.economy, policy, scenario, Context(), Measurements.full([199])
        )

    one, again, other = panel(1), panel(1), panel(2)
    assert np.array_equal(one.capital(), again.capital())
    assert not np.array_equal(one.capital(), other.capital())
    unemployed = 1 / one.distributions[199].mass[0][one.distributions[199].mass[0] > 0].min()
    assert unemployed == pytest.approx(
        10_000 * one.economy.shares[one.scenario.shocks[199], 0], abs=3
    )


# The errors that docs/suite.md states for each simulator against `inverse_cdf`, in percent: the
# largest in aggregate capital, and the mean in the employed's 1st and 10th percentiles.
STATED_ERRORS = {"lottery": (0.001, 0.05, 0.02), "parametric": (0.01, 1, 0.5), "panel": (0.1, 6, 2)}


def test_the_four_agree_on_a_stored_solution():
    spec = {"kind": "aggregate_risk", "simulation": SHORT}
    solved, _ = run(**spec)
    store = MemoryStore(jobs={"solved": stored(spec, solved)})
    result, warnings = run(store, kind="simulation", job="solved", simulation=SHORT)
    assert warnings == {}
    series = result.tables["series"]
    again = series["aggregate_capital"][series["simulator"] == "inverse_cdf"]
    assert again == pytest.approx(solved.tables["law_test"]["simulated_capital"][:1500], rel=1e-13)
    for pair in result.summary.differences[:3]:
        capital, first, tenth = STATED_ERRORS[pair.second]
        assert 0 < pair.aggregate_capital.max_pct < capital
        assert pair.p1_employed.mean_pct < first
        assert pair.p10_employed.mean_pct < tenth


def test_more_moments_bring_the_density_to_the_histogram():
    """`inverse_cdf` is the second method. The bounds are Algan, Allais and Den Haan's own gaps."""

    def gaps(moments):
        settings = {"periods": 1000, "upper_bound": 150, "moments": moments}
        both = ["inverse_cdf", "parametric"]
        return run(kind="simulation", simulators=both, simulation=settings)[0].summary.differences[
            0
        ]

    six, ten, sixteen = map(gaps, (6, 10, 16))
    assert six.p1_employed.mean_pct > ten.p1_employed.mean_pct > 2 * sixteen.p1_employed.mean_pct
    assert sixteen.p1_employed.max_pct < 1.35
    assert sixteen.p1_unemployed.max_pct < 2.48


def test_a_downloaded_policy_table_simulates_like_its_solution():
    solved, _ = run(simulation=SHORT)
    columns = {name: values.tolist() for name, values in solved.tables["policy"].columns.items()}
    settings = {**SHORT, "burn_in": 0}
    result, _ = run(kind="simulation", policy=columns, simulators=["lottery"], simulation=settings)
    found = result.summary.simulators["lottery"].mean_capital
    assert found == pytest.approx(solved.summary.mean_capital, abs=0.002)
