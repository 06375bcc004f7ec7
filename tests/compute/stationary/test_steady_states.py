import numpy as np
import pytest

from benchmarks.plain_solver import finds_an_equilibrium, lottery_masses, misses
from benchmarks.random_economies import random_model, random_rich_model
from compute.errors import ComputeError, InvalidInput, NoSolution
from compute.kinds import run_job
from tests.compute.stationary.jobs import HALVED_BENEFITS, fixed_prices, markov, run, steady
from tests.settings import EVERYTHING, costly


def test_a_model_written_in_full_equals_its_preset():
    model = {
        "preferences": {"discount_factor": 0.96, "risk_aversion": 3},
        "income": {"type": "ar1", "persistence": 0.9, "unconditional_sd": 0.4, "states": 7},
        "borrowing_limit": 0,
        "market": {"type": "production", "capital_share": 0.36, "depreciation": 0.08},
        "government": {"capital_tax": 0, "spending": 0, "balanced_by": "transfer"},
    }
    assert run_job({"kind": "stationary", "model": model}).summary == steady()


def test_an_override_may_say_a_thing_the_other_way():
    innovation = steady(income={"innovation_sd": 0.4 * (1 - 0.9**2) ** 0.5})
    assert innovation.interest_rate == pytest.approx(steady().interest_rate, abs=1e-9)
    flows = steady("cozzi", income={"job_finding": 26 / 33})
    assert flows.interest_rate == pytest.approx(steady("cozzi").interest_rate, abs=1e-9)


def test_a_second_method_agrees():
    """Plain iteration with linear interpolation, then a lottery, at the solver's prices."""
    result, _ = run("stationary")
    summary, income = result.summary, result.tables["income"]
    chain = np.column_stack([income[f"to_state_{s}"] for s in range(1, 8)])
    nodes, gross = 200 * np.linspace(0, 1, 900) ** 2.5, 1 + summary.interest_rate
    c = cash = gross * nodes + summary.wage * income["endowment"][:, None]
    for _ in range(600):
        chosen = (0.96 * gross * chain @ c**-3) ** (-1 / 3)
        c = cash - [np.interp(cash[s], chosen[s] + nodes, nodes) for s in range(7)]
    masses = lottery_masses(nodes, cash - c, chain)
    pooled = masses.sum(axis=0)
    assert pooled @ nodes == pytest.approx(summary.assets, rel=5e-4)
    gini = pooled @ np.abs(nodes[:, None] - nodes) @ pooled / (2 * pooled @ nodes)
    assert gini == pytest.approx(summary.wealth_gini, abs=5e-4)
    assert (masses * (1 - c**-2) / 2).sum() / 0.04 == pytest.approx(summary.mean_value, rel=5e-4)
    mpc = np.diff(c) / np.diff(cash)
    assert (masses[:, :-1] * mpc).sum() == pytest.approx(summary.mean_mpc, abs=1e-3)
    assert masses[c == cash].sum() == pytest.approx(summary.share_constrained, abs=5e-4)


def test_tables_agree_with_the_summary():
    result, _ = run("stationary", "cozzi")
    mass, policy = result.tables["distribution"]["mass"], result.tables["policy"]
    assert mass.min() >= 0
    assert mass.sum() == pytest.approx(1, abs=1e-12)
    assert mass @ policy["assets"] == pytest.approx(result.summary.assets, rel=1e-10)
    assert mass @ policy["value"] == pytest.approx(result.summary.mean_value, rel=1e-5)


def test_without_borrowing_the_bond_price_is_the_keenest_savers():
    """Krusell, Mukoyama and Smith's closed form: q = β E[(y′/y)^-γ] for the highest income."""
    summary = steady("huggett", borrowing_limit=0)
    assert summary.bond_price == pytest.approx(0.99322 * (0.925 + 0.075 * 0.1**-1.5), rel=1e-9)
    assert summary.share_constrained == pytest.approx(1)


