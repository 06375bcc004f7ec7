"""What the responses of a user's equations report, against closed forms and the nonlinear path."""

import numpy as np
import pytest

import bewley
from tests.compute.equations.models import AIYAGARI, NEW_KEYNESIAN, edited, shocked, solved

KEYNESIAN_CROSS = {
    "parameters": {"G": 0.2, "T": 0.2, "mpc": 0.6, "autonomous": 0.32, "m": 0},
    "variables": {"Y": 1, "C": 1, "i": 0},
    "definitions": {"disposable": "Y - T"},
    "equations": ["Y = C + G", "C = autonomous*exp(-i) + mpc*disposable", "i = m"],
}


@pytest.mark.parametrize(
    ("shock", "multiplier"), [("G", 1 / 0.4), ("T", -0.6 / 0.4), ("m", None), ("mpc", None)]
)
def test_only_an_amount_of_goods_has_a_multiplier(shock, multiplier):
    effects = solved(shocked(KEYNESIAN_CROSS, shock))[0].summary.shocks[shock]
    assert effects.impact_multiplier == pytest.approx(multiplier)
    assert effects.cumulative_multiplier == pytest.approx(multiplier)


def test_a_model_in_log_deviations_has_no_multiplier():
    effects = solved(shocked(NEW_KEYNESIAN, output="x"))[0].summary.shocks["m"]
    assert effects.impact_multiplier is None


def test_consumption_that_cannot_move_has_no_error_of_linearizing():
    job = shocked(bewley.equations("huggett"), "capital_tax", nonlinear=True)
    assert solved(job)[0].summary.shocks["capital_tax"].linearization_error_pct is None


@pytest.mark.parametrize("smoothing", [0.3, 0.8])
def test_a_smoothed_taylor_rule_acts_as_the_plain_one_with_the_same_rates(smoothing):
    """The built-in economy has no smoothing, and takes it as a path of monetary shocks."""
    model = bewley.equations("hank")
    response = model["parameters"]["inflation_response"]
    rule = "steady(interest_rate) + inflation_response*inflation"
    smooth = f"nominal_rate = rho*nominal_rate(-1) + (1 - rho)*({rule}) + monetary"
    model = edited(model, replacing={1: smooth}, parameters={"rho": smoothing})
    found = solved(shocked(model, "monetary"))[0].tables["responses"]
    path = (found["nominal_rate"] - response * found["inflation"])[:150].tolist()
    job = {"kind": "impulse_response", "model": "hank", "shocks": {"monetary": {"path": path}}}
    expected = solved(job)[0].tables["responses"]["inflation_pct"][:40]
    assert 100 * found["inflation"][:40] == pytest.approx(expected, abs=1e-3 * abs(expected[0]))


@pytest.mark.parametrize(
    "ages",
    [{}, {"life_cycle": {"efficiency": [1, 1.3, 1.4, 1.2], "survival": [1, 1, 0.95, 0.9, 0.8]}}],
    ids=["infinite", "life-cycle"],
)
def test_terms_that_differ_by_state_respond_as_on_a_small_nonlinear_path(ages):
    budget = {
        "resources": "(1 + r*tilt^x)*assets + w*skill",
        "asset_price": "tilt^(-0.05*x)",
        "consumption_price": "tilt^(0.2*x)",
        "borrowing_limit": "0.1*tilt*x",
        "discount": "tilt^(0.05*x)",
        "by_state": {"tilt": [0.7, 1, 1.1]},
    }
    model = edited(AIYAGARI, budget=budget, parameters={"x": 1}, **ages)
    result, _ = solved(shocked(model, "x", nonlinear=True))
    linear, whole = (result.tables[name]["K"] for name in ("responses", "nonlinear_responses"))
    assert linear == pytest.approx(whole, abs=0.01 * np.abs(whole).max())


def test_diamonds_economy_by_cohort_and_by_wealth():
    """With log utility the young save a fixed share of pay, so log K moves by α log K + log Z."""
    model = {
        "preferences": {"discount_factor": 0.5, "risk_aversion": 1},
        "income": {"type": "markov", "levels": [1], "transition": [[1]]},
        "life_cycle": {"efficiency": [1], "survival": [1], "population_growth": 0.3},
        "parameters": {"α": 0.3, "Z": 1},
        "variables": {"K": 0.05, "R": 2, "w": 0.4},
        "definitions": {"Y": "Z*K(-1)^α*mean(skill)^(1 - α)"},
        "budget": {"resources": "R*assets + w*skill"},
        "equations": [
            "R = α*Y/K(-1)",
            "w = (1 - α)*Y/mean(skill)",
            "(1 + population_growth)*K = mean(savings)",
        ],
    }
    job = {"kind": "impulse_response", "model": model, "wealth_groups": [1.3 / 2.3]}
    result, _ = solved(job | {"shocks": {"Z": {"size": 0.01, "persistence": 0}}})
    capital = result.summary.steady_state.variables["K"]
    assert result.tables["responses"]["K"][:3] / capital == pytest.approx(
        [0.01, 0.003, 0.0009], rel=1e-5
    )
    groups = result.tables["consumption_by_wealth"]
    young = groups["consumption_pct"][groups["wealth_group"] == 1]
    assert young[:2] == pytest.approx([1, 0.3], rel=1e-5)

    job = {"kind": "transition", "model": model, "change": {"parameters": {"Z": 1.1}}}
    welfare = solved(job)[0].summary.welfare
    first = 1.1 ** ((1 + 0.5 * 1.3) / 1.5)
    assert welfare.first_newborn_gain_pct == pytest.approx(100 * (first - 1), rel=1e-5)
    assert welfare.long_run_newborn_gain_pct == pytest.approx(
        100 * (1.1 ** (1 / 0.7) - 1), rel=1e-5
    )


@pytest.mark.parametrize("size", [0.01, 0.2])
def test_a_response_says_when_an_income_floor_would_bind_in_some_state(size):
    """The lowest pay is about 0.8, and only a floor above it moves the nonlinear path."""
    budget = {"resources": "(1 + r)*assets + max(w*skill, floor)"}
    model = edited(AIYAGARI, budget=budget, parameters={"floor": 0.7})
    result, warnings = solved(
        shocked(model, nonlinear=True) | {"shocks": {"floor": {"size": size}}}
    )
    binds = result.tables["nonlinear_responses"]["K"][0] > 1e-6
    assert ("crosses_kink" in warnings) == binds == (size > 0.1)
