"""Searches that are hard for Newton's method, against the built-in markets' bracketing search."""

import numpy as np
import pytest

import bewley
from benchmarks.random_economies import random_rich_model
from benchmarks.random_life_cycles import random_life_cycle
from compute.context import Context
from compute.specs.model import Model
from compute.specs.numerics import Numerics
from compute.stationary.models import solve_model
from tests.compute.equations.models import solved, stationary

NEXT_TO_NO_RISK = {
    "preferences": {"discount_factor": 0.9638, "risk_aversion": 0.7},
    "income": {
        "type": "ar1",
        "persistence": 0.99,
        "unconditional_sd": 0.07,
        "states": 3,
        "method": "rouwenhorst",
    },
    "borrowing_limit": 1.9,
    "market": {"type": "bond"},
}
THREE_STATES = {"preset": "aiyagari", "income": {"states": 3, "method": "rouwenhorst"}}


@pytest.mark.parametrize(
    "model", [{"preset": "huggett", "borrowing_limit": "natural"}, NEXT_TO_NO_RISK]
)
def test_a_rate_just_below_that_of_time_preference(model):
    expected = solved(stationary(model))[0].summary.interest_rate
    found = solved(stationary(bewley.equations(model)))[0].summary.variables["interest_rate"]
    assert found == pytest.approx(expected, abs=1e-6)


def test_a_share_that_is_zero_at_the_start_is_calibrated():
    goal = {"parameter": "borrowing_limit", "target": "share_in_debt", "value": 0.1}
    expected = solved(stationary(THREE_STATES, calibrate=goal))[0].summary.calibrated_values
    goal["parameter"] = "parameters.borrowing_limit"
    found = solved(stationary(bewley.equations(THREE_STATES), calibrate=goal))[0].summary
    assert found.share_in_debt == pytest.approx(0.1, abs=2e-4)
    limit = found.calibrated_values["parameters.borrowing_limit"]
    assert limit == pytest.approx(expected["borrowing_limit"], rel=0.01)


@pytest.mark.parametrize(
    "document",
    [
        *("aiyagari", "huggett", "hank", "cozzi"),
        *(random_rich_model(np.random.default_rng(seed)) for seed in (0, 1, 2, 202)),
        *(random_life_cycle(seed, most_ages=12) for seed in range(101, 106)),
    ],
)
def test_the_shipped_equations_hold_at_the_closed_form_steady_state(document):
    equilibrium, _ = solve_model(Model.model_validate(document), (), Numerics(), Context())
    rest = equilibrium.at_rest(equilibrium, ())
    budget = rest.households.budget
    for equation in rest.system.equations:
        residual = rest.values.of(equation.residual).value
        assert abs(residual) < 1e-6 * max(rest.scale_of_equation(equation), budget.scale)
    by_formulas = rest.households.households.bind_limits(rest.values.budget())
    # Pay for fixed hours is a wage in the closed forms, and plain income in the formulas.
    pay = ("wage", "income") if rest.households.chooses_hours else ("affordable_at_limit",)
    for term in ("gross_return", "asset_price", "limit", *pay):
        gap = getattr(by_formulas, term) - getattr(budget, term)
        assert gap == pytest.approx(0, abs=1e-7 * budget.scale), term
