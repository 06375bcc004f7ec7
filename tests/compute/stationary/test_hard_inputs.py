"""Inputs on which a solver could return a plausible wrong number."""

import numpy as np
import pytest

from compute.context import Context
from compute.dynamics.transitions.solver import Recording, solve_to_the_end
from compute.errors import InvalidInput, NoSolution, NotConverged, OutOfRange
from tests.compute.engine import experiment_of
from tests.compute.stationary.jobs import (
    CAPITAL_TAX,
    HALVED_BENEFITS,
    fixed_prices,
    markov,
    run,
    steady,
)


def test_a_grid_whose_top_holds_mass():
    result, warnings = run("stationary", numerics={"maximum": 20})
    at_top = result.summary.diagnostics.mass_at_top
    assert at_top > 0.01
    assert f"{100 * at_top:.3g}% of households" in warnings["mass_at_top"]
    assert result.tables["distribution"]["mass"].min() >= 0
    assert "mass_at_top" in run("transition", change=CAPITAL_TAX, numerics={"maximum": 20})[1]


def test_a_grid_too_short_for_any_equilibrium():
    with pytest.raises(OutOfRange, match=r"numerics\.maximum"):
        run("stationary", numerics={"maximum": 3})


@pytest.mark.parametrize(
    ("model", "field", "words"),
    [
        (
            {"income": markov([1, 2], [[0.5, 0.5], [0.9, 0.9]])},
            "income.transition",
            "Row 2 sums to 1.8",
        ),
        (
            {"income": markov([1, 2], [[0.5, 0.1], [0.5, 0.9]])},
            "income.transition",
            "columns sum to 1",
        ),
        ({"income": markov([1, 2], [[1, 0], [0.5, 0.5]])}, "income.transition", "absorbing"),
        ({"income": {"persistence": 0.999}}, "income.method", "Rouwenhorst"),
        (
            {"market": fixed_prices(1 / 0.96 - 1)},
            "market.interest_rate",
            "no stationary distribution",
        ),
        ({"borrowing_limit": -1}, "borrowing_limit", "greater than or equal to 0"),
        ({"government": {"replacement_rate": 0.5}}, "government.replacement_rate", "employment"),
        ({"government": {"transfer": 0.1}}, "government.transfer", "balances the budget"),
        ({"income": {"type": "employment", "job_finding": 0.5}}, "income.job_retention", "Give"),
    ],
)
@pytest.mark.parametrize("section", ["model", "change"])
def test_refusals_name_the_field(model, field, words, section):
    with pytest.raises(InvalidInput) as raised:
        run("reform", **{"change": {}, section: model})
    assert raised.value.errors[0].field == f"{section}.{field}"
    assert words in raised.value.errors[0].message


def test_a_rounded_row_is_rescaled():
    income = markov([0.1, 1], [[0.50005, 0.50005], [0.075, 0.925]])
    result, warnings = run("stationary", "huggett", {"income": income})
    assert "row 1 sums to 1.0001" in warnings["row_rescaled"]
    assert result.summary.bond_price == pytest.approx(steady("huggett").bond_price, abs=1e-9)


def test_a_tauchen_chain_far_from_its_targets():
    assert (
        "rouwenhorst" in run("stationary", model={"income": {"persistence": 0.99}})[1]["poor_chain"]
    )


def test_a_limit_beyond_the_natural_one():
    """The lowest income, 0.1 × 2, over a rate of 0.005."""
    market = {"market": fixed_prices(0.005, wage=2)}
    results = {
        limit: run("stationary", "huggett", {**market, "borrowing_limit": limit})
        for limit in (40, 41, "natural")
    }
    for limit, (result, warnings) in results.items():
        assert result.summary.binding_limit == pytest.approx(40)
        assert result.summary.assets == pytest.approx(results[40][0].summary.assets, rel=1e-6)
        assert ("natural limit of 40," in warnings.get("natural_limit", "")) == (limit == 41)
    assert steady(borrowing_limit=1000).assets == pytest.approx(
        steady(borrowing_limit="natural").assets, rel=1e-5
    )


def test_no_natural_limit_at_a_negative_rate():
    with pytest.raises(NoSolution, match="no natural limit"):
        steady(market=fixed_prices(-0.01), borrowing_limit="natural")


def test_zero_income_at_a_zero_limit():
    result, warnings = run(
        "stationary", "cozzi", {"borrowing_limit": 0, "government": {"replacement_rate": 0}}
    )
    assert not warnings
    assert result.tables["income"]["net_income"][0] == 0
    assert all(np.isfinite(c).all() for t in result.tables.values() for c in t.columns.values())


def test_zero_income_is_the_limit_of_small_incomes():
    def solved(benefit):
        model = {"borrowing_limit": 0, "government": {"replacement_rate": benefit}}
        return run("stationary", "cozzi", model, numerics={"points": 1200})[0].summary

    none, nearly = solved(0), solved(1e-6)
    assert none.interest_rate == pytest.approx(nearly.interest_rate, abs=1e-7)
    assert none.mean_value == pytest.approx(nearly.mean_value, rel=1e-5)


def test_welfare_is_continuous_at_log_utility():
    def welfare(gamma):
        model = {"preferences": {"risk_aversion": gamma}}
        reform = run("reform", "cozzi", model, change=HALVED_BENEFITS)[0].summary.welfare.all
        path = run("transition", model=model, change=CAPITAL_TAX)[0].summary.welfare
        return reform.utility_change_pct, reform.consumption_equivalent_pct, path.mean_gain_pct

    log = welfare(1)
    assert welfare(1 - 1e-7) == pytest.approx(log, abs=1e-5)
    assert welfare(1 + 1e-7) == pytest.approx(log, abs=1e-5)


def test_a_rate_far_below_zero():
    risky = {"unconditional_sd": 1.2, "method": "rouwenhorst"}
    summary = steady(income=risky, preferences={"risk_aversion": 8}, market={"depreciation": 0.5})
    assert -0.5 < summary.interest_rate < -0.25
    assert summary.assets == pytest.approx(
        (0.36 / (summary.interest_rate + 0.5)) ** (1 / 0.64), rel=1e-7
    )


def test_an_iteration_limit_of_three():
    with pytest.raises(NotConverged, match="3 iterations: the last residual was"):
        run("stationary", numerics={"max_iterations": 3})


def test_an_iteration_limit_on_the_path_itself():
    spec, experiment = experiment_of(paths={"productivity": [0.7] * 5})
    few = spec.numerics.model_copy(update={"max_iterations": 3})
    with pytest.raises(NotConverged, match=r"transition path .* 3 iterations: the last residual"):
        solve_to_the_end(experiment, 400, Recording(), few, Context(), {})


def test_zero_mean_wealth_has_no_gini():
    assert steady("huggett").wealth_gini is None
    assert steady(market=fixed_prices(-0.9), preferences={"risk_aversion": 0.5}).wealth_gini is None


def test_no_income_risk():
    """Then r = 1/β - 1, and K/Y = α/(r + δ)."""
    result, warnings = run("stationary", model={"income": markov([1, 1], [[0.5, 0.5]] * 2)})
    assert result.summary.interest_rate == pytest.approx(1 / 0.96 - 1, abs=1e-10)
    assert result.summary.capital_output_ratio == pytest.approx(0.36 / (1 / 0.96 - 0.92))
    assert result.summary.wealth_gini == pytest.approx(0, abs=1e-9)
    assert list(warnings) == ["no_income_risk"]


def test_spending_that_nobody_can_pay_for():
    with pytest.raises(NoSolution, match=r"After the change: .*government\.spending"):
        run("reform", change={"government": {"spending": 2}})
