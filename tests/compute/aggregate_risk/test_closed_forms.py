from dataclasses import replace

import numpy as np
import pytest

from compute.aggregate_risk.methods.regression import fit_log_linear
from compute.context import Context
from compute.errors import NoSolution
from compute.specs.methods import KrusellSmith
from compute.specs.model import Model
from compute.suite.no_aggregate_risk import NoRiskEconomy
from compute.suite.series import correlation, hodrick_prescott_cycle
from tests.compute.aggregate_risk.support import (
    SHORT,
    long_spells_without_benefits,
    model_b,
    run,
    slow,
)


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
    full = Model.named("model-b").economy()
    idle = replace(full.government, replacement_rate=0)
    jobless_for_ever = np.broadcast_to(np.eye(2), (2, 2, 2, 2))
    population = replace(full.population, moves=jobless_for_ever)
    economy = replace(full, population=population, government=idle, risk_aversion=float(gamma))
    policy = NoRiskEconomy.of(economy, 43.0, KrusellSmith(), Context()).policy_table()
    expected = (0.99 * (0.975 + 0.36 * 43**-0.64)) ** (1 / gamma) * policy["capital"]
    assert policy["unemployed_bad"] == pytest.approx(expected, rel=1e-7)


def test_brock_mirman_with_patience_and_almost_no_risk():
    """Saving is here so elastic that the law's level must be bracketed."""
    model = model_b(
        preferences={"discount_factor": 0.995},
        market={"depreciation": 1},
        labor={"hours": 1, "unemployed_hours": 0.97},
        government={"replacement_rate": 0},
    )
    law = run(model=model, simulation={"periods": 600})[0].summary.law_of_motion
    for fit, output in ((law.bad, 0.99 * 0.997**0.64), (law.good, 1.01 * 0.9988**0.64)):
        assert fit.slope == pytest.approx(0.36, abs=1e-3)
        assert fit.intercept == pytest.approx(np.log(0.36 * 0.995 * output), abs=2e-3)


def test_without_risk_of_their_own_households_stay_equal():
    model = model_b(labor={"hours": 1, "unemployed_hours": 1}, government={"replacement_rate": 0})
    result, warnings = run(model=model, simulation=SHORT)
    assert result.summary.wealth.gini == pytest.approx(0, abs=1e-6)
    assert "little_risk" in warnings


@pytest.mark.parametrize("spending_share", [0, pytest.param(0.05, marks=slow)])
def test_prudence_that_leaves_nothing_to_eat_is_refused(spending_share):
    """The average economy has an equilibrium, but long bad spells leave no plan finite utility."""
    model = long_spells_without_benefits(risk_aversion=8)
    if spending_share:
        model["government"] |= {"spending_share": spending_share, "balanced_by": "labor_tax"}
    with pytest.raises(NoSolution, match="next to nothing"):
        run(model=model, simulation={"periods": 3000})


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
