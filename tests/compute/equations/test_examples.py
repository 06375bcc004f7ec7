"""The examples of economies written as equations, at parameters for which theory has the answer."""

import numpy as np
import pytest

from bewley.shipped import example_specs
from bewley.spec_files import read_spec
from tests.compute.equations.models import edited, solved


def example(name, *added, **edits):
    job = read_spec(example_specs()[name])
    return job | {"model": edited(job["model"], *added, **edits)} if added or edits else job


def responses_to(shock, result, table="responses"):
    table = result.tables[table]
    return {name: column[table["shock"] == shock] for name, column in table.columns.items()}


@pytest.mark.parametrize("name", ["sticky-wage-hank", "medium-scale-hank", "small-open-economy"])
def test_the_goods_market_clears_though_it_is_not_imposed(name):
    result, warnings = solved(example(name))
    assert not warnings
    assert result.summary.steady_state.diagnostics.check_residual < 1e-7
    assert result.summary.diagnostics.check_residual < 1e-5


def test_the_balanced_budget_multiplier_is_one_at_a_constant_real_rate():
    """Taxes that rise with output leave every household's income, and so consumption, as it was."""
    rules = {1: "i = r + pi(+1) + monetary", 2: "r = r_star + steady(pi)", 4: "B = B_target"}
    effects = solved(example("sticky-wage-hank", replacing=rules))[0].summary.shocks["G"]
    assert effects.impact_multiplier == pytest.approx(1, abs=1e-5)
    assert effects.cumulative_multiplier == pytest.approx(1, abs=1e-5)


def test_the_fiscal_theory_of_the_price_level():
    """With a peg and fixed taxes, only inflation and the real rate can pay for spending.

    The government's budget then gives Σ (dG + B dr)/(1 + r)^t = 0.
    """
    taxes = "T = steady(G + r*B) + phi_b*(steady(B) - B_target)"
    job = example("sticky-wage-hank", replacing={4: taxes}, parameters={"phi_pi": 0})
    responses = responses_to("G", solved(job)[0])
    periods = responses["period"]
    assert 1.005**-periods @ (2.8 * responses["r"]) == pytest.approx(-0.01 / (1 - 0.8 / 1.005))
    assert responses["pi"][0] > 0


def test_a_depreciation_leaves_consumption_as_it_was_at_a_trade_elasticity_of_one():
    """With η(1 − α) + γ = 1 and a constant real rate, sales rise as much as their price falls.

    So dY = α/(1 − α) dQ, and interest parity makes dQ the sum of the world's rates to come.
    """
    job = example(
        "small-open-economy",
        replacing={3: "r = steady(r_world + pi_home)"},
        parameters={"eta": 0.5, "gamma": 0.65},
    )
    responses = responses_to("r_world", solved(job)[0])
    depreciation = 0.0025 / 1.005 / (1 - 0.8) * 0.8 ** responses["period"]
    assert responses["Q"] == pytest.approx(depreciation, abs=1e-8)
    assert responses["Y"] == pytest.approx(0.3 / 0.7 * depreciation, abs=1e-7)
    assert responses["C"] == pytest.approx(0, abs=1e-7)


def test_the_zero_lower_bound_binds_on_the_nonlinear_path_and_deepens_the_recession():
    result, warnings = solved(example("zero-lower-bound"))
    linear = responses_to("risk", result)
    whole = responses_to("risk", result, "nonlinear_responses")
    assert list(warnings) == ["crosses_kink"]
    assert whole["i"] == pytest.approx(np.maximum(whole["shadow_rate"], -0.0025), abs=1e-9)
    assert whole["Y"] == pytest.approx(whole["C"], abs=1e-6)
    assert linear["i"][0] < whole["i"][0] == pytest.approx(-0.0025)
    assert whole["Y"][0] < 1.1 * linear["Y"][0] < 0


def test_debt_financed_spending_is_the_sum_of_its_two_parts():
    job = example("debt-financed-spending")
    together, _ = solved(job)
    spending = job["shocks"]["spending"]
    apart, _ = solved(job | {"shocks": {**spending.pop("also"), "spending": spending}})
    parts = [responses_to(shock, apart)["output_pct"] for shock in ("spending", "debt")]
    assert responses_to("spending", together)["output_pct"] == pytest.approx(sum(parts), abs=1e-7)
    borrowed, taxed = (result.summary.shocks["spending"] for result in (together, apart))
    assert borrowed.impact_multiplier == pytest.approx(borrowed.impact_output_pct)
    assert borrowed.impact_multiplier > taxed.impact_multiplier
    assert borrowed.cumulative_multiplier > taxed.cumulative_multiplier
    assert together.summary.diagnostics.goods_residual < 1e-7


def test_newtons_method_does_not_mix_steps_from_both_sides_of_the_bound():
    """Mixing them takes this economy ten steps, and keeps one with flexible wages from any path."""
    job = example("zero-lower-bound", parameters={"kappa": 0.04})
    paths = {"risk": [0.1 * 0.8**period for period in range(40)]}
    result, warnings = solved(
        {"kind": "transition", "model": job["model"], "calibrate": job["calibrate"], "paths": paths}
    )
    assert not warnings
    assert result.tables["path"]["i"][:10] == pytest.approx(0, abs=1e-9)
    assert result.summary.diagnostics.iterations <= 7
