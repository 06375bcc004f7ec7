import numpy as np
import pytest

from compute.aggregate_risk.economy import factor_prices, on_average
from compute.aggregate_risk.methods import solve_at_fixed_prices
from compute.aggregate_risk.regression import fit_log_linear
from compute.aggregate_risk.steady_state import savings_at_fixed_capital
from compute.context import Context
from compute.specs.methods import KrusellSmith
from compute.suite.series import correlation, hodrick_prescott_cycle
from tests.compute.aggregate_risk.support import SHORT, model_b, problem_for, run


@pytest.mark.parametrize("method", ["krusell_smith", "explicit_aggregation"])
def test_brock_mirman(method):
    """With log utility, full depreciation and no risk of one's own, K′ = αβ z K^α L^(1-α)."""
    model = model_b(
        preferences={"discount_factor": 0.95},
        market={"depreciation": 1},
        labor={"hours": 1, "unemployed_hours": 1},
        government={"replacement_rate": 0},
    )
    law = run(model=model, method=method, simulation=SHORT)[0].summary.law_of_motion
    for fit, productivity in ((law.bad, 0.99), (law.good, 1.01)):
        assert fit.slope == pytest.approx(0.36, abs=2e-4)
        assert fit.intercept == pytest.approx(np.log(0.36 * 0.95 * productivity), abs=4e-4)


@pytest.mark.parametrize("gamma", [1, 1 + 1e-7, 2, 3, 4.5])
def test_a_household_with_no_income_saves_a_constant_share(gamma):
    """Cake eating: k′ = (βR)^(1/γ) k."""
    economy = on_average(problem_for().economy)
    economy = economy._replace(wage_income=0 * economy.wage_income, gamma=float(gamma))
    rule = solve_at_fixed_prices(economy, 43.0, KrusellSmith(), Context())
    capital = np.array([0, 0.01, 1, 40, 900])
    R = 1 + factor_prices(economy, 0, 43.0)[0] - economy.delta
    expected = np.tile((0.99 * R) ** (1 / gamma) * capital, (2, 1))
    assert savings_at_fixed_capital(economy, rule, 43.0, capital) == pytest.approx(
        expected, rel=1e-7
    )


def test_regression_matches_numpy():
    random = np.random.default_rng(0)
    shocks, capital = random.integers(2, size=300), np.exp(random.normal(size=301).cumsum() / 50)
    fit = fit_log_linear(capital, shocks, 50).good
    rows = np.flatnonzero(shocks[50:] == 1) + 50
    x, y = np.log(capital[rows]), np.log(capital[rows + 1])
    (slope, intercept), covariance = np.polyfit(x, y, 1, cov=True)
    assert (fit.slope, fit.intercept) == pytest.approx((slope, intercept))
    assert (fit.slope_standard_error, fit.intercept_standard_error) == pytest.approx(
        np.diag(covariance) ** 0.5
    )
    assert fit.r_squared == pytest.approx(np.corrcoef(x, y)[0, 1] ** 2)


def test_hodrick_prescott_matches_its_dense_definition():
    series = np.random.default_rng(1).normal(size=60).cumsum()
    second = np.diff(np.eye(60), 2, axis=0)
    trend = np.linalg.solve(np.eye(60) + 1600 * second.T @ second, series)
    assert hodrick_prescott_cycle(series, 1600) == pytest.approx(series - trend, abs=1e-9)


def test_a_lead_is_the_first_series_own():
    noise = np.random.default_rng(2).normal(size=200)
    assert correlation(np.roll(noise, 2), noise, lead=2) == pytest.approx(1)
    assert correlation(noise, np.roll(noise, 2), lead=-2) == pytest.approx(1)
    assert correlation(np.ones(200), noise) is None