def test_the_rich_consume_as_if_there_were_no_risk():
    """The limiting propensity to consume is 1 - (βR)^(1/γ)/R."""
    market = {"market": fixed_prices(0.02)}
    result, _ = run("stationary", model=market, numerics={"maximum": 1e6, "points": 400})
    assert result.tables["policy"]["mpc"][-1] == pytest.approx(
        1 - (0.96 * 1.02) ** (1 / 3) / 1.02, rel=1e-4
    )


def test_little_risk_gives_the_complete_markets_rate():
    assert steady(income={"unconditional_sd": 0.002}).interest_rate == pytest.approx(
        1 / 0.96 - 1, abs=1e-5
    )


def test_rouwenhorst_has_the_exact_moments():
    income = steady(income={"method": "rouwenhorst", "persistence": 0.999}).income
    assert (income.log_sd, income.log_persistence) == pytest.approx((0.4, 0.999), abs=1e-10)


def test_taxes_follow_cozzis_equations_7_and_8():
    policy = {"capital_tax": 0.3, "spending_share": 0.2}
    summary = steady("cozzi", borrowing_limit=0, government=policy)
    labor, r = 0.906, summary.interest_rate
    assert summary.government.insurance_tax == pytest.approx(0.5 * (1 - labor) / labor)
    share = labor / (labor + 0.5 * (1 - labor))
    assert summary.government.labor_tax == pytest.approx(
        share / 0.66 * (0.2 - 0.3 * 0.34 * r / (r + 0.04))
    )


@pytest.mark.parametrize(
    ("preset", "parameter", "target", "value"),
    [
        ("aiyagari", "preferences.discount_factor", "interest_rate", 0.04),
        ("aiyagari", "income.unconditional_sd", "wealth_gini", 0.52),
        ("cozzi", "borrowing_limit", "share_in_debt", 0.05),
        ("huggett", "borrowing_limit", "bond_price", 1),
    ],
)
def test_calibration_hits_its_target(preset, parameter, target, value):
    goal = {"parameter": parameter, "target": target, "value": value}
    found = run("stationary", preset, calibrate=goal)[0].summary.calibrated_value
    for name in reversed(parameter.split(".")):
        found = {name: found}
    assert getattr(steady(preset, **found), target) == pytest.approx(value, abs=1e-6)


def test_calibration_says_what_it_could_reach():
    goal = {"parameter": "market.productivity", "target": "interest_rate", "value": 0.03}
    with pytest.raises(NoSolution, match=r"gave results from 0\.015"):
        run("stationary", calibrate=goal)
    with pytest.raises(InvalidInput, match=r"calibrate\.parameter.*preferences\.discount_factor"):
        run("stationary", calibrate=goal | {"parameter": "preferences.discount"})


def test_supply_and_demand_cross_at_the_equilibrium():
    result, _ = run("stationary", supply_and_demand=True)
    curves = result.tables["supply_and_demand"]
    excess = curves["supply"] - curves["demand"]
    assert (np.diff(excess) > 0).all()
    crossing = np.interp(0, excess, curves["interest_rate"])
    assert crossing == pytest.approx(result.summary.interest_rate, abs=1e-5)
    assert result.summary.equilibrium_rates == [result.summary.interest_rate]
    assert curves["interest_rate"][0] < -0.079


def test_the_estimate_of_grid_error_is_about_the_true_error():
    coarse = {"numerics": {"points": 60}, "estimate_grid_error": True}
    result, warnings = run("reform", "cozzi", change=HALVED_BENEFITS, **coarse)
    true_error = result.summary.welfare.all.utility_change_pct - 0.4365
    assert result.summary.grid_error.utility_change_pct == pytest.approx(true_error, rel=0.35)
    assert "coarse_grid" in warnings


def test_scaling_all_income_is_worth_exactly_that_scale():
    """With no borrowing, consumption is proportional to the wage."""
    model = {"market": fixed_prices(0.01)}
    result, _ = run("reform", model=model, change={"market": {"wage": 1.1}})
    assert result.summary.welfare.all.consumption_equivalent_pct == pytest.approx(10, abs=1e-4)
    assert result.tables["welfare"]["consumption_equivalent_pct"] == pytest.approx(
        [10] * 7, abs=1e-4
    )


