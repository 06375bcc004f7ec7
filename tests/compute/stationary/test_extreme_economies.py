"""Steady states at the ends of the range of rates, and policies that span many magnitudes."""

import numpy as np
import pytest

from benchmarks.random_economies import random_rich_model
from compute.context import Context
from compute.errors import NoSolution
from compute.kinds import run_job


def solved(model, kind="stationary", **job):
    context = Context()
    result = run_job({"kind": kind, "model": model, **job}, context)
    return result, {warning.code for warning in context.warnings}


def drawn(seed):
    return random_rich_model(np.random.default_rng(seed))


@pytest.mark.parametrize("seed", [96, 274, 312, 334])
def test_hard_draws_meet_the_conditions_that_no_solver_imposes(seed):
    checks = solved(drawn(seed))[0].summary.diagnostics
    assert abs(checks.goods_residual) < 1e-6
    assert abs(checks.budget_residual) < 1e-6
    assert checks.euler_error_mean_pct < 0.01


@pytest.mark.parametrize("hours", [None, {"type": "ghh", "frisch": 0.5}])
def test_as_risk_vanishes_the_rate_rises_to_its_ceiling_and_inequality_stays(hours):
    """The limit is that of the economy with a standard deviation of 0.09%, which needs no help."""
    model = {"preset": "aiyagari", **({"labor_supply": hours} if hours else {})}
    visible, warnings = solved({**model, "income": {"unconditional_sd": 9e-4}})
    assert not warnings
    tiny, warnings = solved({**model, "income": {"unconditional_sd": 1e-6}})
    assert warnings == {"tiny_income_risk"}
    assert tiny.summary.interest_rate == pytest.approx(1 / 0.96 - 1, abs=2e-6)
    assert tiny.summary.wealth_gini == pytest.approx(visible.summary.wealth_gini, abs=1e-3)


def test_where_hours_insure_fully_the_patient_stop_at_the_closed_form():
    """With Cobb-Douglas hours and no progressivity, the employed spend c/η on goods and leisure.

    At rest, marginal utility c^(η(1-γ)-1) l^((1-η)(1-γ)) is the same with and without a job.
    """
    model = drawn(312)
    result, warnings = solved(model)
    assert warnings == {"wealth_of_vanishing_share"}
    summary = result.summary
    preferences = model["preferences"]
    assert summary.interest_rate == pytest.approx(1 / preferences["discount_factor"] - 1, abs=1e-9)
    table = result.tables["distribution"]
    most_hold = table["assets"][table["mass"].argmax()]
    government = summary.government
    unearned = summary.interest_rate * most_hold + government.transfer
    share = model["labor_supply"]["consumption_share"]
    net_wage = summary.wage * (1 - government.insurance_tax)
    with_job = share * (unearned + net_wage)
    leisure = (1 - share) * (unearned + net_wage) / net_wage
    unemployment = summary.income.unemployment_rate
    benefit = government.insurance_tax * summary.wage * summary.labor / unemployment
    power = 1 - preferences["risk_aversion"]
    employed = with_job ** (share * power - 1) * leisure ** ((1 - share) * power)
    assert employed == pytest.approx((unearned + benefit) ** (share * power - 1), rel=1e-4)


def test_wealth_held_by_a_vanishing_share_has_no_dynamics():
    with pytest.raises(NoSolution, match="vanishing share"):
        solved(drawn(312), "impulse_response", shocks={"productivity": {"size": 0.01}})


def test_wealth_held_by_a_vanishing_share_has_a_small_grid_error():
    error = solved(drawn(312), estimate_grid_error=True)[0].summary.grid_error
    assert abs(error.interest_rate) < 1e-15
    assert 0 < abs(error.wealth_gini) < 1e-4


def test_with_tiny_risk_the_responses_are_those_of_no_risk():
    def response(deviation):
        income = {"unconditional_sd": deviation, "states": 3, "method": "rouwenhorst"}
        result, warnings = solved({"preset": "aiyagari", "income": income}, "impulse_response")
        return result.tables["responses"]["consumption_pct"][:40], warnings

    tiny, warnings = response(1e-6)
    assert warnings == {"tiny_income_risk"}
    assert tiny == pytest.approx(response(0)[0], abs=2e-3)