def test_welfare_is_not_compared_across_preferences():
    result, warnings = run("reform", change={"preferences": {"risk_aversion": 2}})
    assert result.summary.welfare is None
    assert "preferences" in warnings["welfare_undefined"]


def test_very_unequal_incomes():
    """A rare state that earns a thousand times the lowest, against a much finer grid."""
    chain = [[0.96, 0.04, 0], [0.03, 0.969, 0.001], [0.1, 0, 0.9]]
    model = {"income": markov([1, 5, 1000], chain), "preferences": {"risk_aversion": 1.5}}
    default, fine = (run("stationary", model=model, numerics=n)[0] for n in ({}, {"points": 1200}))
    assert default.summary.interest_rate == pytest.approx(fine.summary.interest_rate, abs=2e-6)
    assert default.summary.wealth_gini == pytest.approx(fine.summary.wealth_gini, abs=3e-4)


@costly
def test_random_economies_are_right_or_have_no_solution():
    for seed in range(60 if EVERYTHING else 20):
        model = random_model(np.random.default_rng(seed))
        try:
            result = run_job({"kind": "stationary", "model": model, "estimate_grid_error": True})
        except NoSolution:
            assert not finds_an_equilibrium(model), seed
            continue
        summary = result.summary
        scale = summary.assets + summary.binding_limit + summary.consumption / 10
        assert abs(summary.grid_error.interest_rate) < 3e-5, seed
        assert abs(summary.grid_error.assets) < 2e-4 * scale, seed
        assert abs(summary.diagnostics.goods_residual) < 1e-5, seed
        assert abs(summary.diagnostics.budget_residual) < 1e-5, seed
        assert result.tables["distribution"]["mass"].min() >= 0, seed


@pytest.mark.parametrize("seed", [2, 5, 10, 160])
@costly
def test_random_economies_with_every_feature_agree_with_the_second_route(seed):
    """Seed 10 has households at the natural limit, whose leisure is 1e-7 of their time.

    In seed 160 the poorest are near the corner at zero hours.
    """
    model = random_rich_model(np.random.default_rng(seed))
    summary = run_job({"kind": "stationary", "model": model}).summary
    assert abs(summary.diagnostics.goods_residual) < 1e-5
    assert abs(summary.diagnostics.budget_residual) < 1e-5
    if seed < 10:
        assert np.abs(misses(model, summary)).max() < 0.01


@pytest.mark.parametrize(
    ("seed", "cause"), [(69, "grow without bound"), (151, "replacement_rate: at no interest rate")]
)
def test_random_economies_with_hours_are_refused_for_their_cause(seed, cause):
    with pytest.raises(ComputeError, match=cause):
        run_job({"kind": "stationary", "model": random_rich_model(np.random.default_rng(seed))})


@pytest.mark.parametrize("seed", [1, 2])
def test_the_second_route_finds_the_equilibria_that_exist(seed):
    """Otherwise it would confirm every refusal."""
    model = random_model(np.random.default_rng(seed))
    summary = run_job({"kind": "stationary", "model": model}).summary
    assert finds_an_equilibrium(model)
    assert abs(misses(model, summary)[0]) < 0.01


def test_model_b_on_average():
    """The limit of a separate solver's finer and finer grids."""
    assert steady("model-b").capital == pytest.approx(39.390, abs=1e-3)


def test_patience_that_does_not_differ_changes_nothing():
    patience = {"offsets": [0, 0], "transition": [[0.9, 0.1], [0.3, 0.7]]}
    one, two = (steady("cozzi", **model) for model in ({}, {"patience": patience}))
    assert two.interest_rate == pytest.approx(one.interest_rate, abs=1e-7)
    assert two.mean_value == pytest.approx(one.mean_value, rel=1e-4)


def test_home_income_enters_the_goods_market():
    summary = steady("krusell-smith-stochastic-beta")
    made_at_home = 0.07 * 0.07
    assert summary.consumption + 0.025 * summary.capital == pytest.approx(
        summary.output + made_at_home, rel=1e-7
    )
